#pragma once

#include <algorithm>

#include "badmm/detail/relax/interior/program.hpp"

namespace badmm::detail {

/// The lower or the upper bounds of the last `size` variables, with their multipliers. A variable with no such bound
/// keeps a slack of 1 and a multiplier of 0.
class Barrier {
 public:
  Barrier() = default;

  /// `side` is 1 for lower bounds and -1 for upper. A `slack` of infinity is no bound. Each multiplier starts at
  /// `product` over its slack.
  Barrier(double side, const Numbers& slack, const Numbers& product)
      : side_((slack < kInfinity).select(Numbers::Constant(slack.size(), side), 0)),
        slack_((slack < kInfinity).select(slack, 1)),
        dual_(side_.abs() * product / slack_) {}

  [[nodiscard]] double count() const { return side_.abs().sum(); }
  [[nodiscard]] double product() const { return (slack_ * dual_).sum(); }
  /// The same after steps of these lengths.
  [[nodiscard]] double product_after(double primal, double dual) const {
    return ((slack_ + primal * slack_move_) * (dual_ + dual * dual_move_)).sum();
  }

  /// Begins an iteration, with the aim that every product of slack and multiplier be 0.
  void add_curvature(Numbers& curvature) {
    inverse_ = slack_.inverse();
    aim_.setZero(size());
    curvature.tail(size()) += dual_ * inverse_;
  }

  /// Aims at `product` instead, less what the last direction would miss it by, and adds the force of that aim.
  void correct(double product, Numbers& force) {
    aim_ = (product * side_.abs() - slack_move_ * dual_move_) * inverse_;
    force.tail(size()) += side_ * aim_;
  }

  /// Takes up a direction, and shortens the two lengths to where a slack or a multiplier would reach 0.
  void follow(const Numbers& move, double& primal, double& dual) {
    slack_move_ = side_ * move.tail(size());
    dual_move_ = aim_ - dual_ - dual_ * inverse_ * slack_move_;
    primal = 1 / std::max(1 / primal, -(slack_move_ * inverse_).minCoeff());
    dual = 1 / std::max(1 / dual, -(dual_move_ / dual_.max(1e-300)).minCoeff());
  }

  void advance(double primal, double dual) {
    slack_ += primal * slack_move_;
    dual_ += dual * dual_move_;
  }

 private:
  [[nodiscard]] Index size() const { return slack_.size(); }

  Numbers side_;
  Numbers slack_;
  Numbers dual_;
  Numbers inverse_;
  Numbers aim_;  ///< Over the slack.
  Numbers slack_move_;
  Numbers dual_move_;
};

}  // namespace badmm::detail
