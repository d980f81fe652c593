#pragma once

#include <utility>

#include "badmm/concepts.hpp"
#include "badmm/detail/model/diagnose.hpp"
#include "badmm/detail/model/lower.hpp"
#include "badmm/detail/run.hpp"
#include "badmm/local/simplex.hpp"
#include "badmm/options.hpp"
#include "badmm/problem.hpp"
#include "badmm/result.hpp"

namespace badmm {

/// Assigns items to owners. It holds its two policies and nothing else, so threads may share one.
template <std::move_constructible Objective, std::move_constructible LocalConstraint = AtMostOne>
class BadmmSolver {
  static_assert(detail::is_objective<Objective>(),
                "badmm: the first policy is not an ObjectivePolicy; see concepts.hpp");
  static_assert(detail::is_local_constraint<LocalConstraint>(),
                "badmm: the second policy is not a LocalPolicy; see concepts.hpp");

 public:
  explicit BadmmSolver(Objective objective, LocalConstraint local = {})
      : objective_(std::move(objective)), local_(std::move(local)) {}

  /// Throws `InvalidInput` for bad data or options, and passes on what a policy or the callback throws.
  /// Every other outcome is a `Status`.
  [[nodiscard]] Result solve(const Problem& problem, const Options& options = {}) const {
    detail::Ranks alone;
    return detail::run(detail::lower(problem, objective_, local_), options, alone);
  }

  /// Gives owners to new items from an earlier result's prices, without solving. `arrivals` holds the new items, one
  /// or more, under constraints of the same names; their limits play no part. Ties are drawn in the proportions of
  /// that result, so pass a different `key` each time, such as the item's id.
  [[nodiscard]] Owners assign(const Problem& arrivals, const Prices& prices, std::uint64_t key) const {
    return detail::assign(detail::lower(arrivals, objective_, local_), prices, key);
  }

  [[nodiscard]] const Objective& objective() const { return objective_; }
  [[nodiscard]] const LocalConstraint& local_constraint() const { return local_; }

 private:
  Objective objective_;
  LocalConstraint local_;
};

}  // namespace badmm
