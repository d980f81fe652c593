cmake_minimum_required(VERSION 3.21)
project(badmm VERSION 1.0.0 LANGUAGES CXX)

option(BADMM_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})

find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(OpenMP REQUIRED COMPONENTS CXX)

add_library(badmm INTERFACE)
add_library(badmm::badmm ALIAS badmm)
target_include_directories(badmm INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_compile_features(badmm INTERFACE cxx_std_20)
target_link_libraries(badmm INTERFACE Eigen3::Eigen OpenMP::OpenMP_CXX)

find_package(nlohmann_json 3.10 QUIET)
if(nlohmann_json_FOUND)
  add_library(badmm_io INTERFACE)
  add_library(badmm::io ALIAS badmm_io)
  target_link_libraries(badmm_io INTERFACE badmm nlohmann_json::nlohmann_json)
endif()

if(BADMM_BUILD_TESTS)
  set(CMAKE_CXX_EXTENSIONS OFF)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Werror -march=native)
  # The stages of a solve, compiled once for all of this project's programs.
  file(GLOB stage_sources CONFIGURE_DEPENDS cmake/stages/*.cpp)
  add_library(badmm_stages STATIC ${stage_sources})
  target_link_libraries(badmm_stages PUBLIC badmm)
  target_compile_definitions(badmm_stages PUBLIC BADMM_DETAIL_PRECOMPILED)
  # The readers, likewise.
  add_library(badmm_readers STATIC cmake/io/readers.cpp)
  target_link_libraries(badmm_readers PUBLIC badmm::io)
  target_compile_definitions(badmm_readers PUBLIC BADMM_DETAIL_IO_PRECOMPILED)
  enable_testing()
  add_subdirectory(tests)
endif()
