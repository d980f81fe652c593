#pragma once

#include <algorithm>
#include <cassert>
#include <cmath>
#include <unordered_map>
#include <utility>
#include <vector>

#include "badmm/detail/model/relaxation.hpp"
#include "badmm/detail/relax/interior/iterate.hpp"

namespace badmm::detail {

/// Makes an interior point's first iterate, with each new slack times its multiplier at one product.
class FirstIterate {
 public:
  /// From prices for the rows. The product should be about as large as the errors of the reduced costs.
  static Iterate at(const CoreProblem& problem, Vector prices, double product) {
    FirstIterate first(problem, std::move(prices), product);
    for (int item = 0; item < problem.core.item_count(); ++item) first.start_item(item);
    first.start_rows([](int /*row*/) { return false; });
    return std::move(first.point_);
  }

  /// From an iterate on a core that has since grown. All that was in that core stays as it was, and `prices` are for
  /// the rows that are new.
  static Iterate after(const CoreProblem& problem, Vector prices, const Core& small, const Iterate& old) {
    FirstIterate first(problem, std::move(prices), old.barrier.products() / old.barrier.count());
    first.take_over(small, old);
    return std::move(first.point_);
  }

 private:
  FirstIterate(const CoreProblem& problem, Vector prices, double product)
      : problem_(problem), core_(problem.core), product_(product) {
    assert(prices.size() == core_.row_count() && !(product <= 0));
    point_.prices = std::move(prices);
    point_.values = Vector::Zero(core_.option_count() + 3 * core_.row_count());
    point_.noise.resize(core_.row_count());
    point_.first_product = product;
  }

  void take_over(const Core& small, const Iterate& old) {
    point_.first_product = old.first_product;
    inset_ /= 3;  // The old totals are nearly right, and should stay so.
    old_bounds_ = old.barrier.starts(old.values.size());
    std::unordered_map<Index, int> old_rows;
    for (int row = 0; row < small.row_count(); ++row) old_rows[small.rows[row].total] = row;
    for (int row = 0; row < core_.row_count(); ++row) {
      const auto found = old_rows.find(core_.rows[row].total);
      if (found != old_rows.end()) point_.prices[row] = old.prices[found->second];
    }
    for (int item = 0, was = 0; item < core_.item_count(); ++item) {
      const bool known = was < small.item_count() && small.items[was] == core_.items[item];
      const bool alike = known && small.choices[was] == core_.choices[item] && has_choice(small, was);
      alike ? continue_item(item, small, was, old) : start_item(item);
      was += known ? 1 : 0;
    }
    start_rows([&](int row) {
      const auto found = old_rows.find(core_.rows[row].total);
      if (found == old_rows.end()) return false;
      point_.noise[row] = old.noise[found->second];
      auto own = std::partition_point(old.own.begin(), old.own.end(),
                                      [&](const auto& some) { return some.row < found->second; });
      for (; own != old.own.end() && own->row == found->second; ++own) {
        copy_variable(core_.option_count() + static_cast<int>(point_.own.size()), old,
                      small.option_count() + static_cast<int>(own - old.own.begin()));
        point_.own.push_back({row, own->sign, own->cost});
      }
      return true;
    });
  }

  void copy_variable(int variable, const Iterate& old, int was) {
    point_.values[variable] = old.values[was];
    point_.barrier.take_over(variable, old.barrier, old_bounds_[was], old_bounds_[was + 1]);
  }

  /// An item's new options get a small x, and a multiplier as large as their distance from its old ones.
  void continue_item(int item, const Core& small, int was, const Iterate& old) {
    const int begin = small.starts[was];
    const int end = small.starts[was + 1];
    const int fresh = core_.starts[item + 1] - core_.starts[item] - (end - begin);
    Index key = 0;
    old.values.segment(begin, end - begin).maxCoeff(&key);
    key += begin;
    const double held = old.barrier.force(old_bounds_[key], old_bounds_[key + 1]);
    const double ridge = small.ridges.empty() ? 0 : small.ridges[key] * old.values[key];
    const double level = old.reduced_cost(small, static_cast<int>(key)) + ridge - held;
    for (int option = core_.starts[item], next = begin; option < core_.starts[item + 1]; ++option) {
      if (next < end && small.options[next].slot == core_.options[option].slot) {
        copy_variable(option, old, next++);
        continue;
      }
      point_.values[option] = inset_at(option, level, fresh);
      add_bounds(option);
    }
    // Where each option has one bound, scaling them all keeps the item's sum.
    auto shares = point_.values.segment(core_.starts[item], core_.starts[item + 1] - core_.starts[item]);
    if (fresh == 0 || core_.choices[item] > 1 || !core_.caps.empty()) return;
    const double factor = old.values.segment(begin, end - begin).sum() / shares.sum();
    shares *= factor;
    point_.barrier.scale_last(shares.size(), factor);
  }

  /// A new item's options begin at their guesses, but inside their bounds.
  void start_item(int item) {
    const int begin = core_.starts[item];
    const int end = core_.starts[item + 1];
    const bool free = has_choice(core_, item);
    double left = core_.choices[item];
    double level = -kInfinity;
    double next = kInfinity;
    for (int option = begin; option < end; ++option) {
      const bool guessed = free && core_.options[option].slot >= 0;
      left -= point_.values[option] =
          guessed ? problem_.guesses[option] / heaviness(option) : std::clamp(left, 0.0, core_.cap(option));
      if (point_.values[option] > 1e-9) level = std::max(level, point_.reduced_cost(core_, option));
      if (point_.values[option] < core_.cap(option) - 1e-9) next = std::min(next, point_.reduced_cost(core_, option));
    }
    if (!free) return;
    // Where the options that are taken have upper bounds, those share the lead with the others' lower bounds.
    if (core_.choices[item] > 1) level = (level + next) / 2;
    if (!std::isfinite(level)) level = point_.reduced_cost(core_, begin);
    for (int option = begin; option < end; ++option) {
      const double inset = inset_at(option, level, end - begin);
      point_.values[option] =
          std::clamp(point_.values[option], inset, std::min(core_.cap(option) - inset, kNearlyOne * core_.cap(option)));
      add_bounds(option);
    }
  }

  /// How far from its bound an option begins, where `count` are new in an item whose marginal cost is `level`.
  [[nodiscard]] double inset_at(int option, double level, int count) const {
    const double distance = std::abs(point_.reduced_cost(core_, option) - level);
    return product_ / std::max(distance, product_ * count * heaviness(option) / (inset_ * core_.cap(option)));
  }

  /// What an option's first x is divided by, so that a huge weight does not swamp its row.
  [[nodiscard]] double heaviness(int option) const {
    constexpr double kHeavy = 1e3;  // Times the usual weight.
    double most = 1;
    for (const auto& [row, weight] : core_.entries_of(option))
      most = std::max(most, std::abs(weight) / (kHeavy * problem_.units[row]));
    return most;
  }

  void add_bounds(int option) {
    point_.barrier.add(option, 1, point_.values[option], product_);
    if (core_.cap(option) >= core_.choices[core_.options[option].item]) return;
    point_.barrier.add(option, -1, core_.cap(option) - point_.values[option], product_);
  }

  /// Starts each row that `continues(row)` does not. A row's deviation is that of a draw of the options by their x.
  template <std::predicate<int> Continues>
  void start_rows(const Continues& continues) {
    Vector totals = problem_.base;
    Vector variances = Vector::Zero(core_.row_count());
    for (int option = 0; option < core_.option_count(); ++option) {
      const double x = point_.values[option];
      for (const auto& [row, weight] : core_.entries_of(option)) {
        totals[row] += x * weight;
        variances[row] += x * std::abs(1 - x) * weight * weight;
      }
    }
    for (int row = 0; row < core_.row_count(); ++row) {
      if (!continues(row)) start_row(row, totals[row], std::sqrt(variances[row]));
    }
    point_.values.conservativeResize(core_.option_count() + std::ssize(point_.own));
  }

  /// Puts the row's total inside its limits: by what its price asks for, or else by how far the total may yet move.
  void start_row(int row, double total, double deviation) {
    const Core::Row& limits = core_.rows[row];
    const double price = point_.prices[row];
    const double allowed = std::clamp(total, limits.low, limits.high);
    const double noise = point_.noise[row] =
        std::max({deviation, std::abs(total - allowed), 1e-3 * problem_.units[row]});
    const auto add_own = [&](double sign, double cost, double value) {
      point_.own.push_back({row, sign, cost});
      const int variable = core_.option_count() + static_cast<int>(point_.own.size()) - 1;
      point_.values[variable] = value;
      return variable;
    };
    for (const double side : {1.0, -1.0}) {
      const double limit = side > 0 ? limits.high : limits.low;
      if (limits.hard() || std::isinf(limit)) continue;
      const double over = std::max(side * (total - limit), 0.0);
      const double value = product_ / std::max(limits.penalty - side * price, product_ / (noise + over));
      point_.barrier.add(add_own(side, limits.penalty, value), 1, value, product_);
    }
    if (limits.low == limits.high) return;
    constexpr double kMargin = 4;  // Times the noise, so that the first steps seldom meet a limit.
    const double width = limits.high - limits.low;
    const double margin = std::min(kMargin * noise, width / 2);
    double below = std::clamp(total - limits.low, margin, width - margin);
    double above = std::clamp(limits.high - total, margin, width - margin);
    if (!problem_.on_curve(row) && price != 0) {
      double& near = price > 0 ? above : below;
      near = std::min(near, product_ / std::abs(price));
      (price > 0 ? below : above) = width == kInfinity ? kInfinity : width - near;
    }
    const int variable = add_own(1, 0,
                                 std::min(below, above) == kInfinity ? total
                                 : below < above                     ? limits.low + below
                                                                     : limits.high - above);
    if (below < kInfinity) point_.barrier.add(variable, 1, below, product_);
    if (above < kInfinity) point_.barrier.add(variable, -1, above, product_);
  }

  const CoreProblem& problem_;
  const Core& core_;
  double product_;
  double inset_ = 0.3;  ///< The most x that an item's new options get together.
  Iterate point_;
  std::vector<int> old_bounds_;
};

}  // namespace badmm::detail
