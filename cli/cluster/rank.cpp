#include <omp.h>
#include <poll.h>

#include <algorithm>
#include <optional>
#include <sstream>
#include <vector>

#include "../complain.hpp"
#include "badmm/detail/base/limits.hpp"
#include "badmm/mpi/detail/communicator.hpp"
#include "cluster.hpp"
#include "platform.hpp"
#include "pulse.hpp"
#include "same_input.hpp"

namespace badmm::cli {
namespace {

/// MPICH's launcher gives each process one connection, and closes it when the first MPI program there ends.
void require_open_connection() {
  pollfd connection{number_in("PMI_FD").value_or(-1), 0, 0};
  if (::poll(&connection, 1, 0) <= 0) return;
  detail::reject("the launcher serves one MPI program in each process, and has closed this one's connection; launch ",
                 "each solve by itself. ", kHowToOptOut);
}

void start_mpi(const Launcher& launcher, bool supervised) {
  if (launcher.kind == Launcher::Kind::other_mpi) require_open_connection();
  // A launched script may run several solves. PMIx's default store, ds21, serves only the first program that connects
  // as a rank (github.com/openpmix/openpmix/issues/3347); its plain one serves each.
  if (!supervised) ::setenv("PMIX_MCA_gds", "hash", 0);
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
}

/// Under the launcher of another MPI, each process is a world of its own, and would solve the whole problem.
void require_launchers_world(const Launcher& launcher, const detail::Ranks& ranks) {
  if (launcher.size.value_or(ranks.size()) == ranks.size() && launcher.rank < ranks.size()) return;
  detail::reject("the launcher started this as process ", launcher.rank,
                 launcher.size ? detail::text(" of ", *launcher.size) : "", ", but MPI joined only ", ranks.size(),
                 "; use the mpirun of the MPI that badmm was built with, or srun --mpi=pmix. ", kHowToOptOut);
}

/// The most ranks on this machine that may run on one of this rank's cores. Collective.
int ranks_to_a_core() {
  const std::vector<int> cores = usable_cores();
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  int count = 1 + *std::max_element(cores.begin(), cores.end());
  MPI_Allreduce(MPI_IN_PLACE, &count, 1, MPI_INT, MPI_MAX, machine);
  std::vector<int> users(count);
  for (const int core : cores) users[core] = 1;
  MPI_Allreduce(MPI_IN_PLACE, users.data(), count, MPI_INT, MPI_SUM, machine);
  MPI_Comm_free(&machine);
  int most = 1;
  for (const int core : cores) most = std::max(most, users[core]);
  return most;
}

/// Unless the user has chosen, ranks that share cores divide them and the CPU quota. Collective.
void share_cores(detail::Ranks& ranks) {
  const int sharers = ranks_to_a_core();
  if (!detail::threads_set_by_environment()) {
    omp_set_num_threads(std::max(1, omp_get_max_threads() / sharers));
  }
  if (ranks.any(sharers > 1 && bound_cores().size() > 1) && ranks.rank() == 0) {
    say("OpenMP binds several ranks to the same cores; set OMP_PROC_BIND=false, or give each rank cores of its own");
  }
}

/// A restart has only what is left of the time limit, and waits for a file server to free a lost machine's lock.
void allow_for_restarts(const char* supervisor, const Launch& launch, SolveRequest& request) {
  int restarts = 0;
  double spent = 0;
  std::istringstream(supervisor) >> restarts >> spent;
  if (restarts == 0) return;
  std::optional<double>& limit = request.options.time_limit;
  if (limit && *limit > 0) limit = std::max(0.0, *limit - spent);
  request.lock_seconds = 10 * launch.hang_seconds;
}

}  // namespace

Exit solve_as_rank(SolveRequest request, const Launch& launch, const Launcher& launcher) {
  const char* supervisor = std::getenv(kSupervisorVariable);
  std::optional<mpi::detail::Communicator> ranks;
  std::optional<Pulse> pulse;
  if (supervisor != nullptr && launch.ranks) {
    // Only the supervisor asks for a stop. A SIGTERM, as from a machine that shuts down, is a loss like any other.
    Interrupt::listen({SIGUSR1});
    allow_for_restarts(supervisor, launch, request);
    pulse.emplace(launcher.rank, launch.hang_seconds);
  }
  Interrupt::listen();
  start_mpi(launcher, pulse.has_value());
  ranks.emplace(MPI_COMM_WORLD);
  share_cores(*ranks);
  if (pulse) pulse->follow(ranks->exchanges());

  const auto solve_together = [&] {
    Exit outcome = Exit::failed;
    ranks->together([&] {
      require_launchers_world(launcher, *ranks);
      require_same_input(request.source, launch, *ranks);
      outcome = solve(request, *ranks);
    });
    return outcome;
  };
  Exit status = complain_of(solve_together, ranks->rank() == 0);
  std::cout.flush();
  if (pulse && ranks->rank() == 0) send_done(status);
  if (pulse) status = Exit::done;  // To mpirun, any other status is a crash.
  MPI_Barrier(MPI_COMM_WORLD);     // No rank may end the job before the first has spoken.
  pulse.reset();
  ranks.reset();
  MPI_Finalize();
  return status;
}

}  // namespace badmm::cli
