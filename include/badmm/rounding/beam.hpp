#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "badmm/detail/model.hpp"

namespace badmm::detail {

/// Beam search for cheap subsets of vectors whose sum lies near a target. It decides one vector at a time, and ranks
/// the partial subsets by their cost plus the unlikelihood that the rest reaches the target, taking the rest's sum as
/// normally distributed when each vector joins with a probability that falls with its cost.
class Beam {
 public:
  static constexpr Index kMostVectors = 64;

  struct Task {
    Eigen::MatrixXd vectors;  ///< One in each column.
    Vector costs;             ///< In units of the temperature. Falling costs work best.
    Vector target;
    Vector spread;  ///< How far from the target each coordinate may well end.
  };
  struct Subset {
    double rank;
    double cost;
    std::uint64_t members;
    Index parent;
  };

  /// The `width` most promising subsets.
  const std::vector<Subset>& search(const Task& task, Index width) {
    const Index size = task.target.size();
    covariance_ = task.spread.cwiseAbs2().asDiagonal();
    aim_ = task.target;
    for (Index n = 0; n < task.costs.size(); ++n) count_in_rest(task, n, 1);
    subsets_.assign(1, {0, 0, 0, 0});
    sums_.assign(size, 0);
    for (Index n = 0; n < task.costs.size(); ++n) {
      count_in_rest(task, n, -1);
      branch(task, n);
      if (std::ssize(children_) > width) {
        std::nth_element(children_.begin(), children_.begin() + width, children_.end(),
                         [](const Subset& a, const Subset& b) { return a.rank < b.rank; });
        children_.resize(width);
      }
      next_sums_.clear();
      for (const Subset& child : children_) {
        const double joins = static_cast<double>((child.members >> n) & 1U);
        for (Index k = 0; k < size; ++k)
          next_sums_.push_back(sums_[child.parent * size + k] + joins * task.vectors(k, n));
      }
      subsets_.swap(children_);
      sums_.swap(next_sums_);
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

  /// Makes both children of each subset.
  void branch(const Task& task, Index n) {
    const Index size = aim_.size();
    invert_covariance();
    const Vector pull = precision_.lazyProduct(task.vectors.col(n));
    const double own = pull.dot(task.vectors.col(n)) / 2;
    children_.clear();
    miss_.resize(size);
    for (Index parent = 0; parent < std::ssize(subsets_); ++parent) {
      double unlikely = 0;
      double along = 0;
      for (Index k = 0; k < size; ++k) {
        miss_[k] = sums_[parent * size + k] - aim_[k];
        double row = precision_(k, k) * miss_[k] / 2;
        for (Index other = 0; other < k; ++other) row += precision_(other, k) * miss_[other];
        unlikely += row * miss_[k];
        along += pull[k] * miss_[k];
      }
      const Subset& subset = subsets_[parent];
      const double cost = subset.cost + task.costs[n];
      children_.push_back({subset.cost + unlikely, subset.cost, subset.members, parent});
      children_.push_back({cost + unlikely + along + own, cost, subset.members | (std::uint64_t{1} << n), parent});
    }
  }

  /// Gauss-Jordan elimination, which needs no pivoting for a positive definite matrix.
  void invert_covariance() {
    precision_ = covariance_;
    for (Index k = 0; k < precision_.cols(); ++k) {
      const double pivot = std::exchange(precision_(k, k), 1);
      precision_.col(k) /= pivot;
      for (Index other = 0; other < precision_.cols(); ++other) {
        if (other != k) precision_.col(other) -= std::exchange(precision_(k, other), 0) * precision_.col(k);
      }
    }
  }

  Eigen::MatrixXd covariance_, precision_;  ///< Of the undecided vectors' sum, widened by the spread.
  Vector aim_;                              ///< The target less that sum's mean.
  Vector miss_;
  std::vector<Subset> subsets_, children_;
  std::vector<double> sums_, next_sums_;  ///< Of each subset's vectors.
};

}  // namespace badmm::detail
