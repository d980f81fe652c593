#pragma once

#include <string>
#include <vector>

#include "badmm/detail/model/lower.hpp"
#include "badmm/detail/objective_checks.hpp"
#include "badmm/detail/run.hpp"
#include "badmm/local/simplex.hpp"

namespace badmm {

/// Tests a user's objective at a few random points: its derivatives against finite differences, and f and
/// Omega_1 = g - f for convexity. Returns one sentence for each kind of fault found, and so nothing if all is well.
/// It evaluates f some hundreds of times: give it a small problem.
template <ObjectivePolicy Objective>
[[nodiscard]] std::vector<std::string> check_objective(const Problem& problem, const Objective& objective) {
  const AtMostOne local;
  const detail::Model model = detail::lower(problem, objective, local);
  const Options options;
  detail::Ranks alone;
  detail::Context context(options, alone);
  return detail::ObjectiveChecks(model, detail::survey(model, context)).run();
}

}  // namespace badmm
