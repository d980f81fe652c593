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
  std::optional<Index> owner;  ///< Empty for a constraint over all owners.
  double total = 0;
  double limit = 0;
  double relative = 0;  ///< The excess over the larger of |limit| and the row's largest |weight|.
};

/// How well an answer, fractional or whole, does.
struct Quality {
  /// In the user's units and sense.
  double objective = std::numeric_limits<double>::quiet_NaN();
  /// The distance from `objective` to the certified bound, relative to the larger of the two.
  double gap = std::numeric_limits<double>::infinity();
  /// The largest `Violation::relative` of any row.
  double max_violation = std::numeric_limits<double>::infinity();
  /// The paper's mean absolute percentage differences, as fractions: the mean of excess over |limit|.
  double inequality_mapd = 0;
  double equality_mapd = 0;
  /// By constraint name: each owner's total, or their sum for a constraint over all owners.
  std::map<std::string, Eigen::VectorXd> totals;
};

}  // namespace badmm
