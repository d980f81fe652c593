#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>

#include "badmm/detail/network/basis.hpp"

namespace badmm::detail::network {

/// Improves the prices before the first pivot.
///
/// Each pass moves the price of every innermost row by a damped Newton step of its own, whose slope is the flow within
/// a *window* of a tie. That soon removes errors that differ from row to row, as a sample's do, and each item that it
/// moves would have cost the simplex several pivots.
class Balancer {
 public:
  /// `window` is a first guess of the steps. No price moves further than `furthest`. Collective.
  Balancer(Basis& basis, double window, double furthest, Ranks& ranks)
      : basis_(basis),
        ranks_(ranks),
        furthest_(furthest),
        start_(basis.own_prices()),
        windows_(Vector::Constant(basis.size(), std::min(window, furthest))) {
    for (const Row& row : basis.rows) windows_[row.parent] = 0;
    measure();
  }

  /// How far the loads are from where their prices want them, in all.
  [[nodiscard]] double misplaced() const { return excesses_.lpNorm<1>(); }

  /// Whether a pass was worth its time, which is about that of the pivots for a share of the misplaced flow.
  [[nodiscard]] static bool gains(double before, double after) {
    constexpr double kLeastGain = 0.15;
    return after < (1 - kLeastGain) * before;
  }

  /// Takes steps until one gains little, so it does no harm where it does not suit. Collective.
  void run(double enough, const std::function<bool()>& go_on) {
    for (double before = kInfinity; gains(before, misplaced()) && misplaced() > enough && go_on();) {
      before = misplaced();
      const Vector earlier = basis_.prices;
      step();
      measure();
      if (misplaced() > before) basis_.prices = earlier;
    }
  }

 private:
  enum Sum : std::uint8_t { load, leaving, coming };

  void measure() {
    const Vector& prices = basis_.prices;
    sums_.setZero(3, basis_.size());
    basis_.lists.for_each([&](Index item, std::span<Option> options) {
      const Supply supply = basis_.lists.supply(item);
      const std::size_t held = supply.pour(options, prices);
      const double last = options[held - 1].value(prices);
      const double next = held < options.size() ? options[held].value(prices) : kInfinity;
      for (const Option& option : options.first(held)) {
        sums_(load, option.row) += option.flow;
        sums_(leaving, option.row) +=
            option.flow * static_cast<double>(next - option.value(prices) < windows_[option.row]);
      }
      for (const Option& option : options.subspan(held)) {
        sums_(coming, option.row) +=
            supply.unit * static_cast<double>(option.value(prices) - last < windows_[option.row]);
      }
    });
    ranks_.sum(Vector::Map(sums_.data(), sums_.size()));
    excesses_.setZero(basis_.size());
    for (int n = 1; n < basis_.size(); ++n) {
      const Row& row = basis_.rows[n];
      const double price = basis_.own_price(n);
      const double wanted = price > 0 ? row.high : price < 0 ? row.low : std::clamp(sums_(load, n), row.low, row.high);
      const double excess = sums_(load, n) - wanted;
      if (windows_[n] > 0 && std::isfinite(excess) && price != std::copysign(row.penalty, excess))
        excesses_[n] = excess;
    }
  }

  /// A step and the next window are at most twice the window, within which alone the slope is known.
  void step() {
    constexpr double kDamping = 0.7;  // The rows that an item would move between both step.
    Vector own = basis_.own_prices();
    for (int n = 1; n < basis_.size(); ++n) {
      const double excess = excesses_[n];
      if (excess == 0) continue;
      const double share = std::min(kDamping * std::abs(excess) / sums_(excess > 0 ? leaving : coming, n), 2.0);
      const double price =
          std::clamp(own[n] + std::copysign(share * windows_[n], excess), start_[n] - furthest_, start_[n] + furthest_);
      own[n] = price * own[n] < 0 && basis_.rows[n].low < basis_.rows[n].high ? 0 : price;
      windows_[n] = std::min(windows_[n] * std::clamp(2 * share, 0.5, 2.0), furthest_);
    }
    basis_.set_own_prices(own);
  }

  Basis& basis_;
  Ranks& ranks_;
  double furthest_;
  Vector start_;
  Vector windows_;  ///< 0 for a row that holds others.
  Vector excesses_;
  Eigen::Matrix3Xd sums_;
};

}  // namespace badmm::detail::network
