#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>

#include "badmm/detail/rounding/beam/refitter.hpp"
#include "badmm/detail/rounding/beliefs/restarts.hpp"
#include "badmm/detail/rounding/effort.hpp"
#include "badmm/detail/rounding/genetic/genetic.hpp"
#include "badmm/detail/rounding/local_search/breakout.hpp"
#include "badmm/detail/rounding/neighbourhood/neighbourhoods.hpp"

namespace badmm::detail {

/// One thread's heuristic search of a pool. Local search serves every problem. It shares the work with the large
/// neighbourhood search, with the breakout method while rows are broken, and with a *specialist*, belief propagation or
/// refitting, where they suit. Most of the work goes to the one that last found a better assignment; in a long search,
/// to the genetic algorithm where that suits.
class Portfolio {
 public:
  /// What is known of the assignment that it starts from.
  enum class Start : std::uint8_t {
    draft,
    nearly_right,  ///< It only needs mending.
    stubborn,      ///< A smaller pool has failed to repair it.
  };

  /// `totals` are those of `pool.held`. The two may change together, before a `restart` or to `best()`.
  Portfolio(const Model& model, const Pool& pool, const RowLosses& rows, const Vector& prices, const Vector& totals,
            Start start, std::uint64_t seed)
      : pool_(pool),
        totals_(totals),
        rows_(rows),
        seed_(seed),
        stubborn_(start == Start::stubborn),
        has_beliefs_(Beliefs::suits(model, pool)),
        local_(pool, rows, seed),
        breakout_(model, pool, rows, mix(seed + 2)) {
    if (Refitter::suits(model)) refitter_.emplace(model, pool, rows, mix(seed));
    if (!model.curve) neighbourhoods_.emplace(model, pool, rows, prices, mix(seed + 1));
    if (Genetic::suits(model, pool)) genetic_.emplace(model, pool, prices, totals, mix(seed + 3));
    leader_ = has_beliefs_ || refitter_ ? by_specialist : by_local_search;
    if (start != Start::draft) local_.skip_warm_up();
    restart();
  }

  /// Goes on from `pool.held`.
  void restart() {
    local_.start(pool_.held, totals_);
    if (refitter_) refitter_->start(pool_.held, totals_);
    if (neighbourhoods_) neighbourhoods_->forget();
    breakout_started_ = false;
    milestone_ = best_score();
  }

  /// Searches until it has weighed about `more` options. What a long step takes beyond that is owed to the next call.
  void run(Index more) {
    for (end_ += more; work() < end_;) {
      const Index before = work();
      const Score score = best_score();
      const Method method = next_method();
      if (method == by_local_search) local_.run(std::min(kLocalTurn, end_ - before));
      if (method == by_specialist) ask_specialist();
      if (method == by_neighbourhoods) ask_neighbourhoods();
      if (method == by_breakout) ask_breakout();
      if (method == by_genetic) ask_genetic();
      if (best_score().beats(score) && method != by_breakout &&
          (method != by_local_search || results_ >= kFairTrial || leader_ != by_specialist))
        leader_ = method;
      charge(method, work() - before);
      note_gain();
    }
  }

  [[nodiscard]] const Holding& best() const { return local_.best(); }
  [[nodiscard]] const Score& best_score() const { return local_.best_score(); }
  /// Whether the first repair is over.
  [[nodiscard]] bool repaired() const { return local_.oscillating(); }
  /// Whether belief propagation suits, is affordable, and has yet to end its first few runs.
  [[nodiscard]] bool awaits_beliefs() const {
    constexpr Index kMostOptions = 50'000;  // The first runs then take up to about a second.
    return has_beliefs_ && results_ < kFairTrial && std::ssize(pool_.options) <= kMostOptions;
  }
  /// The work since the last gain worth having. It is 0 while rows are broken, and for belief propagation, whose gains
  /// are rare but large.
  [[nodiscard]] Index idle_work() const {
    return has_beliefs_ || best_score().broken > 0 ? 0 : work() - milestone_work_;
  }

 private:
  enum Method : std::uint8_t {
    by_specialist,
    by_local_search,
    by_neighbourhoods,
    by_breakout,
    by_genetic,
    method_count
  };

  static constexpr Index kLocalTurn = 4096;
  /// The specialist's results before a gain by local search counts against it.
  static constexpr Index kFairTrial = 3;
  /// The leader gets this many times the work of each other method.
  static constexpr double kFavour = 8;
  /// A gain is worth having if it closes this share of the loss.
  static constexpr double kWorthHaving = 0.01;
  /// Local search often repairs at once, so slower methods wait until it has, or has had this much work.
  static constexpr Index kTryPerOwner = 20'000;
  static constexpr Index kTryPerOption = 25;
  /// The breakout method is the one that scales, so it never waits for more than this.
  static constexpr Index kMostTry = 4'000'000;
  /// The genetic algorithm needs several times this work to overtake the others.
  static constexpr Index kWorkBeforeGenetic = 1'000'000;

  [[nodiscard]] Index work() const {
    return local_.work() + breakout_.work() + (genetic_ ? genetic_->work() : 0) + (beliefs_ ? beliefs_->work() : 0) +
           (refitter_ ? refitter_->work() : 0) +
           (neighbourhoods_ ? static_cast<Index>(neighbourhoods_->work() / effort::kExactPerOption) : 0);
  }

  [[nodiscard]] bool is_ready(Method method) const {
    const Index fair_try = std::max(kTryPerOwner * pool_.nowhere, kTryPerOption * std::ssize(pool_.options));
    const bool waited = repaired() || local_.work() > fair_try;
    if (method == by_breakout) return best_score().broken > 0 && (stubborn_ || work() > std::min(fair_try, kMostTry));
    if (method == by_genetic) return genetic_ && work() > kWorkBeforeGenetic;
    if (method == by_specialist) return refitter_ || (has_beliefs_ && waited);
    // Belief propagation does better with the first budget, where it suits.
    if (method == by_neighbourhoods && has_beliefs_) return results_ > (best_score().broken > 0 ? 1 : 4) * kFairTrial;
    return method == by_local_search ||
           (neighbourhoods_ && (repaired() || work() > kTryPerOption * std::ssize(pool_.options)));
  }

  /// The one that has had least of its share. One that is not ready saves nothing up.
  Method next_method() {
    Method next = by_local_search;
    for (const Method method : {by_neighbourhoods, by_specialist, by_breakout, by_genetic}) {
      if (!is_ready(method)) {
        charged_[method] = charged_[by_local_search];
      } else if (charged_[method] <= charged_[next]) {
        next = method;
      }
    }
    return next;
  }

  void charge(Method method, Index spent) {
    bool favoured = method == leader_ && (best_score().broken == 0 || method != by_specialist);
    if (is_ready(by_genetic)) favoured = method == by_genetic;
    if (is_ready(by_breakout) && breakout_.gaining()) favoured = method == by_breakout;
    charged_[method] += static_cast<double>(spent) / (favoured ? kFavour : 1);
  }

  void note_gain() {
    if (!best_score().with_regret(kWorthHaving * std::abs(best_score().loss)).beats(milestone_)) return;
    milestone_ = best_score();
    milestone_work_ = work();
  }

  void ask_specialist() {
    if (has_beliefs_) {
      if (!beliefs_) beliefs_.emplace(pool_, rows_, totals_, mix(seed_));
      if (!beliefs_->step(best(), best_score())) return;
      consider(beliefs_->held(), beliefs_->score());
    } else {
      if (!refitter_->step()) return;
      consider(refitter_->held(), refitter_->score());
      if (best_score().broken == 0 && best_score().beats(refitter_->score())) {
        refitter_->start(best(), pool_.totals_of(best(), totals_));
      }
    }
    ++results_;
  }
  void ask_neighbourhoods() {
    if (neighbourhoods_->step(best(), pool_.totals_of(best(), totals_), best_score())) {
      consider(neighbourhoods_->held(), neighbourhoods_->score());
    }
  }
  void ask_breakout() {
    if (!std::exchange(breakout_started_, true)) breakout_.start(best(), pool_.totals_of(best(), totals_));
    if (!breakout_.run(kLocalTurn)) return;
    breakout_started_ = false;
    consider(breakout_.held(), rows_.score_of(pool_, breakout_.held(), totals_));
  }
  void ask_genetic() {
    if (!genetic_->step()) return;
    const Holding held = genetic_->held();
    consider(held, rows_.score_of(pool_, held, totals_));
  }
  void consider(const Holding& held, const Score& score) {
    if (score.beats(best_score())) local_.take_over(held, pool_.totals_of(held, totals_));
  }

  const Pool& pool_;
  const Vector& totals_;
  const RowLosses& rows_;
  std::uint64_t seed_;
  bool stubborn_;
  bool has_beliefs_;   ///< `beliefs_` is made when it is first asked.
  LocalSearch local_;  ///< Also keeps the best assignment.
  Breakout breakout_;
  bool breakout_started_ = false;
  std::optional<BeliefRestarts> beliefs_;
  std::optional<Refitter> refitter_;
  std::optional<Neighbourhoods> neighbourhoods_;
  std::optional<Genetic> genetic_;
  std::array<double, method_count> charged_{};
  Method leader_;
  Index end_ = 0;
  Index results_ = 0;  ///< Of the specialist.
  Score milestone_;    ///< The best score after the last gain worth having, or the last restart.
  Index milestone_work_ = 0;
};

}  // namespace badmm::detail
