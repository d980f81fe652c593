find_package(Catch2 REQUIRED)
set(BADMM_DATA_DIR "" CACHE PATH "The folder of public data files; tests that need them are skipped without it")

add_library(badmm_test_main STATIC support/main.cpp)
target_include_directories(badmm_test_main PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(badmm_test_main PUBLIC badmm_stages Catch2::Catch2)
target_compile_definitions(badmm_test_main PUBLIC BADMM_CATCH_MAJOR=${Catch2_VERSION_MAJOR})

# Builds every *_test.cpp of a folder into one program, NAME_test.
function(badmm_add_tests name folder)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*_test.cpp)
  if(sources)
    add_executable(${name}_test ${sources})
    target_link_libraries(${name}_test PRIVATE badmm_test_main ${ARGN})
    add_test(NAME ${name} COMMAND ${name}_test)
  endif()
endfunction()

badmm_add_tests(solver .)
badmm_add_tests(detail detail)
badmm_add_tests(rounding rounding)
badmm_add_tests(io io badmm_readers)
