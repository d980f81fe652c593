#pragma once

#include <string>
#include <vector>

#include "badmm/detail/model/lower.hpp"
#include "badmm/detail/run.hpp"
#include "badmm/local/simplex.hpp"

namespace badmm {

/// Tests a user's objective at a few random points: its derivatives against finite differences, and f and
/// Omega_1 = g - f for convexity. Returns one sentence for each kind of fault found, and so nothing if all is well.
/// It evaluates f some hundreds of times: give it a small problem.
template <ObjectivePolicy Objective>
[[nodiscard]] std::vector<std::string> check_objective(const Problem& problem, const Objective& objective) {
  const AtMostOne local;
  return detail::engine::check_objective(detail::lower(problem, objective, local));
}

}  // namespace badmm
