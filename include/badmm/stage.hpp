#pragma once

#include <string>

namespace badmm {

/// One step of a solve. The names and the wording may change between releases.
struct Stage {
  std::string name;
  double seconds = 0;
  /// What it achieved, in plain words.
  std::string outcome;
};

}  // namespace badmm
