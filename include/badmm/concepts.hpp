#pragma once

#include <Eigen/Core>
#include <concepts>
#include <vector>

#include "badmm/objectives/linear.hpp"
#include "badmm/values.hpp"

// What a policy supplies; docs/policies.md explains each member. Members are const, and are called from several threads
// at once. A row has one entry for each of an item's pairs.

namespace badmm {

using Row = Eigen::Ref<Eigen::VectorXd>;
using ConstRow = const Eigen::Ref<const Eigen::VectorXd>&;

/// f(X) = sum of c_ij x_ij. Optional: `sense()`, and `pair_curvature()` for a term q_ij x_ij^2 / 2.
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

/// f(X) = sum over items of a smooth convex f_i(x_i). Then g = f.
template <class T>
concept ItemObjective = requires(const T& f, Index item, ConstRow x, Row out) {
  { f.item_value(item, x) } -> std::convertible_to<double>;
  f.item_gradient(item, x, out);
};

namespace detail {

/// Any smooth convex f, and its gradient f' row by row. `x` holds all pairs, item by item.
template <class T>
concept Differentiable = requires(const T& f, ConstRow x, Index item, Row out) {
  { f.value(x) } -> std::convertible_to<double>;
  f.gradient(x, item, out);
};

}  // namespace detail

/// With g(X) = sum of a_ij x_ij^2, where `surrogate` writes an item's a_ij. Omega_1 = g - f should be convex.
template <class T>
concept SmoothObjective = detail::Differentiable<T> && requires(const T& f, Index item, Row out) {
  f.surrogate(item, out);
};

/// With g(X) = sum of g_k(X_k) over blocks of items. `block(k)` lists a block's items, and `block_gradient` gives g_k'
/// for their rows, joined in that order. Omega_1 = g - f must be convex. Optional: `solve_block`.
template <class T>
concept BlockObjective = detail::Differentiable<T> && requires(const T& f, Index block, ConstRow x, Row out) {
  { f.block_count() } -> std::convertible_to<Index>;
  { f.block(block) } -> std::convertible_to<std::vector<Index>>;
  f.block_gradient(block, x, out);
};

/// Limits on the sum of each item's row. Optional: `missing_penalty()`, the cost of each unit below `min_sum()`.
template <class T>
concept SumConstraint = requires(const T& local) {
  { local.min_sum() } -> std::convertible_to<Values>;
  { local.max_sum() } -> std::convertible_to<Values>;
};

/// h_i(x_i) <= 0 for a smooth convex h_i, with every x_ij in [0, 1]. It may be a `SumConstraint` as well.
template <class T>
concept ConvexConstraint = requires(const T& local, Index item, ConstRow x, Row out) {
  { local.value(item, x) } -> std::convertible_to<double>;
  local.gradient(item, x, out);
};

/// Any convex set within [0, 1], given by the exact minimiser over it of sum of gamma_j x_j^2 + eta_j x_j.
template <class T>
concept RowSolver = requires(const T& local, Index item, ConstRow gamma, ConstRow eta, Row x) {
  local.solve_row(item, gamma, eta, x);
};

namespace detail {

/// An objective that is not made of totals.
template <class T>
concept GeneralObjective = ItemObjective<T> || SmoothObjective<T> || BlockObjective<T>;

}  // namespace detail

/// The second line keeps a policy that has `weights()`, but lacks a member, from passing as merely linear.
template <class T>
concept ObjectivePolicy = TotalsObjective<T> || detail::GeneralObjective<T> ||
    (LinearObjective<T> && !requires(const T& f) { f.weights(); });

template <class T>
concept LocalPolicy = SumConstraint<T> || ConvexConstraint<T> || RowSolver<T>;

}  // namespace badmm
