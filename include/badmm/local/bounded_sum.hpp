#pragma once

#include <utility>

#include "badmm/values.hpp"

namespace badmm {

/// Each item goes to between `min` and `max` owners, and to each at most once.
/// Both are whole numbers, constant or `per_item(...)`; `max` may be infinite.
class BoundedSum {
 public:
  /// With a finite `penalty`, also constant or per item, an item may get fewer than `min` owners, at that cost for each
  /// one missing.
  BoundedSum(Values min, Values max, Values penalty = detail::kInfinity)
      : min_(std::move(min)), max_(std::move(max)), penalty_(std::move(penalty)) {}

  [[nodiscard]] const Values& min_sum() const { return min_; }
  [[nodiscard]] const Values& max_sum() const { return max_; }
  [[nodiscard]] const Values& missing_penalty() const { return penalty_; }

 private:
  Values min_;
  Values max_;
  Values penalty_;
};

}  // namespace badmm
