#pragma once

#include <cstdlib>
#include <optional>
#include <string>
#include <vector>

#include "../commands.hpp"

// `badmm solve` as one process, as one rank of a job, or as the supervisor that starts such a job.

namespace badmm::cli {

struct Launch {
  std::optional<int> ranks;
  int max_restarts = 0;
  double hang_seconds = 20;
  bool threads_chosen = false;
  /// The command line, from `solve` on. The ranks get it as it is.
  std::vector<std::string> arguments;
};

/// The supervisor sets it for its ranks: the restarts so far, and the seconds since the first start.
inline constexpr const char* kSupervisorVariable = "BADMM_SUPERVISOR";

/// These two are built only with MPI.
Exit supervise(const SolveRequest& request, const Launch& launch);
Exit solve_as_rank(SolveRequest request, const Launch& launch);

/// Takes whichever role the options and the environment ask for. A plain run never starts MPI.
inline Exit dispatch(const SolveRequest& request, const Launch& launch) {
  // Open MPI's mpirun sets the first; Slurm's srun and other launchers set one of the others.
  const char* rank = nullptr;
  for (const char* name : {"OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"}) {
    if (rank == nullptr) rank = std::getenv(name);
  }
  if (launch.ranks && rank != nullptr && std::getenv(kSupervisorVariable) == nullptr) {
    detail::reject("--ranks starts mpirun itself; leave out either it, or the mpirun or srun around this command");
  }
#ifdef BADMM_WITH_MPI
  if (rank != nullptr) return solve_as_rank(request, launch);
  if (launch.ranks) return supervise(request, launch);
#else
  if (launch.ranks || rank != nullptr) {
    detail::reject(launch.ranks ? "--ranks" : "running under mpirun or srun",
                   " needs MPI, but this badmm was built without it; install Open MPI, and build with -DBADMM_MPI=ON");
  }
#endif
  detail::Ranks alone;
  return solve(request, alone);
}

}  // namespace badmm::cli
