#pragma once

#include "badmm/detail/sweep/simd/simplex_lanes.hpp"

// The row problem for a tile of items that may have several owners: every x_j lies in [0, 1], and their sum between two
// whole numbers. Each item's few least etas are kept in order, which brackets the level within one curvature.

namespace badmm::detail {

/// Keeping more values in order costs more than the scalar kernel does.
inline constexpr Index kMostSelected = 32;

/// Sets `least` to each lane's `count` least values, rising, and `kFar` where there are no more.
inline void select_least(const Lanes* values, Index slots, Index count, Lanes* least) {
  std::fill_n(least, count, Lanes(kFar));
  for (Index j = 0; j < slots && count > 0; ++j) {
    Lanes next = values[j];
    if (!any_less(next, least[count - 1])) continue;
    for (Index n = 0; n < count; ++n) {
      const Lanes held = least[n];
      least[n] = lesser(next, held);
      next = greater(next, held);
    }
  }
}

/// The least that eta . x, and the penalty, can be. `count` is at least every `max`.
inline Lanes lowest_of_selected(const Lanes* least, Index count, const SumLimits& limits) {
  Lanes sum = 0.0;
  for (Index n = 0; n < count; ++n) {
    const Lanes rank = static_cast<double>(n);
    sum += if_less(rank, limits.max, lesser(least[n], if_less(rank, limits.min, limits.penalty, 0.0)), 0.0);
  }
  return sum;
}

/// `slope` holds the inverse curvatures.
inline RowOutcome solve_selected(const Lanes* eta, const Lanes* curvature, const Lanes* slope, Index slots,
                                 const Lanes* least, Index count, const SumLimits& limits, Lanes* x) {
  constexpr int kMostSteps = 100;           // Bisection alone would have closed the bracket by then.
  constexpr double kJustAbove = 1 + 1e-15;  // Makes a whole share exactly 1, whatever the rounding of its slope.
  const auto share = [&](const Lanes& height, Index j) { return lesser(greater(height * slope[j], 0.0), 1.0); };
  const auto sum_at = [&](const Lanes& level) {
    Lanes sum = 0.0;
    for (Index j = 0; j < slots; ++j) sum += share(level - eta[j], j);
    return sum;
  };
  const Lanes free_sum = sum_at(0.0);
  const Lanes target = lesser(greater(free_sum, limits.min), limits.max);
  Lanes binds = if_less(limits.min, limits.max, Lanes(1.0) - one_where_equal(free_sum, target), 1.0);
  Lanes pivot = if_less(0.0, limits.max, 0.0, -kFar);
  if (any_less(limits.penalty, kFar)) {
    const Lanes short_of = if_less(limits.penalty, kFar, limits.min - sum_at(limits.penalty), 0.0);
    pivot = if_less(0.0, short_of, limits.penalty, pivot);
    binds = if_less(0.0, short_of, 0.0, binds);
  }
  const Lanes sought = binds * target;
  for (Index n = 0; n < count; ++n) pivot = if_less(static_cast<double>(n), sought, least[n], pivot);

  // From here on, levels count from the pivot, so that a small curvature is not lost beside a large eta.
  Lanes low = 0.0;
  Lanes high = 0.0;
  for (Index j = 0; j < slots; ++j) {
    x[j] = eta[j] - pivot;
    high = greater(if_less(0.0, x[j], 0.0, curvature[j]), high);
  }
  Lanes level = high = if_less(0.0, sought, high * kJustAbove, 0.0);
  for (int step = 0; step < kMostSteps; ++step) {
    Lanes excess = Lanes(0.0) - target;
    Lanes slopes = 0.0;
    for (Index j = 0; j < slots; ++j) {
      const Lanes unclamped = (level - x[j]) * slope[j];
      excess += lesser(greater(unclamped, 0.0), 1.0);
      slopes += if_less(0.0, unclamped, if_less(unclamped, 1 + 1e-12, slope[j], 0.0), 0.0);
    }
    const Lanes error = if_less(high * 1e-15, high - low, magnitude(excess), 0.0);
    const Lanes allowed = (target + 4.0) * 1e-15;
    if (!any_less(allowed, error)) break;
    high = if_less(0.0, excess, level, high);
    low = if_less(0.0, excess, low, level);
    const Lanes middle = (low + high) * 0.5;
    const Lanes newton = level - excess / slopes;
    level = if_less(allowed, error, if_less(low, newton, if_less(newton, high, newton, middle), middle), level);
  }
  Lanes loose = 0.0;
  for (Index j = 0; j < slots; ++j) {
    x[j] = share(level - x[j], j);
    loose += if_less(0.0, x[j], if_less(x[j], 1.0, 1.0, 0.0), 0.0);
  }
  return {0.0, binds, loose, pivot + level};
}

}  // namespace badmm::detail
