# The ranks stay on this machine: shared memory between them, and loopback for Open MPI's own channels. Open MPI keeps
# memory until the process ends, which LeakSanitizer would report. It would also sleep twice as it ends a failed job.
set(environment
    OMPI_MCA_plm=isolated OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_btl_vader_single_copy_mechanism=none
    OMPI_MCA_oob_tcp_if_include=lo PRTE_MCA_oob_tcp_if_include=lo PMIX_MCA_ptl_base_if_include=lo HWLOC_COMPONENTS=-gl
    OMPI_MCA_odls_base_sigkill_timeout=0 OMPI_MCA_mpi_yield_when_idle=1 UCX_TLS=self,sm OMP_WAIT_POLICY=passive
    ASAN_OPTIONS=detect_leaks=0)

execute_process(COMMAND ${MPIEXEC_EXECUTABLE} --version OUTPUT_VARIABLE launcher ERROR_QUIET)
if(launcher MATCHES "Open MPI|OpenRTE")
  set(mpirun ${MPIEXEC_EXECUTABLE} --oversubscribe --allow-run-as-root --bind-to none)
  set(scripts launcher ranks restart)
else()
  set(mpirun ${MPIEXEC_EXECUTABLE})
  set(scripts launcher ranks)
  list(APPEND environment OPEN_MPI=0)
endif()

function(badmm_add_mpi_test name)
  add_test(NAME ${name} COMMAND ${CMAKE_COMMAND} -E env ${environment} ${ARGN})
  set_tests_properties(${name} PROPERTIES TIMEOUT 600 PROCESSORS 2)
endfunction()

add_executable(mpi_test solve_test.cpp)
target_link_libraries(mpi_test PRIVATE badmm_test_main badmm_stages badmm_mpi)
badmm_optimize(mpi_test 0)
badmm_add_mpi_test(mpi_library ${mpirun} -n 5 $<TARGET_FILE:mpi_test>)
badmm_add_mpi_test(example_warehouses ${mpirun} -n 3 $<TARGET_FILE:example_warehouses>)

if(TARGET badmm_command)
  find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter)
  foreach(name IN LISTS scripts)
    badmm_add_mpi_test(mpi_${name} BADMM=$<TARGET_FILE:badmm_command> MPIEXEC=${MPIEXEC_EXECUTABLE}
                       PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}:${PROJECT_SOURCE_DIR}/tests/cli
                       ${Python3_EXECUTABLE} -B -m unittest ${name}_test)
  endforeach()
endif()
