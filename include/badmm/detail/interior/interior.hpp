#pragma once

#include <array>
#include <tuple>
#include <utility>

#include "badmm/detail/certificate/termination.hpp"
#include "badmm/detail/interior/barrier.hpp"
#include "badmm/detail/interior/normal_equations.hpp"
#include "badmm/detail/newton/dual.hpp"

namespace badmm::detail {

/// Finds prices for the Newton method where there are few items for each total, so that the dual is mostly kinks. It is
/// Mehrotra's predictor-corrector method on the smoothed problem, at a step small enough for the tolerance. The
/// variables are the pairs' x and then the rows' sums z, with A x = z. It proves nothing: sweeps judge its prices.
class InteriorPoint {
 public:
  /// About how many Newton iterations cost as much as a solve; infinite if it needs over half a gigabyte.
  static double cost(const Model& model) {
    const RowOrder order(model);
    const auto pairs = static_cast<double>(model.pattern.pairs());
    const auto kept = static_cast<double>(order.kept);
    const auto eliminated = static_cast<double>(order.eliminated);
    const auto width = static_cast<double>(model.families.size());
    const double bytes =
        pairs * (2 * std::pow(width + 8, 2)) + 16 * (kept + static_cast<double>(order.block)) * (kept + eliminated);
    if (model.totals() == 0 || bytes > 5e8) return kInfinity;
    // Nanoseconds for an iteration of each method.
    const double filled = std::min(kept * eliminated, 6 * pairs * width);
    const double interior =
        pairs * (50 + (25 + width) * width) + 50 * (kept + eliminated) + kept * (filled + kept * kept) / 15;
    const double newton = 12 * pairs + static_cast<double>(model.totals()) * (width > 1 ? 3000 : 700);
    constexpr double kUsualIterations = 22;
    return kUsualIterations * interior / newton;
  }

  /// `spread` is the size of the differences between reduced costs at the `cold` prices.
  InteriorPoint(const Dual& dual, const Position& cold, double spread)
      : model_(dual.model()),
        stats_(dual.stats),
        context_(dual.context),
        cold_(cold),
        program_(model_, stats_, dual.scale),
        equations_(program_),
        pairs_(program_.pairs()),
        rows_(program_.low.size()),
        values_(pairs_ + rows_),
        prices_(Numbers::Zero(rows_)) {
    Numbers products(values_.size());
    start_pairs(spread, products);
    start_rows(products);
  }

  /// Iterates until `judge`, which is shown each position near the end, returns true, or no more is to be gained.
  /// It is shown none if the iterates run away, as they do on an infeasible problem.
  template <std::predicate<const Position&> Judge>
  void solve(const Judge& judge) {
    constexpr int kMostIterations = 80;
    const double bounds = barriers_[0].count() + barriers_[1].count();
    const double first_product = product() / bounds;
    for (int n = 0; n < kMostIterations; ++n) {
      const double mean = product() / bounds;
      if (!(mean < 1e10 * first_product)) return;
      const bool must_stop = measure(mean);
      const bool near = mean < 1e-5 * step_ && infeasibility_ < 1e-6;
      if ((near || must_stop) && judge(position(std::max(step_, mean)))) return;
      if (must_stop || mean < 1e-13 * step_) return;
      iterate(mean, bounds);
      ++context_.iterations;
      context_.sweeps += 2;
    }
  }

 private:
  [[nodiscard]] double product() const { return barriers_[0].product() + barriers_[1].product(); }
  [[nodiscard]] Index row_of(Index k) const { return program_.order.of_total[k]; }

  /// Each item's shares start in inverse proportion to how far they lie above a level below its best.
  void start_pairs(double spread, Numbers& products) {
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
      prices_[row] = spread * program_.scale[first] - shares.minCoeff();
      shares = (shares - shares.minCoeff() + spread * program_.scale[first]).inverse();
      products.segment(first, count) = sum / shares.sum();
      shares = (products[first] * shares).min(0.9);
    }
  }

  void start_rows(Numbers& products) {
    const double mean = pairs_ > 0 ? products.head(pairs_).mean() : 1;
    products.tail(rows_) = mean;
    const Numbers sums = program_.times(values_);
    Numbers sizes = Numbers::Zero(rows_);
    for (Index n = 0; n < program_.rows.cols(); ++n) {
      const Numbers weights = program_.weights.col(n).abs();
      scatter(program_.rows.col(n).data(), weights.data(), values_.data(), pairs_, sizes.data());
    }
    Numbers below = values_;
    Numbers above = 1 - values_;
    movable_.setOnes(rows_);
    for (Index row = 0; row < rows_; ++row) {
      const double low = program_.low[row];
      const double high = program_.high[row];
      const double margin = std::min(0.3 * sizes[row], (high - low) / 2);
      double& sum = values_[pairs_ + row];
      sum = sizes[row] > 0 ? std::min(std::max(sums[row], low + margin), high - margin) : 0;
      movable_[row] = margin > 0 ? 1 : 0;
      below[pairs_ + row] = margin > 0 ? std::max(sum - low, margin) : kInfinity;
      above[pairs_ + row] = margin > 0 ? std::max(high - sum, margin) : kInfinity;
    }
    excess_ = sums - values_.tail(rows_);
    program_.spread(prices_, priced_);
    // Where no item may have two owners, its own row keeps each share below 1.
    const Index capped = stats_.most_owners > 1 ? values_.size() : rows_;
    barriers_ = {Barrier(1, below, products), Barrier(-1, above.tail(capped), products.tail(capped))};
  }

  /// Chooses the step, until the iterates feel it. Returns whether the solve must stop.
  bool measure(double mean) {
    answer_.totals.resize(model_.totals());
    for (Index k = 0; k < model_.totals(); ++k) {
      answer_.totals[k] =
          values_[pairs_ + row_of(k)] + (k < model_.curve_totals ? 0 : infeasibility_ * excess_[row_of(k)]);
    }
    const auto costs = program_.cost * values_.head(pairs_);
    const double linear = costs.sum();
    answer_.objective = objective_value(model_, stats_, linear, answer_.totals);
    answer_.violation = max_violation(model_, stats_, answer_.totals);
    if (step_ == 0 || mean > step_) {
      answer_.floor = objective_floor(model_, stats_, costs.abs().sum(), answer_.totals);
      // A smaller step would be lost in the prices' rounding errors. The Newton method has other means to go on.
      const double loss =
          2 * std::max(context_.options.tolerance, 1e-7) * std::max(std::abs(answer_.objective), answer_.floor);
      step_ = loss / std::max((program_.scale * values_.head(pairs_)).sum(), 1.0);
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
    // Unequal lengths are quicker at first, but leave an error in proportion to the step.
    if (mean < step_) primal = dual = std::min(primal, dual);
    constexpr double kShortOfBounds = 0.999;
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
    give_.head(pairs_) = step_ * program_.scale;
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

  /// A limit with more slack than price, in units of the step, does not bind and gets the price 0.
  [[nodiscard]] Position position(double step) const {
    Position at{cold_.prices, step, cold_.wanted};
    for (Index k = 0; k < model_.totals(); ++k) {
      const double price = prices_[row_of(k)];
      const double total = values_[pairs_ + row_of(k)];
      if (price_is_fixed(model_, stats_, k)) continue;
      if (k < model_.curve_totals) {
        at.prices[k] = price;
        if (movable_[row_of(k)] > 0) at.wanted[k] = total;
        continue;
      }
      const double slack = price > 0 ? model_.high[k] - total : total - model_.low[k];
      at.prices[k] = std::abs(price) * std::pow(Answer::typical_weight(stats_, k), 2) > step * slack ? price : 0;
    }
    return at;
  }

  const Model& model_;
  const Statistics& stats_;
  Context& context_;
  const Position& cold_;
  Program program_;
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
  Answer answer_;
  double step_ = 0;
};

}  // namespace badmm::detail
