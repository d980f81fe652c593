#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <string>

#include "badmm/detail/model/statistics.hpp"
#include "badmm/result.hpp"

// The measures by which an answer is judged. They read totals, never items.

namespace badmm::detail {

/// Whether a total's phi counts. It does not if the total is closed, or if no item can bring it into phi's domain.
inline bool curve_counts(const Model& model, const Statistics& stats, Index k) {
  return !model.curve->closed(k) && (stats.largest[k] > 0 || std::isfinite(model.curve->value(k, 0)));
}

/// The objective of the minimisation, given its linear part. +infinity outside phi's domain.
inline double objective_value(const Model& model, const Statistics& stats, double linear, const Vector& totals) {
  for (Index k = 0; k < model.curve_totals; ++k) {
    if (!curve_counts(model, stats, k)) continue;
    if (totals[k] < model.curve->domain_min(k) || totals[k] > model.curve->domain_max(k)) return kInfinity;
    linear += model.curve->value(k, totals[k]);
  }
  return linear;
}

/// The size below which an objective counts as zero, so that a relative gap can close there. It scales with the
/// objective. `gross` is the sum over items of |cost . x|.
inline double objective_floor(const Model& model, const Statistics& stats, double gross, const Vector& totals) {
  for (Index k = 0; k < model.curve_totals; ++k) {
    if (!curve_counts(model, stats, k)) continue;
    const double size = std::max(std::abs(totals[k]), stats.largest[k]);
    const double bend = model.curve->curvature(k, totals[k] == 0 ? size : totals[k]) * size * size;
    const double at_size = model.curve->curvature(k, std::copysign(size, totals[k])) * size * size;
    if (std::isfinite(std::fmin(bend, at_size))) gross += std::fmin(bend, at_size);
  }
  return 1e-6 * gross + 1e-3 * stats.small_cost;
}

inline double relative_gap(double objective, double bound, double floor) {
  if (!std::isfinite(objective) || !std::isfinite(bound)) return kInfinity;
  if (objective == bound) return 0;
  return std::abs(objective - bound) / std::max({std::abs(objective), std::abs(bound), floor});
}

/// The point of a total's limits that is nearest to it.
inline double nearest_allowed(const Model& model, Index k, double total) {
  return std::clamp(total, model.low[k], model.high[k]);
}

/// A row's excess over the larger of |its limit| and its largest |weight|. Infinite for a NaN.
inline double violation(const Model& model, const Statistics& stats, Index k, double total) {
  if (!std::isfinite(total)) return kInfinity;
  const double limit = nearest_allowed(model, k, total);
  return total == limit ? 0 : std::abs(total - limit) / std::max(std::abs(limit), stats.largest[k]);
}

inline double max_violation(const Model& model, const Statistics& stats, const Vector& totals) {
  double worst = 0;
  for (Index k = model.curve_totals; k < model.totals(); ++k) {
    worst = std::max(worst, violation(model, stats, k, totals[k]));
  }
  return worst;
}

/// The conjugate of the limits: the sum of each constraint's price times the limit that it presses on.
inline double priced_limits(const Model& model, const Vector& prices) {
  double sum = 0;
  for (Index k = model.curve_totals; k < model.totals(); ++k) {
    if (prices[k] != 0) sum += prices[k] * (prices[k] > 0 ? model.high[k] : model.low[k]);
  }
  return sum;
}

inline std::map<std::string, Vector> by_constraint(const Model& model, const Vector& values) {
  std::map<std::string, Vector> named;
  for (const Family& family : model.families) {
    if (!family.name.empty()) named[family.name] = values.segment(family.first, family.count);
  }
  return named;
}

/// Judges an answer by its totals. `objective` and `bound` belong to the minimisation.
inline Quality quality_of(const Model& model, const Statistics& stats, const Vector& totals, double objective,
                          double bound, double floor) {
  Quality quality;
  quality.objective = model.sign * objective + 0.0;  // Adding 0 turns -0 into 0.
  quality.gap = relative_gap(objective, bound, floor);
  quality.max_violation = max_violation(model, stats, totals);
  quality.totals = by_constraint(model, totals);
  double equalities = 0;
  double inequalities = 0;
  for (Index k = model.curve_totals; k < model.totals(); ++k) {
    if (std::isinf(model.low[k]) && std::isinf(model.high[k])) continue;
    const bool equality = model.low[k] == model.high[k];
    const double limit = nearest_allowed(model, k, totals[k]);
    (equality ? equalities : inequalities) += 1;
    (equality ? quality.equality_mapd : quality.inequality_mapd) +=
        limit == 0 ? violation(model, stats, k, totals[k]) : std::abs((totals[k] - limit) / limit);
  }
  quality.equality_mapd /= std::max(equalities, 1.0);
  quality.inequality_mapd /= std::max(inequalities, 1.0);
  return quality;
}

}  // namespace badmm::detail
