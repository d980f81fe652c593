#pragma once

#include <optional>
#include <utility>

#include "badmm/detail/relax/newton/path.hpp"
#include "badmm/detail/relax/newton/screening.hpp"

namespace badmm::detail {

/// The Newton method on one set of items: the whole problem's, or a sample's. A working set is only a shortcut: each is
/// judged by a sweep of all the items, and dropped if it fails.
class Level {
 public:
  /// Each item counts `weight` times.
  Level(const Model& model, const Statistics& stats, Context& context, const ItemScale& scale, double weight,
        const Goal& given_goal)
      : goal(given_goal), dual(model, stats, context, scale, weight), path(dual, goal, record) {}

  const Goal goal;
  Dual dual;
  Record record;
  Path path;
  Point point;

  [[nodiscard]] double spread(const Vector& prices) const {
    return typical_spread(dual.model(), dual.stats, prices, dual.scale, dual.context.ranks);
  }

  /// Moves the point to `at` by a sweep of every item, which lists a working set of about `share` of them. Returns
  /// false if the prices give no bound.
  bool move_to(const Position& at, double share) { return move_to(at, share, choose_screen(dual, at, share)); }

  /// Without a working set.
  bool move_to(const Position& at) { return move_to(at, 1, {}); }

  /// Sweeps again at the point if that is needed to list a working set, and pays. Returns whether it did.
  bool screen(double share) {
    Screen screen = choose_screen(dual, point, share);
    return screen.margin > 0 && move_to(Position(point), share, std::move(screen));
  }

  /// Spends a sweep on other prices' bound, if a better bound is all that the point lacks.
  void try_bound(const Vector& prices) {
    if (!goal.whole || path.reached(point) || point.answer.violation > goal.tolerance || prices == point.prices) return;
    record.bound.offer(dual.bound_at(prices, point.wanted), prices);
  }

  /// Takes Newton steps: on the working set that the start has listed, on all items, and on another working set as soon
  /// as few items are split. Empty if they use up their `Pause::patience`, or a sample's take too many.
  std::optional<Termination> solve(double patience) {
    Path::Pause pause{.patience = patience,
                      .split = newton::kFewSplit * dual.items(),
                      .loose = has_long_rows(dual, 1) ? newton::kFewLoose * dual.pairs() : 0};
    if (!goal.whole) pause = {.steps = newton::kMostSampleSteps};
    for (;;) {
      if (!solve_working_sets(patience)) return std::nullopt;
      const std::optional<Termination> end = path.follow(point, pause);
      if (end || !pause.finds_few(point) || path.is_overdue(point, Residuals(dual, point), patience)) return end;
      // If no working set pays yet, ask again after the next stage.
      pause.smoothing = point.smoothing;
      const double split = point.sums[Sums::split] / dual.items();
      if (screen(std::clamp(newton::kGrowth * split, newton::kFewSplit, 1.0))) pause = {.patience = patience};
    }
  }

  /// The point, with as much smoothing as its prices are likely to be off.
  [[nodiscard]] Position rough_position() const {
    Position rough = point;
    const double moving = Residuals(dual, point).moves / std::max(dual.items(), 1.0);
    rough.smoothing = std::max(rough.smoothing, newton::kErrorPerMove * std::min(moving, 1.0) * spread(point.prices));
    return rough;
  }

 private:
  /// Moves the point by way of working sets, if the last sweep listed one. Returns false if they use up the patience.
  bool solve_working_sets(double patience) {
    for (int round = 0; round < newton::kMostWorkingSets && screen_.margin > 0 && !path.reached(point); ++round) {
      if (dual.context.interrupted()) break;
      const Position before = point;
      const double bound = point.bound;
      const bool shortlists = screen_.pairs;  // Listing them takes too long to do it just in case.
      const std::optional<Position> next = solve_working_set(patience);
      if (next && overdue_ && move_to(*next)) return path.reached(point);
      if (!next || !(shortlists ? move_to(*next, share_, {}) : move_to(*next, share_))) {
        static_cast<Position&>(point) = before;
        screen(newton::kGrowth * share_);
        continue;
      }
      try_bound(bound_prices_);
      if (path.reached(point)) break;
      // Were frozen items to change in numbers, the bound would fall: then go back, and freeze fewer.
      if (point.bound < bound) {
        move_to(before, newton::kGrowth * share_);
      } else if (shortlists) {
        screen(share_);
      }
    }
    screen_ = {};
    return true;
  }

  bool move_to(const Position& at, double share, Screen screen) {
    share_ = share;
    screen_ = std::move(screen);
    static_cast<Position&>(point) = at;
    const bool bounded = dual.evaluate(point, screen_.margin > 0 ? &screen_ : nullptr);
    if (bounded) record.offer(point);
    return bounded;
  }

  /// Where the Newton method ends if only the listed items may change. It uses up the list.
  std::optional<Position> solve_working_set(double patience) {
    Goal aim = goal;
    aim.tolerance *= newton::kWorkingTolerance;
    aim.margin = screen_.margin;
    aim.whole = false;
    const std::optional<Model> model = working_set(dual, std::exchange(screen_, {}));
    if (!model) return std::nullopt;
    Dual part(*model, dual.stats, dual.context, dual.scale, dual.weight());
    Point end;
    part.freeze_rest(point, end);
    Record best;
    part.work = dual.work;
    Path steps(part, aim, best);
    const Termination termination =
        steps.follow(end, {newton::kMostWorkingSteps, patience}).value_or(Termination::stalled);
    dual.work = part.work;
    bound_prices_ = best.bound.prices;
    overdue_ = termination == Termination::stalled && steps.is_overdue(end, Residuals(part, end), patience);
    if (overdue_) return Position(std::move(end));
    if (termination == Termination::reached) return aim.split_share > 0 ? Position(std::move(end)) : best.position;
    // Under a limit on the iterations there is time for the sweep that keeps this progress.
    const bool gained =
        termination != Termination::infeasible && !dual.context.stop() && best.bound.value > point.bound;
    return gained ? std::optional(best.position) : std::nullopt;
  }

  Screen screen_;
  Vector bound_prices_;  ///< Those of the last working set's best bound.
  double share_ = 1;
  bool overdue_ = false;  ///< Whether the last working set used up the patience.
};

}  // namespace badmm::detail
