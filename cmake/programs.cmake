# How this project's own programs are compiled. None of it reaches the users of badmm::badmm.

set(BADMM_CPU native CACHE STRING "What the programs are tuned for: native, avx2, or generic (the compiler's default)")
set_property(CACHE BADMM_CPU PROPERTY STRINGS native avx2 generic)
option(BADMM_WERROR "Treat compiler warnings as errors" OFF)
option(BADMM_SANITIZE "Build with AddressSanitizer, UndefinedBehaviorSanitizer and assertions" OFF)

set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The build type" FORCE)
endif()

find_program(BADMM_CCACHE ccache)
mark_as_advanced(BADMM_CCACHE)
if(BADMM_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  # With a base folder, checkouts in different places share one cache.
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CMAKE_COMMAND} -E env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} ${BADMM_CCACHE})
endif()

# Eigen aligns its memory by the vector width, so everything that is linked together needs the same flag.
if(BADMM_CPU STREQUAL "native")
  add_compile_options(-march=native)
elseif(BADMM_CPU STREQUAL "avx2")
  add_compile_options(-march=x86-64-v3)
elseif(NOT BADMM_CPU STREQUAL "generic")
  message(FATAL_ERROR "BADMM_CPU is '${BADMM_CPU}', but must be native, avx2 or generic")
endif()

add_compile_options(-Wall -Wextra -Wpedantic -Wshadow $<$<BOOL:${BADMM_WERROR}>:-Werror>)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 12.3)
  # These warn falsely inside the compiler's own AVX-512 header, and inside std::string.
  add_compile_options(-Wno-maybe-uninitialized -Wno-uninitialized -Wno-restrict)
endif()

if(BADMM_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -g1 -UNDEBUG -D_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=address,undefined)
endif()

# Sets how hard a target is optimised, from 0 to 3. Under the sanitizers, level 3 becomes 1 and the others 0, since
# optimising instrumented code takes longer than it saves. A Debug build is left alone.
function(badmm_optimize target level)
  if(BADMM_SANITIZE)
    math(EXPR level "${level} / 3")
  endif()
  target_compile_options(${target} PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O${level}>)
endfunction()

# The stages of a solve, compiled once for all programs; see include/badmm/detail/stages.hpp.
file(GLOB badmm_stage_sources CONFIGURE_DEPENDS cmake/stages/*.cpp)
add_library(badmm_stages STATIC ${badmm_stage_sources})
target_link_libraries(badmm_stages PUBLIC badmm)
target_compile_definitions(badmm_stages PUBLIC BADMM_DETAIL_PRECOMPILED)
badmm_optimize(badmm_stages 3)

# The readers, likewise; see include/badmm/io/problem_file.hpp.
add_library(badmm_readers STATIC cmake/io/readers.cpp)
target_link_libraries(badmm_readers PUBLIC badmm_io)
target_compile_definitions(badmm_readers PUBLIC BADMM_DETAIL_IO_PRECOMPILED)
badmm_optimize(badmm_readers 2)
