# clang-tidy spends most of its time on Eigen and the standard library, once for each file that it is given. So the lint
# preset is a unity build, and the small programs, which each have a `main`, are merged into one file here.

file(GLOB_RECURSE programs CONFIGURE_DEPENDS bench/*.cpp examples/*.cpp tests/fuzz/*.cpp src/io_*.cpp)
if(NOT BADMM_MPI)
  list(FILTER programs EXCLUDE REGEX "/mpi/[^/]*$")
endif()

set(headers "")
set(bodies "")
foreach(program IN LISTS programs)
  cmake_path(GET program STEM name)
  file(STRINGS ${program} includes REGEX "^#include")
  list(APPEND headers ${includes})
  set(body "#define main ${name}_main // NOLINT\n#include \"${program}\"\n#undef main")
  file(STRINGS ${program} own_namespace REGEX "^namespace badmm")
  if(NOT own_namespace)
    set(body "namespace ${name}_program {\n${body}\n}")
  endif()
  list(APPEND bodies "${body}")
endforeach()
list(JOIN headers "\n" headers)
list(JOIN bodies "\n" bodies)
file(CONFIGURE OUTPUT programs.cpp CONTENT "${headers}\n${bodies}\n")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${programs})

find_package(benchmark REQUIRED)
add_library(badmm_programs OBJECT EXCLUDE_FROM_ALL ${PROJECT_BINARY_DIR}/programs.cpp)
target_include_directories(badmm_programs PRIVATE . bench bench/mpi tests)
target_link_libraries(badmm_programs PRIVATE badmm_stages badmm_io benchmark::benchmark
                                             $<TARGET_NAME_IF_EXISTS:badmm_mpi>)
target_compile_options(badmm_programs PRIVATE -Wno-return-type) # Only the real `main` may omit its return.
