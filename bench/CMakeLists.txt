find_package(benchmark REQUIRED)
set(BADMM_BENCH_LEVEL 3 CACHE STRING "How hard the benchmarks are optimised; 0 only shows that they build")

# Yardsticks, such as a plain read, get all that this CPU has.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-march=native BADMM_HAS_MARCH_NATIVE)
add_compile_options($<$<BOOL:${BADMM_HAS_MARCH_NATIVE}>:-march=native>)

# Each .cpp file here is a program. Those named *_bench.cpp use Google Benchmark, and may leave `main` to it.
add_custom_target(benchmarks)
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  add_executable(${name} ${source})
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/tests)
  target_link_libraries(${name} PRIVATE badmm_stages badmm_readers)
  if(name MATCHES "_bench$")
    target_link_libraries(${name} PRIVATE benchmark::benchmark_main)
  endif()
  badmm_optimize(${name} ${BADMM_BENCH_LEVEL})
  add_dependencies(benchmarks ${name})
endforeach()

if(BADMM_MPI)
  add_executable(ranks mpi/ranks.cpp)
  target_link_libraries(ranks PRIVATE badmm_stages badmm_readers badmm_mpi)
  badmm_optimize(ranks ${BADMM_BENCH_LEVEL})
  add_dependencies(benchmarks ranks)
endif()
