# Programs written against a release must keep working. These are the first release's examples, by the start of their
# SHA-256, and the other tests build and run them. To change one, keep the released file beside it under another name.
set(released
    consumer/from_files.cpp=646da83616ae1c84
    consumer/from_memory.cpp=e44be5a396e053e7
    daily.cpp=4d92b19efa4152f7
    first.cpp=97a63ab01fab4d2f
    fund_marketing.cpp=5ae15a0560206581
    mpi/warehouses.cpp=a05ba1edd5ff106b
    own_policies.cpp=379a75574a7c4c5a
    reviewers.cpp=82411834b95bc5d7)
foreach(entry IN LISTS released)
  string(REGEX MATCH "(.*)=(.*)" entry ${entry})
  set(name ${CMAKE_MATCH_1})
  set(expected ${CMAKE_MATCH_2})
  file(SHA256 ${CMAKE_CURRENT_LIST_DIR}/../examples/${name} hash)
  if(NOT hash MATCHES "^${expected}")
    message(FATAL_ERROR "examples/${name} is no longer as it was released")
  endif()
endforeach()
