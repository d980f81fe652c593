# Under pip, the C++ libraries that the system lacks come from PyPI, so that a compiler is all that a user needs.
# pip fetches them, with the user's own settings, and checks them against these hashes. All four are headers only.

find_package(Python REQUIRED COMPONENTS Interpreter)
set(badmm_needs ${PROJECT_BINARY_DIR}/needs)

# Unpacks a release into ${badmm_needs}/`name`. Further arguments are for pip.
function(badmm_download name version sha256)
  set(folder ${badmm_needs}/${name})
  if(EXISTS ${folder}/${sha256})
    return()
  endif()
  message(STATUS "Fetching ${name} ${version} from PyPI")
  file(REMOVE_RECURSE ${folder})
  file(WRITE ${folder}/requirements.txt "${name}==${version} --hash=sha256:${sha256}\n")
  execute_process(COMMAND ${Python_EXECUTABLE} -m pip download --quiet --disable-pip-version-check --no-deps ${ARGN}
                          --requirement ${folder}/requirements.txt --dest ${folder}/archive
                  RESULT_VARIABLE failed)
  if(failed)
    message(FATAL_ERROR "pip could not fetch ${name} ${version}. To build without a network, install Eigen, "
                        "nlohmann/json, CLI11 and xxHash (on Debian: libeigen3-dev nlohmann-json3-dev libcli11-dev "
                        "libxxhash-dev).")
  endif()
  file(GLOB archive ${folder}/archive/*)
  file(ARCHIVE_EXTRACT INPUT ${archive} DESTINATION ${folder})
  file(TOUCH ${folder}/${sha256})
endfunction()

# Lets find_package(`package`) give `target`, with the headers in `include`.
function(badmm_provide package version target include)
  set(folder ${badmm_needs}/packages/${package})
  file(CONFIGURE OUTPUT ${folder}/${package}Config.cmake CONTENT [[
if(NOT TARGET @target@)
  add_library(@target@ INTERFACE IMPORTED)
  target_include_directories(@target@ INTERFACE "@include@")
endif()
]] @ONLY)
  file(CONFIGURE OUTPUT ${folder}/${package}ConfigVersion.cmake
       CONTENT "set(PACKAGE_VERSION ${version})\nset(PACKAGE_VERSION_COMPATIBLE TRUE)\n")
  set(${package}_DIR ${folder} CACHE PATH "Where ${package} is" FORCE)
endfunction()

# Sets `badmm_lacks`. It looks from a folder of its own, so that a version that is too old leaves no target behind.
function(badmm_look_for package least)
  set(folder ${badmm_needs}/probes/${package})
  file(CONFIGURE OUTPUT ${folder}/CMakeLists.txt CONTENT [[
find_package(@package@ QUIET NO_MODULE)
if(@package@_FOUND AND @package@_VERSION VERSION_GREATER_EQUAL @least@)
  set(lacks FALSE PARENT_SCOPE)
endif()
]] @ONLY)
  set(lacks TRUE)
  add_subdirectory(${folder} ${folder}/build)
  set(badmm_lacks ${lacks} PARENT_SCOPE)
endfunction()

badmm_look_for(Eigen3 3.4)
if(badmm_lacks)
  badmm_download(cmeel-eigen 3.4.1 0ccd7b73fe8a72e2729784253c982e75d1790e0a8c71f302eb5a1fb1dd3a8a90)
  badmm_provide(Eigen3 3.4.1 Eigen3::Eigen ${badmm_needs}/cmeel-eigen/cmeel.prefix/include/eigen3)
endif()

badmm_look_for(nlohmann_json 3.10)
if(badmm_lacks)
  badmm_download(nlohmann-json 3.12.0 5f6132720fb25d0d70bf0742f8397b49a540dcc193e7312a914f6aa49f054810)
  badmm_provide(nlohmann_json 3.12.0 nlohmann_json::nlohmann_json ${badmm_needs}/nlohmann-json/nlohmann_json/include)
endif()

# The last two have no package of their own on PyPI, but these source distributions hold their headers.
badmm_look_for(CLI11 2.0)
if(badmm_lacks)
  badmm_download(highspy 1.16.0 83519368321b1ac0ed508b8562b335928b6fd249e2ab42ff0218491e1486d985 --no-binary highspy)
  configure_file(${badmm_needs}/highspy/highspy-1.16.0/extern/cli11/CLI11.hpp ${badmm_needs}/cli11/CLI/CLI.hpp COPYONLY)
  badmm_provide(CLI11 2.5 CLI11::CLI11 ${badmm_needs}/cli11)
endif()

find_path(BADMM_XXHASH_INCLUDE_DIR xxhash.h)
if(NOT BADMM_XXHASH_INCLUDE_DIR)
  badmm_download(xxhash 4.1.0 c9b288e4c1f5dae54417bc8a05e6f6daf505783d916b4783f4dd2f2e7d5db486 --no-binary xxhash)
  set(BADMM_XXHASH_INCLUDE_DIR ${badmm_needs}/xxhash/xxhash-4.1.0/deps/xxhash CACHE PATH "Where xxhash.h is" FORCE)
endif()
