#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "badmm/detail/rounding/beliefs/beliefs.hpp"
#include "badmm/detail/rounding/local_search/local_search.hpp"

namespace badmm::detail {

/// Runs belief propagation again and again. A *series* is a fresh run, then runs that are each guided by the one
/// before, for as long as they gain. A short local search mends each run's result. No setting is best for all problems,
/// so each run draws its own.
class BeliefRestarts {
 public:
  /// `totals` are those of `pool.held`.
  BeliefRestarts(const Pool& pool, const RowLosses& rows, const Vector& totals, std::uint64_t seed)
      : pool_(pool),
        totals_(totals),
        random_(seed),
        beliefs_(pool, rows, mix(seed)),
        polisher_(pool, rows, mix(seed + 1)),
        coldest_(kColdest * rows.typical()) {
    std::vector<double> margins = pool.item_margins();
    const auto nth = margins.begin() + std::min(kUnsureItems * pool.nowhere, std::ssize(margins) * 3 / 4);
    std::nth_element(margins.begin(), nth, margins.end());
    unsure_margin_ = *nth;
  }

  /// One round of messages, given the best assignment known. Returns whether that ended a run.
  bool step(const Holding& best, const Score& best_score) {
    if (!running_) begin_run(best, best_score);
    running_ = beliefs_.sweep();
    if (!running_) end_run();
    return !running_;
  }

  /// The result of the last run.
  [[nodiscard]] const Holding& held() const { return polisher_.best(); }
  [[nodiscard]] const Score& score() const { return polisher_.best_score(); }
  [[nodiscard]] Index work() const { return beliefs_.work() + polisher_.work(); }

 private:
  // The ranges from which `begin_run` draws cover what did best on the GAP benchmarks of types C, D and E.
  static constexpr double kColdest = 1e-6;   ///< Of a typical loss. A temperature must be above 0.
  static constexpr Index kUnsureItems = 5;   ///< For each owner, at a good temperature.
  static constexpr double kFromBest = 0.15;  ///< The share of series that the best assignment guides from their start.
  static constexpr Index kHastyRuns = 3;     ///< These reinforce strongly, since the default budget allows few more.
  static constexpr int kPatience = 4;        ///< The runs without a gain that end a series.
  static constexpr Index kMendPerOwner = 3000;  ///< Enough local search to repair a run's few broken rows.

  void begin_run(const Holding& best, const Score& best_score) {
    const bool fresh = patience_ == 0 && (runs_ == 0 || random_.real() > kFromBest);
    if (patience_ == 0) {
      guide_ = best;
      series_best_.reset();
    }
    // A good assignment loses about two temperatures at each owner. A poor one says little, so the margins cap it.
    double temperature = best_score.loss / pool_.nowhere / 2;
    if (unsure_margin_ > coldest_ && (runs_ < kHastyRuns || random_.real() < 0.5)) {
      temperature = best_score.broken > 0 ? unsure_margin_ : std::min(temperature, unsure_margin_);
    }
    Beliefs::Plan plan{std::max(temperature, coldest_), 0.1, random_.between(4, 16), fresh ? 0 : random_.between(1, 5)};
    if (runs_ > 0) plan.temperature *= random_.between(0.3, fresh ? 2 : 3);
    if (runs_ >= kHastyRuns) plan.reinforcement = fresh ? random_.between(0.01, 0.08) : random_.between(0.02, 0.2);
    beliefs_.start(plan, guide_, pool_.totals_of(guide_, totals_));
    run_began_ = beliefs_.work();
    ++runs_;
  }

  void end_run() {
    guide_ = beliefs_.choice();
    polisher_.take_over(guide_, pool_.totals_of(guide_, totals_));
    polisher_.run(std::min(kMendPerOwner * pool_.nowhere, beliefs_.work() - run_began_));
    if (score().broken == 0) guide_ = held();
    --patience_;
    if (series_best_ && !score().beats(*series_best_)) return;
    series_best_ = score();
    patience_ = kPatience;
  }

  const Pool& pool_;
  const Vector& totals_;
  RandomStream random_;
  Beliefs beliefs_;
  LocalSearch polisher_;
  double coldest_;
  double unsure_margin_ = 0;
  bool running_ = false;
  Index runs_ = 0;
  Index run_began_ = 0;
  Holding guide_;
  std::optional<Score> series_best_;
  int patience_ = 0;  ///< The runs left in the series, unless one gains.
};

}  // namespace badmm::detail
