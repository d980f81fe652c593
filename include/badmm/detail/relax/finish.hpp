#pragma once

#include <cmath>
#include <string>

#include "badmm/detail/model/stages.hpp"
#include "badmm/detail/relax/newton/level.hpp"

// What an optimal answer still lacks before it is handed on.

namespace badmm::detail {

/// Finds the position whose smoothed answer is like a stored x, so that `assign` shares out ties as x does. If a few
/// Newton steps make that answer optimal too, it takes the place of x, and a warm start finds it again at once.
inline bool smooth_stored_answer(Level& whole) {
  constexpr double kWiderTies = 100;  // Of the smoothing, for ties that reach beyond the core.
  constexpr double kMostSteps = 30;   // Of a whole solve.
  Record& record = whole.record;
  Dual& dual = whole.dual;
  Point point;
  static_cast<Position&>(point) = record.position;
  if (!dual.evaluate(point)) return false;
  Goal goal{.tolerance = whole.goal.tolerance};
  double patience = newton::kPatience;
  if (Residuals(dual, point).moves > newton::kTieTolerance * dual.items()) {
    goal.tolerance = newton::kTieTolerance;
    patience /= 10;  // These steps only serve `assign`.
    point.smoothing *= kWiderTies;
    dual.evaluate(point);
  }
  Record smoothed{.bound = record.bound};
  dual.work = 0;
  Path(dual, goal, smoothed).follow(point, {kMostSteps, patience});
  record.position = smoothed.position;
  if (!smoothed.meets(whole.goal.tolerance)) return false;
  record = std::move(smoothed);
  return true;
}

// NOLINTNEXTLINE(misc-definitions-in-headers): inline, unless compiled once
BADMM_DETAIL_STAGE Vector share_out_ties(const Model& model, const Statistics& stats, const Start& start,
                                         const Vector& prices, Context& context) {
  Level level(model, stats, context, start.scale, 1, {.tolerance = newton::kTieTolerance});
  level.move_to({prices, newton::kTieSmoothing * level.spread(prices), start.cold.wanted});
  level.path.follow(level.point, {newton::kMostTieSteps});
  const Position& best = level.record.position;
  return TieBreak{best.smoothing, start.scale.typical, best.prices - prices}.for_prices(model);
}

/// Sets the prices of limits that do not bind to exactly 0, unless a sweep shows that the bound needs them. Those are
/// the limits that the answer does not reach, and those that only the smoothing presses it against. Returns how many.
/// Collective.
inline Index clean_prices(Dual& dual, Record& record, double tolerance) {
  constexpr double kFaint = 10;         // A price of so few smoothings for a usual weight may be 0 without them.
  constexpr double kSlightLoss = 0.01;  // Of the tolerance.
  const Model& model = dual.model();
  const Answer& answer = record.answer;
  Vector tried = record.bound.prices;
  for (const double faint : {kFaint * record.position.smoothing, 0.0}) {
    Vector prices = record.bound.prices;
    for (Index k = model.curve_totals; k < model.totals(); ++k) {
      if (prices[k] == 0) continue;
      const double limit = prices[k] > 0 ? model.high[k] : model.low[k];
      const double slack = prices[k] > 0 ? limit - answer.totals[k] : answer.totals[k] - limit;
      const bool unreached = slack > std::sqrt(tolerance) * row_scale(dual.stats, k, limit, answer.terms[k]);
      if (unreached || std::abs(prices[k]) * dual.stats.typical_weight(k) < faint) prices[k] = 0;
    }
    if (prices == tried || prices == record.bound.prices || dual.context.interrupted()) continue;
    const double bound = dual.bound_at(tried = prices, record.position.wanted);
    const bool as_good =
        bound > record.bound.value || relative_gap(bound, record.bound.value, answer.floor) <= kSlightLoss * tolerance;
    if (!as_good || !(answer.strict_error(bound) <= tolerance)) continue;
    const Index cleaned = (prices.array() != record.bound.prices.array()).count();
    record.bound = {bound, prices};
    return cleaned;
  }
  return 0;
}

}  // namespace badmm::detail
