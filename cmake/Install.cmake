# The installed tree, the Debian package, and the contents of the Python package.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

# Every path in the tree is relative, so that it can be moved.
file(RELATIVE_PATH bin_to_lib "${CMAKE_INSTALL_FULL_BINDIR}" "${CMAKE_INSTALL_FULL_LIBDIR}")
file(RELATIVE_PATH pkgconfig_to_include
     "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
set_target_properties(andiamo_program PROPERTIES INSTALL_RPATH "$ORIGIN/${bin_to_lib};$ORIGIN/../lib")
set_target_properties(andiamo_python PROPERTIES INSTALL_RPATH "$ORIGIN")
# The build tree has the same paths. CMake would pad others with an empty entry, which makes the
# loader search the working folder.
set_target_properties(andiamo andiamo_program andiamo_python PROPERTIES BUILD_WITH_INSTALL_RPATH ON)

install(TARGETS andiamo EXPORT Andiamo INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(TARGETS andiamo_program)
install(DIRECTORY include/andiamo TYPE INCLUDE)
install(FILES docs/andiamo.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
set(doc_folder ${CMAKE_INSTALL_DATAROOTDIR}/doc/andiamo)
install(FILES README.md CHANGELOG.md LICENSE CITATION.cff DESTINATION ${doc_folder})
install(DIRECTORY docs DESTINATION ${doc_folder} PATTERN andiamo.1 EXCLUDE)
install(DIRECTORY examples jobs DESTINATION ${doc_folder} USE_SOURCE_PERMISSIONS)

set(config_folder ${CMAKE_INSTALL_LIBDIR}/cmake/Andiamo)
write_basic_package_version_file(AndiamoConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT Andiamo NAMESPACE Andiamo:: FILE AndiamoTargets.cmake DESTINATION ${config_folder})
install(FILES cmake/AndiamoConfig.cmake "${PROJECT_BINARY_DIR}/AndiamoConfigVersion.cmake"
        DESTINATION ${config_folder})

list(TRANSFORM MPI_C_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE mpi_cflags)
list(JOIN mpi_cflags " " mpi_cflags)
list(JOIN MPI_C_LIBRARIES " " mpi_libs)
configure_file(cmake/andiamo.pc.in andiamo.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/andiamo.pc" DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

# A wheel holds no links, and the package reads its declarations from the headers.
set(python_part COMPONENT python EXCLUDE_FROM_ALL)
install(FILES $<TARGET_FILE:andiamo> RENAME $<TARGET_SONAME_FILE_NAME:andiamo>
        DESTINATION andiamo/lib ${python_part})
install(FILES $<TARGET_FILE:andiamo_python> DESTINATION andiamo/lib ${python_part})
install(PROGRAMS $<TARGET_FILE:andiamo_program> DESTINATION andiamo/bin ${python_part})
install(FILES python/_andiamo_commands.py DESTINATION . ${python_part})
install(DIRECTORY python/andiamo/ include/andiamo/ DESTINATION andiamo ${python_part}
        PATTERN __pycache__ EXCLUDE)
# Parsing them here spares each import that time. Without cffi here, the import does it.
find_package(Python3 QUIET COMPONENTS Interpreter)
if(Python3_FOUND)
  install(CODE "execute_process(ERROR_QUIET COMMAND \"${Python3_EXECUTABLE}\" -BP
    \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/andiamo/_declarations.py\")" ${python_part})
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Andiamo project")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS openmpi-bin)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS libopenmpi-dev)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "${PROJECT_DESCRIPTION}")
include(CPack)
