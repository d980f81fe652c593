#include <mpi.h>

#include <algorithm>
#include <chrono>
#include <filesystem>
#include <stdexcept>

#include "../complain.hpp"
#include "cluster.hpp"
#include "job.hpp"
#include "mpirun.hpp"
#include "pulse.hpp"

namespace badmm::cli {
namespace {

namespace fs = std::filesystem;
using detail::text;

#ifdef OPEN_MPI
constexpr bool kOpenMpi = true;
#else
constexpr bool kOpenMpi = false;
#endif

/// Checkpoints for a run that may restart, but names no folder. The current folder is one that all ranks see.
class SpareCheckpoints {
 public:
  SpareCheckpoints() {
    if (::mkdtemp(path_.data()) == nullptr) {
      throw std::system_error(errno, std::generic_category(), "cannot keep checkpoints here; use --checkpoint DIR");
    }
  }
  SpareCheckpoints(const SpareCheckpoints&) = delete;
  SpareCheckpoints& operator=(const SpareCheckpoints&) = delete;
  ~SpareCheckpoints() {
    std::error_code ignored;
    if (!kept_) fs::remove_all(path_, ignored);
  }

  [[nodiscard]] const std::string& path() const { return path_; }

  void keep_if_used() {
    const auto saved = [](const fs::directory_entry& entry) { return entry.is_directory(); };
    kept_ = std::any_of(fs::directory_iterator(path_), {}, saved);
    if (kept_) say("to go on from where this run ended, add --checkpoint " + path_);
  }

 private:
  std::string path_ = "badmm-restart-XXXXXX";
  bool kept_ = false;
};

/// Starts the ranks, and starts them again until they end in order.
class Supervisor {
 public:
  Supervisor(const Launch& launch, Words arguments)
      : launch_(launch), arguments_(std::move(arguments)), ranks_(*launch.ranks) {}

  Exit run() {
    Interrupt::listen();
    prepare_for_mpirun();
    for (int restarts = 0;; ++restarts) {
      Vitals vitals(ranks_, launch_.hang_seconds);
      const std::string cause = attempt(restarts, vitals);
      if (vitals.outcome()) return *vitals.outcome();
      if (Interrupt::requested() || restarts == launch_.max_restarts) {
        say(text(cause, "; giving up", Interrupt::requested() ? "" : text(", as --max-restarts is ", restarts)));
        return Exit::failed;
      }
      regroup(vitals, restarts > 0);
      say(text(cause, "; restart ", restarts + 1, " of ", launch_.max_restarts, ", on ", ranks_,
               ranks_ == 1 ? " rank" : " ranks"));
    }
  }

 private:
  /// Runs the ranks once. Returns what went wrong, which matters only if `vitals` has no outcome.
  std::string attempt(int restarts, Vitals& vitals) const {
    ::setenv(kSupervisorVariable, text(restarts, ' ', restarts > 0 ? since(start_) : 0).c_str(), 1);
    const Job job(mpirun(ranks_, hosts_, arguments_), Job::Output::shown);
    for (bool told_to_stop = false;;) {
      const std::optional<int> status = job.status();
      const std::string piece = job.read();
      std::cerr << vitals.hear(piece);
      if (status == Job::kNotFound && restarts == 0 && piece.empty()) {
        throw std::runtime_error("--ranks cannot run mpirun; install Open MPI, or put it on the PATH");
      }
      if (status && piece.empty()) return text("a rank was lost, and mpirun ended with status ", *status);
      if (const auto hang = vitals.hang()) return *hang;
      // mpirun passes SIGUSR1 on, whereas after SIGTERM it would not wait for the answer to be written.
      if (Interrupt::requested() && vitals.all_started() && !std::exchange(told_to_stop, true)) job.signal(SIGUSR1);
    }
  }

  /// Leaves out the machines that no longer answer. If all do, and a restart has failed too, it leaves out one rank.
  void regroup(const Vitals& vitals, bool failed_before) {
    if (hosts_.empty()) {
      Hosts used = planned_hosts(ranks_, launch_.hang_seconds);
      if (used.empty() && vitals.all_started()) used = vitals.hosts();
      if (used.size() > 1) hosts_ = used;
    }
    const Hosts alive = answering(hosts_, launch_.hang_seconds);
    int lost = 0;
    for (const Host& host : hosts_) {
      if (std::any_of(alive.begin(), alive.end(), [&](const Host& each) { return each.name == host.name; })) continue;
      say(host.name + " does not answer");
      lost += host.ranks;
    }
    if (lost == ranks_) return;  // The fault then lies here, or may pass.
    hosts_ = alive;
    ranks_ -= lost;
    if (lost > 0 || !failed_before || ranks_ == 1) return;
    --ranks_;
    const auto fullest =
        std::max_element(hosts_.begin(), hosts_.end(), [](const Host& a, const Host& b) { return a.ranks < b.ranks; });
    if (fullest != hosts_.end() && --fullest->ranks == 0) hosts_.erase(fullest);
  }

  const Launch& launch_;
  Words arguments_;
  int ranks_;
  Hosts hosts_;  ///< Empty leaves the choice to mpirun.
  Clock::time_point start_ = Clock::now();
};

}  // namespace

Exit supervise(const SolveRequest& request, const Launch& launch) {
  if (!kOpenMpi) detail::reject("--ranks needs Open MPI, but this badmm was built with another MPI; use its mpiexec");
  Words arguments = launch.arguments;
  std::optional<SpareCheckpoints> spare;
  if (launch.max_restarts > 0 && !request.checkpoints) {
    arguments.insert(arguments.begin() + 1, {"--checkpoint", spare.emplace().path()});
  }
  const Exit status = Supervisor(launch, arguments).run();
  if (spare && status == Exit::failed) spare->keep_if_used();
  return status;
}

}  // namespace badmm::cli
