#pragma once

#include <array>
#include <tuple>
#include <utility>

#include "badmm/detail/certificate/start.hpp"
#include "badmm/detail/certificate/termination.hpp"
#include "badmm/detail/relax/interior/barrier.hpp"
#include "badmm/detail/relax/interior/normal_equations.hpp"
#include "badmm/detail/sweep/probe.hpp"

namespace badmm::detail {

/// Finds prices for the Newton method where there are few items for each total, so that the dual is mostly kinks. It is
/// Mehrotra's predictor-corrector method on the smoothed problem, smoothed no more than the tolerance allows. The
/// variables are the pairs' x and then the rows' sums z, with A x = z. It proves nothing: sweeps judge its points.
class InteriorPoint {
 public:
  enum class Aim : std::uint8_t {
    prices,  ///< Whose smoothed answer is good.
    answer,  ///< Its own x, with hardly any smoothing.
  };

  /// About how many Newton iterations cost as much as a solve; infinite if it needs over half a gigabyte.
  static double cost(const Model& model, const Statistics& stats) {
    const RowCounts order(model);
    const auto pairs = static_cast<double>(model.pattern.pairs());
    const auto kept = static_cast<double>(order.kept);
    const auto eliminated = static_cast<double>(order.eliminated);
    const auto families = static_cast<double>(model.families.size());
    // About the number of a pair's weights that are not 0: exactly so where the others are alike.
    const double used = (stats.sizes.array().square() / stats.squares.array().max(1e-300)).sum() / std::max(pairs, 1.0);
    const double width = order.by_owner || 2 * used > families ? families : std::ceil(used);
    const double bytes = pairs * (2 * std::pow(width + 8, 2) + 12 * families) +
                         16 * (kept + static_cast<double>(order.block)) * (kept + eliminated);
    if (model.totals() == 0 || model.items() == 0 || bytes > kMostBytes) return kInfinity;
    // Nanoseconds for an iteration of each method. Eliminating takes a matrix product, or else goes run by run.
    const double by_product = kept * std::min(kept * eliminated, 6 * pairs * width) / 15;
    const bool long_runs = !order.by_owner && !model.pattern.sparse;
    const double by_runs = long_runs ? std::pow(pairs * width, 2) / eliminated / 4 : kInfinity;
    const double interior = pairs * (50 + (25 + width) * width) + 50 * (kept + eliminated) +
                            std::min(by_product, by_runs) + kept * kept * kept / 15;
    const auto totals = static_cast<double>(model.totals());
    const double per_owner = std::max(totals / static_cast<double>(model.pattern.owners), 3.0);
    const double newton =
        (8 + 4 * std::max(width, families / 2)) * pairs + totals * (width > 1 ? 1000 * per_owner : 700);
    return kUsualIterations * interior / newton;
  }

  InteriorPoint(const Model& model, const Statistics& stats, Context& context, const ItemScale& scale,
                const Position& cold, Aim aim)
      : model_(model),
        stats_(stats),
        context_(context),
        cold_(cold),
        aim_(aim),
        program_(model, stats, scale),
        equations_(program_, context.threads),
        pairs_(program_.pairs()),
        rows_(program_.low.size()),
        values_(pairs_ + rows_),
        prices_(Numbers::Zero(rows_)) {
    Numbers products(values_.size());
    start_pairs(typical_spread(model, stats, cold.prices, scale, context.ranks), products);
    start_rows(products);
  }

  /// Iterates until `judge`, which is called at each iterate near the end, returns true, or no more is to be gained.
  /// It is never called if the iterates run away, as they do on an infeasible problem.
  template <std::predicate Judge>
  void solve(const Judge& judge) {
    const double bounds = barriers_[0].count() + barriers_[1].count();
    const double first_product = product() / bounds;
    for (int n = 0; n < kMostIterations; ++n) {
      mean_ = product() / bounds;
      if (!(mean_ < kRunaway * first_product)) return;
      const bool must_stop = measure(mean_);
      const bool closed =
          aim_ == Aim::prices ? mean_ < kNearProduct * smoothing_ : product() < context_.options.tolerance * size();
      if (((closed && infeasibility_ < kNearInfeasibility) || must_stop) && judge()) return;
      if (must_stop || mean_ < kLeastProduct * smoothing_) return;
      iterate(mean_, bounds);
      ++context_.iterations;
      context_.sweeps += 2;
    }
  }

  /// For the smoothed answer, a limit with more slack than price does not bind and gets the price 0.
  [[nodiscard]] Position position() const {
    Position at{cold_.prices, std::max(smoothing_, mean_), cold_.wanted};
    for (Index k = 0; k < model_.totals(); ++k) {
      const double price = prices_[row_of(k)];
      const double total = values_[pairs_ + row_of(k)];
      if (price_is_fixed(model_, stats_, k)) continue;
      at.prices[k] = signed_price(model_, k, price);
      if (k < model_.curve_totals) {
        if (movable_[row_of(k)] > 0) at.wanted[k] = total;
      } else if (aim_ == Aim::prices) {
        const double slack = price > 0 ? model_.high[k] - total : total - model_.low[k];
        if (!(std::abs(price) * std::pow(stats_.typical_weight(k), 2) > at.smoothing * slack)) at.prices[k] = 0;
      }
    }
    return at;
  }

  /// The iterate's x, item by item, without the slivers that matter to no total, and scaled into each item's limits.
  [[nodiscard]] Vector fractions() const {
    Vector x = Vector::Zero(model_.pattern.pairs());
    const double sliver = kSliver * context_.options.tolerance;
    for (Index item = 0; item < model_.items(); ++item) {
      const auto kept = [&](Index pair) { return values_[pair] * heaviness_[pair] > sliver ? values_[pair] : 0; };
      const Index row = program_.order.first_item + item;
      double sum = 0;
      for (Index pair = program_.starts[item]; pair < program_.starts[item + 1]; ++pair) sum += kept(pair);
      const double factor = sum > 0 ? std::clamp(sum, program_.low[row], program_.high[row]) / sum : 0;
      for (Index pair = program_.starts[item]; pair < program_.starts[item + 1]; ++pair) {
        if (program_.origins[pair] >= 0)
          x[program_.origins[pair]] = std::min({factor * kept(pair), program_.cap[pair], 1.0});
      }
    }
    return x;
  }

 private:
  static constexpr double kMostBytes = 5e8;       ///< A shortcut should not need more than a modest machine has spare.
  static constexpr double kUsualIterations = 22;  ///< For the estimate of its cost.
  static constexpr int kMostIterations = 120;     ///< Data of very unlike sizes take several times the usual.
  static constexpr double kRunaway = 1e10;        ///< Growth of the mean product that only infeasibility explains.
  static constexpr double kNearProduct = 1e-5;    ///< Over the smoothing: the barrier then hardly moves the prices.
  static constexpr double kLeastProduct = 1e-13;  ///< Likewise: rounding errors are all that is left.
  static constexpr double kNearInfeasibility = 1e-6;  ///< Of the first.
  static constexpr double kLeastLoss = 1e-7;          ///< Less smoothing is lost in the prices' rounding errors.
  static constexpr double kSliver = 1e-4;            ///< Of the tolerance: thousands of them still do not add up to it.
  static constexpr double kStartMargin = 0.3;        ///< Of a row's size: how far inside its limits a sum starts,
  static constexpr double kLargestStartShare = 0.9;  ///< and the same for an x, of its cap.
  static constexpr double kShortOfBounds = 0.999;    ///< Of the longest step.

  [[nodiscard]] double size() const { return std::max(std::abs(answer_.objective), answer_.floor); }
  [[nodiscard]] double product() const { return barriers_[0].product() + barriers_[1].product(); }
  [[nodiscard]] Index row_of(Index k) const { return program_.order.of_total[k]; }

  /// Each item's shares start in inverse proportion to how far they lie above a level below its best. A spike that
  /// presses on a limit counts as far above.
  void start_pairs(double spread, Numbers& products) {
    Numbers typical = Numbers::Ones(rows_);
    for (Index k = 0; k < model_.totals(); ++k) {
      if (stats_.sizes[k] > 0) typical[row_of(k)] = stats_.typical_weight(k);
    }
    Numbers spike = Numbers::Constant(rows_, kInfinity);  // Finite where spikes press on a limit.
    for (Index k = 0; k < model_.totals(); ++k) {
      const double limit = stats_.sums[k] > 0 ? model_.high[k] : model_.low[k];
      if (std::isfinite(limit)) spike[row_of(k)] = stats_.spike[k];
    }
    heaviness_.setOnes(pairs_);
    Numbers burden = heaviness_;
    for (Index n = 0; n < program_.rows.cols() && aim_ == Aim::answer; ++n) {
      const Numbers relative = program_.weights.col(n).abs() / typical(program_.rows.col(n));
      heaviness_ = heaviness_.max(relative);
      burden = burden.max((program_.weights.col(n).abs() > spike(program_.rows.col(n))).select(relative, 1.0));
    }
    for (Index k = 0; k < model_.totals(); ++k) prices_[row_of(k)] = cold_.prices[k];
    program_.spread(prices_, force_);
    for (Index item = 0; item < model_.items(); ++item) {
      const Index first = program_.starts[item];
      const Index count = program_.starts[item + 1] - first;
      const Index row = program_.order.first_item + item;
      if (count == 0) continue;
      const double sum = (std::max(program_.low[row], 0.0) + program_.high[row]) / 2;
      auto shares = values_.segment(first, count);
      shares = force_.segment(first, count) + program_.cost.segment(first, count);
      const double depth = program_.scale[first] > 0 ? spread * program_.scale[first] : spread;
      shares += depth * (burden.segment(first, count) - 1);
      prices_[row] = depth - shares.minCoeff();
      shares = (shares - shares.minCoeff() + depth).inverse();
      products.segment(first, count) = sum / shares.sum();
      shares = (products[first] * shares).min(kLargestStartShare * program_.cap.segment(first, count).min(1.0));
    }
    const Index items_end = program_.starts.back();
    const double mean = items_end > 0 ? products.head(items_end).mean() : 1;
    products.tail(products.size() - items_end) = mean;
    for (Index pair = items_end; pair < pairs_; ++pair) {
      Index entry = 0;
      program_.weights.row(pair).abs().maxCoeff(&entry);
      values_[pair] = mean / (program_.cost[pair] + spread / typical[program_.rows(pair, entry)]);
    }
  }

  void start_rows(Numbers& products) {
    const Numbers sums = program_.times(values_);
    Numbers sizes = Numbers::Zero(rows_);
    for (Index n = 0; n < program_.rows.cols(); ++n) {
      const Numbers weights = program_.weights.col(n).abs();
      scatter(program_.rows.col(n).data(), weights.data(), values_.data(), pairs_, sizes.data());
    }
    Numbers below = values_;
    Numbers above = values_;
    above.head(pairs_) = program_.cap - values_.head(pairs_);
    movable_.setOnes(rows_);
    for (Index row = 0; row < rows_; ++row) {
      const double low = program_.low[row];
      const double high = program_.high[row];
      const double margin = std::min(kStartMargin * sizes[row], (high - low) / 2);
      double& sum = values_[pairs_ + row];
      sum = sizes[row] > 0 ? std::min(std::max(sums[row], low + margin), high - margin) : 0;
      movable_[row] = margin > 0 ? 1 : 0;
      below[pairs_ + row] = margin > 0 ? std::max(sum - low, margin) : kInfinity;
      above[pairs_ + row] = margin > 0 ? std::max(high - sum, margin) : kInfinity;
    }
    excess_ = sums - values_.tail(rows_);
    program_.spread(prices_, priced_);
    const Index capped = (program_.cap < kInfinity).any() ? values_.size() : rows_;
    barriers_ = {Barrier(1, below, products), Barrier(-1, above.tail(capped), products.tail(capped))};
  }

  /// Chooses the smoothing, until the iterates feel it. Returns whether the solve must stop.
  bool measure(double mean) {
    answer_.totals.resize(model_.totals());
    for (Index k = 0; k < model_.totals(); ++k) {
      answer_.totals[k] =
          values_[pairs_ + row_of(k)] + (k < model_.curve_totals ? 0 : infeasibility_ * excess_[row_of(k)]);
    }
    const auto costs = (program_.cost + program_.ridge * values_.head(pairs_) / 2) * values_.head(pairs_);
    const double linear = costs.sum();
    answer_.objective = objective_value(model_, stats_, linear, answer_.totals);
    answer_.violation = max_violation(model_, stats_, answer_.totals);
    if (smoothing_ == 0 || mean > smoothing_) {
      answer_.floor = objective_floor(model_, stats_, costs.abs().sum(), answer_.totals);
      const double tolerance = context_.options.tolerance;
      const double loss = size() * (aim_ == Aim::prices ? 2 * std::max(tolerance, kLeastLoss) : kSliver * tolerance);
      smoothing_ = loss / std::max((program_.scale * values_.head(pairs_)).sum(), 1.0);
    }
    return context_.must_stop(progress_of(model_, Phase::sample, answer_, answer_.objective - product()));
  }

  void iterate(double mean, double bounds) {
    linearise();
    equations_.factor(give_);
    auto [primal, dual] = direct();
    primal = std::min(primal, 1.0);
    dual = std::min(dual, 1.0);
    const double reached =
        (barriers_[0].product_after(primal, dual) + barriers_[1].product_after(primal, dual)) / bounds;
    const double aim = mean * std::pow(reached / mean, 3);
    for (Barrier& barrier : barriers_) barrier.correct(aim, force_);
    std::tie(primal, dual) = direct();
    // Unequal lengths are quicker at first, but leave an error in proportion to the smoothing, or to a ridge.
    if (mean < smoothing_ || model_.curved()) primal = dual = std::min(primal, dual);
    primal = std::min(1.0, kShortOfBounds * primal);
    dual = std::min(1.0, kShortOfBounds * dual);
    values_ += primal * move_;
    prices_ += dual * price_move_;
    priced_ += dual * priced_move_;
    for (Barrier& barrier : barriers_) barrier.advance(primal, dual);
    infeasibility_ *= 1 - primal;
  }

  /// Sets the force on each variable, and how far it gives to a unit of force.
  void linearise() {
    force_ = priced_;
    give_.setZero(values_.size());
    give_.head(pairs_) = smoothing_ * program_.scale + program_.ridge;
    force_.head(pairs_) += program_.cost + give_.head(pairs_) * values_.head(pairs_);
    for (Index k = 0; k < model_.curve_totals; ++k) {
      if (movable_[row_of(k)] == 0) continue;
      const Index variable = pairs_ + row_of(k);
      force_[variable] += model_.curve->slope(k, values_[variable]);
      give_[variable] = model_.curve->curvature(k, values_[variable]);
    }
    force_ = -force_;
    for (Barrier& barrier : barriers_) barrier.add_curvature(give_);
    give_ = give_.max(1e-200).inverse();
    give_.tail(rows_) *= movable_;
  }

  /// Finds the Newton direction, and returns the lengths at which it meets a primal and a dual bound.
  std::pair<double, double> direct() {
    move_ = values_ + give_ * force_;
    price_move_ = equations_.solve(program_.times(move_) - move_.tail(rows_));
    program_.spread(price_move_, priced_move_);
    move_ = give_ * (force_ - priced_move_);
    std::pair lengths(2.0, 2.0);
    for (Barrier& barrier : barriers_) barrier.follow(move_, lengths.first, lengths.second);
    return lengths;
  }

  const Model& model_;
  const Statistics& stats_;
  Context& context_;
  const Position& cold_;
  Aim aim_;
  InteriorProgram program_;
  NormalEquations equations_;
  Index pairs_;
  Index rows_;
  Numbers values_;
  Numbers prices_;   ///< For each row.
  Numbers movable_;  ///< For each row: 0 if its sum is fixed, else 1.
  std::array<Barrier, 2> barriers_;
  Numbers force_;
  Numbers give_;
  Numbers move_;
  Numbers price_move_;
  Numbers priced_;  ///< [A, -I]' times the prices.
  Numbers priced_move_;
  Numbers excess_;            ///< The first A x - z,
  double infeasibility_ = 1;  ///< and the share of it that is left.
  Numbers heaviness_;         ///< Each pair's largest weight over its row's typical one, and at least 1.
  Answer answer_;
  double mean_ = 0;  ///< Of the products of slack and multiplier.
  double smoothing_ = 0;
};

}  // namespace badmm::detail
