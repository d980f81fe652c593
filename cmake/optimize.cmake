set(BADMM_CPU generic CACHE STRING "What is built: generic (for any CPU, choosing its kernels at run time), avx2 or native")
set_property(CACHE BADMM_CPU PROPERTY STRINGS generic avx2 native)
option(BADMM_SANITIZE "Build with AddressSanitizer, UndefinedBehaviorSanitizer and assertions" OFF)

if(BADMM_CPU STREQUAL "native")
  add_compile_options(-march=native)
elseif(BADMM_CPU STREQUAL "avx2")
  add_compile_options(-march=x86-64-v3)
elseif(NOT BADMM_CPU STREQUAL "generic")
  message(FATAL_ERROR "BADMM_CPU is '${BADMM_CPU}', but must be generic, avx2 or native")
endif()

# Sets how hard a target is optimised, from 0 to 3. A Debug build is left alone. Optimising instrumented code takes
# longer than it saves, so under the sanitizers the level is 0, or 1 for a target that is marked HOT.
function(badmm_optimize target level)
  if(BADMM_SANITIZE AND "HOT" IN_LIST ARGN)
    set(level 1)
  elseif(BADMM_SANITIZE)
    set(level 0)
  endif()
  target_compile_options(${target} PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O${level}>)
endfunction()
