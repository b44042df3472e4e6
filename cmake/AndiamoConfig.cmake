include(CMakeFindDependencyMacro)
enable_language(C) # For MPI's C interface, also in a project of C++ alone.
find_dependency(MPI COMPONENTS C)
include("${CMAKE_CURRENT_LIST_DIR}/AndiamoTargets.cmake")
