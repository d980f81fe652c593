#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <string>
#include <vector>

#include "badmm/quality.hpp"

namespace badmm {

/// One row for each item, with its owners in rising order and then -1. There are as many columns as an item may have
/// owners.
using Owners = Eigen::Matrix<std::int32_t, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// Whole items given to owners.
struct Assignment : Quality {
  /// Empty if rounding was refused.
  Owners owners;
  /// Checked on every item: each inequality holds within the tolerance, and each equality within less than half its
  /// largest weight.
  bool feasible = false;
  /// The rows that keep it from being feasible, worst first.
  std::vector<Violation> violations;
  /// In plain words: why it is not feasible, or why rounding was refused. Empty if it is feasible.
  std::string message;
};

}  // namespace badmm
