#pragma once

#include <optional>
#include <vector>

#include "badmm/detail/certificate/answer.hpp"
#include "badmm/detail/certificate/conjugate.hpp"
#include "badmm/detail/newton/split_items.hpp"
#include "badmm/detail/newton/walls.hpp"
#include "badmm/detail/sweep/sweep.hpp"

namespace badmm::detail {

/// Where the Newton method stands. This is all of its state.
struct Position {
  Vector prices;
  double step = 1;  ///< The smoothing, twice the paper's beta.
  Vector wanted;    ///< The objective's totals that its prices ask for.
};

/// A position, and what a sweep found there.
struct Point : Position {
  Sums sums;
  Answer answer;
  double value = -kInfinity;  ///< The smoothed dual function.
  double bound = -kInfinity;
  double loss = 0;  ///< The part of the gap that is due to smoothing.
  std::vector<SplitItems> split;

  /// The scale of the objective, against which the gap is measured.
  [[nodiscard]] double size() const {
    return std::max({std::isfinite(answer.objective) ? std::abs(answer.objective) : 0, std::abs(bound), answer.floor});
  }
};

/// Lists, during a sweep, the items whose choice a small change of prices could alter.
struct Screen {
  double margin = 0;
  std::vector<std::vector<Index>> items;  ///< By shard.
};

/// The smoothed dual function of a set of items: all of a problem's, a sample that stands for them, or a working set
/// beside which the others are frozen.
class Dual {
 public:
  /// Each item counts `weight` times.
  Dual(const Model& model, const Statistics& given_stats, Context& given_context, const ItemScale& given_scale,
       double weight)
      : stats(given_stats),
        context(given_context),
        scale(given_scale),
        sweeper_(model, stats, context),
        pairs_(context.ranks.sum_of(static_cast<double>(model.pattern.pairs()))),
        sampler_(model, pairs_),
        weight_(weight),
        frozen_(model.totals()) {}

  const Statistics& stats;
  Context& context;
  const ItemScale& scale;

  [[nodiscard]] const Model& model() const { return sweeper_.model(); }
  [[nodiscard]] double items() const { return sweeper_.items(); }
  [[nodiscard]] double pairs() const { return pairs_; }
  [[nodiscard]] double weight() const { return weight_; }
  [[nodiscard]] SplitSampler& sampler() { return sampler_; }

  /// Sweeps at the point's position. Returns false, without a sweep, if its prices give no bound.
  bool evaluate(Point& point, Screen* screen = nullptr) {
    const double conjugates = conjugate(model(), stats, point.prices, point.wanted);
    if (!std::isfinite(conjugates) || !point.prices.allFinite()) return false;
    point.split.resize(sweeper_.shards());
    for (SplitItems& shard : point.split) shard.clear();
    if (screen != nullptr) screen->items.assign(sweeper_.shards(), {});
    sweeper_.run(point.sums, [&](Worker& worker) { visit(worker, point, screen); });
    sampler_.adapt(point.split, context.ranks);
    point.sums.all *= weight_;
    complete(point, conjugates);
    return true;
  }

  /// Makes this the working set of `whole`: all that `whole` has beyond this set's items stays as it is.
  void freeze_rest(const Point& whole, Point& point) {
    static_cast<Position&>(point) = whole;
    evaluate(point);
    frozen_.all = whole.sums.all - point.sums.all;
    complete(point, conjugate(model(), stats, point.prices, point.wanted));
  }

  /// The bound that other prices give, for one light sweep.
  double bound_at(const Vector& prices, Vector wanted) {
    const double conjugates = conjugate(model(), stats, prices, wanted);
    if (!std::isfinite(conjugates)) return -kInfinity;
    return least(prices, true) - conjugates;
  }

  /// The least reduced cost of all items together.
  double least(const Vector& prices, bool with_cost) {
    return weight_ * sweeper_.lowest(prices, with_cost, scratch_) + frozen_cost(prices, with_cost);
  }

  /// How far each price with a residual must move before an item reacts; see `find_walls`. One sweep.
  Vector distance_to_walls(const Position& at, const Vector& residual) {
    Eigen::MatrixXd by_shard = Eigen::MatrixXd::Constant(residual.size(), sweeper_.shards() + 1, kInfinity);
    const Vector per_item = residual / weight_;
    sweeper_.run(scratch_, [&](Worker& worker) {
      const Smoothed row = smooth(worker, at.prices, at.step, scale);
      if (row.whole) row.vertex.write(worker.tile.slots, worker.x.data());
      find_walls(worker, row.scale * at.step, per_item, by_shard.col(worker.shard).data());
    });
    Vector nearest = -by_shard.col(0);
    for (Index shard = 1; shard < by_shard.cols(); ++shard) nearest = nearest.cwiseMax(-by_shard.col(shard));
    context.ranks.max(nearest);
    return -nearest;
  }

 private:
  [[nodiscard]] double frozen_cost(const Vector& prices, bool with_cost) const {
    return (with_cost ? frozen_[Sums::linear] : 0) + prices.dot(frozen_.totals());
  }

  void visit(Worker& worker, Point& point, Screen* screen) const {
    const Smoothed row = smooth(worker, point.prices, point.step, scale);
    Lanes squares = 0.0;
    if (row.whole) {
      worker.add_vertex(row.vertex);
      squares = row.vertex.taken;
    } else {
      worker.add_shares();
      for (Index j = 0; j < worker.tile.slots; ++j) squares = mul_add(worker.x[j], worker.x[j], squares);
    }
    worker.tallies[Sums::lowest] += row.lowest;
    worker.tallies[Sums::penalty] += squares * row.scale;
    if (!row.whole && any_less(row.binds, row.loose)) {
      worker.tallies[Sums::split] += if_less(row.binds, row.loose, 1.0, 0.0);
      sampler_.collect(worker, row, point.step, point.split[worker.shard]);
    }
    if (screen == nullptr) return;
    const Lanes margin = if_less(row.binds, row.loose, 0.0, margin_of(worker, row));
    const Lanes least_margin = row.scale * screen->margin;
    if (!any_less(margin, least_margin)) return;
    for (Index lane = 0; lane < worker.tile.count; ++lane) {
      if (margin[lane] < least_margin[lane]) screen->items[worker.shard].push_back(worker.tile.first + lane);
    }
  }

  void complete(Point& point, double conjugates) const {
    Sums& sums = point.sums;
    const double lowest = sums[Sums::lowest] + frozen_cost(point.prices, true);
    sums.all += frozen_.all;
    point.answer.totals = sums.totals();
    point.answer.measure(model(), stats, point.prices, sums[Sums::linear], sums[Sums::gross]);
    const double reduced = sums[Sums::linear] + point.prices.dot(sums.totals());
    point.value = reduced + point.step / 2 * sums[Sums::penalty] - conjugates;
    point.bound = lowest - conjugates;
    point.loss = std::max(reduced - lowest, 0.0);
  }

  Sweeper sweeper_;
  double pairs_;
  SplitSampler sampler_;
  double weight_;
  Sums frozen_;
  Sums scratch_;
};

}  // namespace badmm::detail
