find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter)

set(run ${CMAKE_COMMAND} -E env BADMM=$<TARGET_FILE:badmm_command> BADMM_DATA_DIR=${BADMM_DATA_DIR}
        PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR} ${Python3_EXECUTABLE} -B -m unittest)
foreach(name IN ITEMS check checkpoint formats generate output solve)
  add_test(NAME cli_${name} COMMAND ${run} ${name}_test)
endforeach()
badmm_add_data_test(cli_data ${run} data_test)
