#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "badmm/detail/certificate/measures.hpp"
#include "badmm/detail/model/relaxation.hpp"
#include "badmm/detail/rounding/pool/pool.hpp"

// A search measures an assignment by its *loss*: how far it is above the Lagrangian bound. That is the sum of the
// regrets of its options and of a term for each total, none of them negative, so it shows where a gain is to be had.

namespace badmm::detail {

/// How good an assignment is. Earlier members count first.
struct Score {
  double excess = 0;  ///< Over the rows that do not hold, each in units of its typical weight.
  int broken = 0;     ///< How many those are.
  int inexact = 0;    ///< The equalities that are not met exactly.
  double loss = 0;

  [[nodiscard]] bool beats(const Score& other) const {
    constexpr double kNoise = 1e-10;  // Running sums drift by less, and no gain worth having is so small.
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

/// The prices by which a search weighs options: the constraints' own, and the curve's slopes at the relaxed totals.
/// Under an objective that is not made of totals, prices without its gradient would only mislead.
inline Vector search_prices(const Model& model, const Statistics& stats, const Relaxation& relaxation) {
  Vector prices = relaxation.prices;
  for (Index k = 0; k < model.totals(); ++k) {
    double& price = prices[k];
    if (k < model.curve_totals) {
      price = curve_counts(model, stats, k) ? model.curve->slope(k, relaxation.totals[k]) : 0;
    } else if (model.general || std::isinf(price > 0 ? model.high[k] : model.low[k])) {
      price = 0;
    }
    if (!std::isfinite(price)) price = 0;
  }
  return prices;
}

/// A number that is this many times the usual size is taken for a placeholder, and sets no scale for the search.
inline constexpr double kOutlier = 64;

/// For each total, the root mean square of its weights in the pool, outliers aside; 0 if it has none.
inline std::vector<double> typical_weights(const Model& model, const Pool& pool) {
  constexpr std::size_t kSample = 255;  // Of each total's weights, for their median.
  std::vector<std::vector<double>> samples(model.totals() + 1);
  for (const auto& [k, weight] : pool.terms) {
    if (weight != 0 && samples[k].size() < kSample) samples[k].push_back(std::abs(weight));
  }
  std::vector<double> medians(samples.size());
  for (std::size_t k = 0; k < samples.size(); ++k) {
    const auto middle = samples[k].begin() + (std::ssize(samples[k]) - 1) / 2;
    if (samples[k].empty()) continue;
    std::nth_element(samples[k].begin(), middle, samples[k].end());
    medians[k] = *middle;
  }
  std::vector<double> squares(samples.size());
  std::vector<double> counts(samples.size());
  for (const auto& [k, weight] : pool.terms) {
    if (weight == 0 || std::abs(weight) > kOutlier * medians[k]) continue;
    squares[k] += (weight / medians[k]) * (weight / medians[k]);
    ++counts[k];
  }
  for (std::size_t k = 0; k < samples.size(); ++k) medians[k] *= std::sqrt(squares[k] / std::max(counts[k], 1.0));
  return medians;
}

/// The mean size of the cost and the priced weights of the options that are held.
inline double held_cost_size(const Pool& pool, const Vector& prices) {
  double sum = 0;
  for (int option = 0; option < std::ssize(pool.options); ++option) {
    if (pool.held[option] == 0) continue;
    sum += std::abs(pool.options[option].cost);
    if (pool.options[option].slot < 0) continue;
    for (const auto& [k, weight] : pool.terms_of(option)) sum += std::abs(prices[k] * weight);
  }
  return sum / std::max(pool.choice_starts.back(), 1);
}

/// What a move tends to cost: the mean of the smaller of the items' margins, and of the curve's bend over one
/// weight, which is all that tied items pay.
inline double typical_loss(const Model& model, const Statistics& stats, const Relaxation& relaxation, const Pool& pool,
                           const Vector& prices, const std::vector<double>& weights) {
  constexpr Index kItemsPerOwner = 32;  // About as many as a search moves.
  constexpr double kTied = 1e-4;        // Below this share of a cost, a margin tells more of the prices' error.
  const double size = held_cost_size(pool, prices);
  std::vector<double> margins = pool.item_margins();
  std::erase_if(margins, [&](double margin) { return size > 0 && margin > kOutlier * size; });
  const auto end = margins.begin() + std::min(kItemsPerOwner * pool.nowhere, (3 * std::ssize(margins) + 3) / 4);
  std::nth_element(margins.begin(), end, margins.end());
  double loss = std::accumulate(margins.begin(), end, 0.0) / std::max<double>(1, end - margins.begin());
  for (Index k = 0; k < model.curve_totals; ++k) {
    if (weights[k] == 0 || !curve_counts(model, stats, k)) continue;
    const double bend = model.curve->curvature(k, relaxation.totals[k]) * weights[k] * weights[k];
    if (std::isfinite(bend)) loss += bend / static_cast<double>(model.curve_totals);
  }
  if (loss > 0 && size > 0) return model.curve ? loss : std::max(loss, kTied * size);
  if (model.curve && loss > 0) return loss;
  loss = size > 0 ? size : kInfinity;
  for (const Pool::Option& option : pool.options) loss = option.margin > 0 ? std::min(loss, option.margin) : loss;
  return std::isfinite(loss) ? std::max(loss, kTied * size) : 1;
}

}  // namespace badmm::detail
