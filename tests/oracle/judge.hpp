#pragma once

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <optional>
#include <string>

#include "duality.hpp"
#include "glpk.hpp"
#include "solve.hpp"
#include "support/catch.hpp"

// The assertions that the tests of this folder share.

namespace oracle {

/// Calls `test(random)` for the seeds below `count`. BADMM_SEEDS=7 runs one seed instead, and BADMM_SEEDS=100:900 a
/// range. Returns whether the usual ones ran.
template <std::invocable<Random&> Test>
bool for_each_seed(int count, const Test& test) {
  const char* given = std::getenv("BADMM_SEEDS");
  const std::string range = given != nullptr ? given : "0:" + std::to_string(count);
  const int first = std::stoi(range);
  const int end = range.find(':') == std::string::npos ? first + 1 : std::stoi(range.substr(range.find(':') + 1));
  for (int seed = first; seed < end; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    test(random);
  }
  return given == nullptr;
}

/// What some fractions come to.
struct Measured {
  Measured(const Instance& instance, const Numbers& x) {
    for (Index item = 0; item < instance.items; ++item) add_item(instance, x, item);
    for (const Limit& limit : instance.limits) add_limit(instance, x, limit);
    if (!instance.curve) return;
    const Numbers& weights = instance.curve->weights;
    for (const double total : instance.totals({"", weights}, x)) {
      const double shifted = total + instance.curve->offset;
      pay(instance.curve->quadratic ? shifted * shifted / 2 : -std::log(shifted));
      const double size = std::max(total, *std::max_element(weights.begin(), weights.end()));
      gross += std::pow(instance.curve->quadratic ? size : size / shifted, 2);
    }
  }

  double objective = 0;
  double penalty = 0;
  double missing = 0;
  double gross = 0;  ///< The sum of the sizes of the objective's terms, and of how much the curve bends.
  double least_cost = kInf;
  double violation = 0;
  double item_violation = 0;

 private:
  void pay(double cost) {
    objective += cost;
    gross += std::abs(cost);
  }
  void note_cost(double cost) { least_cost = cost == 0 ? least_cost : std::min(least_cost, std::abs(cost)); }
  void pay_penalty(double rate, double amount) {
    note_cost(rate);
    pay(rate * amount);
    penalty += rate * amount;
  }

  void add_item(const Instance& instance, const Numbers& x, Index item) {
    double sum = 0;
    for (Index pair = item * instance.owners; pair < (item + 1) * instance.owners; ++pair) {
      const bool allowed = instance.allowed(pair);
      if (allowed) note_cost(instance.cost[pair]);
      if (allowed) note_cost(instance.curvature(pair));
      if (x[pair] == 0) continue;
      item_violation = std::max({item_violation, -x[pair], allowed ? x[pair] - instance.cap(pair) : kInf});
      pay(x[pair] * (instance.cost[pair] + instance.curvature(pair) * x[pair] / 2));
      sum += x[pair];
    }
    const double lack = sum < instance.min[item] - 1e-12 ? instance.min[item] - sum : 0;
    const bool soft = instance.penalty[item] < kInf;
    item_violation = std::max({item_violation, sum - instance.max[item], soft ? 0 : lack});
    if (soft) pay_penalty(instance.penalty[item], lack);
    if (soft) missing += lack;
  }

  /// A hard row's excess counts against the largest of its limit, a term of its total, and its least nonzero weight.
  void add_limit(const Instance& instance, const Numbers& x, const Limit& limit) {
    const Numbers totals = instance.totals(limit, x);
    Numbers term(totals.size());
    Numbers least(totals.size(), kInf);
    for (Index pair = 0; pair < instance.pairs(); ++pair) {
      const double weight = std::abs(limit.weights[pair]);
      if (weight == 0 || instance.cost[pair] == kInf) continue;
      const Index k = limit.row(pair / instance.owners, pair % instance.owners);
      if (weight * x[pair] > term[k]) term[k] = weight * x[pair];
      if (weight < least[k]) least[k] = weight;
    }
    for (std::size_t k = 0; k < totals.size(); ++k) {
      const double nearest = std::clamp(totals[k], limit.low[k], limit.high[k]);
      const double excess = std::abs(totals[k] - nearest);
      if (limit.penalty[k] < kInf) {
        pay_penalty(limit.penalty[k], excess);
      } else if (excess != 0) {
        violation =
            std::max(violation, excess / std::max({std::abs(nearest), term[k], least[k] < kInf ? least[k] : 0}));
      }
    }
  }
};

/// Holds a result to the meaning of `optimal`, from its x and its prices alone. Returns whether it claims to be.
inline bool check_optimal(const Instance& instance, const Solved& solved) {
  CAPTURE(instance, solved.message, solved.iterations);
  CHECK(to_string(solved.status) == "optimal");
  if (solved.status != badmm::Status::optimal) return false;
  const Measured found(instance, solved.shares);
  const double least = found.least_cost < kInf && !instance.curve ? found.least_cost : 0;
  const double scale = std::max({std::abs(found.objective), std::abs(solved.bound), 1e-6 * found.gross + 1e-3 * least});
  const double rounding = 1e-9 * (found.gross + least) + std::numeric_limits<double>::min();
  const double tolerance = 1.001 * solved.tolerance;
  CHECK(found.item_violation <= 1e-9);
  CHECK(found.violation <= tolerance);
  CHECK_THAT(solved.objective, WithinAbs(found.objective, rounding));
  CHECK_THAT(solved.penalty, WithinAbs(found.penalty, rounding));
  CHECK_THAT(solved.missing, WithinAbs(found.missing, 1e-9 * static_cast<double>(instance.items)));
  CHECK(solved.bound <= dual_value(instance, solved.prices) + rounding);
  CHECK_THAT(solved.objective, WithinAbs(solved.bound, tolerance * scale));
  return true;
}

/// Holds a result to GLPK's: the same status, a true proof of it, and where the objective is linear, the same optimum.
/// `unit` is the size of a cost of 1, if the instance was scaled after GLPK solved it.
inline void check_against(const Instance& instance, const Solved& solved, const std::optional<Optimum>& optimum,
                          double unit = 1) {
  if (!optimum) {
    CAPTURE(instance, solved.message, solved.iterations);
    CHECK(to_string(solved.status) == "infeasible");
    if (!solved.conflict) return;
    CHECK(solved.conflict->shortfall > 0);
    CHECK_THAT(proved_shortfall(instance, *solved.conflict), WithinRel(solved.conflict->shortfall, 1e-6));
  } else if (check_optimal(instance, solved) && instance.linear()) {
    const double size = std::max(std::abs(optimum->value), 1.0);
    CHECK_THAT(solved.objective / unit, WithinAbs(optimum->value, 3 * solved.tolerance * size));
    CHECK(solved.bound / unit <= optimum->value + 1e-8 * size);
  }
}

/// Each item's owners must be a best answer to the prices, but for ties within `slack`.
inline void check_assigned(const Instance& instance, const badmm::Prices& prices, const badmm::Owners& owners,
                           double slack) {
  const Numbers reduced = reduced_costs(instance, prices);
  Numbers scratch = reduced;
  Index wrong = -1;
  for (Index item = 0; item < instance.items; ++item) {
    const double level = best_response(instance, scratch, item).level;
    const std::int32_t* const row = owners.data() + item * owners.cols();
    double count = 0;
    for (Index owner = 0, pair = item * instance.owners; owner < instance.owners; ++owner, ++pair) {
      const bool taken = std::count(row, row + owners.cols(), owner) > 0;
      const bool certain = instance.cap(pair) == 1 && reduced[pair] + instance.curvature(pair) < level - slack;
      if (taken ? reduced[pair] > level + slack : certain) wrong = item;
      count += taken ? 1 : 0;
    }
    const double least = level < -slack ? std::min(instance.max[item], static_cast<double>(instance.owners))
                         : level < instance.penalty[item] - slack ? instance.min[item]
                                                                  : 0;
    if (count < least || count > (level > slack ? instance.min[item] : instance.max[item])) wrong = item;
  }
  CAPTURE(instance, slack);
  CHECK(wrong == -1);
}

}  // namespace oracle
