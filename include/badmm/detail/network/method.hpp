#pragma once

#include <algorithm>
#include <cmath>
#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <utility>

#include "badmm/detail/certificate/start.hpp"
#include "badmm/detail/certificate/termination.hpp"
#include "badmm/detail/model/subset.hpp"
#include "badmm/detail/network/reader.hpp"
#include "badmm/detail/network/solver.hpp"
#include "badmm/detail/sweep/kernels.hpp"

namespace badmm::detail::network {

/// Some of a model's items, as a network of their own with the same rows.
struct Part {
  Part(const Model& whole, const Shape& whole_shape, const std::vector<Index>& items, int threads)
      : model(Subset::of(whole, items, threads, nullptr, true)), shape(whole_shape) {
    for (std::size_t f = 0; f < whole.families.size(); ++f) {
      const Family& family = whole.families[f];
      if (same_numbers(family.weights, whole_shape.sizes)) shape.sizes = model.families[f].weights;
      if (same_numbers(family.groups, whole_shape.layout.groups)) shape.layout.groups = model.families[f].groups;
    }
  }

  Model model;
  Shape shape;
};

/// The network simplex as a method of the engine: it reads the items by sweeps, and is judged by one as any method is.
class NetworkMethod {
 public:
  /// Gets the work since its last call and the solver that is running, and says whether to go on. Collective.
  using GoOn = std::function<bool(double work, const Solver& solver)>;

  /// All but `go_on` must outlive this.
  NetworkMethod(const Model& model, const Statistics& stats, const Shape& shape, Context& context, GoOn go_on)
      : model_(model), stats_(stats), shape_(shape), context_(context), go_on_(std::move(go_on)) {}

  /// Good prices to start from: the earlier ones if they fit a sample as well as its noise allows, and else those of
  /// ever larger samples, each solved from the one before. For one rank only.
  Vector first_prices(const Start& start) {
    constexpr double kFitting = 1.2;   // Of the noise. The true prices put 0.8 times as much out of place.
    constexpr double kSolved = 0.005;  // Of the noise. The last items to move can take prices a long way.
    std::deque<Part> samples = draw_samples();
    Vector prices = start.earlier.value_or(start.cold).prices;
    if (start.earlier && !samples.empty()) {
      const Part& largest = samples.back();
      const auto sweeper = kernels().sweeper(largest.model, stats_, context_);
      Solver solver(largest.model, largest.shape, prices, passes(*sweeper), context_.ranks);
      if (solver.misplaced() <= kFitting * noise_of(largest)) return prices;
      prices = start.cold.prices;
    }
    for (; !samples.empty(); samples.pop_front()) {
      const Part& sample = samples.front();
      const auto sweeper = kernels().sweeper(sample.model, stats_, context_);
      Solver solver(sample.model, sample.shape, prices, passes(*sweeper), context_.ranks);
      running_ = &solver;
      const Ending ending = solver.solve(kSolved * noise_of(sample));
      if (ending == Ending::optimal || ending == Ending::stopped) prices = solver.prices();
      if (ending == Ending::stopped) break;
    }
    return prices;
  }

  /// Collective.
  Relaxation solve(const Vector& start) {
    const auto sweeper = kernels().sweeper(model_, stats_, context_);
    std::optional<Relaxation> proved;
    Passes all = passes(*sweeper);
    all.is_proved = [&] {
      proved = certify(*sweeper, Termination::reached, std::nullopt);
      if (!tight_) proved.reset();
      return tight_;
    };
    Solver solver(model_, shape_, start, all, context_.ranks);
    running_ = &solver;
    const Ending ending = solver.solve();
    if (proved) return std::move(*proved);
    if (ending == Ending::optimal) return certify(*sweeper, Termination::reached, std::nullopt);
    if (ending == Ending::stopped) return certify(*sweeper, Termination::stopped, std::nullopt);
    std::optional<Ray> ray;
    if (ending == Ending::conflict) {
      ray = test_ray(model_, stats_, solver.multipliers, context_.options.tolerance, all.least);
    }
    return certify(*sweeper, ray ? Termination::infeasible : Termination::stalled, ray);
  }

  /// Just enough smoothing to share out exact ties.
  [[nodiscard]] double tie_smoothing(const Vector& prices) const {
    constexpr double kShare = 1e-9;  // Of the prices: above their rounding errors, and below any real gap.
    const Vector weights = stats_.sizes.cwiseQuotient(stats_.terms.cwiseMax(1));
    const double size = std::max(prices.cwiseProduct(weights).lpNorm<Eigen::Infinity>(), stats_.small_cost);
    return kShare * (size > 0 ? size : 1);
  }

  Answer answer;   ///< These two are set by `solve`.
  Index ties = 0;  ///< This rank's items that could as well take another option.

 private:
  Passes passes(Sweeper& sweeper) {
    return {
        [&](const Vector& prices, Index extra, const TakeShortlist& take) { sweeper.shortlist(prices, extra, take); },
        [&](const Vector& multipliers) { return sweeper.lowest(multipliers, false); },
        [this](double work) { return go_on_(work, *running_); }};
  }

  /// The owners that an item takes, roughly.
  [[nodiscard]] double seats() const {
    return static_cast<double>(
        std::max<Index>(std::min(stats_.pairs / std::max<Index>(stats_.items, 1), stats_.most_owners), 1));
  }

  /// The flow by which chance alone moves a sample's loads, in all.
  [[nodiscard]] double noise_of(const Part& sample) const {
    return sample.shape.total_size(sample.model.items()) *
           std::sqrt(seats() * shape_.size() / static_cast<double>(sample.model.items()));
  }

  /// The smallest first. Their limits are scaled down with their size.
  [[nodiscard]] std::deque<Part> draw_samples() const {
    constexpr Index kRatio = 8;        // A sample's prices then leave few items to move.
    constexpr double kLeastSeats = 8;  // For each row. A thinner sample's prices are mostly noise.
    const double fewest = kRatio * kLeastSeats * std::max(shape_.size() / seats(), 1.0);
    std::deque<Part> samples;
    const Model* model = &model_;
    const Shape* shape = &shape_;
    while (shape_.size() > 1 && static_cast<double>(model->items()) >= fewest) {
      Part sample(*model, *shape, sample_items(model->items(), kRatio, 1), context_.threads);
      const double share = sample.shape.total_size(sample.model.items()) / shape->total_size(model->items());
      if (!(share > 0)) break;
      sample.model.low *= share;
      sample.model.high *= share;
      for (Row& row : sample.shape.rows) {
        row.low *= share;
        row.high *= share;
      }
      samples.push_front(std::move(sample));
      model = &samples.front().model;
      shape = &samples.front().shape;
    }
    return samples;
  }

  Relaxation certify(Sweeper& sweeper, Termination termination, const std::optional<Ray>& ray) {
    constexpr double kExactGap = 0x1p-43;      // Of the terms' sizes: the rounding error of a long sum.
    constexpr double kMostCancellation = 1e3;  // Prices that are larger than the costs count no further.
    const Vector prices = running_->prices() + cold_prices(model_, stats_, {});
    Reader read(model_, running_->basis, tie_smoothing(prices));
    context_.ranks.sum(read.sums.all);
    context_.ranks.max(read.sums.peaks);
    answer.measure(model_, stats_, prices, read.sums);
    ties = read.ties;
    BestBound bound;
    Vector no_totals;
    const auto offer = [&](const Vector& at) {
      bound.offer(sweeper.lowest(at, true) - conjugate(model_, stats_, at, no_totals), at);
    };
    offer(prices);
    // Where all costs are 0, the rounding errors of any other prices are an infinite gap.
    if (answer.objective == 0 && answer.error(bound.value) > 0) offer(cold_prices(model_, stats_, {}));
    Relaxation out;
    out.x = std::make_shared<StoredFractions>(std::move(read.shares));
    conclude(model_, termination, answer, bound, ray, context_, out);

    // The flow is exact in itself. The sweep confirms that no pair is better, and that rounding errors did no harm.
    const double gross = read.sums[Sums::gross] + limit_penalties(model_, answer.totals);
    const double size = std::min(gross + prices.cwiseAbs().dot(answer.totals.cwiseAbs()),
                                 kMostCancellation * std::max(gross, stats_.least_cost));
    tight_ = termination == Termination::reached && out.status == Status::optimal &&
             answer.objective - bound.value <= kExactGap * size;
    out.exact = !context_.ranks.any(!read.whole) && tight_;
    return out;
  }

  const Model& model_;
  const Statistics& stats_;
  const Shape& shape_;
  Context& context_;
  GoOn go_on_;
  Solver* running_ = nullptr;
  bool tight_ = false;  ///< Whether the last answer met its bound but for rounding errors.
};

}  // namespace badmm::detail::network
