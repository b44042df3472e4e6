cmake_minimum_required(VERSION 3.20)
project(Andiamo VERSION 0.2.0 LANGUAGES C
  DESCRIPTION "Distributed solver for geometry optimization and physics simulation")

option(ANDIAMO_TESTS "Build the tests and the examples" OFF)
option(ANDIAMO_ASSERTIONS "Check invariants, also in an optimized build" ${ANDIAMO_TESTS})
option(ANDIAMO_WERROR "Treat warnings as errors" OFF)
option(ANDIAMO_SANITIZE "Build with AddressSanitizer and UBSan" OFF)
option(ANDIAMO_FUZZ "Build the fuzzer of the readers; needs Clang and ANDIAMO_SANITIZE" OFF)
option(ANDIAMO_SELF_CONTAINED "Build for the wheel that brings its own MPI; see packaging/wheel" OFF)
set(ANDIAMO_SHARED_DIR "${PROJECT_SOURCE_DIR}/../shared" CACHE PATH
    "Real meshes (data/) and the energy checker (check/); tests that need them skip without")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib")

include(cmake/Dependencies.cmake)
include(cmake/Kernels.cmake)
include(cmake/ReportPage.cmake)

add_compile_definitions(_GNU_SOURCE)
add_compile_options(-Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla
                    -Wfloat-conversion -fno-math-errno $<$<BOOL:${ANDIAMO_WERROR}>:-Werror>)
if(ANDIAMO_ASSERTIONS)
  add_compile_options(-UNDEBUG)
endif()
if(ANDIAMO_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -g)
  add_link_options(-fsanitize=address,undefined)
endif()

if(ANDIAMO_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()

# What the library's own sources, and the unit tests, are compiled with.
add_library(andiamo_internal INTERFACE)
target_include_directories(andiamo_internal INTERFACE include src .)
target_compile_definitions(andiamo_internal INTERFACE ANDIAMO_VERSION="${PROJECT_VERSION}")
target_link_libraries(andiamo_internal INTERFACE
  MPI::MPI_C OpenMP::OpenMP_C PkgConfig::PETSC hdf5::hdf5 Metis Camd
    Iconv::Iconv ZLIB::ZLIB EXPAT::EXPAT m)

file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS partition/*.c src/*.c)
file(GLOB_RECURSE program_sources CONFIGURE_DEPENDS src/cli/*.c)
file(GLOB_RECURSE kernel_sources CONFIGURE_DEPENDS src/*_kernels.c src/terms/*.c)
list(REMOVE_ITEM library_sources ${program_sources} ${kernel_sources})

embed_report_page(page_source)
add_library(andiamo_common OBJECT ${library_sources} ${page_source})
target_link_libraries(andiamo_common PRIVATE andiamo_internal)
add_kernel_builds(library_objects ${kernel_sources})
list(APPEND library_objects $<TARGET_OBJECTS:andiamo_common>)

add_library(andiamo SHARED ${library_objects})
target_include_directories(andiamo PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(andiamo PUBLIC MPI::MPI_C PRIVATE andiamo_internal)
target_link_options(andiamo PRIVATE "LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map")
set_target_properties(andiamo PROPERTIES
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

add_library(Andiamo::andiamo ALIAS andiamo)

list(FILTER program_sources EXCLUDE REGEX "/main\\.c$")
add_library(andiamo_cli OBJECT ${program_sources})
target_include_directories(andiamo_cli PUBLIC src)
target_link_libraries(andiamo_cli PUBLIC andiamo OpenMP::OpenMP_C PkgConfig::YAML m)
target_compile_definitions(andiamo_cli PUBLIC $<$<BOOL:${ANDIAMO_SELF_CONTAINED}>:ANDIAMO_SELF_CONTAINED>)

add_executable(andiamo_program src/cli/main.c)
target_link_libraries(andiamo_program PRIVATE andiamo_cli)
set_target_properties(andiamo_program PROPERTIES OUTPUT_NAME andiamo)

add_library(andiamo_python MODULE python/glue.c)
target_link_libraries(andiamo_python PRIVATE andiamo_cli)

include(cmake/Install.cmake)

add_executable(bench_machine EXCLUDE_FROM_ALL bench/machine.c)
target_compile_options(bench_machine PRIVATE -march=native -ffast-math)
target_link_libraries(bench_machine PRIVATE OpenMP::OpenMP_C)

add_library(bench_count_collectives MODULE EXCLUDE_FROM_ALL bench/count_collectives.c)
target_link_libraries(bench_count_collectives PRIVATE MPI::MPI_C)

add_executable(bench_cholmod EXCLUDE_FROM_ALL bench/cholmod.c ${library_objects})
target_link_libraries(bench_cholmod PRIVATE andiamo_internal cholmod)

add_executable(bench_sweep_queries EXCLUDE_FROM_ALL bench/sweep_queries.c ${library_objects})
target_link_libraries(bench_sweep_queries PRIVATE andiamo_internal)

if(ANDIAMO_TESTS)
  enable_testing()
  add_subdirectory(examples)
  add_subdirectory(tests)
endif()
