#pragma once

#include <algorithm>
#include <cmath>
#include <deque>
#include <optional>
#include <utility>

#include "badmm/detail/rounding/effort.hpp"
#include "badmm/detail/rounding/flow/flow.hpp"
#include "badmm/detail/rounding/neighbourhood/dive.hpp"
#include "badmm/detail/rounding/pool/candidates.hpp"
#include "badmm/detail/rounding/pool/pool_builder.hpp"
#include "badmm/detail/rounding/portfolio.hpp"
#include "badmm/detail/rounding/proof/enumeration.hpp"
#include "badmm/detail/rounding/proof/prover.hpp"

namespace badmm::detail {

/// Repairs and improves a draft, and proves what it can. It works on a small pool of items, and takes a larger one only
/// if that fails or time is left. Every branch depends on figures that all ranks share.
class Improver {
 public:
  Improver(const Setting& setting, Draft& draft, Incumbent& incumbent)
      : setting_(setting),
        model_(setting.model),
        context_(setting.context),
        ranks_(context_.ranks),
        draft_(draft),
        incumbent_(incumbent),
        prices_(search_prices(model_, setting.stats, setting.relaxation)) {}

  void run() {
    incumbent_.report();
    if (!std::isfinite(incumbent_.tally().linear) || !incumbent_.totals().allFinite()) return;
    bound_without_search();
    if (!settled()) search_within_budget();
    if (!settled() && !context_.stop() && setting_.deadline.exists()) search_until_deadline();
  }

 private:
  [[nodiscard]] bool linear() const { return !model_.curve && !model_.general; }
  [[nodiscard]] bool may_take_pass() const {
    return setting_.stats.pairs <= kMostPairsForExtraPass && !ranks_.any(setting_.deadline.grace_passed());
  }
  [[nodiscard]] bool small() const { return ranks_.size() == 1 && setting_.stats.pairs <= effort::kMostPairsToProve; }

  /// Whether a proof is worth seeking even within the tolerance: by the exact search, or by a flow.
  [[nodiscard]] bool provable() const {
    const Statistics& stats = setting_.stats;
    return linear() && (small() || (stats.least == stats.largest && PoolSize::can_hold(model_, stats)));
  }

  /// Whether nothing is left to do.
  [[nodiscard]] bool settled() const { return incumbent_.proved() || (incumbent_.within_tolerance() && !provable()); }

  void bound_without_search() {
    if (incumbent_.proved()) return;
    if (!incumbent_.feasible() && may_take_pass()) {
      known_reason_ = oversized_item(model_, setting_.stats, setting_.ranges, ranks_);
      if (!known_reason_ && small()) known_reason_ = indivisible_limit(model_, setting_.ranges);
    }
    if (small()) incumbent_.find_step();
    if (incumbent_.bound() == -kInfinity) bound_by(prices_);
    close_gap();
  }

  /// Takes the passes that could turn a small gap into a proof.
  void close_gap() {
    if (!linear() || !incumbent_.feasible() || incumbent_.proved()) return;
    if (incumbent_.objective() - incumbent_.bound() < 1 && may_take_pass()) incumbent_.find_step();
    const double gap = relative_gap(incumbent_.objective(), setting_.relaxation.bound, setting_.relaxation.floor);
    if (gap < effort::kGapOfRoundingError && !std::exchange(priced_, true)) bound_by(prices_);
  }

  void bound_by(const Vector& prices) {
    if (!linear() || incumbent_.proved() || !may_take_pass()) return;
    incumbent_.raise_bound(priced_bound(model_, setting_.ranges, prices, context_));
  }

  /// The default search. Its budgets are counted in work, so its result does not depend on the machine.
  void search_within_budget() {
    for (int level = 0;; ++level) {
      fill_pool(level);
      const bool flowed = solve_as_flow();
      if (!flowed && !known_reason_ && !incumbent_.within_tolerance()) dive();
      if (!flowed) search_heuristically(repair_budgets());
      if (known_reason_) return incumbent_.prove_infeasible(*known_reason_);
      if (incumbent_.proved() || context_.stop()) return;
      if (small() && (complete_ || incumbent_.feasible() || flowed)) break;
      if (complete_ || level == PoolSize::kLastLevel || ranks_.any(setting_.deadline.grace_passed())) return;
      if (flowed ? settled() : incumbent_.feasible()) return;
    }
    if (!complete_) {
      fill_pool(PoolSize::kLastLevel);
      solve_as_flow();
    }
    if (complete_ && !incumbent_.proved()) prove_within_budget();
  }

  [[nodiscard]] double repair_budgets() const {
    if (known_reason_ || (small() && options_ < effort::kFewOptions)) return effort::kShortRepair;
    return complete_ || level_ > 0 ? effort::kRepair : effort::kShortRepair;
  }

  void fill_pool(int level) {
    level_ = level;
    const PoolSize size(model_, level);
    const std::vector<Index> items = candidates(setting_, draft_, incumbent_.tally(), size);
    portfolios_.clear();
    pool_ = {};
    pool_ = build_pool(setting_, prices_, draft_.picks, items, size.width);
    incumbent_.focus_on(pool_, !small() && setting_.ranges.all_fit());
    rows_.emplace(setting_, prices_, pool_, incumbent_.tally());
    complete_ = !ranks_.any(pool_.pruned || std::ssize(items) < model_.items());
    if (level > 0 && !incumbent_.feasible()) start_ = Portfolio::Start::stubborn;
    options_ = ranks_.sum_of(static_cast<double>(pool_.options.size()));
  }

  /// Where limits only count items, meets them. Returns whether no assignment of the pool is better, which a flow can
  /// only show for a linear objective. Its prices then give a bound, and choose the next pool's options.
  bool solve_as_flow() {
    std::optional<CountNetwork> network = as_network(setting_, pool_, incumbent_.tally(), prices_);
    if (!network) return false;
    const double typical = ranks_.max_of(pool_.options.empty() ? 0 : rows_->typical());
    const double noise = effort::kFlowNoise * (typical + network->price.cwiseAbs().maxCoeff());
    PoolFlow flow(pool_, std::move(*network), ranks_);
    double next_report = 0;
    const auto go_on = [&](double work) {
      if (work >= next_report) {
        incumbent_.report();
        next_report = work + effort::kFlowOnceStopped / 16;
      }
      if (!context_.stop()) return work < effort::kFlow;
      return !incumbent_.feasible() && work < effort::kFlowOnceStopped && !ranks_.any(setting_.deadline.grace_passed());
    };
    for (double tolerated = kInfinity; tolerated > noise / effort::kFlowShrink;) {
      const double negligible = effort::kFlowNegligible * std::min(tolerated, effort::kFlowNegligible * typical);
      if (!flow.pass(tolerated, negligible, go_on)) return false;
      if (linear() || !incumbent_.feasible()) incumbent_.offer(pool_, flow.held(), true);
      if (!linear()) return false;
      close_gap();
      if (settled()) return true;
      tolerated = std::min(flow.largest_flaw(), tolerated) / effort::kFlowShrink;
    }
    const Vector prices = flow.prices(model_.totals());
    bound_by(prices);
    close_gap();
    if (!complete_ && !small()) prices_ = prices;
    return incumbent_.feasible();
  }

  /// Each rank in turn rounds its pool from a vertex, if that is affordable, and keeps the result if it is better.
  void dive() {
    for (int turn = 0; turn < ranks_.size() && !context_.stop(); ++turn) {
      std::optional<Holding> next;
      if (turn == ranks_.rank() && pool_.item_count() >= effort::kLeastItemsToDive &&
          Dive::suits(model_, pool_, effort::kDive)) {
        Dive dive(model_, pool_, *rows_, prices_, incumbent_.totals());
        while (dive.work() < effort::kDive && !setting_.deadline.passed() && dive.run(effort::kExactSlice)) {
        }
        next = dive.result();
      }
      if (!ranks_.any(next.has_value())) continue;
      const bool better = next && rows_->score_of(pool_, *next, incumbent_.totals())
                                      .beats(rows_->score_of(pool_, pool_.held, incumbent_.totals()));
      const bool taken = incumbent_.offer(pool_, next ? *next : pool_.held, ranks_.any(better)).taken;
      if (taken && start_ == Portfolio::Start::draft) start_ = Portfolio::Start::nearly_right;
      incumbent_.report();
    }
  }

  /// Repairs for up to `repair` budgets, and then improves for one.
  void search_heuristically(double repair) {
    if (options_ == 0 || heuristics_done()) return;
    const double budget = effort::heuristic_budget(options_, pool_.families);
    double spent = 0;
    const auto search_more = [&] {
      const double slice = std::min(std::max(budget, spent) / effort::kSlices, budget);
      search_slice(slice);
      spent += slice;
      close_gap();
      incumbent_.report();
      const bool overdue = spent >= effort::kRepairOnceStopped * budget || ranks_.any(setting_.deadline.grace_passed());
      return !heuristics_done() && !(context_.stop() && (incumbent_.feasible() || overdue));
    };
    const double most = repair * (budget + effort::kRepairPerOption * options_);
    do {
      if (!search_more()) return;
    } while (ranks_.any(!portfolios_.empty() && !portfolios_.front().repaired()) &&
             (spent < most || (!known_reason_ && ranks_.any(awaits_beliefs()))));
    const bool costly =
        relative_gap(incumbent_.objective(), setting_.relaxation.bound, setting_.relaxation.floor) > effort::kCostlyGap;
    const double more = std::max(budget, costly ? effort::kShareAfterCostlyRepair * spent : 0);
    double end = spent + more;
    double gap = distance_to_bound();
    const double patience = own_share() * std::max(effort::kPatience * more, effort::kLeastPatience);
    for (int extensions = 0; spent < end && !stalled(patience) && search_more();) {
      if (spent < end || !incumbent_.feasible() || ++extensions > effort::kMostExtensions) continue;
      const bool gaining = distance_to_bound() < effort::kGapToExtend * std::exchange(gap, distance_to_bound());
      if (ranks_.any(gaining || awaits_beliefs())) end += budget;
    }
  }
  [[nodiscard]] bool awaits_beliefs() const {
    return options_ >= effort::kFewOptions && !portfolios_.empty() && portfolios_.front().awaits_beliefs();
  }
  [[nodiscard]] double distance_to_bound() const { return incumbent_.objective() - setting_.relaxation.bound; }
  [[nodiscard]] bool heuristics_done() const { return incumbent_.proved() || incumbent_.within_tolerance(); }
  [[nodiscard]] double own_share() const { return static_cast<double>(pool_.options.size()) / options_; }

  void search_slice(double work) {
    take_turns(1, [&](Portfolio& portfolio) {
      for (double left = own_share() * work; left > 0 && !setting_.deadline.grace_passed();
           left -= effort::kWorkPerLook) {
        portfolio.run(1 + static_cast<Index>(std::min(left, effort::kWorkPerLook)));
      }
    });
  }

  /// Whether no rank has gained in its last `patience` of work. Collective.
  [[nodiscard]] bool stalled(double patience) const {
    return !ranks_.any(!portfolios_.empty() && static_cast<double>(portfolios_.front().idle_work()) < patience);
  }

  /// The exact search goes on while a proof seems within reach, or while nothing feasible is known. In that case the
  /// heuristics get as much work beside it.
  void prove_within_budget() {
    if (!linear() && Enumeration::suits(pool_) && !model_.general) return Enumeration(pool_, *rows_, incumbent_).run();
    if (!linear() && incumbent_.feasible()) return;
    prover_.emplace(setting_, prices_, pool_, incumbent_);
    double since = 0;  // The work at which the first feasible assignment was known.
    do {
      prover_->run(effort::kExactSlice);
      if (!incumbent_.feasible() && !prover_->done() && options_ > 0) search_slice(effort::kHeuristicsBesideProof);
      if (!incumbent_.feasible()) since = prover_->work();
    } while (!prover_->done() && !incumbent_.report() &&
             (incumbent_.feasible()
                  ? effort::proof_is_near(prover_->work() - since, prover_->expected_work(), prover_->core_items())
                  : since < effort::kProofOrRepair));
    if (since > 0 && incumbent_.feasible() && !context_.stop()) search_heuristically(0);
  }

  /// Spends the rest of the time on the heuristics, on all threads, and a share of it on the proof.
  void search_until_deadline() {
    if (!small() && level_ == 0 && !complete_ && !incumbent_.within_tolerance()) fill_pool(1);
    const double limit = setting_.deadline.limit();
    for (double slice = effort::kFirstSlice; options_ > 0; slice = std::min(2 * slice, effort::kLongestSlice)) {
      const bool proving = prover_ && !prover_->done();
      if (incumbent_.proved() || (heuristics_done() && !proving)) return;
      if (proving) {
        const bool near =
            heuristics_done() || prover_->expected_work() < effort::kWorkPerSecond * (limit - context_.seconds());
        const double end = std::min(context_.seconds() + slice * (near ? 1 : effort::kFarProofShare), limit);
        while (!prover_->done() && context_.seconds() < end) prover_->run(effort::kExactSlice / 16);
      }
      if (!heuristics_done()) {
        take_turns(context_.threads, [&](Portfolio& portfolio) {
          const double end = std::min(context_.seconds() + slice, limit);
          while (context_.seconds() < end) portfolio.run(static_cast<Index>(effort::kWorkPerLook));
        });
      }
      close_gap();
      if (incumbent_.proved() || incumbent_.report()) return;
    }
  }

  /// Each rank in turn calls `search` for each of its `lanes` portfolios, and offers the best that they found.
  template <class Search>
  void take_turns(int lanes, const Search& search) {
    for (int turn = 0; turn < ranks_.size(); ++turn) {
      const bool mine = turn == ranks_.rank() && !pool_.options.empty();
      const Holding& next = mine ? search_lanes(lanes, search) : pool_.held;
      if (ranks_.any(next != pool_.held)) {
        incumbent_.offer(pool_, next, true);
        totals_moved_ |= !mine;
      }
    }
  }

  template <class Search>
  const Holding& search_lanes(int lanes, const Search& search) {
    while (std::ssize(portfolios_) < lanes) {
      const std::uint64_t seed = mix(mix(context_.options.seed) + setting_.stats.first_item) + portfolios_made_++;
      portfolios_.emplace_back(model_, pool_, *rows_, prices_, incumbent_.totals(), start_, mix(seed));
    }
    parallel_for(lanes, context_.threads, [&](Index lane, int /*thread*/) {
      Portfolio& portfolio = portfolios_[lane];
      if (totals_moved_ || portfolio.best() != pool_.held) portfolio.restart();
      search(portfolio);
    });
    totals_moved_ = false;
    const Portfolio* best = &portfolios_.front();
    for (const Portfolio& other : portfolios_) best = other.best_score().beats(best->best_score()) ? &other : best;
    return best->best();
  }

  Setting setting_;
  const Model& model_;
  Context& context_;
  Ranks& ranks_;
  Draft& draft_;
  Incumbent& incumbent_;
  Vector prices_;
  std::optional<Reason> known_reason_;  ///< Why no assignment holds. A short search still looks for the nearest.

  Pool pool_;
  int level_ = 0;
  bool complete_ = false;  ///< The ranks' pools hold every pair that can be of use.
  double options_ = 0;     ///< In all of them.
  Portfolio::Start start_ = Portfolio::Start::draft;
  bool priced_ = false;  ///< The bound of `prices_` has been taken.
  std::optional<RowLosses> rows_;
  std::optional<Prover> prover_;
  std::deque<Portfolio> portfolios_;
  std::uint64_t portfolios_made_ = 0;
  bool totals_moved_ = false;  ///< By another rank, since this one's last turn.
};

}  // namespace badmm::detail
