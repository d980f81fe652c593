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

/// The point of a total's limits that is nearest to it.
inline double nearest_allowed(const Model& model, Index k, double total) {
  return std::clamp(total, model.low[k], model.high[k]);
}

/// What is paid for the totals that pass soft limits.
inline double limit_penalties(const Model& model, const Vector& totals) {
  double paid = 0;
  for (Index k = model.curve_totals; k < model.totals(); ++k) {
    if (model.soft(k)) paid += model.penalty[k] * std::abs(totals[k] - nearest_allowed(model, k, totals[k]));
  }
  return paid;
}

/// The objective of the minimisation, given what the items cost. +infinity outside phi's domain.
inline double objective_value(const Model& model, const Statistics& stats, double linear, const Vector& totals) {
  for (Index k = 0; k < model.curve_totals; ++k) {
    if (!curve_counts(model, stats, k)) continue;
    if (totals[k] < model.curve->domain_min(k) || totals[k] > model.curve->domain_max(k)) return kInfinity;
    linear += model.curve->value(k, totals[k]);
  }
  return linear + limit_penalties(model, totals);
}

/// What a row's excess is measured against. Only numbers that the answer uses set it, so that a huge weight on an
/// unused pair cannot loosen the row. `term` is the largest |weight x| in the total.
inline double row_scale(const Statistics& stats, Index k, double limit, double term) {
  return std::max({std::abs(limit), term, stats.least[k]});
}

/// `terms` may be empty where they are not known, which can only make a scale smaller.
inline double term_of(const Vector& terms, Index k) { return terms.size() > 0 ? terms[k] : 0; }

/// The size below which an objective counts as zero, so that a relative gap can close there. It comes from the answer's
/// own terms and the least cost. `gross` is the sum over items of |what each costs|, and `terms` are as in `row_scale`.
inline double objective_floor(const Model& model, const Statistics& stats, double gross, const Vector& totals,
                              const Vector& terms = {}) {
  constexpr double kShareOfGross = 1e-6;  // Times a tolerance of 1e-6, it is still above the rounding errors of a sum.
  constexpr double kShareOfLeastCost = 1e-3;
  const double least_cost = std::min(stats.least_cost, 1.0);  // Beside real costs of 0, the least may be a placeholder.
  for (Index k = 0; k < model.curve_totals; ++k) {
    if (!curve_counts(model, stats, k)) continue;
    const double size = row_scale(stats, k, totals[k], term_of(terms, k));
    const double bend = model.curve->curvature(k, totals[k] == 0 ? size : totals[k]) * size * size;
    const double at_size = model.curve->curvature(k, std::copysign(size, totals[k])) * size * size;
    if (std::isfinite(std::fmin(bend, at_size))) gross += std::fmin(bend, at_size);
  }
  return kShareOfGross * gross + (model.curve || model.general ? 0 : kShareOfLeastCost * least_cost);
}

inline double relative_gap(double objective, double bound, double floor) {
  if (!std::isfinite(objective) || !std::isfinite(bound)) return kInfinity;
  if (objective == bound) return 0;
  return std::abs(objective - bound) / std::max({std::abs(objective), std::abs(bound), floor});
}

/// A row's excess over its `row_scale`. 0 for a soft limit, and infinite for a NaN.
inline double violation(const Model& model, const Statistics& stats, Index k, double total, double term = 0) {
  if (!std::isfinite(total)) return kInfinity;
  const double limit = nearest_allowed(model, k, total);
  return total == limit || model.soft(k) ? 0 : std::abs(total - limit) / row_scale(stats, k, limit, term);
}

inline double max_violation(const Model& model, const Statistics& stats, const Vector& totals,
                            const Vector& terms = {}) {
  double worst = 0;
  for (Index k = model.curve_totals; k < model.totals(); ++k) {
    worst = std::max(worst, violation(model, stats, k, totals[k], term_of(terms, k)));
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

/// Judges an answer by its totals. `objective` and `bound` belong to the minimisation. `Quality::penalty` is that of
/// the limits alone.
inline Quality quality_of(const Model& model, const Statistics& stats, const Vector& totals, double objective,
                          double bound, double floor, const Vector& terms = {}) {
  Quality quality;
  quality.penalty = limit_penalties(model, totals);
  quality.objective = model.sign * objective + 0.0;  // Adding 0 turns -0 into 0.
  quality.gap = relative_gap(objective, bound, floor);
  quality.max_violation = max_violation(model, stats, totals, terms);
  quality.totals = by_constraint(model, totals);
  double equalities = 0;
  double inequalities = 0;
  for (Index k = model.curve_totals; k < model.totals(); ++k) {
    if (model.soft(k) || (std::isinf(model.low[k]) && std::isinf(model.high[k]))) continue;
    const double term = term_of(terms, k);
    const bool equality = model.low[k] == model.high[k];
    const double limit = nearest_allowed(model, k, totals[k]);
    (equality ? equalities : inequalities) += 1;
    (equality ? quality.equality_mapd : quality.inequality_mapd) +=
        limit == 0 ? violation(model, stats, k, totals[k], term) : std::abs((totals[k] - limit) / limit);
  }
  quality.equality_mapd /= std::max(equalities, 1.0);
  quality.inequality_mapd /= std::max(inequalities, 1.0);
  return quality;
}

}  // namespace badmm::detail
