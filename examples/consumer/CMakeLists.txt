# A separate project that uses badmm: an installed one or, given -DBADMM_GIT_URL=..., one fetched with git.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES CXX)

option(WITH_FILES "Also build the program that needs badmm::io" OFF)
set(ENGINE badmm::compiled CACHE STRING "badmm::compiled, or badmm::badmm for headers only")

if(BADMM_GIT_URL)
  include(FetchContent)
  set(BADMM_IO ${WITH_FILES})
  FetchContent_Declare(badmm GIT_REPOSITORY ${BADMM_GIT_URL} GIT_TAG main)
  FetchContent_MakeAvailable(badmm)
elseif(WITH_FILES)
  find_package(badmm 1.0 REQUIRED COMPONENTS io)
else()
  find_package(badmm 1.0 REQUIRED)
endif()

add_executable(from_memory from_memory.cpp)
target_link_libraries(from_memory PRIVATE ${ENGINE})

if(WITH_FILES)
  add_executable(from_files from_files.cpp)
  target_link_libraries(from_files PRIVATE ${ENGINE} badmm::io)
endif()
