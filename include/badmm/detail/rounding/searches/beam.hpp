#pragma once

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <algorithm>
#include <cassert>
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "badmm/detail/base/array.hpp"

namespace badmm::detail {

/// Beam search for cheap subsets of vectors whose sum lies near a target. It decides one vector at a time, and ranks
/// the partial subsets by their cost plus the unlikelihood that the rest reaches the target, taking the rest's sum as
/// normally distributed when each vector joins with a probability that falls with its cost.
class Beam {
 public:
  using Vector = Eigen::VectorXd;

  /// A subset is the bits of one word.
  static constexpr Index kMostVectors = 64;

  struct Task {
    Eigen::MatrixXd vectors;  ///< One in each column.
    Vector costs;             ///< In units of the temperature. Falling costs work best.
    Vector target;
    Vector spread;  ///< How far from the target each coordinate may well end.
  };
  struct Subset {
    double cost;
    std::uint64_t members;
  };

  /// The most promising subsets: `width` of them, or a few less.
  const std::vector<Subset>& search(const Task& task, Index width) {
    assert(task.costs.size() <= kMostVectors);
    covariance_ = task.spread.cwiseAbs2().asDiagonal();
    aim_ = task.target;
    for (Index n = 0; n < task.costs.size(); ++n) count_in_rest(task, n, 1);
    subsets_.assign(1, {0, 0});
    sums_.setZero(width, aim_.size());
    next_sums_.resizeLike(sums_);
    misses_.resizeLike(sums_);
    ranks_.resize(2 * width);
    kept_.resize(2 * width);
    for (Index n = 0; n < task.costs.size(); ++n) {
      count_in_rest(task, n, -1);
      rank_children(task, n);
      keep_children(task, n, width);
    }
    return subsets_;
  }

 private:
  void count_in_rest(const Task& task, Index n, double sign) {
    const double chance = 1 / (1 + std::exp(std::clamp(task.costs[n], -30.0, 30.0)));
    for (Index k = 0; k < aim_.size(); ++k) {
      aim_[k] -= sign * chance * task.vectors(k, n);
      covariance_.col(k) += sign * chance * (1 - chance) * task.vectors(k, n) * task.vectors.col(n);
    }
  }

  /// Ranks each subset without vector `n`, and then each with it.
  void rank_children(const Task& task, Index n) {
    const Index count = std::ssize(subsets_);
    invert_covariance();
    pull_.noalias() = precision_.lazyProduct(task.vectors.col(n));
    auto without = ranks_.head(count);
    auto with = ranks_.segment(count, count);
    for (Index parent = 0; parent < count; ++parent) without[parent] = subsets_[parent].cost;
    with = task.costs[n] + pull_.dot(task.vectors.col(n)) / 2;
    for (Index k = 0; k < aim_.size(); ++k) {
      auto miss = misses_.col(k).head(count);
      miss = sums_.col(k).head(count) - aim_[k];
      without += precision_(k, k) / 2 * miss.square();
      for (Index other = 0; other < k; ++other) without += precision_(other, k) * miss * misses_.col(other).head(count);
      with += pull_[k] * miss;
    }
    with += without;
  }

  /// A rank that nearly `width` children reach. Counting for a bisection vectorises, and so is several times faster
  /// than a partial sort.
  double cutoff(Index children, Index width) {
    constexpr int kMostSteps = 48;
    if (children <= width) return kInfinity;
    const double* ranks = ranks_.data();
    double low = ranks_.head(children).minCoeff();
    double high = ranks_.head(children).maxCoeff();
    for (int step = 0; step < kMostSteps; ++step) {
      const double middle = (low + high) / 2;
      Index reached = 0;
#pragma omp simd reduction(+ : reached)
      for (Index child = 0; child < children; ++child) reached += ranks[child] <= middle ? 1 : 0;
      if (reached <= width && reached >= width - width / 16) return middle;
      (reached > width ? high : low) = middle;
    }
    // Many children tie at the cutoff. They get only the places that the better ones leave.
    Index places = width - (ranks_.head(children) < low).count();
    for (double& rank : ranks_.head(children)) {
      if (rank >= low && rank <= high && --places < 0) rank = kInfinity;
    }
    return high;
  }

  /// Replaces the subsets by their best children.
  void keep_children(const Task& task, Index n, Index width) {
    const Index parents = std::ssize(subsets_);
    const double most = cutoff(2 * parents, width);
    Index count = 0;
    const auto keep = [&](Index first_child) {
      for (Index parent = 0; parent < parents; ++parent) {
        kept_[count] = parent;
        count += ranks_[first_child + parent] > most ? 0 : 1;
      }
      return count = std::min(count, width);
    };
    const Index without = keep(0);
    keep(parents);
    children_.resize(count);
    for (Index child = 0; child < count; ++child) children_[child] = subsets_[kept_[child]];
    for (Index child = without; child < count; ++child) {
      children_[child].cost += task.costs[n];
      children_[child].members |= std::uint64_t{1} << n;
    }
    for (Index k = 0; k < aim_.size(); ++k) {
      for (Index child = 0; child < count; ++child) next_sums_(child, k) = sums_(kept_[child], k);
      next_sums_.col(k).segment(without, count - without) += task.vectors(k, n);
    }
    subsets_.swap(children_);
    sums_.swap(next_sums_);
  }

  void invert_covariance() {
    precision_.setIdentity(covariance_.rows(), covariance_.cols());
    cholesky_.compute(covariance_).solveInPlace(precision_);
  }

  Eigen::LLT<Eigen::MatrixXd> cholesky_;
  Eigen::MatrixXd covariance_, precision_;  ///< Of the undecided vectors' sum, widened by the spread.
  Vector aim_;                              ///< The target less that sum's mean.
  Vector pull_;
  std::vector<Subset> subsets_, children_;
  Eigen::ArrayXXd sums_, next_sums_;  ///< Of each subset's vectors, one subset in each row.
  Eigen::ArrayXXd misses_;            ///< The sums less the aim.
  Eigen::ArrayXd ranks_;              ///< Of the children; lower is better.
  std::vector<Index> kept_;           ///< The parent of each child that is kept.
};

}  // namespace badmm::detail
