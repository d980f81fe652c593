# The core's tests as a project of their own, which fetches badmm. They need no library built for the target.
cmake_minimum_required(VERSION 3.21)
project(platforms LANGUAGES CXX)

cmake_path(GET CMAKE_CURRENT_SOURCE_DIR PARENT_PATH tests)
cmake_path(GET tests PARENT_PATH root)
include(FetchContent)
FetchContent_Declare(badmm SOURCE_DIR ${root})
FetchContent_MakeAvailable(badmm)
find_package(Catch2 REQUIRED)

file(GLOB sources ${tests}/*_test.cpp)
add_executable(core_test ${sources} ${tests}/detail/kernel_test.cpp ${tests}/support/main.cpp)
set_target_properties(core_test PROPERTIES UNITY_BUILD ON)
set_source_files_properties(${tests}/support/main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_include_directories(core_test PRIVATE ${tests} ${root})
target_compile_definitions(core_test PRIVATE BADMM_CATCH_MAJOR=${Catch2_VERSION_MAJOR})
target_link_libraries(core_test PRIVATE badmm::compiled Catch2::Catch2)
