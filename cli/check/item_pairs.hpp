#pragma once

#include <algorithm>
#include <cassert>
#include <vector>

#include "distance.hpp"
#include "sum.hpp"

namespace badmm::cli {

/// One item's pairs and limits, as doubles.
class ItemPairs {
 public:
  explicit ItemPairs(const detail::Model& model)
      : weights(model.families.size()), model_(model), firsts_(weights.size()) {}

  void load(Index loaded) {
    item = loaded;
    count = model_.pattern.slots(item);
    owners.resize(count);
    for (Index slot = 0; slot < count; ++slot) owners[slot] = model_.pattern.owner(item, slot);
    for (std::size_t f = 0; f < weights.size(); ++f) {
      copy(model_.families[f].weights, weights[f]);
      firsts_[f] = model_.families[f].first + static_cast<Index>(model_.families[f].groups.of_item(item));
    }
    copy(model_.pair_max, caps);
    copy(model_.curvature, curvatures);
    load_costs();
    min = model_.item_min.of_item(item);
    max = model_.item_max.of_item(item);
    penalty = or_infinite(model_.item_penalty.of_item(item));
  }

  [[nodiscard]] bool allowed(Index slot) const { return costs[slot] < kInfinity; }
  [[nodiscard]] double cost(Index slot, double x) const { return x * (costs[slot] + curvatures[slot] * x / 2); }
  [[nodiscard]] Index total(std::size_t family, Index slot) const {
    return firsts_[family] + model_.families[family].offset(owners[slot]);
  }
  /// -1 if the owner is not eligible.
  [[nodiscard]] Index slot_of(Index owner) const {
    const Index slot = model_.pattern.sparse ? std::find(owners.begin(), owners.end(), owner) - owners.begin() : owner;
    return slot >= 0 && slot < count ? slot : -1;
  }

  /// Calls `use(slot, total, weight)` for each pair in each family.
  template <std::invocable<Index, Index, double> Use>
  void for_each_term(const Use& use) const {
    for (std::size_t f = 0; f < weights.size(); ++f) {
      const detail::Family& family = model_.families[f];
      const Index first = firsts_[f];
      const double* const row = weights[f].data();
      for (Index slot = 0; slot < count; ++slot) use(slot, first + family.offset(owners[slot]), row[slot]);
    }
  }

  Index item = 0;
  Index count = 0;
  double min = 0;
  double max = 0;
  double penalty = kInfinity;  ///< For each owner below `min`.
  /// What a cost's rounding error goes by, beside its own size. A short arc is no more exact than the coordinates are.
  double cost_noise = 0;
  std::vector<Index> owners;
  std::vector<double> costs;  ///< In the minimisation; infinite if forbidden.
  std::vector<double> caps, curvatures;
  std::vector<std::vector<double>> weights;  ///< By family.

 private:
  /// A cost or penalty above 1e100 counts as infinite.
  static double or_infinite(double cost) { return cost > 1e100 ? kInfinity : cost; }

  void load_costs() {
    if (const auto& formula = model_.cost.formula) {
      assert(!formula->function && "a file cannot hold a user's function");
      const double times = formula->times.data != nullptr ? formula->times.at(item) : formula->factor;
      costs.resize(count);
      for (Index slot = 0; slot < count; ++slot) costs[slot] = times * distance(*formula, item, owners[slot]);
      const bool arcs = formula->metric == Metric::great_circle;
      cost_noise = arcs ? kUsualRounding / kRounding * kEarthKilometres * std::abs(times) : 0;
    } else {
      copy(model_.cost, costs);
    }
    for (Index slot = 0; slot < count; ++slot) {
      costs[slot] = caps[slot] == 0 ? kInfinity : or_infinite(model_.sign * costs[slot]);
    }
    for (Index slot = 0; model_.curve && model_.families[0].grouped() && slot < count; ++slot) {
      if (weights[0][slot] != 0 && model_.curve->closed(total(0, slot))) costs[slot] = kInfinity;
    }
  }

  void copy(const detail::Source& source, std::vector<double>& out) const {
    out.resize(count);
    if (source.axis == detail::Axis::constant || source.axis == detail::Axis::item) {
      return std::fill(out.begin(), out.end(), source.of_item(item));
    }
    const detail::Array& array = source.array;
    const bool by_owner = source.axis == detail::Axis::owner;
    const Index first = array.row_stride * (model_.pattern.sparse ? model_.pattern.first_pair(item) : item);
    const Index stride = model_.pattern.sparse ? array.row_stride : array.col_stride;
    array.visit([&](const auto* numbers) {
      for (Index slot = 0; slot < count; ++slot) {
        out[slot] = static_cast<double>(numbers[by_owner ? owners[slot] * array.row_stride : first + slot * stride]);
      }
    });
  }

  const detail::Model& model_;
  std::vector<Index> firsts_;
};

}  // namespace badmm::cli
