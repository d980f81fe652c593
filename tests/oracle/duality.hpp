#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <string>

#include "instance.hpp"

// The Lagrangian dual, from its definition. A feasible answer whose objective meets it is optimal, whatever the
// objective, so this judges what GLPK cannot: quadratic terms, and numbers of very unlike size.

namespace oracle {

using Named = std::map<std::string, Eigen::VectorXd>;

/// Each pair's cost plus its weights at their prices. Infinite if it is forbidden.
inline Numbers reduced_costs(const Instance& instance, const badmm::Prices& prices, bool with_costs = true) {
  Numbers reduced(instance.pairs());
  for (const Limit& limit : instance.limits) {
    const double* price = prices.constraints.at(limit.name).data();
    for (Index pair = 0; pair < instance.pairs(); ++pair) {
      reduced[pair] += price[limit.row(pair / instance.owners, pair % instance.owners)] * limit.weights[pair];
    }
  }
  for (Index pair = 0; pair < instance.pairs(); ++pair) {
    if (with_costs && instance.curve)
      reduced[pair] += prices.objective[pair % instance.owners] * instance.curve->weights[pair];
    reduced[pair] = !instance.allowed(pair) ? kInf : reduced[pair] + (with_costs ? instance.cost[pair] : 0);
  }
  return reduced;
}

/// The least that an item can pay, and the multiplier of its sum there: it takes pairs that cost less than that.
struct Response {
  double value = 0;
  double level = 0;
};

/// Fills the cheapest pair, again and again.
inline Response greedy_response(const Instance& instance, Numbers& reduced, Index item, double penalty) {
  Response response{0, instance.max[item] == 0 ? -kInf : 0};
  double* const row = reduced.data() + item * instance.owners;
  for (double sum = 0; sum < instance.max[item];) {
    double* const best = std::min_element(row, row + instance.owners);
    const double missing = instance.min[item] - sum;
    if (missing > 0 && *best >= penalty) return {response.value + missing * penalty, penalty};
    if (missing <= 0 && *best >= 0) return {response.value, std::max(response.level, 0.0)};
    const double share = std::min(instance.cap(best - reduced.data()), *best < 0 ? instance.max[item] - sum : missing);
    response = {response.value + share * *best, *best};
    sum += share;
    *best = kInf;
  }
  return response;
}

/// With curvature, and a finite `max`: bisects for the multiplier.
inline Response smooth_response(const Instance& instance, const Numbers& reduced, Index item) {
  constexpr double kFar = 1e7;
  double low = -kFar;
  double high = std::min(kFar, instance.penalty[item]);
  Response best{-kInf, 0};
  for (int step = 0; step < 70; ++step) {
    const double level = (low + high) / 2;
    double sum = 0;
    double value = 0;
    for (Index pair = item * instance.owners; pair < (item + 1) * instance.owners; ++pair) {
      if (reduced[pair] >= level) continue;
      const double x = std::min((level - reduced[pair]) / instance.curvature(pair), instance.cap(pair));
      sum += x;
      value += x * (reduced[pair] + instance.curvature(pair) * x / 2);
    }
    const double wanted = level > 0 ? instance.min[item] : instance.max[item];
    (sum < wanted ? low : high) = level;
    if (value + level * (wanted - sum) >= best.value) best = {value + level * (wanted - sum), level};
  }
  return best;
}

/// May overwrite the item's reduced costs.
inline Response best_response(const Instance& instance, Numbers& reduced, Index item) {
  if (!instance.curvatures.empty()) return smooth_response(instance, reduced, item);
  return greedy_response(instance, reduced, item, instance.penalty[item]);
}

/// The sum of each price times its limit. Infinite if a price has no such limit, or is above `share` of its penalty.
inline double priced_limits(const Instance& instance, const Named& prices, double share) {
  double sum = 0;
  for (const Limit& limit : instance.limits) {
    const double* price = prices.at(limit.name).data();
    for (std::size_t k = 0; k < limit.low.size(); ++k) {
      if (limit.penalty[k] < kInf && std::abs(price[k]) > share * limit.penalty[k]) return kInf;
      if (price[k] != 0) sum += price[k] * (price[k] > 0 ? limit.high[k] : limit.low[k]);
    }
  }
  return sum;
}

inline double dual_value(const Instance& instance, const badmm::Prices& prices) {
  Numbers reduced = reduced_costs(instance, prices);
  double value = -priced_limits(instance, prices.constraints, 1);
  for (Index item = 0; item < instance.items; ++item) value += best_response(instance, reduced, item).value;
  for (Index owner = 0; instance.curve && owner < instance.owners; ++owner) {
    const double price = prices.objective[owner];
    value += price * instance.curve->offset + (instance.curve->quadratic ? -price * price / 2 : 1 + std::log(-price));
  }
  return value;
}

/// By how much a conflict shows the hard limits to fall short.
inline double proved_shortfall(const Instance& instance, const badmm::Conflict& conflict) {
  if (const auto& item = conflict.item) {
    double shortfall = instance.penalty[*item] < kInf ? 0 : instance.min[*item];
    for (Index pair = *item * instance.owners; pair < (*item + 1) * instance.owners; ++pair) {
      if (instance.allowed(pair)) shortfall -= instance.cap(pair);
    }
    return shortfall;
  }
  Numbers reduced = reduced_costs(instance, {conflict.multipliers}, false);
  double shortfall = -priced_limits(instance, conflict.multipliers, 0);
  for (Index item = 0; item < instance.items; ++item) {
    shortfall += greedy_response(instance, reduced, item, instance.penalty[item] < kInf ? 0 : kInf).value;
  }
  return shortfall;
}

}  // namespace oracle
