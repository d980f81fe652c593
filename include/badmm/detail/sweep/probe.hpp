#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "badmm/detail/model/scales.hpp"
#include "badmm/detail/sweep/kernels.hpp"

// Estimates from a few items. They set scales, and prove nothing.

namespace badmm::detail {

/// A quantile of positive values; over ranks, the geometric mean of theirs. 0 if there are none. Collective.
inline double quantile(std::vector<double>& values, double share, Ranks& ranks) {
  Vector sums = Vector::Zero(2);
  sums[1] = static_cast<double>(values.size());
  if (!values.empty()) sums[0] = sums[1] * std::log(quantile_of(values, share));
  ranks.sum(sums);
  return sums[1] > 0 ? std::exp(sums[0] / sums[1]) : 0;
}

/// How far an item's options typically lie above its best, in reduced cost over its scale. Costs that are huge only to
/// forbid a pair are left out, even where they are the majority. Collective.
inline double typical_spread(const Model& model, const Statistics& stats, const Vector& prices, const ItemScale& scale,
                             Ranks& ranks) {
  constexpr Index kPairs = 4096;        // Enough for a median,
  constexpr Index kLeastItems = 32;     // from enough items to stand for all,
  constexpr Index kMostItems = 256;     // and quick beside a sweep.
  constexpr double kTie = 1e-12;        // A smaller difference, over the size, is a rounding error.
  constexpr double kPlaceholder = 1e7;  // Times an item's least cost. Real costs do not spread so far.
  std::vector<double> spreads;
  std::vector<double> sizes;
  const Index items = std::clamp(kPairs / std::max<Index>(stats.most_slots, 1), kLeastItems, kMostItems);
  kernels().probe(model, stats, {prices, 0, scale}, std::min(items, 8 + model.items() / 8), [&](const ProbedItem& row) {
    if (row.reduced.empty()) return;
    const double least = *std::min_element(row.reduced.begin(), row.reduced.end());
    if (is_forbidden(least)) return;
    const double size = std::abs(least) / row.scale;
    if (size > 0) sizes.push_back(size);
    const auto add = [&](double reduced) {
      const double spread = std::abs(reduced - least) / row.scale;
      if (spread > kTie * size && !is_forbidden(reduced)) spreads.push_back(spread);
    };
    add(model.item_min.of_item(row.item) == 0 ? 0 : model.penalty_of(row.item));
    for (const double reduced : row.reduced) add(reduced);
  });
  const double huge = stats.small_cost > 0 && !model.curve ? kPlaceholder * stats.small_cost : kInfinity;
  for (std::vector<double>* values : {&spreads, &sizes}) {
    std::erase_if(*values, [&](double value) { return value > huge; });
    if (const double median = quantile(*values, 0.5, ranks); median > 0) return median;
  }
  return stats.small_cost > 0 ? stats.small_cost : 1;
}

}  // namespace badmm::detail
