# A project that is only configured, by consumer.sh. It has targets of its own for badmm's dependencies, and may not look
# for their packages. It takes badmm from -DBADMM_SOURCE=FOLDER, or else finds the installed one.
cmake_minimum_required(VERSION 3.21)
project(package LANGUAGES CXX)

foreach(target IN ITEMS Eigen3::Eigen nlohmann_json::nlohmann_json xxHash::xxhash)
  string(REGEX REPLACE "::.*" "" package ${target})
  set(CMAKE_DISABLE_FIND_PACKAGE_${package} ON)
  add_library(own_${package} INTERFACE)
  add_library(${target} ALIAS own_${package})
endforeach()

if(BADMM_SOURCE)
  set(BADMM_IO ON)
  set(BADMM_INSTALL ON)
  add_subdirectory(${BADMM_SOURCE} badmm)
else()
  find_package(badmm 1.0 REQUIRED COMPONENTS compiled io)

  set(CMAKE_SIZEOF_VOID_P 4)
  include(${badmm_DIR}/badmm-config-version.cmake)
  if(NOT PACKAGE_VERSION_UNSUITABLE)
    message(FATAL_ERROR "The package holds a 64-bit library, but offers itself to a 32-bit project")
  endif()
  set(CMAKE_SIZEOF_VOID_P 8)
endif()
if(DEFINED BADMM_XXHASH_INCLUDE_DIR)
  message(FATAL_ERROR "badmm looked for xxHash, though it was given a target")
endif()

add_executable(from_files ../../examples/consumer/from_files.cpp)
target_link_libraries(from_files PRIVATE badmm::compiled badmm::io)
