#pragma once

#include <memory>
#include <utility>

#include "badmm/concepts.hpp"
#include "badmm/detail/model.hpp"
#include "badmm/problem.hpp"

// Turns a problem and its policies into a Model, so that nothing below this file is a template of the policies.

namespace badmm::detail {

template <TotalsObjective Objective>
class PolicyCurve final : public Curve {
 public:
  explicit PolicyCurve(const Objective& f) : f_(f) {}

  [[nodiscard]] double value(Index k, double total) const override { return f_.value(k, total / unit(k)); }
  [[nodiscard]] double slope(Index k, double total) const override { return f_.slope(k, total / unit(k)) / unit(k); }
  [[nodiscard]] double curvature(Index k, double total) const override {
    return f_.curvature(k, total / unit(k)) / (unit(k) * unit(k));
  }
  [[nodiscard]] double domain_min([[maybe_unused]] Index k) const override {
    if constexpr (requires { f_.domain_min(k); }) return f_.domain_min(k) * unit(k);
    return -kInfinity;
  }
  [[nodiscard]] double domain_max([[maybe_unused]] Index k) const override {
    if constexpr (requires { f_.domain_max(k); }) return f_.domain_max(k) * unit(k);
    return kInfinity;
  }
  [[nodiscard]] double surrogate_curvature([[maybe_unused]] Index k) const override {
    if constexpr (requires { f_.surrogate_curvature(k); }) return f_.surrogate_curvature(k) / (unit(k) * unit(k));
    return kInfinity;
  }
  [[nodiscard]] double unit([[maybe_unused]] Index k) const override {
    if constexpr (requires { f_.unit(k); }) return f_.unit(k);
    return 1;
  }
  [[nodiscard]] bool closed([[maybe_unused]] Index k) const override {
    if constexpr (requires { f_.closed(k); }) return f_.closed(k);
    return false;
  }

 private:
  const Objective& f_;
};

inline void add_family(Model& model, Family family, const Vector& low, const Vector& high) {
  family.first = model.totals();
  family.count = low.size();
  model.low.conservativeResize(family.first + family.count);
  model.high.conservativeResize(family.first + family.count);
  model.low.tail(family.count) = low;
  model.high.tail(family.count) = high;
  model.families.push_back(std::move(family));
}

template <TotalsObjective Objective>
void add_curve(Model& model, const Objective& objective) {
  Family family;
  family.weights = source_of(Values(objective.weights()));
  if constexpr (requires { objective.groups(); }) {
    family.groups = source_of(Values(objective.groups()));
    family.group_count = family.owner_step = objective.group_count();
    if (family.group_count < 1) reject("objective: group_count is ", family.group_count, ", but must be at least 1");
  }
  model.curve = std::make_shared<PolicyCurve<Objective>>(objective);
  model.curve_totals = model.pattern.owners * family.group_count;
  const Vector unbounded = Vector::Constant(model.curve_totals, kInfinity);
  add_family(model, std::move(family), -unbounded, unbounded);
}

/// The model refers to both policies, which must outlive it.
template <ObjectivePolicy Objective, LocalPolicy Local>
Model lower(const Problem& problem, const Objective& objective, const Local& local) {
  const ProblemData& data = Access::inside(problem);
  Model model;
  model.pattern = data.pattern;
  if constexpr (requires { objective.validate(Index{}); }) objective.validate(problem.owners());
  if constexpr (LinearObjective<Objective>) model.cost = source_of(Values(objective.coefficients()));
  if constexpr (TotalsObjective<Objective>) add_curve(model, objective);
  if constexpr (requires { objective.sense(); }) {
    if (objective.sense() == Sense::maximize) model.sign = -1;
    if (model.sign < 0 && model.curve) reject("objective: only a linear objective can be maximised");
  }
  for (const Constraint& constraint : data.constraints) {
    const Index owner_step = constraint.over == Over::each_owner ? 1 : 0;
    add_family(model, {constraint.name, constraint.weights, {}, 1, owner_step}, constraint.low, constraint.high);
  }
  model.item_min = source_of(Values(local.min_sum()));
  model.item_max = source_of(Values(local.max_sum()));
  return model;
}

}  // namespace badmm::detail
