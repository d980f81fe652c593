#pragma once

#include <utility>

#include "badmm/values.hpp"

namespace badmm {

/// Each item goes to between `min` and `max` owners, and to each at most once.
/// Both are whole numbers, constant or `per_item(...)`; `max` may be infinite.
class BoundedSum {
 public:
  BoundedSum(Values min, Values max) : min_(std::move(min)), max_(std::move(max)) {}

  [[nodiscard]] const Values& min_sum() const { return min_; }
  [[nodiscard]] const Values& max_sum() const { return max_; }

 private:
  Values min_;
  Values max_;
};

}  // namespace badmm
