#pragma once

#include <algorithm>
#include <vector>

#include "badmm/detail/base/random.hpp"
#include "badmm/detail/base/ranks.hpp"
#include "badmm/detail/sweep/workspace.hpp"

// Estimates from a few tiles spread over the items. They set scales, and prove nothing.

namespace badmm::detail {

template <std::invocable<Workspace&> Use>
void probe(const Model& model, const Statistics& stats, Index items, const Use& use) {
  Workspace work(model, stats);
  const Index all = (model.items() + kLanes - 1) / kLanes;
  const Index tiles = std::min(all, (items + kLanes - 1) / kLanes);
  for (Index n = 0; n < tiles; ++n) {
    const Index first = (n * all / tiles + static_cast<Index>(mix(n) % (all / tiles))) * kLanes;
    work.tile.load(first, std::min(kLanes, model.items() - first));
    use(work);
  }
}

/// A quantile of positive values; over ranks, the geometric mean of theirs. 0 if there are none. Collective.
inline double quantile(std::vector<double>& values, double share, Ranks& ranks) {
  Vector sums = Vector::Zero(2);
  sums[1] = static_cast<double>(values.size());
  if (!values.empty()) {
    const auto nth = values.begin() + static_cast<Index>(share * static_cast<double>(values.size() - 1));
    std::nth_element(values.begin(), nth, values.end());
    sums[0] = sums[1] * std::log(*nth);
  }
  ranks.sum(sums);
  return sums[1] > 0 ? std::exp(sums[0] / sums[1]) : 0;
}

/// How far an item's options typically lie above its best, in reduced cost over `scale_of(tile)`. Costs that are huge
/// only to forbid a pair are left out, even where they are the majority. Collective.
template <std::invocable<const Tile&> Scale>
double typical_spread(const Model& model, const Statistics& stats, const Vector& prices, const Scale& scale_of,
                      Ranks& ranks) {
  std::vector<double> spreads;
  std::vector<double> sizes;
  const Index items =
      std::min(std::clamp<Index>(4096 / std::max<Index>(stats.most_slots, 1), 32, 256), 8 + model.items() / 8);
  probe(model, stats, items, [&](Workspace& work) {
    work.price(prices);
    const Lanes scale = scale_of(work.tile);
    const Lanes least = least_of(work.reduced.data(), work.tile.slots);
    for (Index lane = 0; lane < work.tile.count; ++lane) {
      if (least[lane] >= kForbidden) continue;
      const double size = std::abs(least[lane]) / scale[lane];
      if (size > 0) sizes.push_back(size);
      if (size > 0 && work.tile.limits.min[lane] == 0) spreads.push_back(size);
      for (Index j = 0; j < work.tile.slots_of(lane); ++j) {
        const double spread = (work.reduced[j][lane] - least[lane]) / scale[lane];
        if (spread > 1e-12 * size && work.reduced[j][lane] < kForbidden) spreads.push_back(spread);
      }
    }
  });
  const double huge = stats.small_cost > 0 && !model.curve ? 1e8 * stats.small_cost : kInfinity;
  for (std::vector<double>* values : {&spreads, &sizes}) {
    std::erase_if(*values, [&](double value) { return value > huge; });
    if (const double median = quantile(*values, 0.5, ranks); median > 0) return median;
  }
  return stats.small_cost > 0 ? stats.small_cost : 1;
}

}  // namespace badmm::detail
