#pragma once

#include "badmm/detail/sweep/simd/lanes.hpp"

// The row problem, min sum of curvature_j / 2 * x_j^2 + eta_j * x_j over the simplex, for a tile of items at once. (The
// curvature is twice the paper's gamma.) The answer is x_j = max(0, level - eta_j) / curvature_j. The level starts too
// high and falls by Newton steps, each of which drops the entries above it, so no sort is needed.

namespace badmm::detail {

/// The limits on each item's sum. In this file both are 0 or 1.
struct SumLimits {
  Lanes min;
  Lanes max;
  Lanes penalty = kFar;  ///< For each unit below `min`; `kFar` if that is hard.

  /// What it costs to leave the item out.
  [[nodiscard]] EIGEN_ALWAYS_INLINE Lanes cost_of_none() const { return min * penalty; }
};

struct RowOutcome {
  Lanes lowest;  ///< The least that eta . x can be on the item's local set.
  Lanes binds;   ///< 1 where a limit on the sum holds the answer, else 0.
  Lanes loose;   ///< The entries of x that move with eta, but for that limit. An item is split if loose > binds.
  Lanes level;   ///< x_j = clamp((level - eta_j) / curvature_j).
};

inline Lanes least_of(const Lanes* values, Index slots) {
  Lanes least = kFar;
  for (Index j = 0; j < slots; ++j) least = lesser(values[j], least);
  return least;
}

inline Lanes lowest_on_simplex(const Lanes& least, const SumLimits& limits) {
  return limits.max * lesser(least, limits.cost_of_none());
}

/// The best vertex of each item's simplex.
struct Vertex {
  Lanes slot;
  Lanes taken;   ///< 1 if the slot gets the item, and 0 if none does.
  Lanes least;   ///< The slot's eta.
  Lanes none;    ///< The cost of leaving the item out.
  Lanes margin;  ///< By how much eta must change before another vertex is better.

  /// Whether it is the answer of every row problem with this curvature.
  [[nodiscard]] bool holds_at(const Lanes& curvature) const { return !any_less(margin, curvature * taken); }

  void write(Index slots, Lanes* x) const {
    const Lanes chosen = if_less(0.0, taken, slot, -1.0);
    Lanes here = 0.0;
    for (Index j = 0; j < slots; ++j, here += 1.0) x[j] = one_where_equal(chosen, here);
  }
};

EIGEN_ALWAYS_INLINE Vertex best_vertex(const Lanes* eta, Index slots, const SumLimits& limits) {
  Lanes least = kFar;
  Lanes second = kFar;
  Lanes slot = 0.0;
  Lanes here = 0.0;
  for (Index j = 0; j < slots; ++j, here += 1.0) {
    const Lanes next = eta[j];
    slot = where_less_raise(next, least, here, slot);
    second = lesser(greater(least, next), second);
    least = lesser(least, next);
  }
  const Lanes none = if_less(0.0, limits.max, limits.cost_of_none(), -kFar);
  return {slot, if_less(least, none, 1.0, 0.0), least, limits.cost_of_none(), magnitude(lesser(second, none) - least)};
}

/// `rise` holds eta less its least entry, and becomes x. `level` is at least the true level, `ceiling` is the level at
/// which leaving the item out is as good, and `slope(j)` is 1 / curvature_j. The outcome's `loose` is the sum of
/// the loose entries' slopes.
template <std::invocable<Index> Slope>
EIGEN_ALWAYS_INLINE RowOutcome fill_simplex(Lanes* rise, Index slots, Lanes level, Lanes ceiling,
                                            const SumLimits& limits, const Slope& slope) {
  ceiling = limits.max * ceiling;
  level = lesser(ceiling, level);
  Lanes slopes;
  for (bool falling = true; falling;) {
    Lanes sum = 1.0;
    slopes = 0.0;
    for (Index j = 0; j < slots; ++j) {
      sum = if_less(rise[j], level, mul_add(rise[j], slope(j), sum), sum);
      slopes = if_less(rise[j], level, slopes + slope(j), slopes);
    }
    if (!any_less(sum, level * slopes)) break;  // Saves the division where no item is over its limit.
    const Lanes next = if_less(sum, level * slopes, sum / slopes, level);
    falling = any_less(next, level);
    level = lesser(next, level);
  }
  for (Index j = 0; j < slots; ++j) rise[j] = if_less(rise[j], level, (level - rise[j]) * slope(j), 0.0);
  return {0.0, if_less(level, ceiling, 1.0, 0.0), slopes, level};
}

/// With one curvature for all of an item's entries. `least` is eta's least entry. A whole share comes out as exactly 1.
inline RowOutcome solve_simplex(const Lanes* eta, const Lanes& least, const Lanes& curvature, Index slots,
                                const SumLimits& limits, Lanes* x) {
  const Lanes slope = Lanes(1.0) / curvature;
  for (Index j = 0; j < slots; ++j) x[j] = (eta[j] - least) * slope;
  const Lanes ceiling = lesser(greater((limits.cost_of_none() - least) * slope, -1.0), 2.0);
  RowOutcome outcome = fill_simplex(x, slots, 1.0, ceiling, limits, [](Index) { return Lanes(1.0); });
  outcome.lowest = lowest_on_simplex(least, limits);
  outcome.level = if_less(0.0, outcome.binds, mul_add(outcome.level, curvature, least), limits.cost_of_none());
  return outcome;
}

/// With a curvature for each entry. `slope` is room for their inverses.
inline RowOutcome solve_simplex(const Lanes* eta, const Lanes* curvature, Index slots, const SumLimits& limits,
                                Lanes* slope, Lanes* x) {
  const Lanes least = least_of(eta, slots);
  Lanes level = std::numeric_limits<double>::max();
  for (Index j = 0; j < slots; ++j) {
    x[j] = eta[j] - least;
    level = lesser(x[j] + curvature[j], level);
    slope[j] = inverse(curvature[j]);
  }
  RowOutcome outcome =
      fill_simplex(x, slots, level, limits.cost_of_none() - least, limits, [slope](Index j) { return slope[j]; });
  outcome.loose = 0.0;
  for (Index j = 0; j < slots; ++j) outcome.loose += if_less(0.0, x[j], 1.0, 0.0);
  outcome.level = if_less(0.0, outcome.binds, outcome.level + least, limits.cost_of_none());
  return outcome;
}

}  // namespace badmm::detail
