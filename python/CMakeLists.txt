# The extension module badmm._engine. pip builds it through pyproject.toml, and test.sh within the project's build.

find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE badmm_nanobind_dir
                OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(nanobind CONFIG REQUIRED HINTS ${badmm_nanobind_dir} NO_CMAKE_FIND_ROOT_PATH)

# nanobind's own sources are not held to this project's warnings.
nanobind_add_module(badmm_python NB_STATIC NB_SUPPRESS_WARNINGS NOMINSIZE PROTECT_STACK NB_DOMAIN badmm src/module.cpp)
get_directory_property(badmm_python_targets BUILDSYSTEM_TARGETS)
list(FILTER badmm_python_targets INCLUDE REGEX "^nanobind")
target_compile_options(${badmm_python_targets} PRIVATE -w)
badmm_optimize(${badmm_python_targets} 1)

target_link_libraries(badmm_python PRIVATE badmm::compiled badmm_readers)
target_include_directories(badmm_python PRIVATE ${PROJECT_SOURCE_DIR}/cli)
target_compile_definitions(badmm_python PRIVATE BADMM_VERSION="${PROJECT_VERSION}")
badmm_optimize(badmm_python 1) # The hot loops are all in the engine.
set_target_properties(badmm_python PROPERTIES OUTPUT_NAME _engine
                                              LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/badmm)

# Other packages in the process hold their own Eigen and standard templates, so nothing else may be visible.
if(APPLE)
  target_link_options(badmm_python PRIVATE LINKER:-exported_symbol,_PyInit__engine)
else()
  file(CONFIGURE OUTPUT exports.map CONTENT "{ global: PyInit__engine; local: *; };\n")
  target_link_options(badmm_python PRIVATE LINKER:--version-script=${CMAKE_CURRENT_BINARY_DIR}/exports.map)
endif()

if(SKBUILD)
  install(TARGETS badmm_python LIBRARY DESTINATION badmm)
  install(TARGETS badmm_command RUNTIME DESTINATION ${SKBUILD_SCRIPTS_DIR})
else()
  # With links to the Python files, this folder serves as PYTHONPATH.
  set_target_properties(badmm_python PROPERTIES EXCLUDE_FROM_ALL ON)
  file(GLOB badmm_python_files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} badmm/*.py*)
  file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/badmm)
  foreach(file IN LISTS badmm_python_files)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${file} ${CMAKE_CURRENT_BINARY_DIR}/${file} SYMBOLIC)
  endforeach()
endif()
