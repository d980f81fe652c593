#pragma once

#include <cstdint>
#include <cstdlib>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "../commands.hpp"
#include "../complain.hpp"
#include "launcher.hpp"

// `badmm solve` as one process, as one rank of a job, or as the supervisor that starts such a job.

namespace badmm::cli {

/// A flag that all ranks must be given alike, and its words.
struct Setting {
  std::string flag;
  std::string words;
};

struct Launch {
  std::optional<int> ranks;
  int max_restarts = 0;
  double hang_seconds = 20;
  bool alone = false;
  /// The command line, from `solve` on. The ranks get it as it is.
  std::vector<std::string> arguments;
  /// What ranks compare: every flag, given or not, and the content of the files that the command line names.
  std::vector<Setting> settings;
  std::vector<std::filesystem::path> files;
};

/// The supervisor sets it for its ranks: the restarts so far, and the seconds since the first start.
inline constexpr const char* kSupervisorVariable = "BADMM_SUPERVISOR";

/// Ends each refusal of a launch.
inline constexpr const char* kHowToOptOut = "To have each process solve its own problem, add --alone";

/// These two are built only with MPI.
Exit supervise(const SolveRequest& request, const Launch& launch);
Exit solve_as_rank(SolveRequest request, const Launch& launch, const Launcher& launcher);

enum class Role : std::uint8_t { alone, rank, supervisor };

inline Role role_of(const Launch& launch, const std::optional<Launcher>& launcher) {
  using Kind = Launcher::Kind;
  if (launch.alone) return Role::alone;
  if (!launcher) return launch.ranks ? Role::supervisor : Role::alone;
  if (launch.ranks) {
    if (launcher->kind == Kind::open_mpi && std::getenv(kSupervisorVariable) != nullptr) return Role::rank;
    if (launcher->kind != Kind::open_mpi && !launcher->runs_copies()) return Role::supervisor;
    detail::reject("--ranks starts mpirun itself; leave out either it, or the mpirun or srun around this command");
  }
  if (launcher->size == 1) return Role::alone;
  if (launcher->kind != Kind::no_mpi) return Role::rank;
  const std::string fact = detail::text("srun started ", launcher->size.value_or(0), " tasks that cannot join by MPI");
  const std::string cure = detail::text("To share one problem, use srun --mpi=pmix, or --ranks. ", kHowToOptOut);
  if (launcher->srun_task) detail::reject(fact, ". ", cure);
  say(detail::text(fact, ", so this one solves the whole problem. ", cure));
  return Role::alone;
}

/// Takes whichever role the options and the environment ask for. A plain run never starts MPI.
inline Exit dispatch(const SolveRequest& request, const Launch& launch) {
  const std::optional<Launcher> launcher = Launcher::around_this_process();
  const Role role = role_of(launch, launcher);
#ifdef BADMM_WITH_MPI
  if (launcher && role == Role::rank) return solve_as_rank(request, launch, *launcher);
  if (role == Role::supervisor) return supervise(request, launch);
#else
  if (role != Role::alone) {
    detail::reject(launch.ranks ? "--ranks" : "running under mpirun or srun without --alone",
                   " needs MPI, but this badmm was built without it; install Open MPI, and build with -DBADMM_MPI=ON");
  }
#endif
  detail::Ranks alone;
  return solve(request, alone);
}

}  // namespace badmm::cli
