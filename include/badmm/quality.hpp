#pragma once

#include <Eigen/Core>
#include <limits>
#include <map>
#include <optional>
#include <string>

#include "badmm/detail/base/array.hpp"

namespace badmm {

/// A total that lies outside its limits.
struct Violation {
  std::string constraint;
  std::optional<Index> owner;  ///< Empty for a total over all owners, or over a group of them.
  double total = 0;
  double limit = 0;
  /// The excess over the largest of: |limit|, the total's largest term |weight x|, and the row's least nonzero
  /// |weight|.
  double relative = 0;
  std::optional<Index> group{};  ///< Of items or of owners, if the constraint has groups.
};

/// How well an answer, fractional or whole, does.
struct Quality {
  /// In the user's units and sense, with the penalties paid.
  double objective = std::numeric_limits<double>::quiet_NaN();
  /// The distance from `objective` to the certified bound, relative to the larger of the two.
  double gap = std::numeric_limits<double>::infinity();
  /// The largest `Violation::relative` of any row that has no penalty.
  double max_violation = std::numeric_limits<double>::infinity();
  /// The paper's mean absolute percentage differences, as fractions: the mean of excess over |limit|.
  double inequality_mapd = 0;
  double equality_mapd = 0;
  /// By constraint name: each owner's total, or their sum for a constraint over all owners. With groups of items they
  /// run owner by owner, then group by group; with groups of owners, there is one for each group.
  std::map<std::string, Eigen::VectorXd> totals;
  /// All that is paid for passing limits and for missing owners. Never negative.
  double penalty = 0;
  /// The owners that items lack of their `min`, at a penalty.
  double missing = 0;
};

}  // namespace badmm
