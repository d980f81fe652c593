#pragma once

#include <algorithm>
#include <cassert>
#include <numeric>
#include <span>
#include <vector>

#include "badmm/detail/model/model.hpp"

namespace badmm::detail {

/// The bounds of an interior point's variables, each with a slack and a multiplier that stay above 0.
class Barrier {
 public:
  /// The lengths of a step: for the variables, and for the prices and multipliers.
  struct Lengths {
    double primal;
    double dual;
  };

  /// `side` is 1 for a lower bound and -1 for an upper. The multiplier starts at `product` over the slack.
  void add(int variable, float side, double slack, double product) {
    assert(!(slack <= 0));
    bounds_.push_back({variable, side, slack, product / slack, 0, 0});
  }

  /// For each of so many variables, where its bounds begin. They must have been added in the variables' order.
  [[nodiscard]] std::vector<int> starts(Index variables) const {
    std::vector<int> starts(variables + 1);
    for (const Bound& bound : bounds_) ++starts[bound.variable + 1];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    return starts;
  }

  /// Gives a variable the bounds from `begin` up to `end` of another barrier.
  void take_over(int variable, const Barrier& other, int begin, int end) {
    for (int n = begin; n < end; ++n) bounds_.emplace_back(other.bounds_[n]).variable = variable;
  }

  /// Of the multipliers from `begin` up to `end`.
  [[nodiscard]] double force(int begin, int end) const {
    double sum = 0;
    for (int n = begin; n < end; ++n) sum += bounds_[n].side * bounds_[n].dual;
    return sum;
  }

  /// Scales the slacks of the last `count` bounds.
  void scale_last(Index count, double factor) {
    for (Bound& bound : std::span(bounds_).last(count)) bound.slack *= factor;
  }

  [[nodiscard]] double count() const { return static_cast<double>(std::max<std::size_t>(bounds_.size(), 1)); }

  /// The sum of slack times multiplier, after a step in the last direction.
  [[nodiscard]] double products(Lengths step = {0, 0}) const {
    double sum = 0;
    for (const Bound& bound : bounds_) {
      sum += (bound.slack + step.primal * bound.slack_move) * (bound.dual + step.dual * bound.dual_move);
    }
    return sum;
  }

  /// Begins an iteration, with the aim that every product be 0.
  void add_curvature(Vector& curvatures) {
    for (Bound& bound : bounds_) {
      curvatures[bound.variable] += bound.dual / bound.slack;
      bound.dual_move = 0;
    }
  }

  /// Aims at `product` instead, less `share` of what the last direction would miss it by, and adds that aim's force.
  void aim_at(double product, double share, Vector& forces) {
    for (Bound& bound : bounds_) {
      bound.dual_move = (product - share * bound.slack_move * bound.dual_move) / bound.slack;
      forces[bound.variable] += bound.side * bound.dual_move;
    }
  }

  /// Takes up the variables' moves for the aim. Returns the lengths at which a slack or a multiplier reaches 0, or 2.
  Lengths follow(const Vector& moves) {
    Lengths inverse{0.5, 0.5};
    for (Bound& bound : bounds_) {
      bound.slack_move = bound.side * moves[bound.variable];
      const double rate = bound.slack_move / bound.slack;
      bound.dual_move -= bound.dual * (1 + rate);
      inverse.primal = std::max(inverse.primal, -rate);
      if (-bound.dual_move > inverse.dual * bound.dual) inverse.dual = -bound.dual_move / bound.dual;
    }
    return {1 / inverse.primal, 1 / inverse.dual};
  }

  /// Returns the new sum of products.
  double advance(Lengths step) {
    double sum = 0;
    for (Bound& bound : bounds_) {
      sum += (bound.slack += step.primal * bound.slack_move) * (bound.dual += step.dual * bound.dual_move);
    }
    return sum;
  }

 private:
  struct Bound {
    int variable;
    float side;
    double slack;
    double dual;
    double slack_move;
    double dual_move;  ///< Until `follow`, it is the aim for the product, over the slack.
  };

  std::vector<Bound> bounds_;
};

}  // namespace badmm::detail
