#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <span>

#include "badmm/detail/model/statistics.hpp"
#include "badmm/result.hpp"

namespace badmm::detail {

/// A whole assignment while it is being made: a row for each item, with its *slots* in any order and then -1.
using Picks = decltype(Assignment::owners);

inline std::span<std::int32_t> row_of(Picks& picks, Index item) {
  return {picks.data() + item * picks.cols(), static_cast<std::size_t>(picks.cols())};
}

/// How many owners an item must and may have.
struct CountLimits {
  Index least;
  Index most;

  [[nodiscard]] bool admit(Index count) const { return count >= least && count <= most; }
};

inline CountLimits count_limits(const Model& model, const Statistics& stats, Index item) {
  const auto columns = static_cast<double>(stats.most_owners);
  return {static_cast<Index>(std::clamp(model.item_min.of_item(item), 0.0, columns)),
          static_cast<Index>(std::clamp(model.item_max.of_item(item), 0.0, columns))};
}

/// The limits of every item, if all share them and none may have two owners. Passes then take a shorter way.
inline std::optional<CountLimits> single_limits(const Model& model, const Picks& picks) {
  if (picks.cols() != 1 || model.item_min.axis != Axis::constant || model.item_max.axis != Axis::constant) return {};
  return CountLimits{static_cast<Index>(std::min(model.item_min.constant, 2.0)), model.item_max.constant >= 1 ? 1 : 0};
}

/// Passes over all items take this many at a time, so that what they gather stays in cache.
inline constexpr Index kItemsPerBlock = 1024;

}  // namespace badmm::detail
