#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "badmm/detail/presolve/whole.hpp"
#include "badmm/detail/rounding/effort.hpp"
#include "badmm/detail/rounding/pool/candidates.hpp"
#include "badmm/detail/rounding/proof/enumeration.hpp"
#include "badmm/detail/rounding/proof/prover.hpp"
#include "badmm/detail/rounding/searchers.hpp"

namespace badmm::detail {

/// Repairs and improves a draft, and proves what it can. It searches a pool of items, and takes a larger one when that
/// has no more to give. Every branch depends on figures that all ranks share.
class Improver {
 public:
  Improver(const Setting& setting, Draft& draft, Incumbent& incumbent)
      : setting_(setting),
        model_(setting.model),
        context_(setting.context),
        ranks_(context_.ranks),
        draft_(draft),
        incumbent_(incumbent),
        prices_(search_prices(model_, setting.stats, setting.relaxation)),
        effort_(static_cast<double>(setting.stats.pairs)) {}

  void run() {
    incumbent_.report();
    if (!std::isfinite(incumbent_.tally().linear) || !incumbent_.totals().allFinite()) return;
    bound_without_search();
    context_.record("draw", incumbent_.in_words());
    if (settled()) return;
    fill_pool(0);
    while (!settled() && !told_to_stop() && work_one_slice()) {
      close_gap();
      incumbent_.report();
    }
    record_pool();
    try_to_refute();
    if (refuted_) incumbent_.prove_infeasible(*refuted_);
    if (settled() || heuristics_done()) return;
    incumbent_.search_end = context_.stop() && !had_default_ ? SearchEnd::cut_short
                            : stalled_                       ? SearchEnd::stalled
                                                             : SearchEnd::gaining;
  }

 private:
  /// Larger problems are hardly ever proved, and a node of their search takes milliseconds.
  static constexpr Index kMostPairsToProve = Index{1} << 18;

  [[nodiscard]] bool linear() const { return !model_.curve && !model_.general; }
  [[nodiscard]] bool may_take_pass() const {
    return setting_.stats.pairs <= kMostPairsForExtraPass && !ranks_.any(setting_.deadline.grace_passed());
  }
  [[nodiscard]] bool small() const { return ranks_.size() == 1 && setting_.stats.pairs <= kMostPairsToProve; }
  [[nodiscard]] bool heuristics_done() const { return incumbent_.proved() || incumbent_.within_tolerance(); }
  /// Whether nothing is left to do. A small problem is worth a proof even within the tolerance.
  [[nodiscard]] bool settled() const { return incumbent_.proved() || (heuristics_done() && !(linear() && small())); }

  [[nodiscard]] bool told_to_stop() const {
    if (!context_.stop() && !refuted_) return false;
    return incumbent_.feasible() || level_ > 0 || effort_.had_last_chance() ||
           ranks_.any(setting_.deadline.grace_passed());
  }

  void bound_without_search() {
    if (incumbent_.proved()) return;
    if (small()) incumbent_.find_step();
    if (incumbent_.bound() == -kInfinity) bound_by_prices();
    close_gap();
  }

  /// Takes the passes that could turn a small gap into a proof.
  void close_gap() {
    constexpr double kGapOfRoundingError = 1e-12;  // Below it, a pass that counts its errors may well give a proof.
    if (!linear() || !incumbent_.feasible() || incumbent_.proved()) return;
    if (incumbent_.objective() - incumbent_.bound() < 1 && may_take_pass()) incumbent_.find_step();
    const double gap = relative_gap(incumbent_.objective(), setting_.relaxation.bound, setting_.relaxation.floor);
    if (gap < kGapOfRoundingError) bound_by_prices();
  }

  void bound_by_prices() {
    if (!linear() || incumbent_.proved() || std::exchange(priced_, true) || !may_take_pass()) return;
    incumbent_.raise_bound(priced_bound(model_, setting_.ranges, prices_, context_));
  }

  /// It takes passes over the pairs, so it waits until a short repair has failed.
  void try_to_refute() {
    if (incumbent_.feasible() || incumbent_.proved() || std::exchange(tried_to_refute_, true) || !may_take_pass())
      return;
    refuted_ = refute_whole(model_, setting_.stats, setting_.ranges, ranks_);
  }

  void fill_pool(int level) {
    level_ = level;
    const PoolSize size(model_, level);
    const std::vector<Index> items = candidates(setting_, prices_, draft_, incumbent_.tally(), size);
    searchers_.reset();
    pool_ = {};
    pool_ = build_pool(setting_, prices_, draft_.picks, items, size.width,
                       [&] { return !context_.interrupted() || level == 0; });
    incumbent_.focus_on(pool_, !small() && setting_.ranges.all_fit());
    complete_ = !ranks_.any(pool_.pruned);
    lacks_items_ = ranks_.any(std::ssize(items) < model_.items());
    searchers_.emplace(setting_, pool_, incumbent_,
                       mix(mix(context_.options.seed) + setting_.stats.first_item + level));
    effort_.begin(searchers_->options());
    effort_.note(0, standing());
    context_.record("pool", text(pool_.item_count(), " items with ", pool_.option_count(), " options"));
  }

  void record_pool() {
    searchers_->record();
    if (prover_) context_.record({"exact", proof_seconds_, prover_->done() ? "finished" : "gave up"});
    context_.record("count", incumbent_.in_words());
  }

  [[nodiscard]] Effort::Standing standing() const {
    if (!incumbent_.feasible()) return {false, incumbent_.excess()};
    const double bound = std::max(incumbent_.bound(), setting_.relaxation.bound);
    // Missing an equality can take the objective below the bound. Coming nearer is then what is left to gain.
    const double gap =
        relative_gap(incumbent_.objective(), std::min(bound, incumbent_.objective()), setting_.relaxation.floor);
    return {true, std::min(gap, 1.0)};
  }

  /// Gives a slice of work to the proof, to the searches or to both, or takes a larger pool. Returns false if nothing
  /// is worth doing.
  bool work_one_slice() {
    const bool timed = setting_.deadline.exists();
    stalled_ = heuristics_done() || searchers_->options() == 0 || (effort_.stalled() && !searchers_->promising());
    const bool had_first_try = stalled_ || effort_.had_least();
    if (had_first_try) try_to_refute();
    if (enlarge_pool(timed)) return true;
    had_default_ |= stalled_ || effort_.used_up();
    const double work = effort_.slice();
    const bool proving = had_first_try && prove(work, timed && had_default_);
    // Beside a proof they go on, since a better assignment shortens it.
    const bool wanted = timed || ((proving || !stalled_) && !effort_.used_up());
    const bool searching = wanted && !heuristics_done() && searchers_->options() > 0;
    if (searching) searchers_->search(work, timed && had_default_ ? context_.threads : 1);
    effort_.note(searching ? work : 0, standing());
    return searching || proving;
  }

  /// Takes a larger pool if this one has no more to give, and one is worth its work. Returns whether it did.
  bool enlarge_pool(bool timed) {
    constexpr double kLargerPool = 50;  // To build and search one of eight times the size, in the least work of this.
    if (complete_ || level_ == PoolSize::kLastLevel || refuted_ || context_.stop()) return false;
    // A repair that slows down probably needs items that the pool lacks.
    const bool needs_helpers = !incumbent_.feasible() && lacks_items_;
    const bool worth_it = heuristics_done() ? small()
                          : incumbent_.feasible()
                              ? level_ < PoolSize::kWiderLevel && (timed || effort_.allows(kLargerPool))
                              : timed || !effort_.used_up();
    if (!worth_it || !(stalled_ || (needs_helpers && effort_.slowed()))) return false;
    record_pool();
    fill_pool(needs_helpers ? level_ + 1 : std::max(level_ + 1, PoolSize::kWiderLevel));
    return true;
  }

  /// Works on the proof if there is hope of one. `spare` says that time is left over. Returns whether it did.
  bool prove(double work, bool spare) {
    if (!small() || !complete_ || refuted_ || context_.stop() || !context_.uses("exact")) return false;
    if (!linear() && !model_.general && Enumeration::suits(pool_)) {
      if (std::exchange(enumerated_, true)) return false;
      Enumeration(pool_, searchers_->rules(), incumbent_).run();
      return true;
    }
    if (!linear() && incumbent_.feasible()) return false;
    const double began = context_.seconds();
    if (!prover_) prover_.emplace(setting_, searchers_->rules().curves, pool_, incumbent_);
    const double share = prover_->share(spare ? setting_.deadline.limit() - began : 0);
    if (share > 0) prover_->run(share * work);
    effort_.note_other(share * work);
    proof_seconds_ += context_.seconds() - began;
    return share > 0 || incumbent_.proved();
  }

  Setting setting_;
  const Model& model_;
  Context& context_;
  Ranks& ranks_;
  Draft& draft_;
  Incumbent& incumbent_;
  Vector prices_;
  bool priced_ = false;  ///< The bound of `prices_` has been taken.
  bool tried_to_refute_ = false;
  std::optional<Reason> refuted_;  ///< Why no assignment holds. A short search still looks for the nearest.

  Effort effort_;
  bool stalled_ = false;
  bool had_default_ = false;  ///< Without a time limit, the searches would have ended by now.
  Pool pool_;
  int level_ = 0;
  bool complete_ = false;     ///< The ranks' pools hold every pair that can be of use.
  bool lacks_items_ = false;  ///< They lack whole items.
  std::optional<Searchers> searchers_;
  std::optional<Prover> prover_;
  double proof_seconds_ = 0;
  bool enumerated_ = false;
};

}  // namespace badmm::detail
