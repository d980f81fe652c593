#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "badmm/detail/certificate/measures.hpp"
#include "badmm/detail/model/scales.hpp"
#include "badmm/detail/network/balance.hpp"

namespace badmm::detail::network {

/// What the solver asks of the whole problem. All are collective.
struct Passes {
  /// See `Sweeper::shortlist`.
  std::function<void(const Vector& prices, Index extra, const TakeShortlist& take)> shortlist;
  /// The least that the items can add to the totals, weighted by multipliers.
  std::function<double(const Vector& multipliers)> least;
  /// Gets the work since its last call, in arcs and nodes visited. Once it has said no, it is not asked again.
  std::function<bool(double work)> go_on;
  /// May be empty. Whether the flows are proved optimal, by a pass that is quicker than `shortlist`.
  std::function<bool()> is_proved{};
};

enum class Ending : std::uint8_t { optimal, conflict, stopped, stalled };

/// Solves a network from any prices.
///
/// Each item lists its best few pairs at those prices, and the simplex solves within a small box around them. While
/// flow presses on the box, the box moves and grows. The lists are renewed when prices have outrun them, and at the end
/// until a sweep finds nothing better. If flow presses however far the box goes, the rows whose prices go with it are a
/// conflict.
class Solver {
 public:
  /// `start` has a price for each total. The model, the shape and the ranks must outlive this. Collective.
  Solver(const Model& model, const Shape& shape, const Vector& start, Passes passes, Ranks& ranks)
      : basis(model, shape, ranks),
        model_(model),
        shape_(shape),
        passes_(std::move(passes)),
        ranks_(ranks),
        items_(std::max(ranks.sum_of(static_cast<double>(model.items())), 1.0)),
        stride_(1 + model.items() / kSampledItems) {
    // Longer lists save sweeps, whose cost follows the pairs, but slow every round. With more owners than items, an
    // item may have to reach many of them.
    const double pairs = ranks.sum_of(static_cast<double>(model.pattern.pairs()));
    const double width = std::max(kListedPairs / items_, std::sqrt(pairs / items_) / 3);
    const double owners = static_cast<double>(std::min<Index>(shape.size(), model.pattern.owners));
    width_ = static_cast<Index>(std::clamp(width, kLeastWidth, kMostWidth) * std::max(owners / items_, 1.0));
    basis.set_own_prices(shape.row_prices(start));
    renew(0);
  }

  /// How much flow the first prices put out of place. Collective.
  [[nodiscard]] double misplaced() { return Balancer(basis, 1, 1, ranks_).misplaced(); }

  /// Call it once. With `enough` above 0 it only seeks good prices, and ends when no more flow than that is out of
  /// place. The flows keep the items' own limits, however it ends. Collective.
  Ending solve(double enough = 0) {
    if (items_ >= 2 * basis.size()) balance();
    basis.lists.plant(basis.prices);
    planted_ = true;
    double reach = first_reach();
    const double furthest = enough > 0 ? kFurthestForPrices * reach : kFurthest;
    basis.set_box(reach);
    double excess = kInfinity;
    double growth = 2;
    for (int round = 0; round < kMostRounds && reach < furthest; ++round) {
      const bool fresh = complete_ || basis.prices == listed_at_;
      const Vector before = basis.own_prices();
      const auto ask = [this](double work) { return go_on(work); };
      const bool changed = basis.improve(slack_of(kMostNearTies, 1), 2 * reach, ask);
      if (stopped_) return Ending::stopped;
      const double earlier = std::exchange(excess, basis.excess());
      if (excess > enough) {
        const bool stuck = excess >= earlier && earlier > 0;
        if (stuck && finds_conflict((basis.own_prices() - before) / reach, excess)) return Ending::conflict;
        growth = stuck && fresh ? std::min(2 * growth, kMostGrowth) : 2;
        if (excess > earlier / 2) reach *= growth;
        if (outran_lists()) renew(reach > 2 * depth_ ? width_ / 2 : 0);
        basis.set_box(reach);
      } else if (fresh && (!changed || enough > 0)) {
        return Ending::optimal;
      } else {
        if (changed) basis.narrow_box(reach /= 2);
        if (!changed && passes_.is_proved && passes_.is_proved()) return Ending::optimal;
        if (!complete_ && (!changed || enough > 0 || outran_lists())) renew(0);
      }
    }
    return Ending::stalled;
  }

  /// For each total.
  [[nodiscard]] Vector prices() const { return shape_.total_prices(model_, basis.own_prices()); }

  Basis basis;
  Vector multipliers;    ///< Of a conflict. Weighted by them, the least that the items can add up to passes the limits
  double shortfall = 0;  ///< by this much.

 private:
  /// A small problem lists this many idle pairs in all. Each item's number stays within the next two.
  static constexpr double kListedPairs = 3e5;
  static constexpr double kLeastWidth = 4;
  static constexpr double kMostWidth = 12;
  /// The first box reaches about so many options for each row, and a round takes up no more than the second number,
  /// beside those that gain. With fewer, prices swing past the options that were left out.
  static constexpr double kFirstNearTies = 20;
  static constexpr double kMostNearTies = 30;
  /// So many listed options count as a row too, since each round reads them all anyway.
  static constexpr double kOptionsLikeRow = 400;
  /// The box doubles after a round that does not halve the excess. It grows ever faster, up to this factor, while
  /// nothing moves, as on the way to a large penalty.
  static constexpr double kMostGrowth = 1e3;
  /// Times the first box. Prices that go further come from a placeholder or a conflict, which a larger problem may
  /// lack.
  static constexpr double kFurthestForPrices = 1e5;
  /// These two end a solve that rounding errors keep from ending. No other comes near them.
  static constexpr double kFurthest = 1e250;
  static constexpr int kMostRounds = 2000;
  static constexpr Index kSampledItems = 500;  ///< Enough for a quantile.

  bool go_on(double work) {
    stopped_ = stopped_ || !passes_.go_on(work);
    return !stopped_;
  }

  /// Balances the prices and renews the lists, until most prices stay within the lists' reach or stop gaining.
  void balance() {
    constexpr double kFewRows = 0.1;  // The simplex moves so many prices for less than a sweep costs.
    const double an_item_per_row = ranks_.sum_of(shape_.total_size(model_.items())) / items_ * basis.size();
    for (double before = kInfinity;; renew(0)) {
      Balancer balancer(basis, first_reach(), depth_, ranks_);
      const bool gaining = Balancer::gains(std::exchange(before, balancer.misplaced()), balancer.misplaced());
      balancer.run(an_item_per_row, [this] { return go_on(items_ * static_cast<double>(width_)); });
      if (!gaining || stopped_ || !outran_lists(kFewRows, 2)) return;
    }
  }

  /// Whether more than a share of the prices have moved through one of so many parts of the lists' depth. Unlisted
  /// pairs are then likely to be better.
  [[nodiscard]] bool outran_lists(double share = 0, double parts = 1) const {
    const auto far = static_cast<double>(((basis.prices - listed_at_).array().abs() > depth_ / parts).count());
    return !complete_ && far > share * basis.size();
  }

  /// Random pairs give a coarse view of the whole problem, where prices have far further to go than the lists reach.
  void renew(Index scattered) {
    const Lists::Renewal renewal{basis.prices, width_, scattered, mix(++renewals_)};
    passes_.shortlist(prices(), model_.capped() ? model_.pattern.owners : width_,
                      [&](Index item, std::span<ListedPair> pairs, double beyond) {
                        basis.lists.renew(item, pairs, beyond == kInfinity, renewal);
                      });
    listed_at_ = basis.prices;
    complete_ = !ranks_.any(!basis.lists.complete());
    if (!planted_) basis.lists.plant(basis.prices, stride_);

    std::vector<double> depths;
    std::vector<double> idle;
    const auto add_depth = [&](Index /*item*/, std::span<Option> options) {
      idle.clear();
      for (const Option& option : options) {
        if (option.slot >= 0 && option.flow == 0) idle.push_back(option.value(basis.prices));
      }
      if (std::ssize(idle) < width_) return;
      std::sort(idle.begin(), idle.end());
      const double depth = idle[idle.size() - 1 - scattered] - std::min(idle[0], options[0].value(basis.prices));
      if (depth > 0) depths.push_back(depth);
    };
    basis.lists.for_each(add_depth, stride_);
    depth_ = ranks_.max_of(depths.empty() ? 0 : quantile_of(depths, 0.5));
  }

  /// The slack within which there are about so many options for each row, but no more than a share of all; by a sample
  /// of the items. Infinite if that is all of them. Ties do not count.
  double slack_of(double options_per_row, double most_share) {
    std::vector<double> slacks;
    const auto add_slacks = [&](Index /*item*/, std::span<Option> options) {
      const double level = options[0].value(basis.prices);
      for (const Option& option : options) {
        const double slack = option.slack(basis.prices, level);
        if (slack > kFlowError * std::abs(level)) slacks.push_back(slack);
      }
    };
    basis.lists.for_each(add_slacks, stride_);
    const double all = static_cast<double>(stride_ * ranks_.size() * (std::ssize(slacks) + 1));
    const double share = std::min(options_per_row * std::max(basis.size() / all, 1 / kOptionsLikeRow), most_share);
    return share < 1 ? quantile_of(slacks, share) : kInfinity;
  }

  double first_reach() {
    const double slack = slack_of(kFirstNearTies, 0.5);
    const double found = ranks_.max_of(slack < kInfinity ? slack : 0);
    return found > 0 ? found : 1;
  }

  /// Tests the hard rows whose prices went with the box. `moves` are those of the prices, over the box's reach.
  ///
  /// Sizes and limits that should match may miss by a rounding error. Such rows get that much more room, each in
  /// proportion to its limit, so the leftover goes to the largest.
  bool finds_conflict(const Vector& moves, double excess) {
    constexpr double kSumError = 1e-13;  // Of the limits. A long sum can be so far off.
    Vector ray = moves.array().round();
    Vector limits = Vector::Zero(basis.size());
    for (int n = 1; n < basis.size(); ++n) {
      const Row& row = basis.rows[n];
      const double limit = ray[n] > 0 ? row.high : row.low;
      if (row.penalty < kInfinity || std::isinf(limit)) ray[n] = 0;
      if (ray[n] != 0) limits[n] = std::abs(limit);
    }
    std::vector<Vector> tries{ray};
    if (ray.minCoeff() < 0 && ray.maxCoeff() > 0) tries = {ray.cwiseMax(0), ray.cwiseMin(0), ray};
    for (const Vector& side : tries) {
      if (side.isZero(0)) continue;
      multipliers = shape_.total_prices(model_, side);
      shortfall = passes_.least(multipliers) - priced_limits(model_, multipliers);
      const double size = side.cwiseAbs().dot(limits);
      if (shortfall > kSumError * size) return true;
      if (shortfall < -kSumError * size || excess > 4 * kSumError * size) continue;
      const double share = 2 * std::max(excess / size, kFlowError);
      for (int n = 1; n < basis.size(); ++n) {
        if (side[n] != 0)
          (side[n] > 0 ? basis.rows[n].high : basis.rows[n].low) += std::copysign(share * limits[n], side[n]);
      }
      break;
    }
    return false;
  }

  const Model& model_;
  const Shape& shape_;
  Passes passes_;
  Ranks& ranks_;
  double items_;  ///< On all ranks.
  Index stride_;  ///< Between the items of a sample.
  Index width_ = 0;
  Vector listed_at_;  ///< The prices of the last renewal,
  double depth_ = 0;  ///< and how far a typical list then reached beyond its item's value.
  std::uint64_t renewals_ = 0;
  bool complete_ = false;
  bool planted_ = false;
  bool stopped_ = false;
};

}  // namespace badmm::detail::network
