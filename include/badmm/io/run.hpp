#pragma once

#include <string>
#include <vector>

#include "badmm/options.hpp"

namespace badmm::io {

/// What an output folder says about a solve beyond its `Result`.
struct Run {
  /// The heading of the report, such as the problem's file name.
  std::string title{};
  double read_seconds = 0;
  /// What the callback was told, or a part of it, for the convergence plots.
  std::vector<Progress> history{};
  /// Write the assignment as pairs.npy alone, without assignment.npy.
  bool pairs_only = false;
};

}  // namespace badmm::io
