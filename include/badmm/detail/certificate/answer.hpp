#pragma once

#include <algorithm>
#include <cmath>

#include "badmm/detail/certificate/measures.hpp"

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
  double objective = kInfinity;
  double floor = 0;
  double violation = kInfinity;
  /// Violations relative to a typical weight in place of the largest, which may be huge only to keep a pair out.
  double strict_violation = kInfinity;
  /// What the violations save, at the current prices.
  double unearned = 0;

  void measure(const Model& model, const Statistics& stats, const Vector& prices, double linear, double gross) {
    objective = objective_value(model, stats, linear, totals);
    floor = objective_floor(model, stats, gross, totals);
    violation = max_violation(model, stats, totals);
    strict_violation = violation;
    unearned = 0;
    for (Index k = model.curve_totals; k < model.totals(); ++k) {
      const double limit = nearest_allowed(model, k, totals[k]);
      if (totals[k] == limit) continue;
      unearned += prices[k] * (totals[k] - limit);
      strict_violation = std::max(strict_violation, std::abs(totals[k] - limit) / row_unit(stats, k, limit));
    }
    unearned = std::max(unearned, 0.0);
  }

  /// The least tolerance at which the answer is optimal.
  [[nodiscard]] double error(double bound) const { return std::max(relative_gap(objective, bound, floor), violation); }

  /// What the methods drive below the tolerance: no less than `error`, and not lowered by violations that happen to
  /// cancel the gap.
  [[nodiscard]] double strict_error(double bound) const {
    return std::max({error(bound), strict_violation, relative_gap(objective + unearned, bound, floor)});
  }

  static double typical_weight(const Statistics& stats, Index k) {
    return stats.sizes[k] / std::max(stats.terms[k], 1.0);
  }
  static double row_unit(const Statistics& stats, Index k, double limit) {
    return std::max(std::abs(limit), typical_weight(stats, k));
  }
};

}  // namespace badmm::detail
