#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "badmm/detail/base/array.hpp"

namespace badmm::detail {

/// Caps that fall short of a limit by no more than this reach it, as three thirds do.
inline constexpr double kCapSlack = 1e-9;

/// Solves one item's row problem: min sum of curvature_j / 2 * x_j^2 + eta_j * x_j over its local set. The answer is
/// x_j = clamp((level - eta_j) / curvature_j, 0, cap_j) for one level, which is 0 or the penalty unless a limit on the
/// sum binds. Curvatures must be above 0, and a hard `min` within reach.
class RowKernel {
 public:
  using In = std::span<const double>;

  /// The local set.
  struct Limits {
    double min;
    double max;
    double penalty = kInfinity;  ///< For each unit below `min`.
    In caps{};                   ///< Empty if all are 1.

    [[nodiscard]] double cap(std::size_t j) const { return caps.empty() ? 1 : caps[j]; }
  };

  explicit RowKernel(Index most_slots) { near_.reserve(most_slots); }

  /// The least that eta . x, and the penalty, can be.
  double lowest(In eta, const Limits& limits) {
    double sum = 0;
    double taken = 0;
    for_each_rising(eta, [&](double value, std::size_t j) {
      const double wanted = value < 0 ? limits.max : value < limits.penalty ? limits.min : 0;
      if (wanted - taken <= kCapSlack) return false;
      const double share = std::min(limits.cap(j), wanted - taken);
      sum += share * value;
      taken += share;
      return true;
    });
    return limits.min - taken > kCapSlack ? sum + (limits.min - taken) * limits.penalty : sum;
  }

  /// Returns whether a limit on the sum binds.
  bool solve(In eta, In curvature, const Limits& limits, std::span<double> x) {
    const auto fill_to = [&](double level) {
      level_ = level;
      double sum = 0;
      for (std::size_t j = 0; j < eta.size(); ++j) {
        sum += x[j] = eta[j] < level ? std::min(limits.cap(j), (level - eta[j]) / curvature[j]) : 0;
      }
      return sum;
    };
    const double sum = fill_to(0);
    if (sum >= limits.min && sum <= limits.max && limits.min < limits.max) return false;
    if (sum < limits.min && !is_forbidden(limits.penalty) && fill_to(limits.penalty) < limits.min) return false;
    const double target = std::clamp(sum, limits.min, limits.max);
    std::fill(x.begin(), x.end(), 0.0);
    if (target == 0) {
      level_ = eta.empty() ? 0 : std::min(*std::min_element(eta.begin(), eta.end()), 0.0);
    } else if (target == 1 && limits.caps.empty()) {
      fill_by_sorting(eta, curvature, x);
    } else {
      fill_by_search(eta, curvature, limits, target, x);
    }
    return true;
  }

  /// Of the last `solve`.
  [[nodiscard]] double level() const { return level_; }

 private:
  /// Calls `use(value, slot)` from the least value up, while it returns true.
  template <std::predicate<double, std::size_t> Use>
  void for_each_rising(In eta, const Use& use) {
    near_.clear();
    for (std::size_t j = 0; j < eta.size(); ++j) near_.emplace_back(eta[j], j);
    const auto later = [](const auto& a, const auto& b) { return a.first > b.first; };
    std::make_heap(near_.begin(), near_.end(), later);
    for (auto end = near_.end(); end != near_.begin() && use(near_[0].first, near_[0].second); --end) {
      std::pop_heap(near_.begin(), end, later);
    }
  }

  /// The paper's O(J log J) method for a sum of 1: take entries in order of eta until the level falls below the next.
  void fill_by_sorting(In eta, In curvature, std::span<double> x) {
    near_.clear();
    for (std::size_t j = 0; j < eta.size(); ++j) near_.emplace_back(eta[j], j);
    std::sort(near_.begin(), near_.end());
    const double least = near_.front().first;
    double sum = 1;
    double slopes = 0;
    std::size_t taken = 0;
    for (; taken < near_.size() && (near_[taken].first - least) * slopes < sum; ++taken) {
      sum += (near_[taken].first - least) / curvature[near_[taken].second];
      slopes += 1 / curvature[near_[taken].second];
    }
    for (std::size_t n = 0; n < taken; ++n) {
      const auto [value, j] = near_[n];
      x[j] = taken == 1 ? 1 : std::clamp((sum / slopes - (value - least)) / curvature[j], 0.0, 1.0);
    }
    level_ = least + sum / slopes;
  }

  /// For any sum: Newton steps on the level, inside a bracket that starts at the eta where the caps reach the target.
  void fill_by_search(In eta, In curvature, const Limits& limits, double target, std::span<double> x) {
    constexpr int kMostSteps = 200;  // Bisection alone would have closed the bracket by then.
    double pivot = 0;
    double reach = 0;
    double low = 0;
    double high = 0;
    for_each_rising(eta, [&](double value, std::size_t j) {
      pivot = value;
      high = std::max(high, curvature[j]);
      return (reach += limits.cap(j)) < target - kCapSlack;
    });
    near_.clear();
    for (std::size_t j = 0; j < eta.size(); ++j) {
      if (eta[j] - pivot < high) near_.emplace_back(eta[j] - pivot, j);
    }
    double level = high;
    for (int n = 0; n < kMostSteps; ++n) {
      double excess = -target;
      double slopes = 0;
      for (const auto& [rise, j] : near_) {
        const double share = (level - rise) / curvature[j];
        excess += x[j] = std::clamp(share, 0.0, limits.cap(j));
        slopes += share > 0 && share <= limits.cap(j) ? 1 / curvature[j] : 0;
      }
      level_ = pivot + level;
      if (std::abs(excess) <= 1e-15 * (target + static_cast<double>(near_.size()))) return;
      (excess > 0 ? high : low) = level;
      level -= excess / slopes;
      if (!(level > low && level < high)) level = (low + high) / 2;
      if (level == low || level == high) return;
    }
  }

  std::vector<std::pair<double, std::size_t>> near_;
  double level_ = 0;
};

}  // namespace badmm::detail
