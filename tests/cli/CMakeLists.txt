find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter)

set(run ${CMAKE_COMMAND} -E env BADMM=$<TARGET_FILE:badmm_command> BADMM_DATA_DIR=${BADMM_DATA_DIR}
        BADMM_SANITIZE=$<BOOL:${BADMM_SANITIZE}>
        PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR} ${Python3_EXECUTABLE} -B -m unittest)
foreach(name IN ITEMS check checkpoint endings formats generate output solve summary tables)
  add_test(NAME cli_${name} COMMAND ${run} ${name}_test)
endforeach()

# Debian installs pandas for its own Python, which need not be the first on the path.
find_program(BADMM_PANDAS_PYTHON NAMES python3 HINTS /usr/bin DOC "A Python with pandas")
string(REPLACE "${Python3_EXECUTABLE}" "${BADMM_PANDAS_PYTHON}" run_with_pandas "${run}")
add_test(NAME cli_pandas COMMAND ${run_with_pandas} pandas_test)
badmm_add_data_test(cli_data ${run} data_test)
