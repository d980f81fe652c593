if(NOT TARGET CLI11::CLI11)
  find_package(CLI11 2.0 REQUIRED)
endif()

# These have no hot loop, and compile much faster with less optimisation.
add_library(badmm_command_line OBJECT main.cpp solve.cpp)
target_link_libraries(badmm_command_line PUBLIC badmm::compiled badmm_readers CLI11::CLI11)
target_include_directories(badmm_command_line PUBLIC .)
target_compile_definitions(badmm_command_line PRIVATE BADMM_VERSION="${PROJECT_VERSION}")
badmm_optimize(badmm_command_line 1)
if(BADMM_MPI)
  target_sources(badmm_command_line PRIVATE cluster/rank.cpp cluster/supervisor.cpp)
  target_link_libraries(badmm_command_line PUBLIC badmm_mpi)
  target_compile_definitions(badmm_command_line PRIVATE BADMM_WITH_MPI)
endif()

add_executable(badmm_command check/check.cpp generate.cpp)
set_target_properties(badmm_command PROPERTIES OUTPUT_NAME badmm RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_link_libraries(badmm_command PRIVATE badmm_command_line)
badmm_optimize(badmm_command 2)
set_target_properties(badmm_command_line badmm_command PROPERTIES UNITY_BUILD ON)

if(BADMM_INSTALL)
  install(TARGETS badmm_command OPTIONAL)
  if(NOT badmm_can_seal) # The engine is then a shared library.
    file(RELATIVE_PATH badmm_to_libraries ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
    set_property(TARGET badmm_command APPEND PROPERTY
                 INSTALL_RPATH $<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>/${badmm_to_libraries})
  endif()
endif()
