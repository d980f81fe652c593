#pragma once

#include <optional>

#include "badmm/detail/certificate/start.hpp"
#include "badmm/detail/certificate/termination.hpp"
#include "badmm/detail/model/scales.hpp"
#include "badmm/detail/sweep/kernels.hpp"

// Users say "does not fit" by a huge weight, or by a limit of 0. Either way the pair is a *spike*: it can take a sliver
// of its item at most, but it bends the dual so sharply that the methods crawl. So they first solve without such pairs.
// That answer is also one for the whole problem, and prices that just keep the spikes out give a true bound.

namespace badmm::detail {

/// Times `Statistics::spike`. A heavier pair can carry no x that a double could tell.
inline constexpr double kHopelessSpike = 1e10;

/// The tolerance that a method aims for. Without spikes it leaves room for the price of keeping them out.
inline double aim_for(const Model& model, const Context& context) {
  return context.options.tolerance / (model.spike_factor.size() > 0 ? 2 : 1);
}

/// Whether a model still allows pairs of huge weight.
inline bool has_spikes(const Model& model, const Statistics& stats) {
  const auto spiked = stats.spike.array() > 0 && stats.spike.array() < kInfinity;
  if (model.spike_factor.size() == 0) return spiked.any();
  return (spiked && model.spike_factor.array().abs() * stats.spike.array() < 0.5).any();
}

/// The model without the pairs of closed totals, and those that weigh over `leeway` times their row's
/// `Statistics::spike`, towards a limit. Empty if there are none, or if some item needs one. Collective.
inline std::optional<Model> without_spikes(const Model& model, const Statistics& stats, double leeway,
                                           Context& context) {
  if (!context.uses("spikes")) return std::nullopt;
  Vector factors = Vector::Zero(model.totals());
  for (Index k = model.curve_totals; k < model.totals(); ++k) {
    const bool limited = std::isfinite(stats.sums[k] > 0 ? model.high[k] : model.low[k]) && model.penalty[k] > 0;
    const double most = is_closed(model, stats, k) ? std::max(stats.least[k] / 2, 1e-300) : leeway * stats.spike[k];
    if (limited && stats.largest[k] > most) factors[k] = std::copysign(1 / most, stats.sums[k]);
  }
  if (factors.isZero(0)) return std::nullopt;
  Model plain = model;
  plain.spike_factor = factors;
  for (Index k = model.curve_totals; k < model.totals(); ++k) {
    if (factors[k] != 0 && is_closed(model, stats, k)) plain.low[k] = -(plain.high[k] = kInfinity);
  }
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
  if (auto saved = TieBreak::unpack(std::span(out.tie_break.data(), out.tie_break.size()), model)) {
    constexpr double kClearLead = 100;  // In smoothings, so that `assign` gives a closed total no share of a tie.
    for (Index k = model.curve_totals; k < model.totals(); ++k) {
      if (is_closed(model, stats, k)) saved->offsets[k] += kClearLead * saved->smoothing * plain.spike_factor[k];
    }
    out.tie_break = saved->for_prices(model);
  }
  if (std::isfinite(out.bound)) {
    out.prices = price_out_spikes(model, *without, out.prices, true);
    Vector wanted = even_totals(model, stats);
    // A closed total's price adds nothing, and cancels nothing either, since its pairs stay out.
    Vector open = out.prices;
    for (Index k = 0; k < model.totals(); ++k) open[k] = signed_price(plain, k, open[k]);
    out.bound = whole->lowest(out.prices, true) - conjugate(model, stats, open, wanted);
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

/// Calls `solve` without the spikes and, if that proves nothing, with all that could take a sliver of an item.
/// Collective.
template <std::invocable<const Model&> Solve>
Relaxation solve_around_spikes(const Model& model, const Statistics& stats, Context& context, const Solve& solve) {
  std::optional<Model> tried;
  for (const double leeway : {1.0, kHopelessSpike}) {
    std::optional<Model> plain = without_spikes(model, stats, leeway, context);
    if (!plain || (tried && tried->spike_factor == plain->spike_factor)) continue;
    Relaxation out = solve(*plain);
    const bool proved = out.status != Status::numerical_error;
    restore_spikes(model, *plain, stats, context, out);
    const bool holds = out.status != Status::numerical_error;
    context.record("spikes", holds ? "kept out by their prices" : "the answer without them proves nothing");
    if (holds || (leeway > 1 && !proved)) return out;
    tried = std::move(plain);
  }
  return solve(model);
}

}  // namespace badmm::detail
