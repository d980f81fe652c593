#pragma once

#include <cmath>
#include <optional>

#include "badmm/detail/base/text.hpp"
#include "badmm/detail/certificate/conjugate.hpp"
#include "badmm/detail/certificate/tie_break.hpp"
#include "badmm/detail/sweep/smoothing.hpp"

namespace badmm::detail {

/// The objective's totals if items were spread evenly, moved into phi's domain where they are not.
inline Vector even_totals(const Model& model, const Statistics& stats) {
  const double share = static_cast<double>(stats.items) / static_cast<double>(std::max<Index>(stats.pairs, 1));
  Vector totals = std::min(share, 0.5) * stats.sums.head(model.curve_totals);
  for (Index k = 0; k < model.curve_totals; ++k) {
    totals[k] = inside_domain(*model.curve, k, totals[k], stats.largest[k]);
  }
  return totals;
}

/// Prices with no history: phi's slopes at `totals`, and 0 for the constraints, but for soft limits that no item can
/// help to meet.
inline Vector cold_prices(const Model& model, const Statistics& stats, const Vector& totals) {
  Vector prices = Vector::Zero(model.totals());
  for (Index k = 0; k < model.curve_totals; ++k) {
    if (curve_counts(model, stats, k)) prices[k] = model.curve->slope(k, stats.largest[k] > 0 ? totals[k] : 0);
  }
  for (Index k = model.curve_totals; k < model.totals(); ++k) {
    const double limit = nearest_allowed(model, k, 0);
    if (stats.largest[k] == 0 && limit != 0 && model.soft(k)) prices[k] = std::copysign(model.penalty[k], -limit);
  }
  return prices;
}

/// Overwrites `prices` with those of an earlier solve, where it has them and they are still of use.
inline void take_prices(const Model& model, const Prices& earlier, const std::string& name, Vector& prices) {
  for (const Family& family : model.families) {
    const auto found = earlier.constraints.find(family.name);
    if (!family.name.empty() && found == earlier.constraints.end()) continue;
    const Vector& given = family.name.empty() ? earlier.objective : found->second;
    if (family.name.empty() && given.size() == 0) continue;
    const std::string place = name + (family.name.empty() ? " of the objective" : " of '" + family.name + "'");
    if (given.size() != family.count) {
      reject(place, " are ", given.size(), " numbers, but the problem has ", family.count);
    }
    for (Index n = 0; n < family.count; ++n) {
      if (!std::isfinite(given[n])) reject(place, ": entry ", n, " is ", given[n], ", but must be finite");
      const Index k = family.first + n;
      prices[k] = family.name.empty() ? given[n] / model.curve->unit(k) : given[n];
    }
  }
}

/// `cold`, with the prices of `Options::warm_start` in place of all that are not fixed.
inline Vector warm_prices(const Model& model, const Statistics& stats, const Prices& earlier, const Vector& cold) {
  Vector prices = cold;
  take_prices(model, earlier, "option warm_start: the prices", prices);
  for (Index k = 0; k < model.totals(); ++k) {
    prices[k] = price_is_fixed(model, stats, k) ? cold[k] : signed_price(model, k, prices[k]);
  }
  return prices;
}

/// Where the default method stands. This is all of its state.
struct Position {
  Vector prices;
  double smoothing = 0;  ///< 0 if it is still to be chosen.
  Vector wanted;         ///< The objective's totals that its prices ask for.
};

/// Where the default method begins.
struct Start {
  Position cold;
  ItemScale scale;
  std::optional<Position> earlier{};  ///< From a checkpoint or a warm start.
  Vector bound_prices{};              ///< Those of the earlier bound.

  /// For a model that lacks some of the limits.
  [[nodiscard]] Start within(const Model& model) const {
    Start start = *this;
    for (Index k = 0; earlier && k < model.totals(); ++k) {
      start.earlier->prices[k] = signed_price(model, k, earlier->prices[k]);
      start.bound_prices[k] = signed_price(model, k, bound_prices[k]);
    }
    return start;
  }
};

/// Loads the checkpoint, if there is one. Collective.
inline Start find_start(const Model& model, const Statistics& stats, Context& context) {
  constexpr double kMostChange = 2;  // Of a family's typical weight, beyond which a saved smoothing no longer fits.
  Start start{{{}, 0, even_totals(model, stats)}, ItemScale(stats.item_weight)};
  const Vector& cold = start.cold.prices = cold_prices(model, stats, start.cold.wanted);
  std::optional<TieBreak> saved;
  if (const auto snapshot = context.resume(Method::newton)) {
    saved = TieBreak::unpack(snapshot->state, model);
    if (!saved) reject("checkpoint: its state does not fit this problem");
    start.bound_prices = std::exchange(saved->offsets, Vector::Zero(model.totals()));
  } else if (const std::optional<Prices>& warm = context.options.warm_start) {
    start.bound_prices = warm_prices(model, stats, *warm, cold);
    saved = TieBreak::of(*warm, model);
    const auto now = stats.item_weight.array();
    if (saved && (saved->typical.array() > kMostChange * now || now > kMostChange * saved->typical.array()).any())
      saved.reset();
  } else {
    return start;
  }
  start.earlier = Position{start.bound_prices, saved ? saved->smoothing : 0, start.cold.wanted};
  if (!saved) return start;
  start.scale = ItemScale(saved->typical);
  for (Index k = 0; k < model.totals(); ++k) {
    if (price_is_fixed(model, stats, k)) continue;
    start.earlier->prices[k] = signed_price(model, k, start.bound_prices[k] + saved->offsets[k]);
  }
  return start;
}

}  // namespace badmm::detail
