#pragma once

#include <Eigen/Core>
#include <cmath>
#include <utility>

#include "badmm/detail/model/linear_part.hpp"
#include "badmm/values.hpp"

namespace badmm {

/// The population stability index: the sum over owners j and groups k of (p_jk - q_jk) ln(p_jk / q_jk), where p_jk is
/// the weight that owner j gets from group k over its supply, and q_jk is its target.
///
/// A target of 0 closes that group to that owner. Where no item can add to p_jk, as in an empty group, the term would
/// be infinite for every answer, and is left out.
class Psi : public detail::LinearPart<Psi> {
 public:
  /// `groups` is `per_item(...)`, counted from 0. `target` is owners x groups. Weights must not be negative.
  Psi(detail::PairValues weights, Values groups, OwnerValues supply, const Eigen::MatrixXd& target)
      : weights_(std::move(weights)),
        groups_(std::move(groups)),
        supply_(std::move(supply)),
        target_(target.transpose()) {}

  [[nodiscard]] const Values& weights() const { return weights_; }
  [[nodiscard]] const Values& groups() const { return groups_; }
  [[nodiscard]] Index group_count() const { return target_.rows(); }
  [[nodiscard]] double unit(Index k) const { return detail::value_of(supply_, k / group_count()); }
  [[nodiscard]] double target(Index k) const { return target_(k); }
  [[nodiscard]] bool closed(Index k) const { return target(k) == 0; }

  [[nodiscard]] double value(Index k, double share) const { return (share - target(k)) * std::log(share / target(k)); }
  [[nodiscard]] double slope(Index k, double share) const {
    return std::log(share / target(k)) + 1 - target(k) / share;
  }
  [[nodiscard]] double curvature(Index k, double share) const { return (1 + target(k) / share) / share; }
  [[nodiscard]] static double domain_min(Index /*k*/) { return 0; }

  void validate(Index owners) const {
    detail::require_count(supply_, owners, "objective: supply");
    if (target_.cols() != owners || group_count() < 1) {
      detail::reject("objective: target is ", target_.cols(), " x ", group_count(), ", but needs ", owners,
                     " rows, one per owner, and a column per group");
    }
    for (Index j = 0; j < owners; ++j) {
      const double supply = detail::value_of(supply_, j);
      if (!std::isfinite(supply) || supply <= 0) {
        detail::reject("objective: supply[", j, "] is ", supply, ", but must be finite and above 0");
      }
      for (Index k = 0; k < group_count(); ++k) {
        if (!std::isfinite(target_(k, j)) || target_(k, j) < 0) {
          detail::reject("objective: target[", j, ", ", k, "] is ", target_(k, j),
                         ", but must be finite and at least 0");
        }
      }
    }
  }

 private:
  Values weights_;
  Values groups_;
  OwnerValues supply_;
  Eigen::MatrixXd target_;  ///< Groups x owners, so in the order of the totals.
};

}  // namespace badmm
