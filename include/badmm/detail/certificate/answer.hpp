#pragma once

#include <algorithm>
#include <cmath>

#include "badmm/detail/certificate/measures.hpp"
#include "badmm/detail/sweep/sums.hpp"

namespace badmm::detail {

/// The best bound seen so far, and the prices that give it.
struct BestBound {
  double value = -kInfinity;
  Vector prices;

  void offer(double bound, const Vector& at) {
    if (!(bound > value) || !std::isfinite(bound)) return;
    value = bound;
    prices = at;
  }
};

/// What the stopping rule needs to know of a fractional answer.
struct Answer {
  Vector totals;
  Vector terms;  ///< See `row_scale`.
  double objective = kInfinity;
  double floor = 0;
  double violation = kInfinity;  ///< Of the rows, and of the items' own limits.
  double unearned = 0;           ///< What the violations save, at the current prices.
  double missing = 0;
  double missing_cost = 0;

  void measure(const Model& model, const Statistics& stats, const Vector& prices, const Sums& sums) {
    totals = sums.totals();
    terms = sums.terms();
    missing = sums[Sums::missing];
    missing_cost = sums[Sums::missing_cost];
    objective = objective_value(model, stats, sums[Sums::linear], totals);
    floor = objective_floor(model, stats, sums[Sums::gross], totals, terms);
    violation = std::max(max_violation(model, stats, totals, terms), sums.item_excess());
    unearned = 0;
    for (Index k = model.curve_totals; k < model.totals(); ++k) {
      if (!model.soft(k)) unearned += prices[k] * (totals[k] - nearest_allowed(model, k, totals[k]));
    }
    unearned = std::max(unearned, 0.0);
  }

  /// The least tolerance at which the answer is optimal.
  [[nodiscard]] double error(double bound) const { return std::max(relative_gap(objective, bound, floor), violation); }

  /// What the methods drive below the tolerance: no less than `error`, and not lowered by violations that happen to
  /// cancel the gap.
  [[nodiscard]] double strict_error(double bound) const {
    return std::max(error(bound), relative_gap(objective + unearned, bound, floor));
  }
};

}  // namespace badmm::detail
