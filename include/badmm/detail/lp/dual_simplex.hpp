#pragma once

#include <algorithm>
#include <cassert>
#include <cmath>
#include <utility>
#include <vector>

#include "badmm/detail/lp/basis.hpp"

namespace badmm::detail {

/// The dual simplex method for a program's relaxation, with the long-step ratio test (Kostina, 2002): as the prices
/// move, items change their options freely, and a pivot is made only where the bound stops rising. Every variable has
/// two finite bounds, so any basis can be made dual feasible, and each solve goes on from the last.
///
/// It works in plain floating point and proves nothing. Its prices and rays are checked by `Lagrangian`.
class DualSimplex {
 public:
  enum class Outcome : std::uint8_t { optimal, cut_off, infeasible, stopped };

  /// All limits of the program must be finite.
  explicit DualSimplex(const Core& program) : program_(program), basis_(program), rates_(program.options.size()) {}

  /// Ends early once the objective is above `cutoff`, or after `most_work`.
  Outcome solve(const Domain& domain, double cutoff, double most_work) {
    const double end = work() + most_work;
    basis_.prepare(domain);
    for (int pivots = 0;; ++pivots) {
      basis_.find_values();
      if (basis_.objective() > cutoff) return Outcome::cut_off;
      const Basis::Leaving leaving = basis_.most_infeasible(domain);
      if (leaving.position < 0) return Outcome::optimal;
      if (work() > end || pivots > kPivotsPerRow * (program_.row_count() + 1)) return Outcome::stopped;
      if (!step(domain, leaving)) return Outcome::infeasible;
      if (basis_.is_worn()) basis_.prepare(domain);
    }
  }

  [[nodiscard]] Basis& basis() { return basis_; }
  [[nodiscard]] const Basis& basis() const { return basis_; }
  [[nodiscard]] double work() const { return basis_.work; }

  /// After `infeasible`: the direction in which the prices raise the bound without end.
  void ray(std::vector<double>& out) const {
    out = direction_;
    for (int k = 0; k < program_.row_count(); ++k) out[k] /= basis_.scale(k);
  }

 private:
  /// A solve that takes more is taken to be cycling.
  static constexpr int kPivotsPerRow = 50;
  /// A rate of change below this is taken for a rounding error.
  static constexpr double kLeastRate = 1e-11;

  /// The step at which an item would trade `out` for `in`, or at which the price of the row `~in` leaves its range.
  struct Breakpoint {
    double step;
    int out, in;
    bool operator<(const Breakpoint& other) const { return step > other.step; }
  };

  /// One pivot. Returns false if nothing stops the step.
  bool step(const Domain& domain, const Basis::Leaving& leaving) {
    basis_.direction(leaving, direction_);
    basis_.begin_leaving(leaving);
    breakpoints_.clear();
    for (const Basis::OpenItem& open : basis_.open_items()) {
      for (const int option : basis_.options_of(open)) rates_[option] = basis_.dot(option, direction_);
      add_breakpoints(domain, open, 0);
    }
    for (int k = 0; k < program_.row_count(); ++k) add_row_breakpoint(k, 0);
    std::make_heap(breakpoints_.begin(), breakpoints_.end());
    basis_.work += basis_.pass_work() + 4 * static_cast<double>(breakpoints_.size());

    for (double slope = leaving.distance; !breakpoints_.empty();) {
      std::pop_heap(breakpoints_.begin(), breakpoints_.end());
      const Breakpoint next = breakpoints_.back();
      breakpoints_.pop_back();
      basis_.work += 40;
      slope -= next.in < 0 ? std::abs(direction_[~next.in]) * basis_.width_ahead(~next.in, direction_[~next.in])
                           : rates_[next.out] - rates_[next.in];
      if (slope <= Basis::kFeasible / 2) {
        basis_.move_prices(next.step, direction_, rates_);
        next.in < 0 ? basis_.enter_row(domain, leaving, ~next.in, direction_[~next.in])
                    : basis_.enter_option(domain, leaving, next.out, next.in);
        return true;
      }
      const auto before = std::ssize(breakpoints_);
      pass(domain, next);
      if (std::ssize(breakpoints_) > before) std::push_heap(breakpoints_.begin(), breakpoints_.end());
    }
    basis_.cancel_leaving(leaving);
    return false;
  }

  /// Makes the change at a breakpoint, which adds at most one later breakpoint.
  void pass(const Domain& domain, const Breakpoint& point) {
    if (point.in < 0) {
      basis_.flip_row(~point.in);
      return add_row_breakpoint(~point.in, point.step);
    }
    basis_.trade(point.out, point.in);
    const int item = program_.options[point.in].item;
    if (basis_.key(item) < 0) add_breakpoints(domain, basis_.open_item(item), point.step);
  }

  /// For a whole item, its first trade after `from`. For a split one, each option's crossing of the basic ones.
  void add_breakpoints(const Domain& domain, const Basis::OpenItem& open, double from) {
    const auto crossing = [&](int out, int in) {
      const double rate = rates_[out] - rates_[in];
      if (rate <= kLeastRate) return Breakpoint{kInfinity, out, in};
      return Breakpoint{std::max(from, (basis_.reduced(in) - basis_.reduced(out)) / rate), out, in};
    };
    const std::span<const int> options = basis_.options_of(open);
    if (const int key = basis_.key(open.item); key >= 0) {
      for (const int option : options) {
        if (basis_.is_basic(option) || !domain.is_free(option)) continue;
        const Breakpoint point = basis_.is_taken(option) ? crossing(option, key) : crossing(key, option);
        if (point.step < kInfinity) breakpoints_.push_back(point);
      }
      return;
    }
    Breakpoint first{kInfinity, 0, 0};
    for (const int out : options) {
      if (!basis_.is_taken(out) || !domain.is_free(out)) continue;
      for (const int in : options) {
        if (rates_[in] >= rates_[out] || basis_.is_taken(in) || !domain.is_free(in)) continue;
        const Breakpoint point = crossing(out, in);
        if (point.step < first.step) first = point;
      }
    }
    if (first.step < kInfinity) breakpoints_.push_back(first);
  }

  void add_row_breakpoint(int row, double from) {
    if (std::abs(direction_[row]) <= kLeastRate) return;
    const double step = basis_.price_room(row, direction_[row]) / direction_[row];
    if (step < kInfinity) breakpoints_.push_back({std::max(from, step), 0, ~row});
  }

  const Core& program_;
  Basis basis_;
  std::vector<double> direction_;  ///< Of the prices.
  std::vector<double> rates_;      ///< At which each option's reduced cost changes in that direction.
  std::vector<Breakpoint> breakpoints_;
};

}  // namespace badmm::detail
