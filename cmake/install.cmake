# The CMake package. Each opt-in component has an export file of its own, so that only its users need its dependencies.

include(CMakePackageConfigHelpers)
set(badmm_package_dir ${CMAKE_INSTALL_DATADIR}/cmake/badmm)

function(badmm_export target component)
  install(TARGETS ${target} EXPORT badmm-${component})
  install(EXPORT badmm-${component} NAMESPACE badmm:: DESTINATION ${badmm_package_dir})
endfunction()

badmm_export(badmm core)
if(TARGET badmm_compiled)
  badmm_export(badmm_compiled compiled)
endif()
if(TARGET badmm_io)
  badmm_export(badmm_io io)
  install(FILES cmake/badmm-xxhash.cmake DESTINATION ${badmm_package_dir})
endif()
if(TARGET badmm_mpi)
  badmm_export(badmm_mpi mpi)
endif()

set(badmm_architecture ARCH_INDEPENDENT)
if(TARGET badmm_compiled)
  set(badmm_architecture "")
endif()
write_basic_package_version_file(badmm-config-version.cmake COMPATIBILITY SameMajorVersion ${badmm_architecture})
install(FILES cmake/badmm-config.cmake ${PROJECT_BINARY_DIR}/badmm-config-version.cmake
        DESTINATION ${badmm_package_dir})
install(DIRECTORY include/badmm TYPE INCLUDE)
install(FILES LICENSE TYPE DOC)
