# How this project's own programs are compiled. None of it reaches the users of badmm::badmm.

option(BADMM_WERROR "Treat compiler warnings as errors" OFF)

set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0) # A target that is built as one file compiles Eigen's templates once.
if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The build type" FORCE)
endif()

find_program(BADMM_CCACHE ccache)
mark_as_advanced(BADMM_CCACHE)
if(BADMM_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  # With a base folder, checkouts in different places share one cache.
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CMAKE_COMMAND} -E env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} ${BADMM_CCACHE})
endif()

# As the engine has it, so that tests and benchmarks can call its insides.
add_compile_definitions(EIGEN_MAX_ALIGN_BYTES=64)

add_compile_options(-Wall -Wextra -Wpedantic -Wshadow $<$<BOOL:${BADMM_WERROR}>:-Werror>)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 12.3)
  # These warn falsely inside the compiler's own AVX-512 header, and inside std::string.
  add_compile_options(-Wno-maybe-uninitialized -Wno-uninitialized -Wno-restrict)
endif()

if(BADMM_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -g1 -UNDEBUG -D_GLIBCXX_ASSERTIONS)
  # These would double the time to compile Eigen, and AddressSanitizer catches the bad accesses that they lead to.
  add_compile_options(-fno-sanitize=null,alignment,object-size,vptr,pointer-overflow
                      -fno-sanitize-address-use-after-scope)
  add_link_options(-fsanitize=address,undefined)
endif()

# The readers and writers, compiled once for all programs; see include/badmm/io/problem_file.hpp.
add_library(badmm_readers STATIC src/io_readers.cpp src/io_writers.cpp)
target_link_libraries(badmm_readers PUBLIC badmm_io)
target_compile_definitions(badmm_readers PUBLIC BADMM_DETAIL_IO_PRECOMPILED)
badmm_optimize(badmm_readers 2)
if(BADMM_SANITIZE) # They take addresses from users' files.
  target_compile_options(badmm_readers PRIVATE -fsanitize=alignment,pointer-overflow)
endif()
