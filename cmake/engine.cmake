# badmm::compiled: the engine, built once from src/.
#
# A linker keeps one copy of each inline function, from whichever object it meets first. That copy could hold
# instructions that the CPU lacks, or expect Eigen's memory to be aligned in another way. So each build of the kernels,
# and then the whole engine, is *sealed*: merged into one object in which only its entry points are visible.

set(badmm_can_seal OFF)
if(CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF" AND CMAKE_OBJCOPY AND CMAKE_LINKER)
  set(badmm_can_seal ON)
endif()

# Seals the objects of a target, and sets `variable` to the result. `file` is their archive, or the only one.
function(badmm_seal variable target file entries)
  set(sealed ${CMAKE_CURRENT_BINARY_DIR}/sealed/$<CONFIG>/${target}.o)
  # Type information stays visible, since libc++ matches exceptions by its address.
  add_custom_command(OUTPUT ${sealed}
    COMMAND ${CMAKE_COMMAND} -E make_directory ${CMAKE_CURRENT_BINARY_DIR}/sealed/$<CONFIG>
    COMMAND ${CMAKE_LINKER} -r -o ${sealed} --whole-archive ${file}
    COMMAND ${CMAKE_OBJCOPY} --remove-section=.group --wildcard -G ${entries} -G "_ZT[IS]*" ${sealed}
    DEPENDS ${target} ${file} VERBATIM COMMENT "Sealing ${target}")
  set(${variable} ${sealed} PARENT_SCOPE)
endfunction()

function(badmm_add_engine_objects target level)
  add_library(${target} OBJECT EXCLUDE_FROM_ALL ${ARGN})
  target_link_libraries(${target} PRIVATE badmm)
  # One alignment for all instruction sets, so that the kernels and the methods can free each other's vectors.
  target_compile_definitions(${target} PRIVATE BADMM_COMPILED BADMM_DETAIL_INSIDE_ENGINE EIGEN_MAX_ALIGN_BYTES=64)
  target_compile_options(${target} PRIVATE -fno-lto -fno-fast-math $<$<CXX_COMPILER_ID:GNU>:-fno-gnu-unique>)
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden
                                             VISIBILITY_INLINES_HIDDEN ON INTERPROCEDURAL_OPTIMIZATION OFF)
  badmm_optimize(${target} ${level} HOT)
  if(NOT BADMM_SANITIZE)
    target_compile_definitions(${target} PRIVATE $<$<NOT:$<CONFIG:Debug>>:NDEBUG>)
  endif()
endfunction()

file(GLOB badmm_method_sources CONFIGURE_DEPENDS src/*.cpp)
list(FILTER badmm_method_sources EXCLUDE REGEX "/(io_[a-z]*|kernels)\\.cpp$")
badmm_add_engine_objects(badmm_methods 2 ${badmm_method_sources})

# A build for one kind of CPU needs only the plain kernels, which then get its flags.
set(badmm_variants plain)
if(badmm_can_seal AND CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64" AND BADMM_CPU STREQUAL "generic")
  list(PREPEND badmm_variants avx512 avx2)
  set_source_files_properties(src/engine.cpp PROPERTIES COMPILE_DEFINITIONS BADMM_WITH_X86_KERNELS)
endif()
set(badmm_flags_avx2 -mavx2 -mfma -mbmi)
set(badmm_flags_avx512 ${badmm_flags_avx2} -mavx512f -mavx512dq -mavx512vl -mavx512bw -mtune=skylake-avx512)

set(badmm_kernel_objects "")
foreach(variant IN LISTS badmm_variants)
  badmm_add_engine_objects(badmm_kernels_${variant} 3 src/kernels.cpp)
  target_compile_definitions(badmm_kernels_${variant} PRIVATE BADMM_KERNELS=badmm_kernels_${variant})
  target_compile_options(badmm_kernels_${variant} PRIVATE ${badmm_flags_${variant}})
  if(variant STREQUAL "plain")
    list(APPEND badmm_kernel_objects $<TARGET_OBJECTS:badmm_kernels_plain>)
  else()
    badmm_seal(sealed badmm_kernels_${variant} $<TARGET_OBJECTS:badmm_kernels_${variant}> badmm_kernels_${variant})
    list(APPEND badmm_kernel_objects ${sealed})
  endif()
endforeach()

# With its insides visible, for this project's tests and benchmarks.
add_library(badmm_stages STATIC EXCLUDE_FROM_ALL $<TARGET_OBJECTS:badmm_methods> ${badmm_kernel_objects})
set_target_properties(badmm_stages PROPERTIES LINKER_LANGUAGE CXX)
target_link_libraries(badmm_stages PUBLIC badmm)
target_compile_definitions(badmm_stages INTERFACE BADMM_COMPILED)

if(badmm_can_seal)
  badmm_seal(sealed badmm_stages $<TARGET_FILE:badmm_stages> "_ZN5badmm6detail6engine*")
  add_library(badmm_compiled STATIC ${sealed})
  target_compile_definitions(badmm_compiled INTERFACE BADMM_DETAIL_STATIC_ENGINE)
elseif(SKBUILD AND BADMM_PYTHON)
  # A wheel's module and command each hold the engine, since an installer may put them anywhere. They are built with
  # the engine's flags, so it needs no seal.
  add_library(badmm_compiled STATIC $<TARGET_OBJECTS:badmm_methods> ${badmm_kernel_objects})
else()
  # A shared library hides its inline functions too.
  add_library(badmm_compiled SHARED $<TARGET_OBJECTS:badmm_methods> ${badmm_kernel_objects})
endif()
add_library(badmm::compiled ALIAS badmm_compiled)
set_target_properties(badmm_compiled PROPERTIES LINKER_LANGUAGE CXX OUTPUT_NAME badmm EXPORT_NAME compiled)
target_link_libraries(badmm_compiled PUBLIC badmm)
target_compile_definitions(badmm_compiled INTERFACE BADMM_COMPILED)
# A project that fetches badmm pays for the engine only if it links it.
if(NOT BADMM_INSTALL)
  set_target_properties(badmm_compiled PROPERTIES EXCLUDE_FROM_ALL ON)
endif()
