# Writes ${BUILD}/tidy/compile_commands.json with one command for each source, so that clang-tidy
# reads a kernel once and not once for each instruction set.
file(READ "${BUILD}/compile_commands.json" database)
string(REGEX MATCHALL "{[^}]*}" entries "${database}")
if(database MATCHES "SIMD_SUFFIX=avx2")
  list(FILTER entries EXCLUDE REGEX "SIMD_SUFFIX=(portable|avx512)")
endif()
list(JOIN entries ",\n" entries)
file(WRITE "${BUILD}/tidy/compile_commands.json" "[${entries}]\n")
