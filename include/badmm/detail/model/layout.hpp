#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "badmm/detail/base/source.hpp"

namespace badmm::detail {

/// Which of a constraint's totals, or of the objective's, each pair adds to. There is a total for each owner, for each
/// owner and group of items, for each group of owners, or one over all owners.
struct Layout {
  Source groups;  ///< Each item's group; the constant 0 if the totals are not split by group.
  Index group_count = 1;
  Index owner_step = 1;  ///< The distance between two owners' totals: `group_count`, or 0 if owners share totals.
  std::shared_ptr<const std::vector<std::int32_t>> owner_groups;  ///< Each owner's group, or null.

  /// Whether the totals are split by groups of items.
  [[nodiscard]] bool grouped() const { return group_count > 1 || groups.axis != Axis::constant; }
  /// The position of an owner's first total.
  [[nodiscard]] Index offset(Index owner) const { return owner_groups ? (*owner_groups)[owner] : owner * owner_step; }
  /// Of the total at position n. Empty if owners share it.
  [[nodiscard]] std::optional<Index> owner_of(Index n) const {
    return owner_step == 0 ? std::nullopt : std::optional(n / owner_step);
  }
  /// The group of items, or of owners, of the total at position n.
  [[nodiscard]] std::optional<Index> group_of(Index n) const {
    if (owner_groups) return n;
    return grouped() ? std::optional(n % group_count) : std::nullopt;
  }
};

}  // namespace badmm::detail
