#pragma once

#include <cmath>
#include <utility>

#include "badmm/values.hpp"

namespace badmm::detail {

/// The data of an objective that is a function of each owner's total plus an offset.
class OffsetTotals {
 public:
  explicit OffsetTotals(PairValues weights, OwnerValues offset = 0.0)
      : weights_(std::move(weights)), offset_(std::move(offset)) {}

  [[nodiscard]] const Values& weights() const { return weights_; }

  void validate(Index owners) const {
    require_count(offset_, owners, "objective: offset");
    for (Index j = 0; j < owners; ++j) {
      if (!std::isfinite(offset(j))) reject("objective: offset[", j, "] is ", offset(j), ", but must be finite");
    }
  }

 protected:
  [[nodiscard]] double offset(Index owner) const { return value_of(offset_, owner); }

 private:
  Values weights_;
  OwnerValues offset_;
};

}  // namespace badmm::detail
