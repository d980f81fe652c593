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
    VectorXd low, high;  ///< One entry stands for a total over all owners, unless there is one owner.
  };
  MatrixXd cost;  ///< Infinite where a pair is forbidden.
  VectorXd least, most;
  std::vector<Limit> limits{};
  bool sparse = false;  ///< Passes the allowed pairs as CSR, with falling owners.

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
    copies.reserve(limits.size() + 1);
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
      problem.add_range(std::to_string(copies.size()), values(limit.weights), limit.low, limit.high,
                        limit.low.size() < cost.cols() ? badmm::Over::all_owners : badmm::Over::each_owner);
    }
    const badmm::Linear objective(values(cost));
    const badmm::BoundedSum local(badmm::per_item(least.middleRows(begin, items)),
                                  badmm::per_item(most.middleRows(begin, items)));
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
      REQUIRE(results[rank].integer->feasible == whole.integer->feasible);
      whole.integer->owners.middleRows(cuts[rank], cuts[rank + 1] - cuts[rank]) = results[rank].integer->owners;
    }
    return whole;
  }

  /// For 0/1 entries. With `exactly`, equalities must be met to the last digit.
  [[nodiscard]] bool keeps_limits(const MatrixXd& x, bool exactly) const {
    for (const Limit& limit : limits) {
      const bool shared = limit.low.size() < cost.cols();
      for (Index k = 0; k < limit.low.size(); ++k) {
        double total = 0;
        double largest = 0;
        for (Index n = shared ? 0 : k * x.rows(); n < (shared ? x.size() : (k + 1) * x.rows()); ++n) {
          total += limit.weights(n) * x(n);
          if (cost(n) < kInfinity) largest = std::max(largest, std::abs(limit.weights(n)));
        }
        const double off = std::max(total - limit.high[k], limit.low[k] - total);
        if (off > 1e-9 && (exactly || limit.low[k] != limit.high[k] || off >= largest / 2)) return false;
      }
    }
    return true;
  }

  /// Checks everything that an assignment claims.
  void verify(const badmm::Assignment& whole) const {
    REQUIRE(whole.owners.rows() == cost.rows());
    MatrixXd x = MatrixXd::Zero(cost.rows(), cost.cols());
    double objective = 0;
    bool rows_are_right = true;
    for (Index i = 0; i < cost.rows(); ++i) {
      double count = 0;
      for (Index n = 0; n < whole.owners.cols(); ++n) {
        const int owner = whole.owners(i, n);
        if (owner < 0) continue;
        rows_are_right &= n == 0 || (whole.owners(i, n - 1) >= 0 && whole.owners(i, n - 1) < owner);
        x(i, owner) = 1;
        objective += cost(i, owner);
        ++count;
      }
      rows_are_right &= count >= least[i] && count <= most[i];
    }
    REQUIRE(rows_are_right);
    REQUIRE(std::isfinite(objective));
    REQUIRE_THAT(whole.objective, WithinAbs(objective, 1e-9 * (1 + std::abs(objective))));
    REQUIRE(whole.feasible == keeps_limits(x, false));
    REQUIRE(whole.violations.empty() == whole.feasible);
    REQUIRE(whole.message.empty() == whole.feasible);
  }

  /// The least cost at which every limit is met exactly; infinite if there is none.
  [[nodiscard]] double optimum() const {
    MatrixXd x = MatrixXd::Zero(cost.rows(), cost.cols());
    return best_from(0, 0, 0, x);
  }

 private:
  double best_from(Index i, Index j, double count, MatrixXd& x) const {
    if (i == cost.rows()) return keeps_limits(x, true) ? 0 : kInfinity;
    if (j == cost.cols()) return count >= least[i] ? best_from(i + 1, 0, 0, x) : kInfinity;
    double best = best_from(i, j + 1, count, x);
    if (count < most[i] && cost(i, j) < kInfinity) {
      x(i, j) = 1;
      best = std::min(best, cost(i, j) + best_from(i, j + 1, count + 1, x));
      x(i, j) = 0;
    }
    return best;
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
