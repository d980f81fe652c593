#pragma once

#include "badmm/io/checkpoint_options.hpp"
#include "badmm/io/detail/shared_solve.hpp"
#include "badmm/solver.hpp"

namespace badmm::io {

/// `solver.solve(problem, options)`, saving its state as it goes, and resuming from the folder's latest sound
/// checkpoint if there is one.
///
/// Throws `InvalidInput`, and changes nothing, if the folder belongs to another problem, method or a newer version.
/// Throws `std::system_error` if a save fails, as on a full disk; the earlier checkpoints are then kept.
template <ObjectivePolicy Objective, LocalPolicy Local>
[[nodiscard]] Result solve(const BadmmSolver<Objective, Local>& solver, const Problem& problem, const Options& options,
                           const CheckpointOptions& checkpoints) {
  detail::Ranks alone;
  const detail::Model model = badmm::detail::lower(problem, solver.objective(), solver.local_constraint());
  return detail::solve_share(model, options, alone, checkpoints);
}

}  // namespace badmm::io
