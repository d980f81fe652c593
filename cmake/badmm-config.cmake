# find_package(badmm) gives badmm::badmm, and find_package(badmm COMPONENTS io) gives badmm::io too.

include(CMakeFindDependencyMacro)
find_dependency(Eigen3 3.4 NO_MODULE)
find_dependency(OpenMP COMPONENTS CXX)
include("${CMAKE_CURRENT_LIST_DIR}/badmm-core.cmake")

foreach(badmm_component IN LISTS badmm_FIND_COMPONENTS)
  if(EXISTS "${CMAKE_CURRENT_LIST_DIR}/badmm-${badmm_component}.cmake")
    if(badmm_component STREQUAL "io")
      find_dependency(nlohmann_json 3.10)
    endif()
    include("${CMAKE_CURRENT_LIST_DIR}/badmm-${badmm_component}.cmake")
    set(badmm_${badmm_component}_FOUND TRUE)
  elseif(badmm_FIND_REQUIRED_${badmm_component})
    set(badmm_FOUND FALSE)
    set(badmm_NOT_FOUND_MESSAGE "This installation of badmm has no component '${badmm_component}'.")
  endif()
endforeach()
