#pragma once

#include <deque>
#include <functional>
#include <limits>
#include <memory>
#include <optional>

#include "badmm/detail/certificate/start.hpp"
#include "badmm/detail/certificate/termination.hpp"
#include "badmm/detail/flow/answer.hpp"
#include "badmm/detail/flow/auction.hpp"
#include "badmm/detail/flow/shortest_paths.hpp"
#include "badmm/detail/model/stages.hpp"
#include "badmm/detail/model/subset.hpp"
#include "badmm/detail/sweep/probe.hpp"

namespace badmm::detail {
namespace flow {

/// The exact method for a `Network`. Auctions bring the prices near where that pays, and successive shortest paths
/// finish. Like any method, it is judged by a sweep of every pair.
class Solver {
 public:
  Solver(const Model& model, const Statistics& stats, const Network& network, const Start& start, Context& context)
      : model_(model),
        stats_(stats),
        network_(network),
        start_(start),
        context_(context),
        sweeper_(kernels().sweeper(model, stats, context)),
        spread_(typical_spread(model, stats, start.cold.prices, ItemScale(Vector::Zero(std::ssize(model.families))),
                               context.ranks)) {}

  /// Empty if rounding errors have spoilt the proof.
  std::optional<Relaxation> solve() {
    const std::optional<Vector> sampled = prices_of_samples();
    const Vector prices = sampled ? *sampled : network_.owner_prices(start_.earlier.value_or(start_.cold).prices);
    Pseudoflow flow(model_, network_, network_.quotas, prices, width_for(model_), *sweeper_);
    const double to_hub = std::min(flow.lists.distance_to_hub() / spread_, kLongestPriceWar);

    std::optional<Termination> termination;
    if (!sampled) termination = follow_paths(flow, auction_work(flow, to_hub));
    if (!termination) {
      const bool warm = sampled || start_.earlier;
      Auction(flow, spread_, reporter(flow))
          .solve(warm ? kWarmEpsilon : std::max(kColdEpsilon, to_hub / kStridesToHub));
      termination = follow_paths(flow, kInfinity);
    }
    Relaxation out = certify(flow, *termination);
    return out.status == Status::numerical_error ? std::nullopt : std::optional(std::move(out));
  }

 private:
  static Index width_for(const Model& model) {
    return std::clamp(kShortlistBudget / std::max<Index>(model.items(), 1), kNarrowestShortlist, kWidestShortlist);
  }

  /// About what an auction would take: some reading of rows, or a price war up to where items are left out.
  [[nodiscard]] double auction_work(const Pseudoflow& flow, double to_hub) const {
    return std::max(kPathsFirst * static_cast<double>(stats_.pairs),
                    2 * kSeatWork * flow.imbalance() * to_hub / kColdEpsilon);
  }

  [[nodiscard]] Pseudoflow flow_of(const Model& sample, const Vector& prices, Sweeper& sweeper) const {
    const double share = static_cast<double>(sample.items()) / static_cast<double>(model_.items());
    return {sample, network_, network_.scaled_quotas(share), prices, width_for(sample), sweeper};
  }

  /// Whether some prices leave a sample no further from its quotas than its own noise does.
  [[nodiscard]] bool suits(const Model& sample, const Vector& prices) const {
    const auto sweeper = kernels().sweeper(sample, stats_, context_);
    const auto seats = static_cast<double>(sample.items() * stats_.most_owners);
    return flow_of(sample, network_.owner_prices(prices), *sweeper).imbalance() <=
           kSampleNoise * std::sqrt(seats * static_cast<double>(model_.pattern.owners));
  }

  /// Runs auctions on ever larger samples, each from the one before. Empty if the owners have too few items for that,
  /// or if a warm start is as good as the largest sample could be.
  std::optional<Vector> prices_of_samples() {
    const Index seats = std::min(stats_.most_owners, stats_.pairs / std::max<Index>(stats_.items, 1));
    const double fewest =
        kLeastSampleSeats * std::max(static_cast<double>(model_.pattern.owners) / static_cast<double>(seats), 1.0);
    std::deque<Model> samples;
    for (const Model* from = &model_; static_cast<double>(from->items()) >= kSampleRatio * fewest;
         from = &samples.front()) {
      samples.push_front(
          Subset::of(*from, sample_items(from->items(), kSampleRatio, 1), context_.threads, nullptr, true));
    }
    if (!samples.empty() && start_.earlier && suits(samples.back(), start_.earlier->prices)) return std::nullopt;
    std::optional<Vector> prices;
    for (; !samples.empty() && !context_.stop(); samples.pop_front()) {
      const Model& sample = samples.front();
      const auto sweeper = kernels().sweeper(sample, stats_, context_);
      Pseudoflow flow = flow_of(sample, prices.value_or(Vector::Zero(model_.pattern.owners)), *sweeper);
      const bool ended =
          Auction(flow, spread_, reporter(flow)).approach(prices ? kWarmEpsilon : kColdEpsilon, kSampleEpsilon);
      // A sample may have no answer, or need a placeholder that the whole can avoid. Its prices would swamp all costs.
      prices = flow.prices();
      if (!ended || !(prices->lpNorm<Eigen::Infinity>() < kLargestSamplePrice * spread_)) prices.reset();
    }
    return prices;
  }

  /// Drains each owner and then the hub. Empty if it gives up, which it does once it is clear that it needs more work
  /// than the budget: paths grow longer as the excess falls.
  std::optional<Termination> follow_paths(Pseudoflow& flow, double budget) {
    ShortestPaths paths(flow);
    const auto go_on = reporter(flow);
    const double first = flow.imbalance();
    double drained = 0;
    for (int node = 0; node <= flow.hub; ++node) {
      while (flow.excess[node] > 0) {
        if (!go_on(paths.work())) return Termination::stopped;
        if (paths.work() > kFreePathWork + budget * std::pow(kHeadStart + drained / first, 2)) return std::nullopt;
        const Index before = flow.excess[node];
        if (!paths.drain(node)) return find_ray(flow, paths, node == flow.hub);
        drained += static_cast<double>(before - flow.excess[node]);
      }
    }
    return Termination::reached;
  }

  /// A function of the work done so far that says whether to go on. Now and then it counts an iteration, saves a
  /// checkpoint and tells the callback, whose only figure is then the largest excess.
  std::function<bool(double)> reporter(const Pseudoflow& flow) {
    const double interval =
        std::clamp(kSweepWork * static_cast<double>(stats_.pairs), kLeastWorkPerReport, kMostWorkPerReport);
    return [this, &flow, interval, next = 0.0](double work) mutable {
      if (stopped_ || work < next) return !stopped_;
      next = work + interval;
      Progress progress{.phase = Phase::sample, .objective = std::nan(""), .bound = std::nan(""), .gap = std::nan("")};
      for (int owner = 0; owner < flow.hub; ++owner) {
        const auto excess = static_cast<double>(std::abs(flow.excess[owner]));
        progress.max_violation =
            std::max(progress.max_violation, excess / std::max(static_cast<double>(flow.targets[owner]), 1.0));
      }
      if (context_.checkpoints != nullptr && context_.checkpoints->due()) save(row_prices(flow));
      stopped_ = context_.must_stop(progress, std::numeric_limits<Index>::max());
      context_.iterations += stopped_ ? 0 : 1;
      return !stopped_;
    };
  }

  /// The owners that a search could reach have more items than they may, or the others fewer than they need.
  Termination find_ray(const Pseudoflow& flow, const ShortestPaths& paths, bool from_hub) {
    const Vector sides = Vector::NullaryExpr(flow.hub, [&](Index owner) {
      return (paths.reached(static_cast<int>(owner)) ? 1.0 : 0.0) - (from_hub ? 1 : 0);
    });
    Vector multipliers = network_.row_prices(sides);
    const auto least = [&](const Vector& candidate) { return sweeper_->lowest(candidate, false); };
    ray_ = test_ray(model_, stats_, multipliers, context_.options.tolerance, least);
    return ray_ ? Termination::infeasible : Termination::stalled;
  }

  [[nodiscard]] Vector row_prices(const Pseudoflow& flow) const {
    return network_.row_prices(flow.prices()) + start_.cold.prices;
  }

  [[nodiscard]] double tie_smoothing(const Vector& prices) const {
    const double size = std::max(network_.owner_prices(prices).lpNorm<Eigen::Infinity>(), stats_.small_cost);
    return kTieSmoothing * (size > 0 ? size : 1);
  }

  void save(const Vector& prices) const {
    TieBreak{tie_smoothing(prices), start_.scale.typical, prices}.save(model_, context_);
  }

  Relaxation certify(const Pseudoflow& flow, Termination termination) {
    const Vector prices = row_prices(flow);
    Sums sums(model_.totals());
    Relaxation out;
    out.x = std::make_shared<StoredFractions>(add_up(model_, network_, flow, sums));
    Answer answer;
    answer.measure(model_, stats_, prices, sums);
    BestBound bound;
    Vector no_totals;
    bound.offer(sweeper_->lowest(prices, true) - conjugate(model_, stats_, prices, no_totals), prices);
    context_.report(progress_of(model_, Phase::solve, answer, bound.value));
    if (context_.checkpoints != nullptr && termination != Termination::infeasible) save(prices);
    conclude(model_, termination, answer, bound, ray_, context_, out);

    // The flow is exact in itself. The sweep confirms that rounding errors did it no harm.
    const double gross = sums[Sums::gross] + limit_penalties(model_, answer.totals);
    const double size = std::min(gross + prices.cwiseAbs().dot(answer.totals.cwiseAbs()),
                                 kMostCancellation * std::max(gross, stats_.least_cost));
    out.exact = termination == Termination::reached && answer.objective - bound.value <= kExactGap * size;
    const double smoothing = tie_smoothing(prices);
    if (!has_many_ties(flow, smoothing)) {
      out.tie_break = TieBreak{smoothing, start_.scale.typical, Vector::Zero(model_.totals())}.for_prices(model_);
    }
    return out;
  }

  static constexpr double kExactGap = 0x1p-43;      ///< Of the terms' sizes: the rounding error of a long sum.
  static constexpr double kMostCancellation = 1e3;  ///< Prices that are larger than the costs count no further.

  const Model& model_;
  const Statistics& stats_;
  const Network& network_;
  const Start& start_;
  Context& context_;
  std::unique_ptr<Sweeper> sweeper_;
  double spread_;
  bool stopped_ = false;
  std::optional<Ray> ray_;
};

}  // namespace flow

// NOLINTNEXTLINE(misc-definitions-in-headers): inline, unless compiled once
BADMM_DETAIL_STAGE std::optional<Relaxation> solve_flow(const Model& model, const Statistics& stats, const Start& start,
                                                        Context& context) {
  const auto owners = static_cast<double>(model.pattern.owners);
  const bool few_items = static_cast<double>(stats.items) <= flow::kItemsPerOwnerSquared * owners * owners;
  const auto seats = static_cast<double>(std::min(stats.most_owners, stats.most_slots));
  const bool few_seats = seats * seats <= flow::kSquaredSeatsPerPair * static_cast<double>(stats.pairs);
  if (context.ranks.size() > 1 || !few_items || !few_seats || stats.items >= flow::kUnlimited) return std::nullopt;
  const std::optional<flow::Network> network = flow::Network::of(model, stats);
  return network ? flow::Solver(model, stats, *network, start, context).solve() : std::nullopt;
}

}  // namespace badmm::detail
