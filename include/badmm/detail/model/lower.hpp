#pragma once

#include <algorithm>
#include <memory>
#include <utility>

#include "badmm/concepts.hpp"
#include "badmm/detail/model/adaptors.hpp"
#include "badmm/problem.hpp"

// Turns a problem and its policies into a Model, so that nothing below this file is a template of the policies.

namespace badmm::detail {

inline void add_family(Model& model, Family family, const Vector& low, const Vector& high, const Vector& penalty) {
  family.first = model.totals();
  family.count = low.size();
  for (const auto& [all, own] : {std::pair{&model.low, &low}, {&model.high, &high}, {&model.penalty, &penalty}}) {
    all->conservativeResize(family.first + family.count);
    std::copy_n(own->data(), family.count, all->data() + family.first);
  }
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
  model.curve_totals = model.pattern.owners * family.group_count;
  model.curve = std::make_shared<PolicyCurve<Objective>>(objective, model.curve_totals);
  const Vector unbounded = Vector::Constant(model.curve_totals, kInfinity);
  add_family(model, std::move(family), -unbounded, unbounded, unbounded);
}

/// The model refers to both policies, which must outlive it.
template <ObjectivePolicy Objective, LocalPolicy Local>
Model lower(const Problem& problem, const Objective& objective, const Local& local) {
  const ProblemData& data = Access::inside(problem);
  Model model;
  model.pattern = data.pattern;
  model.pair_max = data.pair_max;
  if constexpr (requires { objective.validate(Index{}); }) objective.validate(problem.owners());
  if constexpr (LinearObjective<Objective>) model.cost = source_of(Values(objective.coefficients()));
  if constexpr (requires { objective.pair_curvature(); })
    model.curvature = source_of(Values(objective.pair_curvature()));
  if constexpr (TotalsObjective<Objective>) add_curve(model, objective);
  if constexpr (requires { objective.sense(); }) {
    if (objective.sense() == Sense::maximize) model.sign = -1;
    if (model.sign < 0 && (model.curve || GeneralObjective<Objective>)) {
      reject("objective: only a linear objective can be maximised");
    }
  }
  for (const Constraint& constraint : data.constraints) {
    add_family(model, {constraint, constraint.name, constraint.weights}, constraint.low, constraint.high,
               constraint.penalty);
  }
  if constexpr (GeneralObjective<Objective>) {
    model.general = std::make_shared<PolicyGeneral<Objective>>(objective, model.pattern);
  }
  model.item_max = constant_source(kInfinity);
  if constexpr (SumConstraint<Local>) {
    model.item_min = source_of(Values(local.min_sum()));
    model.item_max = source_of(Values(local.max_sum()));
  }
  if constexpr (requires { local.missing_penalty(); }) model.item_penalty = source_of(Values(local.missing_penalty()));
  if constexpr (ConvexConstraint<Local> || RowSolver<Local>) model.local = std::make_shared<PolicyLocal<Local>>(local);
  return model;
}

}  // namespace badmm::detail
