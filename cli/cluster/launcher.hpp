#pragma once

#include <unistd.h>

#include <charconv>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <optional>

namespace badmm::cli {

/// The value of an environment variable that holds a whole number.
inline std::optional<int> number_in(const char* variable) {
  const char* word = std::getenv(variable);
  int number = 0;
  if (word == nullptr || std::from_chars(word, word + std::strlen(word), number).ec != std::errc()) return std::nullopt;
  return number;
}

/// What the environment says of a launcher, such as mpirun or srun, around this process.
///
/// All descendants of a launched process inherit its variables. So they tell only that this process may be a rank:
/// `time badmm` and a script that runs a different problem on each rank look the same.
struct Launcher {
  enum class Kind : std::uint8_t {
    open_mpi,   ///< Open MPI's mpirun.
    other_mpi,  ///< One that speaks PMI or PMIx, as MPICH's mpiexec and `srun --mpi=pmix` do.
    no_mpi,     ///< srun, with tasks that cannot join each other.
  };

  Kind kind = Kind::no_mpi;
  int rank = 0;
  /// The processes that it started. PMIx alone does not say.
  std::optional<int> size;
  /// Whether this process is itself a task of srun, and not a command in a shell that is one.
  bool srun_task = false;

  /// The variables are those of mpirun(1) and srun(1). The innermost launcher comes first: mpirun starts its daemons
  /// with srun, and sets PMIX_RANK too. A batch script has SLURM_PROCID, but is no step and so has no count of tasks.
  static std::optional<Launcher> around_this_process() {
    if (const auto rank = number_in("OMPI_COMM_WORLD_RANK")) {
      return Launcher{Kind::open_mpi, *rank, number_in("OMPI_COMM_WORLD_SIZE")};
    }
    const std::optional<int> tasks = number_in("SLURM_STEP_NUM_TASKS");
    const bool task = number_in("SLURM_TASK_PID") == ::getpid();
    if (const auto rank = number_in("PMI_RANK")) return Launcher{Kind::other_mpi, *rank, number_in("PMI_SIZE"), task};
    // Under `srun --pty bash` only the first task has a terminal, so no other would come to join a command typed there.
    const bool typed = std::getenv("SLURM_PTY_PORT") != nullptr && !task;
    if (const auto rank = number_in("PMIX_RANK"); rank && !typed) return Launcher{Kind::other_mpi, *rank, tasks, task};
    if (tasks) return Launcher{Kind::no_mpi, number_in("SLURM_PROCID").value_or(0), tasks, task};
    return std::nullopt;
  }

  /// Whether other processes are known to run this same command. In a shell that srun opened, none does.
  [[nodiscard]] bool runs_copies() const { return size > 1 && (srun_task || rank > 0 || kind == Kind::open_mpi); }
};

}  // namespace badmm::cli
