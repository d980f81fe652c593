#pragma once

#include <optional>
#include <vector>

#include "badmm/detail/interior/interior.hpp"
#include "badmm/detail/model/subset.hpp"
#include "badmm/detail/newton/path.hpp"
#include "badmm/detail/sweep/probe.hpp"

// How a large solve gets by on a few sweeps of all its data: start from the answer for a sample, and take the Newton
// steps on the few items that are near a tie. Each shortcut is judged by a sweep of every item, and dropped if it
// fails.

namespace badmm::detail {

/// Solves one set of items: the whole problem's, or a sample's.
class Level {
 public:
  /// `cold` has no step yet, and must outlive this.
  Level(Dual& dual, const Goal& goal, const Position& cold)
      : dual_(dual),
        goal_(goal),
        cold_(cold),
        path_(dual, goal, record),
        interior_cost_(goal.whole && dual.context.ranks.size() == 1 ? InteriorPoint::cost(dual.model()) : kInfinity) {}

  Record record;
  Point point;

  [[nodiscard]] const std::optional<Ray>& ray() const { return path_.ray; }

  /// From the cold prices, by way of an interior point or a sample where that pays.
  Termination solve() {  // NOLINT(misc-no-recursion): each level has a fraction of the items
    // With few totals Newton steps are cheap too, and they end nearer to 0 where several prices are right.
    if (interior_cost_ < kUsualSteps && totals() >= 100) {
      if (const auto ending = from_interior()) return *ending;
    }
    if (const auto start = solve_sample()) {
      const double noise = std::sqrt(totals() * kSampleRatio / dual_.items());
      // With 9 times the sample's noise, one working set is nearly always enough; with 6 it still pays.
      if (visit(*start, std::clamp(0.2, 6 * noise, 9 * noise))) {
        refine();
        return follow(true);
      }
    }
    Position start = cold_;
    start.step = spread(cold_.prices);
    return visit(start, 1) ? follow(false) : Termination::not_a_number;
  }

  /// From earlier prices. `start.step` is 0 if it is not known. Empty if the prices are of no use.
  std::optional<Termination> resume(Position start, const Vector& bound_prices) {
    const double spread = this->spread(start.prices);
    if (start.step == 0) start.step = 1e-2 * spread;
    if (!visit(start, kWarmWorkingShare)) return std::nullopt;
    try_bound(bound_prices);
    // With few split items, the Hessian says little about the distance that changed data must move the prices.
    const double step = spread * path_.imbalance(point);
    if (!record.meets(goal_.tolerance) && step > 2 * start.step && point.sums[Sums::split] < 5 * totals()) {
      start.step = step;
      visit(start, kWarmWorkingShare);
    }
    refine();
    return follow(true);
  }

 private:
  static constexpr Index kSampleRatio = 16;
  static constexpr double kLeastScreenedPairs = 5e4;
  static constexpr double kUsualSteps = 30;  ///< Of a whole solve.
  static constexpr double kFewSplit = 0.05;
  static constexpr double kWarmWorkingShare = 0.03;
  static constexpr double kLargestWorkingShare = 0.25;

  [[nodiscard]] double totals() const { return static_cast<double>(std::max<Index>(dual_.model().totals(), 1)); }
  [[nodiscard]] Context& context() const { return dual_.context; }
  [[nodiscard]] double spread(const Vector& prices) const {
    return typical_spread(dual_.model(), dual_.stats, prices, dual_.scale, context().ranks);
  }

  /// Follows the path of all items, but turns to a working set once few are split, and to the interior-point method
  /// once the steps have cost as much as that would.
  Termination follow(bool near) {
    constexpr double kMostSampleSteps = 100;
    if (!goal_.whole) return path_.follow(point, near, {kMostSampleSteps}).value_or(Termination::stalled);
    const double few = dual_.pairs() < kLeastScreenedPairs ? 0 : kFewSplit * dual_.items();
    const double patience = std::max(interior_cost_, 2 * kUsualSteps);
    auto ending = path_.follow(point, near, {patience, few});
    if (!ending && point.sums[Sums::split] < few) {
      const double share = std::max(4 * point.sums[Sums::split] / dual_.items(), kFewSplit);
      if (margin_for(point, share) > 0 && visit(Position(point), share)) refine();
      ending = path_.follow(point, true, {patience});
    }
    if (ending.value_or(Termination::stalled) == Termination::stalled && interior_cost_ < kInfinity) {
      if (const auto rescued = from_interior()) return *rescued;
    }
    return ending ? *ending : path_.follow(point, true, {}).value_or(Termination::stalled);
  }

  /// Is tried once, and leaves `point` as it is. Empty if it fails.
  std::optional<Termination> from_interior() {
    constexpr double kMostSteps = 30;
    interior_cost_ = kInfinity;
    Point end;
    Point trial;
    InteriorPoint(dual_, cold_, spread(cold_.prices)).solve([&](const Position& at) {
      static_cast<Position&>(trial) = at;
      if (!dual_.evaluate(trial)) return false;
      record.offer(trial);
      if (end.value == -kInfinity || trial.answer.strict_error(trial.bound) < end.answer.strict_error(end.bound)) {
        std::swap(end, trial);
      }
      return record.meets(goal_.tolerance);
    });
    if (end.value == -kInfinity) return std::nullopt;
    const auto ending = Path(dual_, goal_, record).follow(end, true, {kMostSteps});
    return ending == Termination::reached || ending == Termination::stopped ? ending : std::nullopt;
  }

  std::optional<Position> solve_sample() {  // NOLINT(misc-no-recursion)
    const double items = dual_.items() / kSampleRatio;
    if (items < std::max(500.0, 10 * totals()) || dual_.model().totals() == 0) return std::nullopt;
    const Index run = items > 1e5 ? kSampleRatio : 1;
    const Model model =
        Subset::of(dual_.model(), sample_items(dual_.model().items(), kSampleRatio, run), context().threads);
    const double taken = context().ranks.sum_of(static_cast<double>(model.items()));
    Dual dual(model, dual_.stats, context(), dual_.scale, static_cast<double>(dual_.stats.items) / taken);
    // There is no use in solving a sample more sharply than it resembles the whole.
    const double noise = totals() / taken;
    Level level(dual, {.tolerance = std::max(goal_.tolerance, 0.01 * noise), .split_share = std::sqrt(noise)}, cold_);
    const Termination ending = level.solve();
    if (ending == Termination::stopped) return level.record.position;
    if (ending != Termination::reached) return std::nullopt;
    return Position(std::move(level.point));
  }

  /// The margin within which about `share` of the items lie, or 0 if a working set would not be much smaller than all.
  double margin_for(const Position& at, double share) {
    if (share > kLargestWorkingShare || dual_.pairs() < kLeastScreenedPairs) return 0;
    std::vector<double> margins;
    probe(dual_.model(), dual_.stats, std::min<Index>(8192, dual_.model().items() / 16), [&](Workspace& work) {
      const Smoothed row = smooth(work, at.prices, at.step, dual_.scale);
      const Lanes margin = if_less(row.binds, row.loose, at.step, margin_of(work, row) / row.scale);
      for (Index lane = 0; lane < work.tile.count; ++lane) margins.push_back(std::max(margin[lane], at.step));
    });
    const double margin = std::max(quantile(margins, share, context().ranks), 2.5 * at.step);
    return margin < quantile(margins, kLargestWorkingShare, context().ranks) ? margin : 0;
  }

  /// Sweeps every item at `at`, and lists about `share` of them for a working set.
  bool visit(const Position& at, double share) {
    share_ = share;
    screen_.margin = margin_for(at, share);
    static_cast<Position&>(point) = at;
    if (!dual_.evaluate(point, screen_.margin > 0 ? &screen_ : nullptr)) return false;
    record.offer(point);
    return true;
  }

  /// Spends a sweep on other prices' bound, if a better bound is all that the point lacks.
  void try_bound(const Vector& prices) {
    if (!goal_.whole || path_.reached(point) || point.answer.violation > goal_.tolerance || prices == point.prices) {
      return;
    }
    record.bound.offer(dual_.bound_at(prices, point.wanted), prices);
  }

  /// Where the Newton method ends if only the listed items may change.
  std::optional<Position> solve_working_set() {
    std::vector<Index> items;
    for (auto& shard : screen_.items) items.insert(items.end(), shard.begin(), shard.end());
    screen_.items.clear();
    const double count = context().ranks.sum_of(static_cast<double>(items.size()));
    if (count > 2 * kLargestWorkingShare * dual_.items()) return std::nullopt;
    const Model model = Subset::of(dual_.model(), items, context().threads);
    Dual dual(model, dual_.stats, context(), dual_.scale, dual_.weight());
    Point start;
    dual.freeze_rest(point, start);
    Goal goal = goal_;
    goal.tolerance *= 0.9;
    goal.margin = screen_.margin;
    goal.whole = false;
    Record part;
    constexpr double kMostSteps = 60;
    const Termination ending = Path(dual, goal, part).follow(start, true, {kMostSteps}).value_or(Termination::stalled);
    bound_prices_ = part.bound.prices;
    if (ending == Termination::reached) return goal.split_share > 0 ? Position(std::move(start)) : part.position;
    return ending == Termination::stalled && part.bound.value > point.bound ? std::optional(part.position)
                                                                            : std::nullopt;
  }

  /// Moves the point by way of working sets, if the last visit listed one.
  void refine() {
    constexpr int kMostWorkingSets = 4;
    for (int round = 0; round < kMostWorkingSets && screen_.margin > 0 && !path_.reached(point); ++round) {
      if (context().stop()) break;
      const Position before = point;
      const double bound = point.bound;
      const auto next = solve_working_set();
      // Were frozen items to change in numbers, the bound would fall: then go back, and freeze fewer.
      const bool visited = next && visit(*next, share_);
      if (visited) try_bound(bound_prices_);
      if (!visited || (point.bound < bound && !path_.reached(point))) visit(before, 4 * share_);
    }
    screen_.items.clear();
  }

  Dual& dual_;
  Goal goal_;
  const Position& cold_;
  Path path_;
  double interior_cost_;  ///< In Newton steps; infinite if that method is not to be tried.
  Screen screen_;
  Vector bound_prices_;  ///< Those of the last working set's best bound.
  double share_ = 1;
};

}  // namespace badmm::detail
