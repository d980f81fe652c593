#include <omp.h>
#include <sched.h>

#include <algorithm>
#include <array>
#include <optional>
#include <sstream>

#include "../complain.hpp"
#include "badmm/mpi/detail/communicator.hpp"
#include "cluster.hpp"
#include "pulse.hpp"

namespace badmm::cli {
namespace {

/// The most ranks on this machine that may run on one of this rank's cores. Collective.
int ranks_to_a_core() {
  cpu_set_t allowed{};
  ::sched_getaffinity(0, sizeof(allowed), &allowed);
  std::array<int, CPU_SETSIZE> users{};
  for (int cpu = 0; cpu < CPU_SETSIZE; ++cpu) users[cpu] = CPU_ISSET(cpu, &allowed) ? 1 : 0;
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  MPI_Allreduce(MPI_IN_PLACE, users.data(), CPU_SETSIZE, MPI_INT, MPI_SUM, machine);
  MPI_Comm_free(&machine);
  int most = 1;
  for (int cpu = 0; cpu < CPU_SETSIZE; ++cpu) most = std::max(most, CPU_ISSET(cpu, &allowed) ? users[cpu] : 0);
  return most;
}

/// Unless the user has chosen, ranks that share cores divide them.
void share_cores(bool chosen) {
  const int sharers = ranks_to_a_core();
  if (!chosen && std::getenv("OMP_NUM_THREADS") == nullptr) {
    omp_set_num_threads(std::max(1, omp_get_max_threads() / sharers));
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

Exit solve_as_rank(SolveRequest request, const Launch& launch) {
  const char* supervisor = std::getenv(kSupervisorVariable);
  const char* rank = std::getenv("OMPI_COMM_WORLD_RANK");
  std::optional<mpi::detail::Communicator> ranks;
  std::optional<Pulse> pulse;
  if (supervisor != nullptr && rank != nullptr) {
    // Only the supervisor asks for a stop. A SIGTERM, as from a machine that shuts down, is a loss like any other.
    Interrupt::listen({SIGUSR1});
    allow_for_restarts(supervisor, launch, request);
    pulse.emplace(rank, launch.hang_seconds);
  }
  Interrupt::listen();
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  share_cores(launch.threads_chosen);
  ranks.emplace(MPI_COMM_WORLD);
  if (pulse) pulse->follow(ranks->exchanges());

  const auto solve_together = [&] {
    Exit outcome = Exit::failed;
    ranks->together([&] { outcome = solve(request, *ranks); });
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
