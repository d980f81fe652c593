# Fails unless the README shows examples/first.cpp as it is, so that the example that users copy is the one that is built.
file(READ ${CMAKE_CURRENT_LIST_DIR}/../README.md readme)
file(READ ${CMAKE_CURRENT_LIST_DIR}/../examples/first.cpp example)
string(FIND "${readme}" "${example}" place)
if(place EQUAL -1)
  message(FATAL_ERROR "The C++ example in README.md differs from examples/first.cpp")
endif()
