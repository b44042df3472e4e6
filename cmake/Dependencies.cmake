find_package(MPI REQUIRED COMPONENTS C)
find_package(OpenMP REQUIRED COMPONENTS C)
find_package(PkgConfig REQUIRED)

if(DEFINED ENV{PETSC_DIR})
  list(APPEND CMAKE_PREFIX_PATH "$ENV{PETSC_DIR}/$ENV{PETSC_ARCH}")
endif()
pkg_check_modules(PETSC REQUIRED IMPORTED_TARGET PETSc>=3.18)

set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 1.10.7 REQUIRED COMPONENTS C)
if(NOT HDF5_IS_PARALLEL)
  message(FATAL_ERROR "Andiamo needs a parallel HDF5; on Debian, libhdf5-openmpi-dev")
endif()

# For libraries that ship neither CMake nor pkg-config files.
function(import_library target header library)
  find_path(${target}_INCLUDE_DIR ${header} PATH_SUFFIXES suitesparse REQUIRED)
  find_library(${target}_LIBRARY ${library} REQUIRED)
  add_library(${target} UNKNOWN IMPORTED)
  set_target_properties(${target} PROPERTIES
    IMPORTED_LOCATION "${${target}_LIBRARY}"
    INTERFACE_INCLUDE_DIRECTORIES "${${target}_INCLUDE_DIR}")
endfunction()

import_library(Metis metis.h metis)
import_library(Camd camd.h camd)

if(ANDIAMO_SELF_CONTAINED) # A small system may lack glibc's tables of encodings.
  set(Iconv_IS_BUILT_IN OFF)
endif()
find_package(Iconv REQUIRED) # Part of glibc, but a library of its own in conda-forge.
find_package(ZLIB REQUIRED)
find_package(EXPAT REQUIRED)
pkg_check_modules(YAML REQUIRED IMPORTED_TARGET yaml-0.1)
