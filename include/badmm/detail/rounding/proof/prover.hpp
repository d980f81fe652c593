#pragma once

#include <algorithm>
#include <cassert>
#include <cmath>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "badmm/detail/rounding/exact/search.hpp"
#include "badmm/detail/rounding/incumbent.hpp"
#include "badmm/detail/rounding/pool/part.hpp"

namespace badmm::detail {

/// Runs the exact search on a pool that holds the whole problem, in one process, and passes what it proves on to the
/// incumbent. A proof must cover every assignment that holds, so its limits are widened by all that the rule allows.
///
/// Where an equality may be missed, meeting it is still preferred. So a first search admits no miss, and proves
/// nothing. Under a nonlinear objective it only looks for an assignment that holds, or proves that there is none.
class Prover {
 public:
  Prover(const Setting& setting, int curves, Pool& pool, Incumbent& incumbent)
      : setting_(setting), curves_(curves), pool_(pool), incumbent_(incumbent), options_(all_options(pool)) {
    assert(!pool.pruned && setting.context.ranks.size() == 1);
    begin();
    run(0);
  }
  Prover(const Prover&) = delete;
  Prover& operator=(const Prover&) = delete;

  /// Searches for about so much work.
  void run(double more) {
    if (incumbent_.proved()) return;
    if (overtaken()) begin();
    search_->run(more);
    if (meeting_equalities_ && !search_->can_go_on()) {
      may_meet_equalities_ = false;
      begin();
    }
    if (!meeting_equalities_) pass_on();
    if (!incumbent_.feasible()) feasible_at_ = work();
  }

  /// The work that it deserves for each unit of the other searches'. Without `seconds` to spare, that is none unless a
  /// proof seems within reach or nothing feasible is known. The size of the tree is overestimated at first and for
  /// small cores, which therefore get a longer trial. Large cores get less in all, since their trees often start out
  /// small and then never end.
  [[nodiscard]] double share(double seconds) const {
    constexpr double kWorkPerSecond = 1e9;
    constexpr double kFarShare = 0.2;  // A proof that will not end still raises the bound.
    constexpr double kOverestimate = 4;
    constexpr int kSmallCore = 64;
    if (done()) return 0;
    const double expected = search_->work() / search_->progress();
    if (seconds > 0) return expected < kWorkPerSecond * seconds ? 1 : kFarShare;
    if (!incumbent_.feasible()) return work() < kWorkPerSecond ? 0.5 : 0;
    const bool small = search_->core_items() <= kSmallCore;
    const double trial = (small ? 0.3 : 0.02) * kWorkPerSecond;
    const double most = (small ? 1.5 : 0.5) * kWorkPerSecond;
    const double spent = work() - feasible_at_;
    return spent < trial || (spent < most && expected < kOverestimate * most) ? 1 : 0;
  }

  /// Whether there is no more that it can do.
  [[nodiscard]] bool done() const {
    return incumbent_.proved() || (!linear() && incumbent_.feasible()) ||
           (!meeting_equalities_ && !search_->can_go_on());
  }

 private:
  [[nodiscard]] double work() const { return work_ + search_->work(); }
  [[nodiscard]] bool linear() const { return !setting_.model.curve && !setting_.model.general; }

  /// Whether another search has found a better assignment, from which a new start is likely to gain more than it loses.
  [[nodiscard]] bool overtaken() const {
    constexpr double kNearlyDone = 0.25;
    return incumbent_.feasible() && incumbent_.objective() < best_ && search_->progress() < kNearlyDone &&
           (!meeting_equalities_ || incumbent_.judgement().exact);
  }

  void begin() {
    if (search_) work_ += search_->work();
    PoolPart made(pool_, curves_, pool_.held, options_);
    if (has_stuck_row(made)) incumbent_.prove_infeasible({"a limit is broken by pairs that have no alternative"});
    const bool has_bands = set_limits(made, false);
    meeting_equalities_ = has_bands && may_meet_equalities_;
    if (meeting_equalities_) set_limits(made, true);
    const double held = made.held_value(pool_.held);
    exact::Goal goal{.found = [this](const std::vector<int>& chosen, double value) { return found(chosen, value); },
                     .symmetric = !has_bands};
    best_ = kInfinity;
    anchor_ = incumbent_.objective() - held;
    anchor_error_ = kAnchorError * (incumbent_.tally().gross + incumbent_.judgement().penalty);
    if (meeting_equalities_ ? incumbent_.judgement().exact : incumbent_.feasible()) {
      best_ = incumbent_.objective();
      goal.cutoff = held - incumbent_.least_gain();
    }
    cutoff_ = goal.cutoff;
    for (const int row : made.pool_rows) goal.prices.push_back(pool_.prices[row]);
    search_ = std::make_unique<exact::Search>(std::move(made.core), std::move(goal));
  }

  /// Whether a row is broken that no option adds to, and that the core therefore lacks.
  [[nodiscard]] bool has_stuck_row(const PoolPart& made) const {
    std::vector<bool> movable(setting_.model.totals());
    for (const Core::Row& row : made.core.rows) movable[row.total] = true;
    for (Index k = setting_.model.curve_totals; k < setting_.model.totals(); ++k) {
      if (!movable[k] && !setting_.rule.holds(k, incumbent_.outside().rows[k])) return true;
    }
    return false;
  }

  /// Returns whether some equality may be missed by more than a rounding error.
  bool set_limits(PoolPart& made, bool exact_equalities) const {
    const WholeRule& rule = setting_.rule;
    std::vector<RowSum> all(made.core.rows.size());  // Of every weight that can be in use.
    std::vector<double> negative(all.size());
    std::vector<double> positive(all.size());
    for (const auto& [row, weight] : made.core.entries) {
      all[row].add(weight);
      (weight > 0 ? positive : negative)[row] += std::abs(weight);
    }
    bool has_bands = false;
    for (int row = 0; row < made.core.row_count(); ++row) {
      const Index k = made.core.rows[row].total;
      const RowSum& outside = incumbent_.outside().rows[k];
      all[row].add(outside);
      const auto widened = [&](double limit, double side) {
        if (std::isinf(limit) || setting_.model.soft(k)) return limit - outside.total;
        // At the limit, the weights of either sign are bounded by those of the other. The factor covers our own sums.
        RowSum most = all[row];
        const double cancelled = std::min(negative[row], positive[row]) + outside.size;
        most.size = 2 * std::min(most.size, std::abs(limit) + 2 * cancelled + (rule.is_equality(k) ? most.largest : 0));
        const double error = rule.rounding_error(k, most, limit);
        const double widest = rule.widest_miss(k, most, limit);
        has_bands |= widest > error;
        if (all[row].fractional == 0 && all[row].size + std::abs(limit) < kExactSums / 2) {
          return furthest_whole(limit, exact_equalities ? error : widest, side) - outside.total;
        }
        const double rest = limit - outside.total;
        return rest + side * (error + (exact_equalities || widest == error ? 0 : widest) + kEpsilon * std::abs(rest));
      };
      made.core.rows[row].low = widened(setting_.model.low[k], -1);
      made.core.rows[row].high = widened(setting_.model.high[k], 1);
    }
    return has_bands;
  }

  std::optional<double> found(const std::vector<int>& chosen, double value) {
    work_ += kWorkPerOfferedTerm *
             static_cast<double>(pool_.options.size() + chosen.size() * (1 + setting_.model.families.size()));
    const Incumbent::Reply reply = incumbent_.offer(pool_, with_choice(pool_.held, options_, chosen), false);
    if (!reply.judgement.feasible) return std::nullopt;
    best_ = reply.judgement.objective;
    anchor_ = best_ - value;
    anchor_error_ = kAnchorError * reply.gross;
    cutoff_ = linear() ? value - reply.least_gain : -kInfinity;
    return cutoff_;
  }

  void pass_on() {
    if (search_->finished() && best_ == kInfinity && !incumbent_.feasible()) {
      incumbent_.prove_infeasible({"an exact search has ruled all of them out"});
    } else if (linear() && search_->finished() && best_ < kInfinity) {
      incumbent_.raise_bound(best_);
    } else if (linear() && !search_->finished() && std::isfinite(anchor_)) {
      incumbent_.raise_bound(anchor_ + std::min(search_->bound(), cutoff_) - anchor_error_);
    }
  }

  /// Of the costs paid: how far the objective and the core's value for one assignment can be off by rounding.
  static constexpr double kAnchorError = 0x1p-42;
  static constexpr double kWorkPerOfferedTerm = 20;

  const Setting& setting_;
  int curves_;  ///< See `Rules`.
  Pool& pool_;
  Incumbent& incumbent_;
  std::vector<int> options_;
  std::unique_ptr<exact::Search> search_;
  bool may_meet_equalities_ = true;
  bool meeting_equalities_ = false;
  double best_ = kInfinity;  ///< The least objective that the search knows to hold,
  double cutoff_ = 0;        ///< and the cutoff that follows from it.
  double anchor_ = 0;        ///< The objective less the core's value.
  double anchor_error_ = 0;
  double work_ = 0;
  double feasible_at_ = 0;  ///< The work at which an assignment was first known to hold.
};

}  // namespace badmm::detail
