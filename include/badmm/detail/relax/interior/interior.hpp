#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <optional>

#include "badmm/detail/relax/interior/first_iterate.hpp"
#include "badmm/detail/relax/interior/restriction.hpp"
#include "badmm/detail/relax/methods.hpp"
#include "badmm/detail/sweep/probe.hpp"

namespace badmm::detail {

/// Solves a model by an interior point on a core. A sweep of every pair gives the bound at each iterate, and shows when
/// pairs outside the core matter more than the gap inside it. The core then grows, and the next *round* goes on from a
/// recent iterate.
///
/// It solves the problem with as much smoothing as the tolerance allows, so that its prices also share out ties.
class CoreRounds {
 public:
  CoreRounds(Dual& dual, Record& record, double tolerance)
      : dual_(dual),
        model_(dual.model()),
        stats_(dual.stats),
        context_(dual.context),
        record_(record),
        tolerance_(tolerance),
        chosen_(model_, stats_) {}

  /// From rough prices, with a smoothing that is about as large as their errors.
  Verdict solve(const Position& rough) {
    constexpr double kMostEntries = 2e7;  // About a gigabyte.
    constexpr int kMostRounds = 30;       // Five times the usual.
    constexpr int kMostStalls = 3;
    constexpr double kWiderStart = 1e3;
    at_ = rough;
    idle_prices_ = cold_prices(model_, stats_, rough.wanted);
    double wanted = core_pairs(dual_);
    double product = 0;
    double widening = 1;
    Core before;  // Of the last round, if this one goes on from one of its iterates.
    for (int stalls = 0; rounds_ < kMostRounds && stalls <= kMostStalls; ++rounds_) {
      chosen_.grow(dual_.smoothing(at_), trail_.empty() ? wanted : wanted / 2);
      if (static_cast<double>(chosen_.listing().slots.size() * (2 + model_.families.size())) > kMostEntries) break;
      if (trail_.empty()) product = widening * first_product();
      Restriction restriction(model_, stats_, chosen_, context_);
      if (!std::isfinite(restriction.fixed_cost())) break;
      const CoreProblem& problem = restriction.problem;
      const Vector prices = restriction.of_rows(at_.prices);
      Iterate first = trail_.empty() ? FirstIterate::at(problem, prices, product)
                                     : FirstIterate::after(problem, prices, before, trail_.back());
      InteriorPoint point(problem, std::move(first), weakness_, [&] { return context_.interrupted(); });
      trail_.clear();
      const End end = follow(restriction, point);
      if (end == End::finished) return {termination_, outcome()};
      before = std::move(restriction.problem.core);
      if (end == End::pairs_missing) {
        at_.smoothing = std::min(at_.smoothing, rough.smoothing);
        continue;
      }
      ++stalls;
      wanted *= 4;
      // A round stalls from prices that have drifted far, or from a start that is too near the bounds.
      at_.prices = stalls % 2 == 1 ? idle_prices_ : record_.bound.prices;
      at_.smoothing = spread();
      at_.wanted = rough.wanted;
      widening *= stalls > 1 ? kWiderStart : 1;
      trail_.clear();
    }
    return {Termination::stalled, outcome()};
  }

 private:
  enum class End : std::uint8_t { finished, pairs_missing, stalled };

  [[nodiscard]] std::string outcome() const {
    return text("a core of ", chosen_.listing().slots.size(), " pairs after ", rounds_ + 1,
                rounds_ == 0 ? " round" : " rounds");
  }

  [[nodiscard]] double spread() const {
    return typical_spread(model_, stats_, at_.prices, dual_.scale, context_.ranks);
  }

  /// About the errors of the reduced costs at `at_`. Placeholders may set the listed pairs' distance, but not the
  /// spread; and where costs are mistaken for placeholders, the bound still shows their size.
  [[nodiscard]] double first_product() const {
    constexpr double kShare = 0.3;  // An x of that size may yet go either way.
    const double unknown = std::abs(record_.bound.value) * std::min(record_.answer.error(record_.bound.value), 1.0);
    const double for_each = kShare * unknown / static_cast<double>(chosen_.listing().slots.size() + 1);
    return kShare * std::max(std::min(chosen_.distance(), spread()), for_each);
  }

  End finish(Termination termination) {
    termination_ = termination;
    return End::finished;
  }

  /// One round. It leaves its last prices in `at_`.
  End follow(Restriction& restriction, InteriorPoint& point) {
    constexpr int kMostIterations = 150;  // Data of very unlike sizes take several times the usual 25.
    constexpr int kMostIdle = 15;         // Iterations in a row that lower neither the gap nor the excess.
    constexpr int kMostExtra = 5;         // After the tolerance is met, to get rid of slivers and settle the ties.
    constexpr double kSettled = 1e-5;     // The mean product over the smoothing: the barrier then moves no price.
    const bool whole = std::ssize(chosen_.listing().slots) == model_.pattern.pairs();
    Figures best{kInfinity, kInfinity};
    for (int n = 0, idle = 0, extra = 0; n < kMostIterations && idle < kMostIdle; ++n) {
      const Vector before = at_.prices;
      const Figures now = measure(restriction, point);
      const double lowest = dual_.least(at_.prices, true);
      const double bound = lowest - conjugate(model_, stats_, at_.prices, at_.wanted);
      record_.bound.offer(bound, at_.prices);
      if (context_.checkpoints != nullptr && context_.checkpoints->due()) dual_.save_checkpoint(at_);
      const bool must_stop = context_.must_stop(progress_of(model_, Phase::sample, estimate_, record_.bound.value));
      const double allowed = tolerance_ * size();
      // An objective of 0 allows no gap at all, but its answer is there once the products have all but vanished.
      const bool closed =
          now.gap < allowed || point.mean_product() < kSettled * kSettled * point.iterate().first_product;
      const bool met = (closed || must_stop) && judge(restriction, point);
      const double missing = whole || met ? 0 : restriction.lowest(at_.prices) - lowest;
      if (met && (must_stop || extra++ == kMostExtra || point.mean_product() < kSettled * point.smoothing)) break;
      if (must_stop) return finish(Termination::stopped);
      if (!record_.meets(tolerance_) && needs_growth(point, missing, allowed)) return End::pairs_missing;
      if (n > 0 && bound > estimate_.objective && estimate_.violation > tolerance_ && finds_ray(before)) {
        return finish(Termination::infeasible);
      }
      const bool gains = now.gap < best.gap / 2 || now.excess < 0.8 * best.excess;
      idle = gains && (now.gap > kSettled * allowed || estimate_.violation > tolerance_) ? 0 : idle + 1;
      if (idle == 0) best = {std::min(best.gap, now.gap), std::min(best.excess, now.excess)};
      if (!point.step()) break;
      ++context_.iterations;
    }
    if (!record_.meets(tolerance_)) return context_.stop() ? finish(Termination::stopped) : End::stalled;
    return finish(Termination::reached);
  }

  /// Whether the `missing` pairs would gain too much to go on without them. If so, `trail_` ends at an iterate whose
  /// gap leaves room for them.
  bool needs_growth(const InteriorPoint& point, double missing, double allowed) {
    constexpr std::size_t kTrail = 3;  // The first steps of a round say little, and older iterates lose too much.
    trail_.push_back(point.iterate());
    if (trail_.size() > kTrail) trail_.pop_front();
    if (trail_.size() < kTrail || !(missing > std::max(point.gap() / 2, allowed / 4))) return false;
    while (trail_.size() > 1 && trail_.back().barrier.products() < 2 * missing) trail_.pop_back();
    return true;
  }

  struct Figures {
    double gap;
    double excess;  ///< The largest of any row, in usual weights.
  };

  [[nodiscard]] double size() const { return std::max(std::abs(estimate_.objective), estimate_.floor); }

  /// Sets `estimate_` and `at_` from the iterate, and chooses its smoothing until it begins to feel that.
  Figures measure(const Restriction& restriction, InteriorPoint& point) {
    const CoreProblem& problem = restriction.problem;
    estimate_.totals = restriction.totals(point);
    estimate_.objective = point.cost() + restriction.fixed_cost();
    estimate_.violation = max_violation(model_, stats_, estimate_.totals);
    estimate_.floor = objective_floor(model_, stats_, point.gross() + restriction.frozen_gross(), estimate_.totals);
    if (point.mean_product() > point.smoothing) {
      // A split item loses at most a quarter of smoothing * scale for each of its owners: 3/8 of the tolerance.
      point.smoothing = 1.5 * tolerance_ * size() / std::max(point.scaled_pairs(), 1.0);
    }
    at_.smoothing = std::max(point.smoothing, point.mean_product());
    Vector prices = point.prices();
    for (int row = 0; row < prices.size(); ++row)
      prices[row] = signed_price(model_, problem.core.rows[row].total, prices[row]);
    at_.prices = restriction.of_totals(prices, idle_prices_);
    return {point.gap(), point.excess().cwiseQuotient(problem.units).lpNorm<Eigen::Infinity>()};
  }

  /// Offers the iterate's own x to the record, and returns whether that meets the tolerance.
  bool judge(const Restriction& restriction, const InteriorPoint& point) {
    constexpr double kSliver = 1e-2;  // Of the tolerance.
    Shares shares = restriction.shares(point, kSliver * tolerance_);
    Sums sums;
    dual_.sweeper().add_up(shares, sums);
    Answer answer;
    answer.measure(model_, stats_, record_.bound.prices, sums);
    Position at = at_;  // For the smoothed answer, a limit with more slack than price does not bind.
    for (Index k = model_.curve_totals; k < model_.totals(); ++k) {
      const double slack = at.prices[k] > 0 ? model_.high[k] - answer.totals[k] : answer.totals[k] - model_.low[k];
      if (at.prices[k] != 0 &&
          std::abs(at.prices[k]) * stats_.largest[k] * stats_.typical_weight(k) < at.smoothing * slack)
        at.prices[k] = 0;
    }
    if (record_.offer(at, answer, tolerance_)) record_.x = std::make_shared<StoredFractions>(std::move(shares));
    return answer.strict_error(record_.bound.value) <= tolerance_;
  }

  bool finds_ray(const Vector& before) {
    return record_.look_for_ray(dual_, at_.prices - before, true) || record_.look_for_ray(dual_, at_.prices, true);
  }

  Dual& dual_;
  const Model& model_;
  const Statistics& stats_;
  Context& context_;
  Record& record_;
  double tolerance_;
  GrowingCore chosen_;
  Vector idle_prices_;  ///< Of the totals that are no rows of the core.
  Position at_;
  Answer estimate_;            ///< The iterate's own figures, which no sweep has checked.
  std::deque<Iterate> trail_;  ///< The last few iterates.
  Weakness weakness_;
  int rounds_ = 0;
  Termination termination_ = Termination::stalled;
};

// NOLINTNEXTLINE(misc-definitions-in-headers): inline, unless compiled once
BADMM_DETAIL_STAGE Verdict solve_interior(Dual& dual, Record& record, const Position& rough, double tolerance) {
  return CoreRounds(dual, record, tolerance).solve(rough);
}

}  // namespace badmm::detail
