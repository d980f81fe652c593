#pragma once

#include <algorithm>
#include <cstdint>
#include <iterator>
#include <span>
#include <vector>

#include "badmm/detail/base/array.hpp"

namespace badmm::detail {

/// Which pairs of which items go into a core.
struct Listing {
  std::vector<Index> items;  ///< Rising.
  std::vector<Index> starts{0};
  std::vector<std::int32_t> slots;  ///< Of allowed pairs, item by item.
  /// For each item: the owners that it keeps through pairs that are not listed. Empty if no item has any.
  std::vector<std::int32_t> frozen;

  [[nodiscard]] Index size() const { return std::ssize(items); }
  [[nodiscard]] std::span<const std::int32_t> slots_of(Index n) const {
    return {slots.data() + starts[n], slots.data() + starts[n + 1]};
  }

  /// Ends an item, whose slots have been added.
  void add_item(Index item) {
    items.push_back(item);
    starts.push_back(std::ssize(slots));
  }

  /// Adds later items.
  void append(const Listing& part) {
    for (Index n = 0; n < part.size(); ++n) starts.push_back(std::ssize(slots) + part.starts[n + 1]);
    items.insert(items.end(), part.items.begin(), part.items.end());
    slots.insert(slots.end(), part.slots.begin(), part.slots.end());
    frozen.insert(frozen.end(), part.frozen.begin(), part.frozen.end());
  }
};

}  // namespace badmm::detail
