#pragma once

#include <algorithm>
#include <cassert>
#include <cmath>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "badmm/detail/rounding/exact/pool_program.hpp"
#include "badmm/detail/rounding/exact/search.hpp"
#include "badmm/detail/rounding/incumbent.hpp"

namespace badmm::detail {

/// Runs the exact search on a pool that holds the whole problem, in one process, and passes what it proves on to the
/// incumbent. A proof must cover every assignment that holds, so its limits are widened by all that the rule allows.
///
/// Where an equality may be missed, meeting it is still preferred. So a first search admits no miss, and proves
/// nothing. Under a nonlinear objective it only looks for an assignment that holds, or proves that there is none.
class Prover {
 public:
  Prover(const Setting& setting, const Vector& prices, Pool& pool, Incumbent& incumbent)
      : setting_(setting), prices_(prices), pool_(pool), incumbent_(incumbent), options_(all_options(pool)) {
    assert(!pool.pruned && setting.context.ranks.size() == 1);
    begin();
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
  }

  /// Whether there is no more that it can do.
  [[nodiscard]] bool done() const {
    return incumbent_.proved() || (!linear() && incumbent_.feasible()) ||
           (!meeting_equalities_ && !search_->can_go_on());
  }
  [[nodiscard]] double work() const { return work_ + search_->work(); }
  /// The work that the current search would take in all, to judge by the share of its tree that is done.
  [[nodiscard]] double expected_work() const { return search_->work() / search_->progress(); }
  [[nodiscard]] int core_items() const { return search_->core_items(); }

 private:
  [[nodiscard]] bool linear() const { return !setting_.model.curve && !setting_.model.general; }

  /// Whether another search has found a better assignment, from which a new start is likely to gain more than it loses.
  [[nodiscard]] bool overtaken() const {
    constexpr double kNearlyDone = 0.25;
    return incumbent_.feasible() && incumbent_.objective() < best_ && search_->progress() < kNearlyDone &&
           (!meeting_equalities_ || incumbent_.judgement().exact);
  }

  void begin() {
    if (search_) work_ += search_->work();
    PoolProgram made(setting_.model, pool_, pool_.held, prices_, options_);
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
    search_ = std::make_unique<exact::Search>(std::move(made.program), std::move(goal));
  }

  /// Whether a row is broken that no option adds to, and that the program therefore lacks.
  [[nodiscard]] bool has_stuck_row(const PoolProgram& made) const {
    std::vector<bool> movable(setting_.model.totals());
    for (const Index k : made.totals) movable[k] = true;
    for (Index k = setting_.model.curve_totals; k < setting_.model.totals(); ++k) {
      if (!movable[k] && !setting_.rule.holds(k, incumbent_.outside().rows[k])) return true;
    }
    return false;
  }

  /// Returns whether some equality may be missed by more than a rounding error.
  bool set_limits(PoolProgram& made, bool exact_equalities) const {
    const WholeRule& rule = setting_.rule;
    std::vector<RowSum> all(made.totals.size());  // Of every weight that can be in use.
    std::vector<double> negative(all.size());
    std::vector<double> positive(all.size());
    for (const auto& [row, weight] : made.program.entries) {
      all[row].add(weight);
      (weight > 0 ? positive : negative)[row] += std::abs(weight);
    }
    bool has_bands = false;
    for (int row = 0; row < made.program.row_count(); ++row) {
      const Index k = made.totals[row];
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
        const double rest = limit - outside.total;
        return rest + side * (error + (exact_equalities || widest == error ? 0 : widest) + kEpsilon * std::abs(rest));
      };
      made.program.rows[row].low = widened(setting_.model.low[k], -1);
      made.program.rows[row].high = widened(setting_.model.high[k], 1);
    }
    return has_bands;
  }

  std::optional<double> found(const std::vector<int>& chosen, double value) {
    work_ += kWorkPerOfferedTerm * static_cast<double>(pool_.options.size() + chosen.size() * (1 + pool_.families));
    const Incumbent::Reply reply = incumbent_.offer(pool_, with_choice(pool_, options_, chosen), false);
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

  /// Of the costs paid: how far the objective and the program's value for one assignment can be off by rounding.
  static constexpr double kAnchorError = 0x1p-42;
  static constexpr double kWorkPerOfferedTerm = 20;

  const Setting& setting_;
  const Vector& prices_;
  Pool& pool_;
  Incumbent& incumbent_;
  std::vector<int> options_;
  std::unique_ptr<exact::Search> search_;
  bool may_meet_equalities_ = true;
  bool meeting_equalities_ = false;
  double best_ = kInfinity;  ///< The least objective that the search knows to hold,
  double cutoff_ = 0;        ///< and the cutoff that follows from it.
  double anchor_ = 0;        ///< The objective less the program's value.
  double anchor_error_ = 0;
  double work_ = 0;
};

}  // namespace badmm::detail
