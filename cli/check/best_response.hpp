#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <vector>

#include "item_pairs.hpp"

namespace badmm::cli {

/// An item's fractions may miss their sum by this share of it, through rounding alone.
inline constexpr double kSumRounding = 1e-12;

/// Which of an item's choices are weighed.
enum class Choice : std::uint8_t {
  fractions,
  whole,    ///< Whole pairs, on which a cap above 0 has no hold.
  conflict  ///< Fractions that cost nothing of their own, as in a proof of infeasibility.
};

/// The least that one item can pay at given prices, within its own limits: its part of a Lagrangian bound.
class BestResponse {
 public:
  BestResponse(const detail::Model& model, const ItemPairs& pairs) : model_(model), pairs_(pairs) {}

  /// +infinity if the item cannot reach a hard minimum.
  Sum least(const Vector& prices, Choice choice) {
    prices_ = &prices;
    choice_ = choice;
    penalty_ = choice == Choice::conflict && pairs_.penalty < kInfinity ? 0 : pairs_.penalty;
    reduced_.resize(pairs_.count);
    for (Index slot = 0; slot < pairs_.count; ++slot) reduced_[slot] = own_cost(slot);
    pairs_.for_each_term([&](Index slot, Index k, double weight) { reduced_[slot] += prices[k] * weight; });
    for (Index slot = 0; slot < pairs_.count; ++slot) {
      // Overflows of both signs prove nothing.
      if (std::isnan(reduced_[slot])) reduced_[slot] = pairs_.allowed(slot) ? -kInfinity : kInfinity;
    }
    const bool curved = choice == Choice::fractions && !model_.curvature.is(0);
    const bool capped = choice != Choice::whole && !model_.pair_max.is(1);
    return curved || capped ? fill_to_level() : take_cheapest();
  }

  /// After `least`: the sizes of the costs that the item pays, or would pay at nearly the same prices.
  [[nodiscard]] double near_cost() const {
    constexpr double kNear = 1e-3;
    double sum = level_ >= (1 - kNear) * penalty_ ? pairs_.min * penalty_ : 0;
    for (Index slot = 0; slot < pairs_.count; ++slot) {
      const double size = std::abs(pairs_.costs[slot]);
      if (pairs_.allowed(slot) && reduced_[slot] <= level_ + kNear * size) sum += size + pairs_.curvatures[slot];
    }
    return sum;
  }

 private:
  [[nodiscard]] double own_cost(Index slot) const {
    if (!pairs_.allowed(slot)) return kInfinity;
    if (choice_ == Choice::conflict) return 0;
    return choice_ == Choice::whole ? pairs_.cost(slot, 1) : pairs_.costs[slot];
  }
  [[nodiscard]] double curvature(Index slot) const {
    return choice_ == Choice::fractions ? pairs_.curvatures[slot] : 0;
  }

  [[nodiscard]] Sum paid(Index slot, double x) const {
    double size = std::abs(own_cost(slot)) + curvature(slot) + (choice_ == Choice::conflict ? 0 : pairs_.cost_noise);
    for (std::size_t f = 0; f < pairs_.weights.size(); ++f) {
      size += std::abs((*prices_)[pairs_.total(f, slot)] * pairs_.weights[f][slot]);
    }
    return {x * (reduced_[slot] + curvature(slot) * x / 2), x * size};
  }

  /// The item takes its `min` cheapest pairs unless the penalty is less, and up to `max` while they gain.
  Sum take_cheapest() {
    const auto most = static_cast<Index>(std::min(pairs_.max, static_cast<double>(pairs_.count)));
    order_.resize(most == 1 ? 1 : pairs_.count);
    if (most == 1) {
      order_[0] = std::min_element(reduced_.begin(), reduced_.end()) - reduced_.begin();
    } else {
      std::iota(order_.begin(), order_.end(), 0);
      std::partial_sort(order_.begin(), order_.begin() + most, order_.end(),
                        [&](Index a, Index b) { return reduced_[a] < reduced_[b]; });
    }
    Sum sum;
    double missing = pairs_.min;
    level_ = 0;
    for (Index n = 0; n < most && reduced_[order_[n]] < (missing > 0 ? penalty_ : 0); ++n, --missing) {
      sum.add(paid(order_[n], 1));
      level_ = reduced_[order_[n]];
    }
    if (missing > 0) sum.add(missing * (level_ = penalty_));
    return sum;
  }

  /// A pair's best fraction if each unit earns `level`. A pair that is indifferent is filled only `with_ties`.
  [[nodiscard]] double share(Index slot, double level, bool with_ties) const {
    const double full = reduced_[slot] + curvature(slot) * pairs_.caps[slot];
    if (level > full || (level == full && with_ties)) return pairs_.caps[slot];
    return level <= reduced_[slot] ? 0 : std::min((level - reduced_[slot]) / curvature(slot), pairs_.caps[slot]);
  }

  [[nodiscard]] double shares(double level, bool with_ties) const {
    double sum = 0;
    for (Index slot = 0; slot < pairs_.count; ++slot) sum += share(slot, level, with_ties);
    return sum;
  }

  /// Where the shares add up to `target`, or +infinity. Their sum is linear between the levels at which a pair starts
  /// or fills.
  double level_for(double target) {
    kinks_.clear();
    for (Index slot = 0; slot < pairs_.count; ++slot) {
      if (reduced_[slot] == kInfinity) continue;
      kinks_.push_back(reduced_[slot]);
      kinks_.push_back(reduced_[slot] + curvature(slot) * pairs_.caps[slot]);
    }
    std::sort(kinks_.begin(), kinks_.end());
    const auto above = std::partition_point(
        kinks_.begin(), kinks_.end(), [&](double level) { return shares(level, true) < (1 - kSumRounding) * target; });
    if (above == kinks_.end()) return kInfinity;
    const double reached = shares(*above, false);
    if (reached <= target) return *above;
    const double below = *(above - 1);
    const double start = shares(below, true);
    return below + (*above - below) * (target - start) / (reached - start);
  }

  /// With caps or curvature. The level is the multiplier of the item's sum, and any level gives a true lower bound.
  Sum fill_to_level() {
    level_ = 0;
    if (shares(0, true) < (1 - kSumRounding) * pairs_.min) level_ = std::min(level_for(pairs_.min), penalty_);
    if (shares(0, false) > pairs_.max) level_ = std::min(level_for(pairs_.max), 0.0);
    if (!std::isfinite(level_)) return {level_, 0};
    Sum sum;
    double rest = level_ > 0 ? pairs_.min : pairs_.max;
    for (Index slot = 0; slot < pairs_.count; ++slot) {
      const double x = share(slot, level_, false);
      if (x > 0) sum.add(paid(slot, x));
      rest -= x;
    }
    if (level_ != 0) sum.add(level_ * rest);
    return sum;
  }

  const detail::Model& model_;
  const ItemPairs& pairs_;
  const Vector* prices_ = nullptr;
  Choice choice_ = Choice::fractions;
  double penalty_ = kInfinity;
  double level_ = 0;  ///< The reduced cost at which the item stopped taking pairs.
  std::vector<double> reduced_, kinks_;
  std::vector<Index> order_;
};

}  // namespace badmm::cli
