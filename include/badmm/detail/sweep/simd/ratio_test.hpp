#pragma once

#include "badmm/detail/sweep/simd/smoothing.hpp"

// Two passes that ask how far a price must move before some pair reacts.

namespace badmm::detail {

/// Lowers `distance` to what the tile's pairs allow; see `Sweeper::ratio_test`. x must be set.
inline void ratio_test_tile(const Workspace& work, const Lanes& curvature, const Vector& residual, double* distance) {
  const Tile& tile = work.tile;
  const Thresholds thresholds = thresholds_of(work, curvature);
  for (std::size_t f = 0; f < tile.model().families.size(); ++f) {
    const Index first = tile.family(f).first;
    tile.for_each_pair(f, [&](Index place, Index n) {
      const double pull = residual[first + n] * tile.weights(f).at(place);
      if (pull == 0) return;
      const double share = numbers(work.x.data())[place];
      const double cap = tile.caps() != nullptr ? tile.caps()->at(place) : 1;
      if (share != (pull < 0 ? 0 : cap)) return;
      const Index lane = place % kLanes;
      const double own = curvature[lane] + (tile.curvature() != nullptr ? tile.curvature()->at(place) : 0);
      const double marginal = numbers(work.reduced.data())[place] + own * share;
      const double weight = std::abs(tile.weights(f).at(place));
      const double margin =
          std::max(pull < 0 ? marginal - thresholds.entry[lane] : thresholds.exit[lane] - marginal, 0.0);
      const double needed = margin + own * std::min(cap, std::abs(residual[first + n]) / weight);
      if (margin < kForbidden / 2) distance[first + n] = std::min(distance[first + n], needed / weight);
    });
  }
}

/// Raises `changes` to the sizes that keep the tile's spikes out; see `Sweeper::price_out_spikes`. `spiked` is room for
/// a Lanes for each slot.
inline void price_out_tile(Workspace& work, const Vector& prices, bool with_cost, Lanes* spiked, double* changes) {
  constexpr double kSharp = 1e-9;  // A curvature, beside the reduced costs, at which x is a vertex but for ties.
  const Tile& tile = work.tile;
  work.price(prices, with_cost, tile.cost_with_spikes(), spiked);
  work.price(prices, with_cost);
  const Lanes curvature =
      mul_add(lesser(magnitude(least_of(work.reduced.data(), tile.slots)), kLargestInput), kSharp, 1e-100);
  work.solve_rows(curvature);
  const Lanes entry = thresholds_of(work, curvature).entry;
  for (const std::size_t f : tile.spiked_families()) {
    const Index first = tile.family(f).first;
    tile.for_each_pair(f, [&](Index place, Index n) {
      const double weight = tile.weights(f).at(place);
      if (weight * tile.model().spike_factor[first + n] <= 1) return;
      const double gain = entry[place % kLanes] - numbers(spiked)[place];
      changes[first + n] = std::max(changes[first + n], gain / std::abs(weight));
    });
  }
}

}  // namespace badmm::detail
