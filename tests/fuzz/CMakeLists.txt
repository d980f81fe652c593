# libFuzzer comes with Clang. The program is built only when it is asked for by name.
if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
  add_executable(readers_fuzzer EXCLUDE_FROM_ALL readers_fuzzer.cpp)
  target_include_directories(readers_fuzzer PRIVATE ..)
  target_link_libraries(readers_fuzzer PRIVATE badmm_io)
  # The readers refuse what would pass this limit, so that libFuzzer's own, of 2 GB, is never a fair complaint.
  target_compile_definitions(readers_fuzzer PRIVATE BADMM_DETAIL_MOST_MEMORY=1e8)
  target_compile_options(readers_fuzzer PRIVATE -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all
                                                -O1 -gline-tables-only -UNDEBUG -D_GLIBCXX_ASSERTIONS)
  target_link_options(readers_fuzzer PRIVATE -fsanitize=fuzzer,address,undefined)
endif()
