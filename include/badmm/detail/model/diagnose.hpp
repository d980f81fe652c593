#pragma once

#include "badmm/concepts.hpp"

// When a choice among concepts fails, compilers do not say which member was missing. These checks guess the kind of
// policy that was meant, and name what it lacks.

namespace badmm::detail {

template <class T>
consteval bool is_objective() {
  if constexpr (ObjectivePolicy<T>) {
    return true;
  } else if constexpr (requires(T & f) { f.weights(); }) {
    static_assert(
        requires(const T& f) { f.weights(); }, "badmm: `weights()` must be const");
    static_assert(
        requires(const T& f) { f.value(0, 0.0); }, "badmm: the objective lacks `value(k, total) const`");
    static_assert(
        requires(const T& f) { f.slope(0, 0.0); }, "badmm: the objective lacks `slope(k, total) const`");
    static_assert(
        requires(const T& f) { f.curvature(0, 0.0); }, "badmm: the objective lacks `curvature(k, total) const`");
  } else if constexpr (
      requires { &T::item_value; } || requires { &T::item_gradient; }) {
    static_assert(
        requires(const T& f, ConstRow x) { f.item_value(0, x); },
        "badmm: the objective lacks `item_value(item, row) const`");
    static_assert(
        requires(const T& f, Row out) { f.item_gradient(0, out, out); },
        "badmm: the objective lacks `item_gradient(item, row, out) const`");
  } else if constexpr (
      requires { &T::value; } || requires { &T::gradient; }) {
    static_assert(
        requires(const T& f, ConstRow x) { f.value(x); },
        "badmm: the objective lacks `value(x) const`, or else `weights() const`");
    static_assert(
        requires(const T& f, Row out) { f.gradient(out, 0, out); },
        "badmm: the objective lacks `gradient(x, item, out) const`");
    static_assert(!Differentiable<T>,
                  "badmm: the objective lacks g: `surrogate(item, out) const`, or all of `block_count`, `block` and "
                  "`block_gradient`");
  }
  return false;
}

template <class T>
consteval bool is_local_constraint() {
  constexpr bool kHasValue = requires { &T::value; };
  constexpr bool kHasGradient = requires { &T::gradient; };
  // Checked even if the policy passes as a SumConstraint, or its h would be ignored.
  static_assert(ConvexConstraint<T> || !(kHasValue || kHasGradient),
                "badmm: the local constraint needs both `value(item, row) const` and `gradient(item, row, out) const`");
  static_assert(
      RowSolver<T> || !requires { &T::solve_row; },
      "badmm: the local constraint's solver must be `solve_row(item, gamma, eta, row) const`");
  return LocalPolicy<T>;
}

}  // namespace badmm::detail
