#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "badmm/detail/rounding/episodes.hpp"
#include "badmm/detail/rounding/fitter.hpp"

namespace badmm::detail {

/// One thread's search of a pool. The walk serves every problem. Where belief propagation or refitting suits, that
/// *specialist* shares the work with it, and most goes to the one that last found a better assignment.
class Searcher {
 public:
  /// `totals` are those of `pool.held`. The two may change together, before a `restart` or to `best()`.
  Searcher(const Model& model, const Pool& pool, const Ledger& ledger, const Vector& totals, std::uint64_t seed)
      : pool_(pool), totals_(totals), walker_(pool, ledger, seed) {
    if (Beliefs::suits(model, pool)) episodes_.emplace(pool, ledger, totals, mix(seed));
    if (Fitter::suits(model)) fitter_.emplace(model, pool, ledger, mix(seed));
    restart();
  }

  /// Goes on from `pool.held`.
  void restart() {
    walker_.start(pool_.held, totals_);
    if (fitter_) fitter_->start(pool_.held, totals_);
    milestone_ = best_score();
  }

  /// Searches until it has weighed about `more` options.
  void run(Index more) {
    constexpr Index kWalk = 4096;
    constexpr Index kFairTrial = 3;  // The specialist's results before a gain by the walk counts against it.
    for (const Index end = work() + more; work() < end;) {
      const Index before = work();
      const Score score = best_score();
      const bool shared = has_specialist();
      const bool special = shared && credit_ >= 0;
      special ? ask_specialist() : walker_.run(std::min(kWalk, end - before));
      if (best_score().beats(score) && (special || results_ >= kFairTrial)) specialist_leads_ = special;
      if (shared) charge(special, work() - before);
      note_gain();
    }
  }

  [[nodiscard]] const Holding& best() const { return walker_.best(); }
  [[nodiscard]] const Score& best_score() const { return walker_.best_score(); }
  /// Whether the first repair is over.
  [[nodiscard]] bool repaired() const { return walker_.roaming(); }
  /// The work since the last gain worth having. It is 0 while rows are broken, and for belief propagation, whose gains
  /// are rare but large.
  [[nodiscard]] Index idle_work() const { return episodes_ || best_score().broken > 0 ? 0 : work() - milestone_work_; }

 private:
  [[nodiscard]] Index work() const {
    return walker_.work() + (episodes_ ? episodes_->work() : 0) + (fitter_ ? fitter_->work() : 0);
  }
  /// Belief propagation is slow to give a first answer, so it waits until the walk has one or has had a fair try.
  [[nodiscard]] bool has_specialist() const {
    constexpr Index kTryPerOwner = 20'000;
    constexpr Index kTryPerOption = 25;
    const Index fair_try = std::max(kTryPerOwner * pool_.nowhere, kTryPerOption * std::ssize(pool_.options));
    return fitter_ || (episodes_ && (repaired() || walker_.work() > fair_try));
  }

  void note_gain() {
    constexpr double kWorthHaving = 0.01;  // Of the loss.
    if (!best_score().with_regret(kWorthHaving * std::abs(best_score().loss)).beats(milestone_)) return;
    milestone_ = best_score();
    milestone_work_ = work();
  }

  void charge(bool special, Index spent) {
    constexpr double kFavour = 8;
    const bool favoured = special == specialist_leads_ && (best_score().broken == 0 || !special);
    credit_ += (special ? -1 : 1) * static_cast<double>(spent) / (favoured ? kFavour : 1);
  }

  void ask_specialist() {
    if (episodes_) {
      if (episodes_->step(best(), best_score())) consider(episodes_->held(), episodes_->score());
    } else if (fitter_->step()) {
      consider(fitter_->held(), fitter_->score());
      if (best_score().broken == 0 && best_score().beats(fitter_->score())) {
        fitter_->start(best(), pool_.totals_of(best(), totals_));
      }
    }
  }
  void consider(const Holding& held, const Score& score) {
    ++results_;
    if (score.beats(best_score())) walker_.take_over(held, pool_.totals_of(held, totals_));
  }

  const Pool& pool_;
  const Vector& totals_;
  Walker walker_;  ///< Also keeps the best assignment.
  std::optional<Episodes> episodes_;
  std::optional<Fitter> fitter_;
  double credit_ = 0;  ///< The work that the specialist is owed.
  bool specialist_leads_ = true;
  Index results_ = 0;
  Score milestone_;  ///< The best score after the last gain worth having, or the last restart.
  Index milestone_work_ = 0;
};

}  // namespace badmm::detail
