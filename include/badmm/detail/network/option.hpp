#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "badmm/detail/base/random.hpp"
#include "badmm/detail/network/shape.hpp"
#include "badmm/detail/network/simplex.hpp"
#include "badmm/detail/sweep/sweeper.hpp"

namespace badmm::detail::network {

/// An arc from an item to a row: a pair, or a way to go without owners.
struct Option {
  static constexpr std::int32_t kFree = -1;     ///< The slot for the owners beyond an item's minimum,
  static constexpr std::int32_t kMissing = -2;  ///< and for those that it lacks at a penalty.

  /// From a pair that has the cost of a unit, and its row in place of its owner.
  explicit Option(const ListedPair& pair) : cost(pair.cost), slot(pair.slot), row(pair.owner) {}

  double cost;  ///< Of a unit of flow.
  double flow = 0;
  std::int32_t slot;
  std::uint32_t row : 28;
  Role role : 2 = Role::none;
  bool chosen : 1 = false;  ///< The last run of the simplex saw it.
  bool full : 1 = false;    ///< The flow is at a cap.

  /// `prices` are for a unit that enters each row.
  [[nodiscard]] double value(const Vector& prices) const { return cost + prices[row]; }

  /// How far prices are from moving its flow, where `level` is the value of the option that holds its item.
  [[nodiscard]] double slack(const Vector& prices, double level) const {
    if (role != Role::none || (flow > 0 && !full)) return 0;
    return full ? level - value(prices) : value(prices) - level;
  }
};

/// An item as a source of flow.
struct Supply {
  Supply(const Model& of, const Shape& shape, Index number)
      : model(of),
        item(number),
        unit(shape.sizes.of_item(item) > 0 ? shape.sizes.of_item(item) : 1),
        least(model.item_min.of_item(item)),
        places(model.item_max.of_item(item)) {
    if (places > 1) places = std::min(places, std::max(static_cast<double>(model.pattern.slots(item)), least));
  }

  const Model& model;
  Index item;
  double unit;    ///< The flow of a whole pair.
  double least;   ///< The owners that it is to have,
  double places;  ///< and the most that it can.

  [[nodiscard]] double flow() const { return places * unit; }

  /// Infinite where the item has no more flow anyway, which saves pivots.
  [[nodiscard]] double cap(std::int32_t slot) const {
    double most = slot >= 0 ? 1 : slot == Option::kFree ? places - least : least;
    if (slot >= 0 && model.capped()) most = model.pair_max.at(model.pattern, item, slot);
    return most < places ? most * unit : kInfinity;
  }

  /// For an item of nearly no size it is cut short, so that sums of costs stay finite.
  [[nodiscard]] double unit_cost(double cost) const {
    return std::clamp(cost / unit, -kLargestInput * kLargestInput, kLargestInput * kLargestInput);
  }

  /// Ties go to a pair, and among pairs by a hash, so that items with equal costs do not all choose the same owners.
  [[nodiscard]] bool prefers(double value, std::int32_t slot, double other_value, std::int32_t other_slot) const {
    if (value != other_value) return value < other_value;
    return slot < 0 || other_slot < 0 ? slot > other_slot : mix(mix(item) + slot) < mix(mix(item) + other_slot);
  }

  /// Adds the options for going without owners, which lead straight to the root.
  void add_ways_out(std::vector<Option>& options) const {
    const double penalty = model.penalty_of(item);
    if (places > least) options.emplace_back(ListedPair{0, 0, Option::kFree});
    if (least > 0 && penalty < kInfinity) options.emplace_back(ListedPair{unit_cost(penalty), 0, Option::kMissing});
  }

  /// Sorts the item's options by value, takes them out of the tree, and gives its flow to the best. Returns how many
  /// got some.
  std::size_t pour(std::span<Option> options, const Vector& prices) const {
    for (Option& option : options) option.flow = option.value(prices);  // Only to sort by.
    std::sort(options.begin(), options.end(),
              [this](const Option& a, const Option& b) { return prefers(a.flow, a.slot, b.flow, b.slot); });
    std::size_t held = 0;
    double left = flow();
    for (Option& option : options) {
      const double room = left > 0 ? cap(option.slot) : kInfinity;
      option.flow = std::min(left, room);
      option.full = left >= room;
      option.role = Role::none;
      held += left > 0 ? 1 : 0;
      left -= option.flow;
    }
    return held;
  }
};

}  // namespace badmm::detail::network
