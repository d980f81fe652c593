#pragma once

#include <memory>
#include <vector>

#include "badmm/detail/certificate/answer.hpp"
#include "badmm/detail/certificate/start.hpp"
#include "badmm/detail/sweep/kernels.hpp"

namespace badmm::detail {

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
        model_(model),
        sweeper_(kernels().sweeper(model, stats, context)),
        items_(context.ranks.sum_of(static_cast<double>(model.items()))),
        pairs_(context.ranks.sum_of(static_cast<double>(model.pattern.pairs()))),
        sampler_(model, stats, pairs_),
        weight_(weight),
        frozen_(model.totals()),
        inset_(Vector::Zero(model.totals())) {
    constexpr double kSoftInset = 0.02;  // Of the tolerance: how far inside a soft limit the method aims.
    for (Index k = 0; k < model.totals(); ++k) {
      const double limit = std::min(std::abs(model.low[k]), std::abs(model.high[k]));
      if (price_is_fixed(model, stats, k) || (k >= model.curve_totals && limit == kInfinity)) continue;
      ++live_totals_;
      if (!model.soft(k) || limit == kInfinity) continue;
      inset_[k] = std::min(kSoftInset * context.options.tolerance * limit, (model.high[k] - model.low[k]) / 4);
    }
  }

  const Statistics& stats;
  Context& context;
  const ItemScale& scale;
  double work = 0;  ///< Spent on this function so far, in about nanoseconds of one core. It is counted, not timed.

  [[nodiscard]] const Model& model() const { return model_; }
  [[nodiscard]] Sweeper& sweeper() const { return *sweeper_; }
  /// These two count all ranks'.
  [[nodiscard]] double items() const { return items_; }
  [[nodiscard]] double pairs() const { return pairs_; }
  /// The totals whose prices may move.
  [[nodiscard]] double live_totals() const { return live_totals_; }
  [[nodiscard]] double sweep_work(double pairs) const {
    return pairs * static_cast<double>(4 + model_.families.size()) + 100 * static_cast<double>(model_.totals());
  }
  [[nodiscard]] double weight() const { return weight_; }
  [[nodiscard]] SplitSampler& sampler() { return sampler_; }
  [[nodiscard]] Smoothing smoothing(const Position& at) const { return {at.prices, at.smoothing, scale}; }

  /// The dual's slope in price k, given the total there: its excess over the limit that `price` presses on, or over the
  /// nearest limit if that is 0. A soft limit is drawn in a little, lest a large penalty be paid on a rounding error.
  [[nodiscard]] double slope(const Position& at, Index k, double price, double total) const {
    if (k < model_.curve_totals) return total - at.wanted[k];
    const double low = model_.low[k] + inset_[k];
    const double high = model_.high[k] - inset_[k];
    return total - (price > 0 ? high : price < 0 ? low : std::clamp(total, low, high));
  }

  /// The same, but 0 where the price has reached its penalty and cannot follow the slope.
  [[nodiscard]] double residual(const Position& at, Index k, double price, double total) const {
    const double excess = slope(at, k, price, total);
    return std::abs(price) >= model_.penalty[k] && excess * price >= 0 ? 0 : excess;
  }

  /// Sweeps at the point's position. Returns false, without a sweep, if its prices give no bound.
  bool evaluate(Point& point, Screen* screen = nullptr) {
    const double conjugates = conjugate(model_, stats, point.prices, point.wanted);
    if (!std::isfinite(conjugates) || !point.prices.allFinite()) return false;
    sweeper_->smooth(smoothing(point), sampler_, point.sums, point.split, screen);
    sampler_.adapt(point.split, point.sums[Sums::loose], context.ranks);
    work += sweep_work(pairs_);
    for (const SplitItems& shard : point.split) work += kWorkPerSampled * static_cast<double>(shard.entries.size());
    point.sums.all *= weight_;
    complete(point, conjugates);
    return true;
  }

  /// Makes this the working set of `whole`: all that `whole` has beyond this set's items stays as it is.
  void freeze_rest(const Point& whole, Point& point) {
    static_cast<Position&>(point) = whole;
    evaluate(point);
    frozen_.all = whole.sums.all - point.sums.all;
    frozen_.peaks = whole.sums.peaks;
    complete(point, conjugate(model_, stats, point.prices, point.wanted));
  }

  /// The bound that other prices give, for one light sweep.
  double bound_at(const Vector& prices, Vector wanted) {
    const double conjugates = conjugate(model_, stats, prices, wanted);
    if (!std::isfinite(conjugates)) return -kInfinity;
    return least(prices, true) - conjugates;
  }

  /// Collective.
  void save_checkpoint(const Position& at) const {
    TieBreak{at.smoothing, scale.typical, at.prices}.save(model_, context);
  }

  /// The least reduced cost of all items together.
  double least(const Vector& prices, bool with_cost) {
    work += sweep_work(pairs_) / 2;
    return weight_ * sweeper_->lowest(prices, with_cost) + frozen_cost(prices, with_cost);
  }

 private:
  static constexpr double kWorkPerSampled = 15;  ///< For each entry of a split item that a sweep copies.

  [[nodiscard]] double frozen_cost(const Vector& prices, bool with_cost) const {
    return (with_cost ? frozen_[Sums::linear] : 0) + prices.dot(frozen_.totals());
  }

  void complete(Point& point, double conjugates) const {
    Sums& sums = point.sums;
    const double lowest = sums[Sums::lowest] + frozen_cost(point.prices, true);
    sums.all += frozen_.all;
    sums.peaks = sums.peaks.cwiseMax(frozen_.peaks);
    point.answer.measure(model_, stats, point.prices, sums);
    const double reduced = sums[Sums::linear] + point.prices.dot(sums.totals());
    point.value =
        reduced + point.smoothing / 2 * sums[Sums::proximal] - conjugates + inset_.dot(point.prices.cwiseAbs());
    point.bound = lowest - conjugates;
    point.loss = std::max(reduced - lowest, 0.0);
  }

  const Model& model_;
  std::unique_ptr<Sweeper> sweeper_;
  double items_;
  double pairs_;
  SplitSampler sampler_;
  double weight_;
  Sums frozen_;
  Vector inset_;
  double live_totals_ = 0;
};

}  // namespace badmm::detail
