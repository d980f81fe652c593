#pragma once

#include <algorithm>
#include <barrier>
#include <cmath>
#include <string>
#include <thread>
#include <vector>

#include "badmm/badmm.hpp"
#include "support/catch.hpp"
#include "support/random.hpp"

// Linear problems as plain matrices, with a judge and a brute-force solver that share no code with the library.

namespace rounding_test {

using badmm::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
constexpr double kInfinity = badmm::detail::kInfinity;

/// Ranks as threads of one process.
class ThreadRanks final : public badmm::detail::Ranks {
 public:
  struct Shared {
    explicit Shared(int size) : barrier(size), offered(size) {}
    std::barrier<> barrier;
    std::vector<std::vector<double>> offered;
  };
  ThreadRanks(Shared& shared, int rank) : shared_(shared), rank_(rank) {}
  [[nodiscard]] int rank() const override { return rank_; }
  [[nodiscard]] int size() const override { return static_cast<int>(shared_.offered.size()); }

 protected:
  void combine(std::span<double> values, bool maximum) override {
    shared_.offered[rank_].assign(values.begin(), values.end());
    shared_.barrier.arrive_and_wait();
    for (std::size_t n = 0; n < values.size(); ++n) {
      values[n] = maximum ? -kInfinity : 0;
      for (const auto& other : shared_.offered) {
        values[n] = maximum ? std::max(values[n], other.at(n)) : values[n] + other.at(n);
      }
    }
    shared_.barrier.arrive_and_wait();
  }

 private:
  Shared& shared_;
  int rank_;
};

struct Instance {
  struct Limit {
    MatrixXd weights;
    VectorXd low, high;  ///< Without groups, one entry stands for a total over all owners, unless there is one owner.
    VectorXd penalty{};  ///< Empty if all are hard.
    VectorXd item_groups{}, owner_groups{};  ///< At most one of them is set.

    [[nodiscard]] Index groups() const { return item_groups.size() > 0 ? low.size() / weights.cols() : 1; }
    [[nodiscard]] Index row(Index i, Index j) const {
      if (owner_groups.size() > 0) return static_cast<Index>(owner_groups[j]);
      if (item_groups.size() > 0) return j * groups() + static_cast<Index>(item_groups[i]);
      return low.size() < weights.cols() ? 0 : j;
    }
    [[nodiscard]] double penalty_of(Index k) const { return penalty.size() > 0 ? penalty[k] : kInfinity; }
  };
  MatrixXd cost;  ///< Infinite where a pair is forbidden.
  VectorXd least, most;
  std::vector<Limit> limits{};
  bool sparse = false;      ///< Passes the allowed pairs as CSR, with falling owners.
  VectorXd item_penalty{};  ///< This and the next two may be empty.
  MatrixXd curvature{}, cap{};

  /// What taking a pair whole costs; infinite if it is forbidden.
  [[nodiscard]] double whole_cost(Index i, Index j) const {
    if (cost(i, j) > 1e100 || (cap.size() > 0 && cap(i, j) == 0)) return kInfinity;
    return cost(i, j) + (curvature.size() > 0 ? curvature(i, j) / 2 : 0);
  }
  [[nodiscard]] double penalty_of(Index i) const { return item_penalty.size() > 0 ? item_penalty[i] : kInfinity; }

  /// Solves the items from `begin` up to `end`, as one of `ranks`.
  badmm::Result solve(const badmm::Options& options, Index begin, Index end, badmm::detail::Ranks& ranks) const {
    const Index items = end - begin;
    std::vector<int> starts{0};
    std::vector<int> indices;
    for (Index i = begin; sparse && i < end; ++i) {
      for (Index j = cost.cols() - 1; j >= 0; --j) {
        if (cost(i, j) < kInfinity) indices.push_back(static_cast<int>(j));
      }
      starts.push_back(static_cast<int>(indices.size()));
    }
    std::vector<MatrixXd> copies;
    copies.reserve(limits.size() + 3);
    const auto values = [&](const MatrixXd& all) {
      MatrixXd& copy = copies.emplace_back(all.middleRows(begin, items));
      if (sparse) copy.resize(std::ssize(indices), 1);
      for (Index i = 0; sparse && i < items; ++i) {
        for (int n = starts[i]; n < starts[i + 1]; ++n) copy(n) = all(begin + i, indices[n]);
      }
      return badmm::per_pair(copy);
    };
    const auto map = [](const std::vector<int>& list) { return Eigen::VectorXi::Map(list.data(), std::ssize(list)); };
    auto problem = sparse ? badmm::Problem(map(starts), map(indices), cost.cols()) : badmm::Problem(items, cost.cols());
    for (const Limit& limit : limits) {
      const std::string name = std::to_string(copies.size() + 1);
      badmm::Grouping over(limit.low.size() < cost.cols() ? badmm::Over::all_owners : badmm::Over::each_owner);
      if (limit.owner_groups.size() > 0) over = badmm::owner_groups(limit.owner_groups, limit.low.size());
      if (limit.item_groups.size() > 0) {
        over = badmm::item_groups(badmm::per_item(limit.item_groups.middleRows(begin, items)), limit.groups());
      }
      const auto table = [&](const VectorXd& all) -> MatrixXd {
        return all.reshaped<Eigen::RowMajor>(all.size() / limit.groups(), limit.groups());
      };
      const MatrixXd low = table(limit.low);
      const MatrixXd high = table(limit.high);
      const MatrixXd penalty = table(limit.penalty);
      problem.add_range(name, values(limit.weights), low, high, over);
      if (penalty.size() > 0) problem.set_penalty(name, penalty);
    }
    if (cap.size() > 0) problem.set_pair_max(values(cap));
    const badmm::Linear linear(values(cost));
    const badmm::Linear objective = curvature.size() > 0 ? linear.with_curvature(values(curvature)) : linear;
    const auto own = [&](const VectorXd& all) { return badmm::per_item(all.middleRows(begin, items)); };
    const badmm::BoundedSum local(own(least), own(most), item_penalty.size() > 0 ? own(item_penalty) : kInfinity);
    return badmm::detail::run(badmm::detail::lower(problem, objective, local), options, ranks);
  }

  [[nodiscard]] badmm::Result solve(const badmm::Options& options = {.threads = 1}) const {
    badmm::detail::Ranks alone;
    return solve(options, 0, cost.rows(), alone);
  }

  /// Solves on one rank between each two of `cuts`, and returns the first's result with all ranks' owners.
  [[nodiscard]] badmm::Result solve_on_ranks(const std::vector<Index>& cuts,
                                             const badmm::Options& options = {.threads = 1}) const {
    const int size = static_cast<int>(cuts.size()) - 1;
    ThreadRanks::Shared shared(size);
    std::vector<badmm::Result> results(size);
    std::vector<std::thread> threads(size);
    for (int rank = 0; rank < size; ++rank) {
      threads[rank] = std::thread([&, rank] {
        ThreadRanks ranks(shared, rank);
        results[rank] = solve(options, cuts[rank], cuts[rank + 1], ranks);
      });
    }
    for (std::thread& thread : threads) thread.join();
    badmm::Result whole = results[0];
    if (!whole.integer) return whole;
    whole.integer->owners.resize(cost.rows(), whole.integer->owners.cols());
    for (int rank = 0; rank < size; ++rank) {
      REQUIRE(results[rank].integer->objective == whole.integer->objective);
      REQUIRE(results[rank].integer->status == whole.integer->status);
      REQUIRE(results[rank].integer->bound == whole.integer->bound);
      whole.integer->owners.middleRows(cuts[rank], cuts[rank + 1] - cuts[rank]) = results[rank].integer->owners;
    }
    return whole;
  }

  /// What 0/1 entries amount to.
  struct Verdict {
    bool holds = true;
    bool exact = true;  ///< It holds, and misses no equality.
    double objective = 0;
    double penalty = 0;
  };
  [[nodiscard]] Verdict judge(const MatrixXd& x) const {
    Verdict result;
    for (Index i = 0; i < x.rows(); ++i) {
      double count = 0;
      for (Index j = 0; j < x.cols(); ++j) {
        count += x(i, j);
        if (x(i, j) != 0) result.objective += whole_cost(i, j);
      }
      if (count < least[i]) result.penalty += (least[i] - count) * penalty_of(i);
    }
    for (const Limit& limit : limits) judge_limit(limit, x, result);
    result.objective += result.penalty;
    result.exact &= result.holds;
    return result;
  }

  [[nodiscard]] MatrixXd entries_of(const badmm::Assignment& whole) const {
    MatrixXd x = MatrixXd::Zero(cost.rows(), cost.cols());
    for (const auto& [item, owner] : whole.pairs()) x(item, owner) += 1;
    return x;
  }

  /// Checks everything that an assignment claims about itself.
  void verify(const badmm::Assignment& whole) const {
    using Status = badmm::AssignmentStatus;
    const std::vector<badmm::Pair> pairs = whole.pairs();
    const auto out_of_order = [](badmm::Pair a, badmm::Pair b) {
      return std::pair(a.item, a.owner) >= std::pair(b.item, b.owner);
    };
    REQUIRE((std::adjacent_find(pairs.begin(), pairs.end(), out_of_order) == pairs.end()));
    const MatrixXd x = entries_of(whole);
    REQUIRE((x.rowwise().sum().array() <= most.array()).all());
    const Verdict verdict = judge(x);
    REQUIRE(std::isfinite(verdict.objective));
    REQUIRE_THAT(whole.objective, WithinAbs(verdict.objective, 1e-9 * (1 + std::abs(verdict.objective))));
    REQUIRE_THAT(whole.penalty, WithinAbs(verdict.penalty, 1e-9 * (1 + verdict.penalty)));
    REQUIRE(whole.feasible == verdict.holds);
    REQUIRE(whole.feasible == (whole.status == Status::optimal || whole.status == Status::feasible));
    REQUIRE(whole.violations.empty() == whole.feasible);
    REQUIRE(whole.message.empty() == (whole.feasible && !whole.caps_ignored));
    REQUIRE((whole.status == Status::optimal) == (verdict.exact && whole.bound == whole.objective));
    REQUIRE((whole.status == Status::infeasible) == (whole.bound == kInfinity));
  }

  /// The least objective of the assignments that hold, and of those that are exact; infinite if there is none.
  struct Optima {
    double holding = kInfinity;
    double exact = kInfinity;
  };
  [[nodiscard]] Optima brute_force() const {
    MatrixXd x = MatrixXd::Zero(cost.rows(), cost.cols());
    Optima best;
    try_from(0, 0, 0, x, best);
    return best;
  }

 private:
  /// Whole numbers are exact, and the others in these tests are never near a limit but by rounding.
  static void judge_limit(const Limit& limit, const MatrixXd& x, Verdict& result) {
    struct Sum {
      double total = 0, largest = 0;
      bool whole = true;
    };
    std::vector<Sum> sums(limit.low.size());
    for (Index n = 0; n < x.size(); ++n) {
      if (x.data()[n] == 0) continue;
      const double weight = limit.weights.data()[n];
      Sum& sum = sums[limit.row(n % x.rows(), n / x.rows())];
      sum = {sum.total + weight, std::max(sum.largest, std::abs(weight)), sum.whole && weight == std::floor(weight)};
    }
    for (Index k = 0; k < std::ssize(sums); ++k) {
      const double target = limit.low[k];
      const double off = std::max(sums[k].total - limit.high[k], target - sums[k].total);
      if (off <= 1e-9) continue;
      if (limit.penalty_of(k) < kInfinity) {
        result.penalty += off * limit.penalty_of(k);
        continue;
      }
      const bool whole = sums[k].whole && target == std::floor(target);
      result.exact = false;
      result.holds &= target == limit.high[k] && (whole ? off <= 1e-6 * std::abs(target) : off < sums[k].largest / 2);
    }
  }

  void try_from(Index i, Index j, double count, MatrixXd& x, Optima& best) const {
    if (i == cost.rows()) {
      const Verdict verdict = judge(x);
      if (verdict.holds) best.holding = std::min(best.holding, verdict.objective);
      if (verdict.exact) best.exact = std::min(best.exact, verdict.objective);
    } else if (j == cost.cols()) {
      if (count >= least[i] || penalty_of(i) < kInfinity) try_from(i + 1, 0, 0, x, best);
    } else {
      try_from(i, j + 1, count, x, best);
      if (count >= most[i] || whole_cost(i, j) == kInfinity) return;
      x(i, j) = 1;
      try_from(i, j + 1, count + 1, x, best);
      x(i, j) = 0;
    }
  }
};

inline MatrixXd whole_matrix(Random& random, Index rows, Index cols, int low, int high) {
  return random.matrix(rows, cols, low, high + 1).array().floor();
}

/// A problem with a bit of everything, whose limits lie around the totals of a hidden assignment.
inline Instance planted(Random& random, Index items, Index owners, bool unit_weights) {
  Instance instance{whole_matrix(random, items, owners, -20, 50) / (random.chance(0.5) ? 1 : 7), VectorXd(items),
                    VectorXd(items)};
  instance.sparse = random.chance(0.5);
  MatrixXd hidden = MatrixXd::Zero(items, owners);
  const int seats = random.chance(0.6) ? 1 : 2;
  for (Index i = 0; i < items; ++i) {
    for (int n = random.whole(1, seats); n > 0; --n) hidden(i, random.whole(0, static_cast<int>(owners) - 1)) = 1;
    instance.least[i] = hidden.row(i).sum() - (random.chance(0.3) ? 1 : 0);
    instance.most[i] = hidden.row(i).sum() + (seats > 1 && random.chance(0.2) ? 1 : 0);
    for (Index j = 0; j < owners; ++j) {
      if (hidden(i, j) == 0 && random.chance(0.2)) instance.cost(i, j) = kInfinity;
    }
  }
  for (int family = random.whole(1, 3); family > 0; --family) {
    const int heaviest = unit_weights ? 1 : 9;
    const MatrixXd weights =
        whole_matrix(random, items, owners, !unit_weights && random.chance(0.2) ? -4 : 1, heaviest);
    VectorXd low = weights.cwiseProduct(hidden).colwise().sum();
    if (random.chance(0.2)) low = VectorXd::Constant(1, low.sum());
    VectorXd high = low;
    const int kind = random.whole(0, 6);
    for (Index k = 0; k < low.size() && kind > 0; ++k) {
      low[k] -= kind > 3 ? kInfinity : random.whole(1, heaviest);
      high[k] += kind == 1 ? kInfinity : random.whole(0, heaviest);
    }
    instance.limits.push_back({weights, low, high});
  }
  return instance;
}

/// The classic type D, in which cost falls as size grows.
inline Instance type_d(Random& random, Index items, Index owners) {
  const MatrixXd size = whole_matrix(random, items, owners, 1, 100);
  const VectorXd capacity = (0.8 * size.colwise().sum() / owners).array().floor();
  return {whole_matrix(random, items, owners, 101, 121) - size,
          VectorXd::Ones(items),
          VectorXd::Ones(items),
          {{size, VectorXd::Constant(owners, -kInfinity), capacity}}};
}

}  // namespace rounding_test
