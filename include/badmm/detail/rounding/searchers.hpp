#pragma once

#include <algorithm>
#include <cmath>
#include <deque>
#include <vector>

#include "badmm/detail/rounding/evaluator/make_rules.hpp"
#include "badmm/detail/rounding/incumbent.hpp"
#include "badmm/detail/rounding/searches/all.hpp"

namespace badmm::detail {

/// The searches of one pool, on this rank's threads and in turn with the other ranks. Each thread, or *lane*, has a
/// scheduler of its own, and after each slice of work they all go on from the best.
class Searchers {
 public:
  /// `pool` must be the incumbent's focus. Collective.
  Searchers(const Setting& setting, Pool& pool, Incumbent& incumbent, std::uint64_t seed)
      : setting_(setting),
        context_(setting.context),
        pool_(pool),
        incumbent_(incumbent),
        rules_(RuleMaker::make(setting, pool, incumbent.tally())),
        seed_(seed),
        options_(context_.ranks.sum_of(pool.option_count())) {}

  [[nodiscard]] const Rules& rules() const { return rules_; }
  /// In the pools of all ranks.
  [[nodiscard]] double options() const { return options_; }

  /// Each rank in turn does its share of the work on each of `count` lanes, and offers the best. Collective.
  void search(double work, int count) {
    Ranks& ranks = context_.ranks;
    for (int turn = 0; turn < ranks.size(); ++turn) {
      const bool mine = turn == ranks.rank() && !pool_.options.empty();
      const Holding& next = mine ? search_here(work * pool_.option_count() / options_, count) : pool_.held;
      if (!ranks.any(next != pool_.held)) continue;
      incumbent_.offer(pool_, next, true);
      moved_elsewhere_ |= !mine;
    }
  }

  /// Whether some search is about to show a first result. Collective.
  [[nodiscard]] bool promising() const { return context_.ranks.any(!lanes_.empty() && lanes_.front().promising()); }

  /// Adds a stage for each search that has run.
  void record() const {
    if (lanes_.empty()) return;
    for (const Scheduler::Account& account : lanes_.front().accounts()) {
      context_.record(
          {account.name, account.seconds, text("gained in ", account.gains, " of ", account.steps, " steps")});
    }
  }

 private:
  const Holding& search_here(double work, int count) {
    constexpr double kStepsInSlice = 4;
    // A larger pool leaves the caches, and each step then takes longer.
    constexpr double kOptionsInCache = 5e4;
    work /= std::pow(std::max(pool_.option_count() / kOptionsInCache, 1.0), 0.2);
    while (std::ssize(lanes_) < count) {
      lanes_.push_back(
          all_searches(pool_, rules_, seed_ + lanes_.size(), [&](auto name) { return context_.uses(name); }));
    }
    if (moved_elsewhere_) RuleMaker::set_outside(pool_, incumbent_.tally(), rules_);
    const Deadline& deadline = setting_.deadline;
    parallel_for(count, context_.threads, [&](Index number, int /*thread*/) {
      Scheduler& lane = lanes_[number];
      if (moved_elsewhere_ || lane.best.held != pool_.held) lane.best.take(Solution::of(pool_, rules_, pool_.held));
      lane.run(work, work / kStepsInSlice,
               [&] { return lane.best.score.broken > 0 ? !deadline.grace_passed() : !deadline.passed(); });
    });
    moved_elsewhere_ = false;
    const Best* best = &lanes_.front().best;
    for (const Scheduler& lane : lanes_) best = lane.best.score.beats(best->score) ? &lane.best : best;
    return best->held;
  }

  const Setting& setting_;
  Context& context_;
  Pool& pool_;
  Incumbent& incumbent_;
  Rules rules_;
  std::uint64_t seed_;
  double options_;
  std::deque<Scheduler> lanes_;
  bool moved_elsewhere_ = false;  ///< By another rank, since this one's last turn.
};

}  // namespace badmm::detail
