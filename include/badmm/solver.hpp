#pragma once

#include <utility>

#include "badmm/concepts.hpp"
#include "badmm/detail/lower.hpp"
#include "badmm/detail/run.hpp"
#include "badmm/local/simplex.hpp"
#include "badmm/options.hpp"
#include "badmm/problem.hpp"
#include "badmm/result.hpp"

namespace badmm {

/// Assigns items to owners. It holds its two policies and nothing else, so threads may share one.
template <ObjectivePolicy Objective, LocalPolicy LocalConstraint = AtMostOne>
class BadmmSolver {
 public:
  explicit BadmmSolver(Objective objective, LocalConstraint local = {})
      : objective_(std::move(objective)), local_(std::move(local)) {}

  /// Throws `InvalidInput` for bad data or options, and passes on what a policy or the callback throws.
  /// Every other outcome is a `Status`.
  [[nodiscard]] Result solve(const Problem& problem, const Options& options = {}) const {
    detail::Ranks alone;
    return detail::run(detail::lower(problem, objective_, local_), options, alone);
  }

  [[nodiscard]] const Objective& objective() const { return objective_; }
  [[nodiscard]] const LocalConstraint& local_constraint() const { return local_; }

 private:
  Objective objective_;
  LocalConstraint local_;
};

}  // namespace badmm
