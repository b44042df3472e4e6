# Compiles the kernel sources once for each instruction set, and lists the objects in `result`.
# src/base/simd.h picks among the builds at run time.
function(add_kernel_builds result)
  set(sets portable)
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    list(APPEND sets avx2 avx512)
  endif()
  set(portable_flags -DLANES=2)
  set(avx2_flags -DLANES=4 -mavx2 -mfma -mtune=haswell)
  set(avx512_flags -DLANES=8 -mavx512f -mavx512dq -mavx512vl -mfma -mtune=skylake-avx512)

  foreach(set IN LISTS sets)
    add_library(andiamo_${set} OBJECT ${ARGN})
    target_link_libraries(andiamo_${set} PRIVATE andiamo_internal)
    # Vectors pass only between inlined functions, so the ABI for them does not matter.
    target_compile_options(andiamo_${set} PRIVATE
      ${${set}_flags} -DSIMD_SUFFIX=${set} -ffp-contract=fast -Wno-psabi -Wno-unused-parameter)
    list(APPEND objects $<TARGET_OBJECTS:andiamo_${set}>)
  endforeach()
  set(${result} ${objects} PARENT_SCOPE)
endfunction()
