pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)
find_package(Python3 REQUIRED COMPONENTS Interpreter)

file(STRINGS one-host.env test_environment REGEX "^[A-Z]")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS one-host.env)
# Open MPI leaks from plug-ins that it has unloaded, which no suppression can name. The unit tests
# count our own blocks instead.
list(APPEND test_environment ASAN_OPTIONS=detect_leaks=0)

# Unit tests reach the library's internals, so they link its objects.
add_library(test_support STATIC unit/support.c ${library_objects})
target_link_libraries(test_support PUBLIC andiamo_internal PkgConfig::CMOCKA)

function(add_unit_test name)
  add_executable(test_${name} unit/test_${name}.c)
  target_link_libraries(test_${name} PRIVATE test_support)
  foreach(ranks IN LISTS ARGN)
    add_test(NAME unit.${name}.${ranks}
             COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:test_${name}>)
    set_tests_properties(unit.${name}.${ranks} PROPERTIES
      ENVIRONMENT "${test_environment}" TIMEOUT 300 LABELS unit PROCESSORS ${ranks})
  endforeach()
endfunction()

add_unit_test(numbers 1)
add_unit_test(surface 1)
add_unit_test(triangulation 1)
add_unit_test(atlas 1)
add_unit_test(projections 1)
add_unit_test(materials 1)
add_unit_test(dynamics 1 2)
add_unit_test(domain 1 2 3 5)
add_unit_test(collision 1 3)
add_unit_test(energy 1 2 3)
add_unit_test(changing 1 2 3)
add_unit_test(form_finding 1 2 3)
add_unit_test(inverses 1 2 3 5)
add_unit_test(methods 1 2 3)
add_unit_test(api 1 2 3)
add_unit_test(host 1 3)
add_unit_test(failures 1 2 3)
target_link_options(test_failures PRIVATE -Wl,--wrap=posix_memalign)

add_executable(fuzz_replay fuzz/replay.c fuzz/readers.c)
target_link_libraries(fuzz_replay PRIVATE test_support)
if(ANDIAMO_FUZZ)
  add_executable(fuzz_readers fuzz/readers.c)
  target_link_libraries(fuzz_readers PRIVATE test_support -fsanitize=fuzzer)
endif()

# test_release.py compiles these; the target only gives clang-tidy their flags.
file(GLOB_RECURSE release_sources release/*.c)
add_library(release_programs OBJECT EXCLUDE_FROM_ALL ${release_sources})
target_link_libraries(release_programs PRIVATE andiamo)
target_compile_options(release_programs PRIVATE -Wno-missing-field-initializers)

# Likewise for test_file_systems.py.
add_library(fault_injection OBJECT EXCLUDE_FROM_ALL program/faults.c)

file(GLOB program_tests CONFIGURE_DEPENDS program/test_*.py)
foreach(file IN LISTS program_tests)
  string(REGEX REPLACE ".*/test_(.*)\\.py" "program.\\1" name "${file}")
  add_test(NAME ${name} COMMAND Python3::Interpreter -m pytest -q -rsfE "${file}"
           -o "cache_dir=${PROJECT_BINARY_DIR}/pytest/${name}")
  set(environment ${test_environment} ANDIAMO=$<TARGET_FILE:andiamo_program>
      ANDIAMO_SHARED_DIR=${ANDIAMO_SHARED_DIR} ANDIAMO_SANITIZE=$<BOOL:${ANDIAMO_SANITIZE}>
      MPIEXEC=${MPIEXEC_EXECUTABLE} PYTHONPYCACHEPREFIX=${PROJECT_BINARY_DIR}/pycache)
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 900 LABELS program
    SKIP_REGULAR_EXPRESSION "\n[0-9]+ skipped in")
endforeach()

# These load the library into Python, which must have started with the sanitizer.
if(ANDIAMO_SANITIZE)
  execute_process(COMMAND ${CMAKE_C_COMPILER} -print-file-name=libasan.so
                  OUTPUT_VARIABLE sanitizer OUTPUT_STRIP_TRAILING_WHITESPACE)
  set_property(TEST program.constraints program.examples program.problem_files program.python
               program.report program.tutorials
               APPEND PROPERTY ENVIRONMENT LD_PRELOAD=${sanitizer}:libstdc++.so.6)
endif()
