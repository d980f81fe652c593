#pragma once

#include <algorithm>

#include "badmm/detail/model/model.hpp"

namespace badmm::detail {

/// How many owners an item must and may have. A minimum that has a penalty is no must.
struct CountLimits {
  Index least;
  Index most;

  [[nodiscard]] bool admit(Index count) const { return count >= least && count <= most; }
};

inline CountLimits count_limits(const Model& model, Index item) {
  const auto slots = static_cast<double>(model.pattern.slots(item));
  const bool hard = model.penalty_of(item) == kInfinity;
  return {hard ? static_cast<Index>(std::clamp(model.item_min.of_item(item), 0.0, slots + 1)) : 0,
          static_cast<Index>(std::clamp(model.item_max.of_item(item), 0.0, slots))};
}

}  // namespace badmm::detail
