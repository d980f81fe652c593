#pragma once

#include <algorithm>
#include <cassert>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>

#include "badmm/detail/presolve/whole.hpp"
#include "badmm/detail/rounding/base/tally.hpp"
#include "badmm/detail/rounding/pool/lister.hpp"
#include "badmm/detail/rounding/proof/bounds.hpp"

namespace badmm::detail {

/// How a tally stands by the rule for whole rows.
struct Judgement {
  bool feasible = false;
  bool exact = false;    ///< Feasible, with no equality missed.
  double objective = 0;  ///< Minimised, with the penalties, but without a part that is not made of totals.
  double penalty = 0;
};

/// The best assignment so far, and the best bound. Searches only propose: every figure here is counted from the
/// model's own numbers and judged by `WholeRule`. All ranks agree on them, and all members that change one are
/// collective.
class Incumbent {
 public:
  Incumbent(const Model& model, const Statistics& stats, const Relaxation& relaxation, const WholeRule& rule,
            Picks& picks, Tally tally, Context& context)
      : model_(model),
        stats_(stats),
        relaxation_(relaxation),
        rule_(rule),
        picks_(picks),
        context_(context),
        outside_(model),
        tally_(std::move(tally)),
        totals_(tally_.totals()),
        judgement_(judge(tally_)) {}

  SearchEnd search_end = SearchEnd::finished;

  [[nodiscard]] const Tally& tally() const { return tally_; }
  [[nodiscard]] const Vector& totals() const { return totals_; }
  [[nodiscard]] const Judgement& judgement() const { return judgement_; }
  [[nodiscard]] bool feasible() const { return judgement_.feasible; }
  [[nodiscard]] double objective() const { return judgement_.objective; }
  /// What the items outside the pool add up to.
  [[nodiscard]] const Tally& outside() const { return outside_; }

  /// From now on only the items of this pool change. `unchanged` says that building it has moved none.
  void focus_on(const Pool& pool, bool unchanged) {
    const Tally part = count_alone(pool);
    std::optional<Tally> rest = unchanged ? without_part(model_, rule_, tally_, part) : std::nullopt;
    outside_ = rest ? std::move(*rest) : tally_all_but(model_, picks_, pool.items, context_);
    take(with_outside(part));
  }

  /// What `offer` made of a proposal.
  struct Reply {
    bool taken;
    Judgement judgement;
    double least_gain;  ///< See `least_gain()`, had it been taken.
    double gross;       ///< The sum of the sizes of all that it pays.
  };

  /// Moves the pool's items to `next` unless that is worse. Between two assignments that both break a limit or both
  /// miss an equality, the search knows best, and `preferred` decides.
  Reply offer(Pool& pool, const Holding& next, bool preferred) {
    write_holding(pool, next, picks_);
    Tally tally = with_outside(count_alone(pool));
    const Judgement now = judgement_;
    const Judgement then = judge(tally);
    const bool better = then.feasible != now.feasible ? then.feasible
                        : then.exact != now.exact     ? then.exact
                        : then.exact                  ? then.objective <= now.objective
                                                      : preferred;
    const Reply reply{better, then, least_gain(tally, then), tally.gross + then.penalty};
    if (better) {
      pool.held = next;
      take(std::move(tally));
    } else {
      write_holding(pool, pool.held, picks_);
    }
    return reply;
  }

  /// Infinite once it is proved that no assignment holds.
  [[nodiscard]] double bound() const { return proved_optimal() ? objective() : rounded_bound(); }
  void raise_bound(double bound) { bound_ = std::max(bound_, bound); }
  void prove_infeasible(Reason reason) {
    assert(!feasible());
    bound_ = kInfinity;
    reason_ = std::move(reason);
  }
  [[nodiscard]] const Reason& reason() const { return reason_; }

  /// Finds the step of the objective, to which bounds are then rounded up. It may take a pass over the costs.
  void find_step() {
    if (!step_) step_ = objective_step(model_, context_.ranks);
  }
  /// An assignment that is better than the incumbent is better by more than this, or else only by a rounding error.
  [[nodiscard]] double least_gain() const { return least_gain(tally_, judgement_); }

  [[nodiscard]] bool proved_optimal() const {
    return feasible() && !model_.general && std::isfinite(objective()) && bound_ >= objective() - least_gain();
  }
  [[nodiscard]] bool proved_infeasible() const { return !feasible() && bound_ == kInfinity; }
  /// Whether no search can do better. One that misses an equality would still give way to one that does not.
  [[nodiscard]] bool proved() const { return (proved_optimal() && judgement_.exact) || proved_infeasible(); }

  /// Whether the gap and every violation are within the tolerance. Under an objective that the tally does not show,
  /// meeting the limits is all.
  [[nodiscard]] bool within_tolerance() const {
    const double tolerance = context_.options.tolerance;
    if (!feasible() || max_violation() > tolerance) return false;
    const double bound = judgement_.exact ? bound_ : std::max(bound_, relaxation_.bound);
    return model_.general || objective() <= bound || relative_gap(objective(), bound, relaxation_.floor) <= tolerance;
  }

  /// A row's excess, relative to the largest of its limit, its largest weight in use and its least weight.
  [[nodiscard]] double violation(Index k) const {
    return detail::violation(model_, stats_, k, totals_[k], tally_.rows[k].largest);
  }
  [[nodiscard]] double max_violation() const {
    double worst = 0;
    for (Index k = model_.curve_totals; k < model_.totals(); ++k) worst = std::max(worst, violation(k));
    return worst;
  }

  /// The number of rows that do not hold, plus their violations.
  [[nodiscard]] double excess() const {
    double sum = 0;
    for (Index k = model_.curve_totals; k < model_.totals(); ++k)
      sum += rule_.holds(k, tally_.rows[k]) ? 0 : 1 + violation(k);
    return sum;
  }

  /// For the record of stages.
  [[nodiscard]] std::string in_words() const {
    if (!feasible()) return text("the best assignment breaks a limit, by a share of ", max_violation());
    if (model_.general) return "the best assignment keeps every limit";
    return text("the best assignment has the objective ", model_.sign * objective() + 0.0);
  }

  /// Tells the callback, and says whether the solve must stop.
  bool report() {
    const double value = model_.general ? std::numeric_limits<double>::quiet_NaN() : objective();
    Progress progress;
    progress.phase = Phase::round;
    progress.objective = model_.sign * value;
    progress.bound = model_.sign * relaxation_.bound;
    progress.gap = relative_gap(value, relaxation_.bound, relaxation_.floor);
    progress.max_violation = max_violation();
    return context_.report(progress).has_value();
  }

 private:
  /// Objectives that differ by this share of the costs paid count as equal. A sum of a thousand costs can be so far
  /// off.
  static constexpr double kRoundingShare = 0x1p-43;
  /// The share of a step that is left for rounding errors when a bound is rounded up to it.
  static constexpr double kStepSlack = 1e-6;

  [[nodiscard]] Tally count_alone(const Pool& pool) const {
    Counter counter(model_, picks_);
    for (const Index item : pool.items) counter.add(item, item + 1);
    Tally tally = std::move(counter).finish();
    tally.share(context_.ranks);
    return tally;
  }
  [[nodiscard]] Tally with_outside(Tally tally) const {
    tally.add(outside_);
    return tally;
  }

  void take(Tally tally) {
    tally_ = std::move(tally);
    totals_ = tally_.totals();
    judgement_ = judge(tally_);
  }

  [[nodiscard]] Judgement judge(const Tally& tally) const {
    Judgement result{tally.faults == 0 && std::isfinite(tally.linear), true, 0, tally.item_penalty};
    Vector totals = tally.totals();
    for (Index k = model_.curve_totals; k < model_.totals(); ++k) {
      result.feasible &= rule_.holds(k, tally.rows[k]);
      const bool met = rule_.miss(k, tally.rows[k]) == 0;
      result.exact &= met || model_.soft(k);
      if (met) totals[k] = nearest_allowed(model_, k, totals[k]);  // A rounding error pays no penalty.
    }
    result.exact &= result.feasible;
    result.penalty += limit_penalties(model_, totals);
    result.objective = objective_value(model_, stats_, tally.linear + tally.item_penalty, totals);
    return result;
  }

  [[nodiscard]] double least_gain(const Tally& tally, const Judgement& judgement) const {
    const double gross = tally.gross + judgement.penalty;
    const double error = kRoundingShare * gross;
    const double step = step_.value_or(0);
    if (step == 0 || 2 * kEpsilon * gross >= step) return error;
    return step * (1 - kStepSlack) - std::min(error, step / 2);
  }

  [[nodiscard]] double rounded_bound() const {
    const double step = step_.value_or(0);
    if (step == 0 || !std::isfinite(bound_)) return bound_;
    const double steps = bound_ / step;
    return std::max(bound_, std::ceil(steps - kStepSlack - kRoundingShare * std::abs(steps)) / std::round(1 / step));
  }

  const Model& model_;
  const Statistics& stats_;
  const Relaxation& relaxation_;
  const WholeRule& rule_;
  Picks& picks_;
  Context& context_;
  Tally outside_;
  Tally tally_;
  Vector totals_;
  Judgement judgement_;
  double bound_ = -kInfinity;
  std::optional<double> step_;
  Reason reason_;
};

}  // namespace badmm::detail
