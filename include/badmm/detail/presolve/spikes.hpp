#pragma once

#include <optional>

#include "badmm/detail/certificate/start.hpp"
#include "badmm/detail/certificate/termination.hpp"
#include "badmm/detail/sweep/kernels.hpp"

// Users write a huge weight, a *spike*, to say "does not fit". Such a pair can take only a sliver of its item, but it
// bends the dual so sharply that the methods fail. So they first solve without those pairs. That answer is also
// one for the whole problem, and slightly higher prices keep the spikes out, which gives a true bound.

namespace badmm::detail {

/// Times `Statistics::spike`. A heavier pair can carry no x that a double could tell.
inline constexpr double kHopelessSpike = 1e10;

/// The tolerance that a method aims for. Without spikes it leaves room for the price of keeping them out.
inline double aim_for(const Model& model, const Context& context) {
  return context.options.tolerance / (model.spike_factor.size() > 0 ? 2 : 1);
}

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

/// Turns the claims of a solve of `plain` into claims about the whole `model`. Those that do not carry over become a
/// `numerical_error`. Collective.
inline void restore_spikes(const Model& model, const Model& plain, const Statistics& stats, Context& context,
                           Relaxation& out) {
  const auto whole = kernels().sweeper(model, stats, context);
  const auto without = kernels().sweeper(plain, stats, context);
  const auto give_up = [&] {
    out.status = Status::numerical_error;
    out.message = "no more progress could be made: pairs of huge weight keep the proof out of reach";
  };
  if (std::isfinite(out.bound)) {
    out.prices = price_out_spikes(model, *without, out.prices, true);
    Vector wanted = even_totals(model, stats);
    out.bound = whole->lowest(out.prices, true) - conjugate(model, stats, out.prices, wanted);
    const bool closed = relative_gap(out.objective, out.bound, out.floor) <= context.options.tolerance;
    if (out.status == Status::optimal && !closed) give_up();
  }
  if (out.status != Status::infeasible) return;
  Vector multipliers = Vector::Zero(model.totals());
  take_prices(model, {std::exchange(out.conflict, std::nullopt)->multipliers}, "multipliers", multipliers);
  multipliers = price_out_spikes(model, *without, multipliers, false);
  const auto least = [&](const Vector& candidate) { return whole->lowest(candidate, false); };
  const std::optional<Ray> ray = test_ray(model, stats, multipliers, context.options.tolerance, least);
  ray ? declare_infeasible(model, *ray, out) : give_up();
}

}  // namespace badmm::detail
