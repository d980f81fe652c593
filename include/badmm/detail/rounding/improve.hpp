#pragma once

#include <algorithm>
#include <cmath>
#include <deque>
#include <optional>
#include <utility>

#include "badmm/detail/rounding/candidates.hpp"
#include "badmm/detail/rounding/exhaustive.hpp"
#include "badmm/detail/rounding/flow.hpp"
#include "badmm/detail/rounding/searcher.hpp"
#include "badmm/detail/rounding/standing.hpp"

namespace badmm::detail {

/// Repairs and improves a draft. It works on a small pool of items, and takes a larger one only if that fails or time
/// is left. Every branch depends on figures that all ranks share.
class Improver {
 public:
  Improver(const Model& model, const Statistics& stats, const Relaxation& relaxation, Draft& draft, Context& context)
      : model_(model),
        stats_(stats),
        relaxation_(relaxation),
        draft_(draft),
        context_(context),
        ranks_(context.ranks),
        prices_(search_prices(model, stats, relaxation)),
        standing_(model, stats, relaxation, draft.tally, context) {}

  /// With a time limit, it leaves `reserve` seconds of it unused.
  void run(double reserve) {
    standing_.report();
    if (!std::isfinite(draft_.tally.linear) || !draft_.tally.totals.allFinite() || standing_.optimal()) return;
    int level = 0;
    for (;; ++level) {
      fill_pool(level);
      const bool exact = solve_as_flow() || try_everything();
      if (!exact) search_for_work();
      pool_.write(draft_.picks);
      if (standing_.optimal() || context_.stop() || (exact && complete_)) return;
      if (complete_ || level == PoolSize::kLastLevel || (standing_.feasible() && !exact)) break;
    }
    if (!context_.options.time_limit) return;
    const double deadline = *context_.options.time_limit - reserve;
    if (ranks_.any(context_.seconds() >= deadline)) return;
    if (level == 0 && !complete_) fill_pool(1);
    search_until(deadline);
    pool_.write(draft_.picks);
  }

 private:
  void fill_pool(int level) {
    const PoolSize size(model_, level);
    const std::vector<Index> items = candidates(model_, stats_, context_.options, draft_, size);
    searchers_.clear();
    pool_ = {};
    pool_ = PoolBuilder(model_, stats_, prices_, draft_.picks, size.width).build(items);
    ledger_.emplace(model_, stats_, relaxation_, prices_, context_.options.tolerance, pool_);
    complete_ = !ranks_.any(pool_.pruned || std::ssize(items) < model_.items());
    options_ = ranks_.sum_of(static_cast<double>(pool_.options.size()));
  }

  /// What the tally gains if every rank's pool changes as given. Collective.
  [[nodiscard]] Vector joint_change(const Holding& next) const {
    Vector change = pool_.change_to(next, model_.totals());
    ranks_.sum(change);
    return change;
  }
  void adopt(const Holding& next, const Vector& change) {
    pool_.held = next;
    draft_.tally.totals += change.head(model_.totals());
    draft_.tally.linear += change[model_.totals() + 1];
  }

  /// Where limits only count items, meets them. Returns whether no assignment of the pool is better, which a flow can
  /// only show for a linear objective.
  bool solve_as_flow() {
    constexpr double kWork = 2e9;
    constexpr double kWorkOnceStopped = 3e7;
    constexpr double kShrink = 16;
    std::optional<Network> network = as_network(model_, stats_, pool_, draft_.tally.totals, prices_, context_);
    if (!network) return false;
    const double typical = ranks_.max_of(pool_.options.empty() ? 0 : ledger_->typical());
    const double noise = 1e-12 * (typical + network->price.cwiseAbs().maxCoeff());
    Flow flow(pool_, std::move(*network), ranks_);
    double next_report = 0;
    const auto go_on = [&](double work) {
      if (work >= next_report) {
        standing_.report();
        next_report = work + kWorkOnceStopped / 4;
      }
      return context_.stop() ? !standing_.feasible() && work < kWorkOnceStopped : work < kWork;
    };
    for (double tolerated = kInfinity;;) {
      if (!flow.pass(tolerated, std::min(tolerated / 1024, 1e-6 * typical), go_on)) return false;
      const Vector change = joint_change(flow.held());
      if (!standing_.feasible() || (!model_.curve && change[model_.totals() + 1] < 0)) adopt(flow.held(), change);
      if (model_.curve) return false;
      const double flaw = std::min(flow.largest_flaw(), tolerated);
      if (standing_.optimal() || flaw <= noise) return true;
      tolerated = flaw / kShrink;
    }
  }

  /// Returns whether the pool was small enough.
  bool try_everything() {
    if (ranks_.size() > 1 || !Exhaustive::suits(pool_)) return false;
    const Holding best = Exhaustive(pool_, *ledger_, draft_.tally.totals).best();
    adopt(best, joint_change(best));
    return true;
  }

  /// The default search. Its budget is counted in options weighed, so its result does not depend on the machine.
  void search_for_work() {
    constexpr double kLeastWork = 1e4;
    constexpr double kWorkPerOption = 400;
    constexpr double kMostWork = 1.5e6;
    constexpr double kMoreForRepair = 30;
    constexpr double kSlices = 8;
    constexpr double kLeastPatience = 1.5e5;  // A search shorter than this is not worth cutting.
    if (options_ == 0 || standing_.optimal()) return;
    const double effort = 1 + static_cast<double>(pool_.families) / 4;  // Of weighing one option.
    const double budget = std::min(kLeastWork + kWorkPerOption * options_, kMostWork / effort) + 2 * options_;
    const double share = static_cast<double>(pool_.options.size()) / options_;
    double spent = 0;
    const auto search_more = [&] {
      const double slice = std::max(budget, spent) / kSlices;
      take_turns(1, [&](Searcher& searcher) { searcher.run(1 + static_cast<Index>(share * slice)); });
      spent += slice;
      standing_.report();
      return !standing_.optimal() && !(context_.stop() && (standing_.feasible() || spent >= 4 * budget));
    };
    do {
      if (!search_more()) return;
    } while (ranks_.any(!searchers_.empty() && !searchers_.front().repaired()) &&
             spent < kMoreForRepair * (budget + 10 * options_));
    const double end = spent + budget;
    const double patience = share * std::max(3 * budget / kSlices, kLeastPatience);
    while (spent < end && !stalled(patience) && search_more()) {
    }
  }

  /// Whether no rank has gained in its last `patience` of work. With a time limit the search goes on. Collective.
  [[nodiscard]] bool stalled(double patience) const {
    if (context_.options.time_limit) return false;
    return !ranks_.any(!searchers_.empty() && static_cast<double>(searchers_.front().idle_work()) < patience);
  }

  void search_until(double deadline) {
    constexpr double kLongestSlice = 0.05;
    constexpr Index kWorkPerLook = 8192;
    for (double slice = kLongestSlice / 16; options_ > 0; slice = std::min(2 * slice, kLongestSlice)) {
      take_turns(context_.threads, [&](Searcher& searcher) {
        const double end = std::min(context_.seconds() + slice, deadline);
        while (context_.seconds() < end) searcher.run(kWorkPerLook);
      });
      if (standing_.report() || standing_.optimal() || ranks_.any(context_.seconds() >= deadline)) return;
    }
  }

  /// Each rank in turn calls `search` for each of its `lanes` searchers, and moves its items to the best that they
  /// found.
  template <class Search>
  void take_turns(int lanes, const Search& search) {
    for (int turn = 0; turn < ranks_.size(); ++turn) {
      const bool mine = turn == ranks_.rank() && !pool_.options.empty();
      const Holding& next = mine ? search_lanes(lanes, search) : pool_.held;
      const Vector change = joint_change(next);
      totals_moved_ = !mine && (totals_moved_ || !change.isZero(0));
      adopt(next, change);
    }
  }

  template <class Search>
  const Holding& search_lanes(int lanes, const Search& search) {
    while (std::ssize(searchers_) < lanes) {
      const std::uint64_t seed = mix(mix(context_.options.seed) + stats_.first_item) + searchers_made_++;
      searchers_.emplace_back(model_, pool_, *ledger_, draft_.tally.totals, mix(seed));
    }
    parallel_for(lanes, context_.threads, [&](Index lane, int /*thread*/) {
      Searcher& searcher = searchers_[lane];
      if (totals_moved_ || searcher.best() != pool_.held) searcher.restart();
      search(searcher);
    });
    const Searcher* best = &searchers_.front();
    for (const Searcher& other : searchers_) best = other.best_score().beats(best->best_score()) ? &other : best;
    return best->best();
  }

  const Model& model_;
  const Statistics& stats_;
  const Relaxation& relaxation_;
  Draft& draft_;
  Context& context_;
  Ranks& ranks_;
  Vector prices_;
  Standing standing_;

  Pool pool_;
  bool complete_ = false;  ///< The ranks' pools hold every pair.
  double options_ = 0;     ///< In all of them.
  std::optional<Ledger> ledger_;
  std::deque<Searcher> searchers_;
  std::uint64_t searchers_made_ = 0;
  bool totals_moved_ = false;  ///< By another rank, since this one's last turn.
};

}  // namespace badmm::detail
