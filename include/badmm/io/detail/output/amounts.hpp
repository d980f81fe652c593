#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include "badmm/io/detail/output/transport.hpp"
#include "badmm/io/detail/report/labels.hpp"

namespace badmm::io::detail {

/// Moves the answer of a problem with `Input::split` to an exact optimum, and measures it again.
class Amounts {
 public:
  explicit Amounts(const Input& input)
      : input_(input),
        pattern_(pattern_of(input)),
        limits_(constraints_of(input).at(0)),
        costs_(badmm::detail::source_of(std::get<Linear>(input.objective).coefficients())),
        sign_(maximizes(input) ? -1 : 1) {}

  void settle(Result& result, const std::function<bool()>& go_on) {
    result.x.resize(0);
    result.integer.reset();
    if (result.status != Status::optimal && result.status != Status::numerical_error) return;
    Transport transport = network(result);
    if (!transport.solve(go_on)) {
      result.status = Status::interrupted;
      result.message = "stopped while the amounts were being made exact";
    } else if (transport.shortfall() > 0) {
      const std::vector<double> signs = transport.conflict();
      result.status = Status::infeasible;
      result.message = "the limits conflict, by less than the tolerance";
      result.conflict = {
          {{limits_.name, Eigen::VectorXd::Map(signs.data(), pattern_.owners)}}, transport.shortfall(), {}};
    } else {
      measure(transport, result);
    }
  }

 private:
  /// The rounding errors that prices gather along the paths, as a share of the bound's terms.
  static constexpr double kPriceError = 1e-14;

  [[nodiscard]] double size(Index item) const { return limits_.weights.of_item(item); }

  /// What leaving out a whole item costs; infinite if that is not allowed.
  [[nodiscard]] double leave_out_cost(Index item) const {
    if (badmm::detail::source_of(input_.each_item.min_sum()).of_item(item) == 0) return 0;
    return badmm::detail::source_of(input_.each_item.missing_penalty()).of_item(item);
  }

  /// One more owner, with no limit, takes what is left out.
  Transport network(const Result& result) {
    std::vector<double> sizes;
    std::vector<Transport::Option> options;
    for (Index item = 0; item < pattern_.items; ++item) {
      sizes.push_back(size(item));
      for (Index slot = 0; size(item) > 0 && slot <= pattern_.slots(item); ++slot) {
        const bool out = slot == pattern_.slots(item);
        const double cost = out ? leave_out_cost(item) : sign_ * costs_.at(pattern_, item, slot);
        if (badmm::detail::is_forbidden(cost)) continue;
        options.push_back({out ? pattern_.owners : pattern_.owner(item, slot), cost / size(item)});
        pairs_.push_back(out ? -1 : pattern_.first_pair(item) + slot);
      }
      starts_.push_back(std::ssize(options));
    }
    std::vector<Transport::Owner> owners;
    for (Index j = 0; j < pattern_.owners; ++j) {
      const double price = result.status == Status::optimal ? entry_of(result.prices.constraints, limits_.name, j) : 0;
      owners.push_back({limits_.low[j], limits_.high[j], price});
    }
    owners.push_back({0, kInfinity, 0});
    return {sizes, starts_, std::move(options), owners};
  }

  /// The bound is the Lagrangian one of the prices, so `optimal` does not rest on the paths having been right.
  void measure(const Transport& transport, Result& result) const {
    Eigen::VectorXd prices = Eigen::VectorXd::Zero(pattern_.owners + 1);
    Eigen::VectorXd loads = prices;
    long double bound = 0;
    double terms = 0;
    for (Index j = 0; j < pattern_.owners; ++j) {
      const double price = transport.price(j);
      const double limit = price > 0 ? limits_.high[j] : limits_.low[j];
      // An empty owner with no least load, whose price only says that it can go no lower.
      if (price == 0 || !std::isfinite(limit) || (price < 0 && limit <= 0)) continue;
      prices[j] = price;
      bound -= static_cast<long double>(price) * limit;
      terms += std::abs(price * limit);
    }
    long double objective = 0;
    double gross = 0;
    double least_size = kInfinity;
    result.x = Eigen::VectorXd::Zero(pattern_.pairs());
    result.penalty = result.missing = 0;
    for (Index item = 0; item < pattern_.items; ++item) {
      if (size(item) == 0) {
        if (pattern_.slots(item) > 0) result.x[pattern_.first_pair(item)] = 1;
        continue;
      }
      least_size = std::min(least_size, size(item));
      double cheapest = kInfinity;
      for (Index k = starts_[item]; k < starts_[item + 1]; ++k) {
        const Transport::Option& option = transport.options()[k];
        cheapest = std::min(cheapest, option.cost + prices[option.owner]);
        objective += static_cast<long double>(option.cost) * option.amount;
        gross += std::abs(option.cost) * option.amount;
        loads[option.owner] += option.amount;
        if (pairs_[k] >= 0) result.x[pairs_[k]] = option.amount / size(item);
        if (pairs_[k] >= 0 || !input_.most_items_first) continue;
        result.penalty += option.cost * option.amount;
        result.missing += option.amount / size(item);
      }
      bound += static_cast<long double>(cheapest) * size(item);
      terms += std::abs(cheapest) * size(item);
    }
    if (std::abs(static_cast<double>(objective - bound)) <= kPriceError * terms) bound = objective;
    result.objective = sign_ * static_cast<double>(objective) + 0.0;
    result.bound = sign_ * static_cast<double>(bound) + 0.0;
    result.prices = {{{limits_.name, prices.head(pattern_.owners)}}};
    result.totals = {{limits_.name, loads.head(pattern_.owners)}};
    judge(result, gross, least_size);
  }

  void judge(Result& result, double gross, double least_size) const {
    // Near an objective of 0, the gap is relative to a share of the terms, as the solver's is.
    constexpr double kFloorShare = 1e-6;
    const double distance = std::abs(result.objective - result.bound);
    const double scale = std::max({std::abs(result.objective), std::abs(result.bound), kFloorShare * gross});
    result.gap = distance == 0 ? 0 : distance / scale;
    result.max_violation = result.inequality_mapd = result.equality_mapd = 0;
    for (Index j = 0; j < pattern_.owners; ++j) {
      const double load = entry_of(result.totals, limits_.name, j);
      const double limit = std::clamp(load, limits_.low[j], limits_.high[j]);
      result.max_violation =
          std::max(result.max_violation, std::abs(load - limit) / std::max(std::abs(limit), least_size));
    }
    const bool proved = result.gap <= result.tolerance && result.max_violation <= result.tolerance;
    result.status = proved ? Status::optimal : Status::numerical_error;
    result.message = proved ? "" : "rounding errors keep the amounts from being proved optimal";
  }

  const Input& input_;
  const Pattern& pattern_;
  const Constraint& limits_;
  const badmm::detail::Source& costs_;
  double sign_;
  std::vector<Index> starts_{0};  ///< Of each item's options.
  std::vector<Index> pairs_;      ///< The pair of each option, or -1 for leaving out.
};

}  // namespace badmm::io::detail
