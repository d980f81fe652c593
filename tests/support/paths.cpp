#include "support/paths.hpp"

#include <stdexcept>

std::filesystem::path tests_dir() { return BADMM_TESTS_DIR; }

std::filesystem::path data_dir() {
  std::filesystem::path folder = BADMM_DATA_DIR;
  if (folder.empty()) throw std::runtime_error("this test needs the CMake option BADMM_DATA_DIR");
  return folder;
}
