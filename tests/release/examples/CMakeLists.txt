# Builds on its own too, against an installed Andiamo.
cmake_minimum_required(VERSION 3.20)
project(AndiamoExamples LANGUAGES C)
if(NOT TARGET Andiamo::andiamo)
  find_package(Andiamo 0.1 REQUIRED)
endif()

foreach(name accelerate wrap)
  add_executable(${name} ${name}.c)
  target_link_libraries(${name} PRIVATE Andiamo::andiamo m)
endforeach()
