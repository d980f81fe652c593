#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "badmm/detail/rounding/beliefs.hpp"
#include "badmm/detail/rounding/walker.hpp"

namespace badmm::detail {

/// Runs belief propagation again and again. An episode is a fresh run, then runs that are each guided by the one
/// before, for as long as they gain. A short walk mends each run's result. No setting is best for all problems, so each
/// run draws its own.
class Episodes {
 public:
  /// `totals` are those of `pool.held`.
  Episodes(const Pool& pool, const Ledger& ledger, const Vector& totals, std::uint64_t seed)
      : pool_(pool),
        totals_(totals),
        dice_(seed),
        beliefs_(pool, ledger, mix(seed)),
        mender_(pool, ledger, mix(seed + 1)),
        coldest_(1e-6 * ledger.typical()) {
    constexpr Index kUnsureItems = 5;  // For each owner, at a good temperature.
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
  [[nodiscard]] const Holding& held() const { return mender_.best(); }
  [[nodiscard]] const Score& score() const { return mender_.best_score(); }
  [[nodiscard]] Index work() const { return beliefs_.work() + mender_.work(); }

 private:
  void begin_run(const Holding& best, const Score& best_score) {
    constexpr double kFromBest = 0.15;  // The share of episodes that the best assignment guides from their start.
    constexpr Index kHastyRuns = 3;     // The default budget allows few more than these.
    const bool fresh = patience_ == 0 && (runs_ == 0 || dice_.real() > kFromBest);
    if (patience_ == 0) {
      guide_ = best;
      episode_best_.reset();
    }
    // A good assignment loses about two temperatures at each owner. A poor one says little, so the margins cap it.
    double temperature = best_score.loss / pool_.nowhere / 2;
    if (unsure_margin_ > coldest_ && (runs_ < kHastyRuns || dice_.real() < 0.5)) {
      temperature = best_score.broken > 0 ? unsure_margin_ : std::min(temperature, unsure_margin_);
    }
    Beliefs::Plan plan{std::max(temperature, coldest_), 0.1, dice_.between(4, 16), fresh ? 0 : dice_.between(1, 5)};
    if (runs_ > 0) plan.temperature *= dice_.between(0.3, fresh ? 2 : 3);
    if (runs_ >= kHastyRuns) plan.haste = fresh ? dice_.between(0.01, 0.08) : dice_.between(0.02, 0.2);
    beliefs_.start(plan, guide_, pool_.totals_of(guide_, totals_));
    run_began_ = beliefs_.work();
    ++runs_;
  }

  void end_run() {
    constexpr int kPatience = 4;
    constexpr Index kMendPerOwner = 3000;
    guide_ = beliefs_.choice();
    mender_.take_over(guide_, pool_.totals_of(guide_, totals_));
    mender_.run(std::min(kMendPerOwner * pool_.nowhere, beliefs_.work() - run_began_));
    if (score().broken == 0) guide_ = held();
    --patience_;
    if (episode_best_ && !score().beats(*episode_best_)) return;
    episode_best_ = score();
    patience_ = kPatience;
  }

  const Pool& pool_;
  const Vector& totals_;
  Dice dice_;
  Beliefs beliefs_;
  Walker mender_;
  double coldest_;
  double unsure_margin_ = 0;
  bool running_ = false;
  Index runs_ = 0;
  Index run_began_ = 0;
  Holding guide_;
  std::optional<Score> episode_best_;
  int patience_ = 0;  ///< The runs left in the episode, unless one gains.
};

}  // namespace badmm::detail
