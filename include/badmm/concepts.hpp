#pragma once

#include <Eigen/Core>
#include <concepts>

#include "badmm/objectives/linear.hpp"
#include "badmm/values.hpp"

// What a policy supplies; docs/policies.md explains each member. Members are const, and are called from several threads
// at once. A row has one entry for each of an item's pairs.

namespace badmm {

using Row = Eigen::Ref<Eigen::VectorXd>;
using ConstRow = const Eigen::Ref<const Eigen::VectorXd>&;

/// f(X) = sum of c_ij x_ij. Optional: `sense()`.
template <class T>
concept LinearObjective = requires(const T& f) {
  { f.coefficients() } -> std::convertible_to<Values>;
};

/// f(X) = sum over totals k of a strictly convex phi_k(total_k), plus a linear part if it has `coefficients()` too.
/// Optional: `groups()` with `group_count()`, `unit(k)`, `closed(k)`, `domain_min(k)`, `domain_max(k)`,
/// `surrogate_curvature(k)` and `validate(owners)`.
template <class T>
concept TotalsObjective = requires(const T& f, Index k, double total) {
  { f.weights() } -> std::convertible_to<Values>;
  { f.value(k, total) } -> std::convertible_to<double>;
  { f.slope(k, total) } -> std::convertible_to<double>;
  { f.curvature(k, total) } -> std::convertible_to<double>;
};

/// Limits on the sum of each item's row.
template <class T>
concept SumConstraint = requires(const T& local) {
  { local.min_sum() } -> std::convertible_to<Values>;
  { local.max_sum() } -> std::convertible_to<Values>;
};

template <class T>
concept ObjectivePolicy = LinearObjective<T> || TotalsObjective<T>;

template <class T>
concept LocalPolicy = SumConstraint<T>;

}  // namespace badmm
