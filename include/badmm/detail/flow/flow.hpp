#pragma once

#include <deque>
#include <limits>
#include <memory>
#include <optional>

#include "badmm/detail/certificate/start.hpp"
#include "badmm/detail/certificate/termination.hpp"
#include "badmm/detail/flow/shortest_paths.hpp"
#include "badmm/detail/model/stages.hpp"
#include "badmm/detail/model/subset.hpp"

namespace badmm::detail {
namespace flow {

/// The exact method for a `Network`: successive shortest paths, from the prices of a sample or of an earlier solve.
/// Like any method, it is judged by a sweep of every pair.
class Solver {
 public:
  Solver(const Model& model, const Statistics& stats, const Network& network, const Start& start, Context& context)
      : model_(model),
        stats_(stats),
        network_(network),
        start_(start),
        context_(context),
        sweeper_(kernels().sweeper(model, stats, context)) {}

  /// Empty if rounding errors have spoilt the proof.
  std::optional<Relaxation> solve() {
    const Vector prices = start_.earlier ? network_.owner_prices(start_.earlier->prices) : prices_of_samples();
    Pseudoflow flow(model_, network_, network_.quotas, prices, width_for(model_), *sweeper_);
    const Termination termination = clear_excess(flow, true);
    Relaxation out = certify(flow, termination);
    return out.status == Status::numerical_error ? std::nullopt : std::optional(std::move(out));
  }

 private:
  static Index width_for(const Model& model) {
    return std::clamp(static_cast<Index>(kShortlistBudget) / std::max<Index>(model.items(), 1), kNarrowestShortlist,
                      kWidestShortlist);
  }

  /// Solves ever larger samples, each from the one before.
  Vector prices_of_samples() {
    const auto owners = static_cast<double>(model_.pattern.owners);
    const double slots = static_cast<double>(stats_.pairs) / static_cast<double>(std::max<Index>(stats_.items, 1));
    const double seats_per_item = std::min(static_cast<double>(stats_.most_owners), slots);
    std::deque<Model> samples;
    for (const Model* from = &model_;
         static_cast<double>(from->items()) * seats_per_item >= kSampleRatio * kLeastSampleSeats * owners &&
         from->items() >= kSampleRatio * kSampleRatio;
         from = &samples.front()) {
      samples.push_front(Subset::of(*from, sample_items(from->items(), kSampleRatio, 1), context_.threads));
    }
    Vector prices = Vector::Zero(model_.pattern.owners);
    for (; !samples.empty() && !context_.stop(); samples.pop_front()) {
      const Model& sample = samples.front();
      const double share = static_cast<double>(sample.items()) / static_cast<double>(model_.items());
      std::vector<Quota> quotas = network_.quotas;
      for (Quota& quota : quotas) {
        if (quota.fewest > -kUnlimited)
          quota.fewest = static_cast<Index>(std::floor(share * static_cast<double>(quota.fewest)));
        if (quota.most < kUnlimited)
          quota.most = static_cast<Index>(std::ceil(share * static_cast<double>(quota.most)));
      }
      Pseudoflow flow(sample, network_, std::move(quotas), prices, width_for(sample),
                      *kernels().sweeper(sample, stats_, context_));
      clear_excess(flow, false);
      prices = flow.prices();
      // A sample may be forced to use a placeholder cost that the whole can avoid. Such a price would swamp all costs.
      prices = (prices.array().abs() < kLargestSamplePrice * stats_.small_cost).select(prices, 0);
    }
    return prices;
  }

  /// Drains each owner and then the hub. In a sample, excess that can go nowhere is left where it is.
  Termination clear_excess(Pseudoflow& flow, bool whole) {
    ShortestPaths paths(flow);
    const double interval = std::clamp(static_cast<double>(stats_.pairs), kLeastWorkPerReport, kMostWorkPerReport);
    double next_report = 0;
    for (int node = 0; node <= flow.hub; ++node) {
      while (flow.excess[node] > 0) {
        if (paths.work() >= next_report) {
          next_report = paths.work() + interval;
          if (must_stop(flow, whole)) return Termination::stopped;
        }
        if (paths.drain(node)) continue;
        if (whole) return find_ray(flow, paths, node == flow.hub);
        break;
      }
    }
    return Termination::reached;
  }

  /// Counts an iteration. Its figures are estimates.
  bool must_stop(const Pseudoflow& flow, bool whole) {
    Progress progress{.phase = Phase::sample, .objective = std::nan(""), .bound = std::nan(""), .gap = std::nan("")};
    for (int owner = 0; owner < flow.hub; ++owner) {
      const auto excess = static_cast<double>(std::abs(flow.excess[owner]));
      progress.max_violation =
          std::max(progress.max_violation, excess / std::max(static_cast<double>(flow.targets[owner]), 1.0));
    }
    if (whole && context_.checkpoints != nullptr && context_.checkpoints->due()) save(row_prices(flow));
    if (context_.must_stop(progress, std::numeric_limits<Index>::max())) return true;
    ++context_.iterations;
    return false;
  }

  /// The owners that a search could reach have more items than they may, or the others fewer than they need.
  Termination find_ray(const Pseudoflow& flow, const ShortestPaths& paths, bool from_hub) {
    const Vector sides = Vector::NullaryExpr(flow.hub, [&](Index owner) {
      return (paths.reached(static_cast<int>(owner)) ? 1.0 : 0.0) - (from_hub ? 1 : 0);
    });
    Vector multipliers = network_.row_prices(sides, Vector::Zero(model_.totals()));
    const auto least = [&](const Vector& candidate) { return sweeper_->lowest(candidate, false); };
    ray_ = test_ray(model_, stats_, multipliers, context_.options.tolerance, least);
    return ray_ ? Termination::infeasible : Termination::stalled;
  }

  [[nodiscard]] Vector row_prices(const Pseudoflow& flow) const {
    return network_.row_prices(flow.prices(), start_.cold.prices);
  }

  [[nodiscard]] double tie_smoothing(const Vector& prices) const {
    const double size = std::max(network_.owner_prices(prices).lpNorm<Eigen::Infinity>(), stats_.small_cost);
    return kTieSmoothing * (size > 0 ? size : 1);
  }

  void save(const Vector& prices) const {
    TieBreak{tie_smoothing(prices), start_.scale.typical, prices}.save(model_, context_);
  }

  /// The seats as fractions, and what they add up to.
  Shares add_up(const Pseudoflow& flow, Sums& sums) const {
    Shares shares{{0}, {}, {}};
    shares.starts.reserve(model_.items() + 1);
    shares.slots.reserve(model_.items());
    for (Index item = 0; item < model_.items(); ++item) {
      double cost = 0;
      for (const Option& seat : flow.lists.seats(item)) {
        if (seat.slot >= 0) shares.slots.push_back(seat.slot), cost += seat.cost;
      }
      std::sort(shares.slots.begin() + shares.starts.back(), shares.slots.end());
      const double missing =
          model_.item_min.of_item(item) - static_cast<double>(std::ssize(shares.slots) - shares.starts.back());
      shares.starts.push_back(std::ssize(shares.slots));
      if (missing > 0) {
        sums[Sums::missing] += missing;
        sums[Sums::missing_cost] += missing * model_.penalty_of(item);
        cost += missing * model_.penalty_of(item);
      }
      sums[Sums::linear] += cost;
      sums[Sums::gross] += std::abs(cost);
    }
    shares.values.assign(shares.slots.size(), 1);
    // Counted afresh from the pairs, so that the proof does not rest on the search's bookkeeping.
    Vector loads = Vector::Zero(flow.hub);
    for (Index item = 0; item < model_.items(); ++item) {
      for (Index n = shares.starts[item]; n < shares.starts[item + 1]; ++n)
        ++loads[model_.pattern.owner(item, shares.slots[n])];
    }
    sums.all.head(model_.totals()) = network_.totals(loads);
    return shares;
  }

  static bool has_many_ties(const Pseudoflow& flow, double smoothing) {
    double tied = 0;
    for (int node = 0; node <= flow.hub; ++node) {
      for (const auto& [key, seat] : flow.heaps[node].entries()) {
        const double most = flow.potentials[node] + smoothing;
        tied += key <= most && flow.lists.leaving_potential(seat.item, seat.number) <= most ? 1 : 0;
      }
    }
    return tied > kManyTiesPerOwner * flow.hub;
  }

  Relaxation certify(const Pseudoflow& flow, Termination termination) {
    const Vector prices = row_prices(flow);
    Sums sums(model_.totals());
    Relaxation out;
    out.x = std::make_shared<StoredFractions>(add_up(flow, sums));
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
  std::optional<Ray> ray_;
};

}  // namespace flow

// NOLINTNEXTLINE(misc-definitions-in-headers): inline, unless compiled once
BADMM_DETAIL_STAGE std::optional<Relaxation> solve_flow(const Model& model, const Statistics& stats, const Start& start,
                                                        Context& context) {
  const auto owners = static_cast<double>(model.pattern.owners);
  const bool few_items = static_cast<double>(stats.items) <= flow::kItemsPerOwnerSquared * owners * owners;
  if (context.ranks.size() > 1 || !few_items || stats.items * stats.most_owners >= flow::kUnlimited)
    return std::nullopt;
  const std::optional<flow::Network> network = flow::Network::of(model, stats);
  return network ? flow::Solver(model, stats, *network, start, context).solve() : std::nullopt;
}

}  // namespace badmm::detail
