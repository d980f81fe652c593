#pragma once

#include <Eigen/Core>
#include <memory>
#include <string>
#include <vector>

#include "badmm/detail/model/layout.hpp"

namespace badmm::detail {

using Vector = Eigen::VectorXd;

/// The totals that share one set of weights: a constraint's, or the objective's.
struct Family : Layout {
  std::string name;  ///< Empty for the objective's.
  Source weights;
  Index first = 0;  ///< Where its totals start among all totals.
  Index count = 0;

  [[nodiscard]] Index total(Index item, Index owner) const {
    return first + offset(owner) + static_cast<Index>(groups.of_item(item));
  }
};

/// The nonlinear part of an objective: a convex function phi of each of the first totals, in the units of the weights.
class Curve {
 public:
  virtual ~Curve() = default;
  [[nodiscard]] virtual double value(Index k, double total) const = 0;
  [[nodiscard]] virtual double slope(Index k, double total) const = 0;
  [[nodiscard]] virtual double curvature(Index k, double total) const = 0;
  /// phi is defined strictly between these.
  [[nodiscard]] virtual double domain_min(Index k) const = 0;
  [[nodiscard]] virtual double domain_max(Index k) const = 0;
  /// A bound on the curvature, from which g follows; infinite if none is known.
  [[nodiscard]] virtual double surrogate_curvature(Index k) const = 0;
  /// The policy sees total / unit, and its prices are reported in those terms.
  [[nodiscard]] virtual double unit(Index k) const = 0;
  /// A closed total stays 0: pairs that would add to it are forbidden, and its phi does not count.
  [[nodiscard]] virtual bool closed(Index k) const = 0;
};

using VectorIn = const Eigen::Ref<const Vector>&;
using VectorOut = Eigen::Ref<Vector>;

/// A part of the objective that is not made of totals. `x` holds all pairs, item by item.
class General {
 public:
  virtual ~General() = default;
  [[nodiscard]] virtual double value(VectorIn x) const = 0;
  virtual void gradient(VectorIn x, Index item, VectorOut out) const = 0;
  /// Whether g is given by blocks. If not it is quadratic, and `surrogate` writes its coefficients.
  [[nodiscard]] virtual bool has_blocks() const = 0;
  virtual void surrogate(Index item, VectorOut out) const = 0;
  [[nodiscard]] virtual Index block_count() const = 0;
  [[nodiscard]] virtual std::vector<Index> block(Index k) const = 0;
  virtual void block_gradient(Index k, VectorIn x, VectorOut out) const = 0;
  /// Returns false if the policy has no solver of its own.
  [[nodiscard]] virtual bool solve_block(Index k, VectorIn linear, double beta, VectorIn centre, VectorOut x) const = 0;
};

/// A user's own local constraint: a row solver, or else a function h that must not be above 0.
class LocalSet {
 public:
  virtual ~LocalSet() = default;
  [[nodiscard]] virtual bool has_solver() const = 0;
  virtual void solve_row(Index item, VectorIn gamma, VectorIn eta, VectorOut x) const = 0;
  [[nodiscard]] virtual double value(Index item, VectorIn x) const = 0;
  virtual void gradient(Index item, VectorIn x, VectorOut out) const = 0;
};

/// The members of a `Model` that own no Eigen memory, and so may be copied between programs built with other flags.
struct ModelSources {
  Pattern pattern;
  Source cost;                   ///< As the user gave it; see `is_forbidden`.
  double sign = 1;               ///< -1 when maximising.
  std::vector<Family> families;  ///< The curve's first, if there is one.
  std::shared_ptr<const Curve> curve;
  Index curve_totals = 0;
  Source item_min, item_max;
  Source item_penalty = constant_source(kInfinity);  ///< For each owner below `item_min`.
  Source pair_max = constant_source(1);
  Source curvature;
  Source scales;                           ///< For shortlists: the `ItemScale` of each item's whole row. Otherwise 0.
  std::shared_ptr<const General> general;  ///< These two are null for the built-in policies.
  std::shared_ptr<const LocalSet> local;
};

/// A problem and its policies as plain run-time data. Minimise sign * cost . x + curvature . x^2 / 2 + sum of
/// phi(total) + the penalties, with low <= total <= high, x <= pair_max, and each item's sum within its limits.
struct Model : ModelSources {
  Vector low, high;  ///< For all totals; infinite for the curve's.
  Vector penalty;    ///< For each unit outside those; infinite if they are hard. Prices lie within +-penalty.
  /// Empty, or for each total: a pair counts as forbidden if its weight times this is above 1. See spikes.hpp.
  Vector spike_factor;

  [[nodiscard]] bool made_of_totals() const { return !general && !local; }
  [[nodiscard]] Index totals() const { return low.size(); }
  [[nodiscard]] Index items() const { return pattern.items; }
  [[nodiscard]] bool soft(Index k) const { return penalty[k] < kInfinity; }
  [[nodiscard]] bool curved() const { return !curvature.is(0); }
  [[nodiscard]] bool capped() const { return !pair_max.is(1); }
  [[nodiscard]] bool soft_items() const { return !item_penalty.is(kInfinity); }

  /// Infinite if the item's `min` is hard.
  [[nodiscard]] double penalty_of(Index item) const {
    return is_forbidden(item_penalty.of_item(item)) ? kInfinity : item_penalty.of_item(item);
  }

  /// A pair's linear cost in the minimisation; +infinity if it is forbidden. Not for hot loops.
  [[nodiscard]] double cost_at(Index item, Index slot) const {
    if (curve && families[0].weights.at(pattern, item, slot) != 0 &&
        curve->closed(families[0].total(item, pattern.owner(item, slot)))) {
      return kInfinity;
    }
    const double value = sign * cost.at(pattern, item, slot);
    return is_forbidden(value) || pair_max.at(pattern, item, slot) == 0 ? kInfinity : value;
  }
};

}  // namespace badmm::detail
