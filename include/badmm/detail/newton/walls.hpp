#pragma once

#include "badmm/detail/newton/smoothing.hpp"

namespace badmm::detail {

/// A ratio test for totals that no split item adds to. The dual is straight along their prices, so the Hessian cannot
/// say how far to go; the nearest pair that would enter or leave can.
///
/// For each total k with `residual[k]` not 0, lowers `distance[k]` to the change of its price at which one pair of the
/// tile alone would clear the residual, or would have moved wholly.
inline void find_walls(const Workspace& work, const Lanes& step, const Vector& residual, double* distance) {
  const Tile& tile = work.tile;
  const SumLimits& limits = tile.limits;
  // A pair enters when its reduced cost falls below `enter`, and begins to leave when it rises above `leave`.
  Lanes enter = -kForbidden;
  Lanes leave = kForbidden;
  Lanes sum = 0.0;
  for (Index j = 0; j < tile.slots; ++j) {
    const Lanes level = mul_add(step, work.x[j], work.reduced[j]);
    enter = greater(if_less(0.0, work.x[j], level, -kForbidden), enter);
    leave = lesser(if_less(work.x[j], 1.0, level, kForbidden), leave);
    sum += work.x[j];
  }
  enter = if_less(sum, limits.max - 1e-9, greater(enter, 0.0), enter);
  leave = if_less(limits.min + 1e-9, sum, lesser(leave, 0.0), leave) - step;

  const auto& families = tile.model().families;
  for (std::size_t f = 0; f < families.size(); ++f) {
    const Index first = families[f].first;
    tile.for_each_pair(families[f], [&](Index place, Index k) {
      const double pull = residual[first + k] * tile.weights(f).at(place);
      const double share = numbers(work.x.data())[place];
      if (!(pull < 0 ? share == 0 : pull > 0 && share == 1)) return;
      const Index lane = place % kLanes;
      const double reduced = numbers(work.reduced.data())[place];
      const double weight = std::abs(tile.weights(f).at(place));
      const double margin = std::max(pull < 0 ? reduced - enter[lane] : leave[lane] - reduced, 0.0);
      const double needed = margin + step[lane] * std::min(1.0, std::abs(residual[first + k]) / weight);
      if (margin < kForbidden / 2) distance[first + k] = std::min(distance[first + k], needed / weight);
    });
  }
}

}  // namespace badmm::detail
