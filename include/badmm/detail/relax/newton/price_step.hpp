#pragma once

#include "badmm/detail/relax/newton/hessian.hpp"

namespace badmm::detail {

/// Maximises the dual's quadratic model, which has a kink wherever the price of an inequality is 0 and ends at each
/// penalty, by projected Newton steps that each stay on one side of every kink. Reads no item.
class PriceStep {
 public:
  /// `totals` are the model's totals at `at.prices`.
  PriceStep(const Dual& dual, Hessian& hessian, const Position& at, Vector totals)
      : dual_(dual),
        model_(dual.model()),
        hessian_(hessian),
        at_(at),
        prices_(at.prices),
        totals_(std::move(totals)),
        slope_(model_.totals()),
        side_(model_.totals()),
        free_(model_.totals()) {}

  /// Returns the new prices.
  Vector solve() {
    const int most_rounds = hessian_.dense() ? newton::kMostDenseRounds : newton::kMostIterativeRounds;
    double gained = 0;
    bool exact = false;
    for (int round = 0; round < most_rounds; ++round) {
      const Mask before = free_;
      choose_sides();
      if (!free_.any() || (exact && (free_ <= before).all())) break;
      Vector move = hessian_.solve(free_, slope_);
      // A price at its kink that the others push back over it stays there.
      for (int n = 0; n < (hessian_.dense() ? newton::kMostRepeats : 0) && pin_blocked(move); ++n)
        move = hessian_.solve(free_, slope_);
      const double gain = advance(move, exact);
      gained += gain;
      if (!(gain > 0) || (exact && gain < 1e-10 * gained)) break;
    }
    return prices_;
  }

  /// Shifts the model, for another `solve` from where the last ended.
  void add_to_totals(const Vector& change) { totals_ += change; }

 private:
  void choose_sides() {
    for (Index k = 0; k < model_.totals(); ++k) {
      const bool kinked = k >= model_.curve_totals && model_.low[k] != model_.high[k];
      slope_[k] = dual_.slope(at_, k, prices_[k], totals_[k]);
      const bool paying = std::abs(prices_[k]) >= model_.penalty[k] && slope_[k] * prices_[k] >= 0;
      side_[k] = !kinked ? 0 : prices_[k] != 0 ? prices_[k] : slope_[k];
      side_[k] = side_[k] > 0 ? 1 : side_[k] < 0 ? -1 : 0;
      free_[k] = !price_is_fixed(model_, dual_.stats, k) && !paying && (!kinked || side_[k] != 0);
    }
  }

  bool pin_blocked(const Vector& move) {
    const Mask blocked =
        free_ && ((prices_.array() == 0 && side_.cwiseProduct(move).array() < 0) ||
                  (prices_.array().abs() >= model_.penalty.array() && prices_.cwiseProduct(move).array() > 0));
    free_ = free_ && !blocked;
    return blocked.any();
  }

  /// Goes along `move`, stopping each price at its kink or its penalty, as far as gains. Returns the gain.
  double advance(const Vector& move, bool& exact) {
    double first_kink = 1;
    for (Index k = 0; k < move.size(); ++k) {
      if (side_[k] * move[k] < 0 && prices_[k] != 0) first_kink = std::min(first_kink, -prices_[k] / move[k]);
      const double room = std::copysign(model_.penalty[k], move[k]) - prices_[k];
      if (model_.soft(k) && room * move[k] > 0) first_kink = std::min(first_kink, room / move[k]);
    }
    constexpr int kMostTrials = 12;  // Each is a quarter as long as the last, and costs no sweep.
    constexpr double kRoundingError = 1e-14;
    double length = 1;
    for (int trial = 0; trial < kMostTrials; ++trial) {
      Vector next = prices_ + length * move;
      const Mask crossed = side_.cwiseProduct(next).array() < kRoundingError * side_.cwiseProduct(prices_).array();
      const Mask paid = next.array().abs() > model_.penalty.array() * (1 - kRoundingError) && move.array() != 0;
      const Mask stopped = crossed || paid;
      for (Index k = 0; k < next.size(); ++k) {
        if (stopped[k]) next[k] = crossed[k] ? 0 : std::copysign(model_.penalty[k], next[k]);
      }
      const Vector change = next - prices_;
      const Vector product = hessian_.times(change);
      const double gain = change.dot(slope_ - product / 2);
      if (gain > 0) {
        exact = length == 1 && !stopped.any();
        prices_ = next;
        totals_ -= product;
        return gain;
      }
      if (!stopped.any()) break;
      length = length > first_kink && (trial + 3 >= kMostTrials || length / 4 < first_kink) ? first_kink : length / 4;
    }
    return 0;
  }

  const Dual& dual_;
  const Model& model_;
  Hessian& hessian_;
  const Position& at_;
  Vector prices_;
  Vector totals_;
  Vector slope_;
  Vector side_;  ///< The sign that each price must keep; 0 for none.
  Mask free_;
};

}  // namespace badmm::detail
