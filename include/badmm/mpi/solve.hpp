#pragma once

#include <optional>

#include "badmm/io/checkpoint.hpp"
#include "badmm/mpi/detail/communicator.hpp"

namespace badmm::mpi {

/// Solves one problem whose items are spread over the ranks of `comm`, in the order of the ranks. All must call it.
///
/// `share` and the solver's policies hold this rank's items, which may be none, numbered from 0. The owners, the
/// constraints with their whole limits, and the options other than `threads` and `callback` are the same on all ranks.
/// So is the result, except that `x` and `integer->owners` cover this rank's items, and the seconds are its own.
///
/// A callback that returns false on one rank stops all. An exception on one rank is thrown there, and the others throw
/// its message; `comm` stays usable. MPI is called from this thread only. For `checkpoints`, see `io::solve`.
template <ObjectivePolicy Objective, LocalPolicy Local>
[[nodiscard]] Result solve(MPI_Comm comm, const BadmmSolver<Objective, Local>& solver, const Problem& share,
                           const Options& options = {}, const std::optional<io::CheckpointOptions>& checkpoints = {}) {
  detail::Communicator ranks(comm);
  Result result;
  ranks.together([&] {
    const auto model = badmm::detail::lower(share, solver.objective(), solver.local_constraint());
    result = io::detail::solve_share(model, options, ranks, checkpoints);
  });
  return result;
}

}  // namespace badmm::mpi
