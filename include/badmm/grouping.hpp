#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "badmm/detail/model/layout.hpp"
#include "badmm/values.hpp"

namespace badmm {

/// Whether a constraint limits each owner's total, or the sum of them all.
enum class Over : std::uint8_t { each_owner, all_owners };

/// Which totals a constraint has: an `Over`, or the result of `item_groups` or `owner_groups`.
class Grouping {
 public:
  Grouping(Over over = Over::each_owner) {  // NOLINT(google-explicit-constructor)
    inside_.layout.owner_step = over == Over::each_owner ? 1 : 0;
  }

 private:
  friend struct detail::Access;
  friend Grouping item_groups(const Values& groups, Index count);
  friend Grouping owner_groups(const OwnerValues& groups, std::optional<Index> count);

  struct Inside {
    detail::Layout layout;
    std::optional<OwnerValues> owner_groups;  ///< Checked when the constraint is added, so that errors can name it.
    std::optional<Index> owner_group_count;
  } inside_;
};

/// One total for each owner and group of items, owner by owner. `groups` is `per_item(...)`, with whole numbers below
/// `count`. A limit is then a number, a vector with one for each group, or an owners x groups matrix.
[[nodiscard]] inline Grouping item_groups(const Values& groups, Index count) {
  Grouping grouping;
  grouping.inside_.layout = {detail::source_of(groups), count, count, nullptr};
  return grouping;
}

/// One total for each group of owners. `groups` holds each owner's, from 0; by default `count` is one more than the
/// largest. A limit is then a number, or a vector with one for each group.
[[nodiscard]] inline Grouping owner_groups(const OwnerValues& groups, std::optional<Index> count = {}) {
  Grouping grouping(Over::all_owners);
  grouping.inside_.owner_groups = groups;
  grouping.inside_.owner_group_count = count;
  return grouping;
}

namespace detail {

/// Positions among the totals are stored in 32 bits.
inline constexpr Index kMostTotals = std::numeric_limits<std::int32_t>::max();

/// Checks a grouping, and returns its layout and number of totals.
inline std::pair<Layout, Index> layout_of(const Grouping& grouping, Index owners, const std::string& place) {
  const auto& [given, owner_groups, owner_group_count] = Access::inside(grouping);
  Layout layout = given;
  if (layout.group_count < 1 || layout.group_count > kMostTotals / owners) {
    reject(place, ": there are ", layout.group_count, " item groups; from 1 to ", kMostTotals / owners, " are allowed");
  }
  if (!owner_groups) return {layout, std::max<Index>(owners * layout.owner_step, 1)};
  require_count(*owner_groups, owners, place + ": owner_groups");
  const Index most = std::clamp<Index>(owner_group_count.value_or(kMostTotals), 1, kMostTotals);
  std::vector<std::int32_t> groups(owners);
  for (Index j = 0; j < owners; ++j) {
    const double group = value_of(*owner_groups, j);
    if (!(group >= 0 && group < static_cast<double>(most) && group == std::floor(group))) {
      reject(place, ": owner_groups[", j, "] is ", group, ", but must be a whole number from 0 to ", most - 1);
    }
    groups[j] = static_cast<std::int32_t>(group);
  }
  const Index count = owner_group_count ? most : *std::max_element(groups.begin(), groups.end()) + 1;
  layout.owner_groups = std::make_shared<const std::vector<std::int32_t>>(std::move(groups));
  return {layout, count};
}

}  // namespace detail
}  // namespace badmm
