#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "badmm/detail/certificate/measures.hpp"
#include "badmm/detail/model/relaxation.hpp"
#include "badmm/detail/rounding/pool.hpp"

// A search measures an assignment by its *loss*: how far it is above the Lagrangian bound. That is the sum of the
// regrets of its options and of a term for each total, none of them negative, so it shows where a gain is to be had.

namespace badmm::detail {

/// How good an assignment is. Earlier members count first.
struct Score {
  double excess = 0;  ///< Over the rows that do not hold, each in units of its largest weight.
  int broken = 0;     ///< How many those are.
  int inexact = 0;    ///< The equalities that are not met exactly.
  double loss = 0;

  [[nodiscard]] bool beats(const Score& other) const {
    constexpr double kNoise = 1e-10;
    if ((broken == 0) != (other.broken == 0)) return broken == 0;
    if (broken > 0 && std::abs(excess - other.excess) > kNoise * other.excess) return excess < other.excess;
    if ((inexact == 0) != (other.inexact == 0)) return inexact == 0;
    return loss < other.loss - kNoise * std::abs(other.loss);
  }
  [[nodiscard]] Score with_regret(double regret) const { return {excess, broken, inexact, loss + regret}; }
  void add(const Score& part, int sign) {
    excess += sign * part.excess;
    broken += sign * part.broken;
    inexact += sign * part.inexact;
    loss += sign * part.loss;
  }
};

/// How far past a limit a total may be and count as meeting it: room for rounding errors, and no more.
inline double leeway(const Model& model, const Statistics& stats, double tolerance, Index k) {
  const double limit = std::min(std::abs(model.low[k]), std::abs(model.high[k]));
  const auto family = std::find_if(model.families.begin(), model.families.end(),
                                   [k](const Family& other) { return k < other.first + other.count; });
  const double share = std::min(tolerance / 2, family->weights.array.type == Type::float32 ? 1e-7 : 1e-11);
  return std::min(share * std::max(limit, stats.largest[k]), 1e-5 * stats.largest[k]);
}

/// By how much a total is above (+) or below (-) what a search accepts; 0 if it holds.
inline double overshoot(const Model& model, const Statistics& stats, double tolerance, Index k, double total) {
  const double off = total - nearest_allowed(model, k, total);
  const bool holds = model.low[k] == model.high[k] ? std::abs(off) < stats.largest[k] / 2
                                                   : std::abs(off) <= leeway(model, stats, tolerance, k);
  return holds ? 0 : off;
}

/// The prices by which a search weighs options: the constraints' own, and the curve's slopes at the relaxed totals.
inline Vector search_prices(const Model& model, const Statistics& stats, const Relaxation& relaxation) {
  Vector prices = relaxation.prices;
  for (Index k = 0; k < model.totals(); ++k) {
    double& price = prices[k];
    if (k < model.curve_totals) {
      price = curve_counts(model, stats, k) ? model.curve->slope(k, relaxation.totals[k]) : 0;
    } else if (std::isinf(price > 0 ? model.high[k] : model.low[k])) {
      price = 0;
    }
    if (!std::isfinite(price)) price = 0;
  }
  return prices;
}

/// What a move tends to cost: the mean of the smaller of the items' margins, and of the curve's bend over one
/// weight, which is all that tied items pay.
inline double typical_loss(const Model& model, const Statistics& stats, const Relaxation& relaxation,
                           const Pool& pool) {
  std::vector<double> margins = pool.item_margins();
  constexpr Index kItemsPerOwner = 32;
  const auto end = margins.begin() + std::min(kItemsPerOwner * pool.nowhere, (3 * std::ssize(margins) + 3) / 4);
  std::nth_element(margins.begin(), end, margins.end());
  double loss = std::accumulate(margins.begin(), end, 0.0) / std::max<double>(1, end - margins.begin());
  for (Index k = 0; k < model.curve_totals; ++k) {
    if (stats.largest[k] == 0 || !curve_counts(model, stats, k)) continue;
    const double bend = model.curve->curvature(k, relaxation.totals[k]) * stats.squares[k] / stats.terms[k];
    if (std::isfinite(bend)) loss += bend / static_cast<double>(model.curve_totals);
  }
  if (loss > 0) return loss;
  loss = kInfinity;
  for (const Pool::Option& option : pool.options) loss = option.margin > 0 ? std::min(loss, option.margin) : loss;
  return std::isfinite(loss) ? loss : 1;
}

}  // namespace badmm::detail
