#pragma once

#include <optional>

#include "badmm/detail/certificate/conjugate.hpp"
#include "badmm/detail/sweep/kernels.hpp"

// Users write a huge weight, a *spike*, to say "does not fit". Such a pair can take only a sliver of its item, but it
// bends the dual so sharply that Newton steps fail. So the method first solves without those pairs. Its answer is also
// one for the whole problem, and slightly higher prices keep the spikes out, which gives a true bound.

namespace badmm::detail {

/// The model without the pairs that weigh over `leeway` times their row's `Statistics::spike`, towards a limit. Empty
/// if there are none, or if some item needs one. Collective.
inline std::optional<Model> without_spikes(const Model& model, const Statistics& stats, double leeway,
                                           Context& context) {
  Vector factors = Vector::Zero(model.totals());
  for (Index k = model.curve_totals; k < model.totals(); ++k) {
    const bool limited = std::isfinite(stats.sums[k] > 0 ? model.high[k] : model.low[k]) && model.penalty[k] > 0;
    if (limited && stats.largest[k] > leeway * stats.spike[k])
      factors[k] = std::copysign(1 / (leeway * stats.spike[k]), stats.sums[k]);
  }
  if (factors.isZero(0)) return std::nullopt;
  Model plain = model;
  plain.spike_factor = factors;
  if (is_forbidden(kernels().sweeper(plain, stats, context)->lowest(Vector::Zero(model.totals()), false)))
    return std::nullopt;
  return plain;
}

/// Prices, or without `with_cost` the multipliers of a ray, moved just so far that no spike gains. `sweeper` is that of
/// a model `without_spikes`. Collective.
inline Vector price_out_spikes(const Model& model, Sweeper& sweeper, Vector prices, bool with_cost) {
  constexpr double kSafety = 1.001;  // Covers the rounding errors of a reduced cost.
  prices += kSafety * sweeper.price_out_spikes(prices, with_cost);
  for (Index k = 0; k < model.totals(); ++k) prices[k] = signed_price(model, k, prices[k]);
  return prices;
}

}  // namespace badmm::detail
