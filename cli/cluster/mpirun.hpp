#pragma once

#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <list>
#include <sstream>
#include <string>
#include <string_view>
#include <vector>

#include "cluster.hpp"
#include "job.hpp"
#include "platform.hpp"
#include "pulse.hpp"

// What the supervisor asks of Open MPI's mpirun. The options are those of mpirun(1).

extern "C" char** environ;  // NOLINT(readability-redundant-declaration): not every unistd.h declares it

namespace badmm::cli {

using Words = std::vector<std::string>;

/// Prepares what mpirun, and through it the ranks, inherit from this process.
inline void prepare_for_mpirun() {
  unbind_this_thread();
  // In a shell that srun opened, these would tie the ranks to that step. PMIX_MCA_* are the user's own settings.
  Words inherited;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view line = *entry;
    if (line.starts_with("PMI_") ||
        (line.starts_with("PMIX_") && !line.starts_with("PMIX_MCA_") && !line.starts_with("PMIX_INSTALL_PREFIX"))) {
      inherited.emplace_back(line.substr(0, line.find('=')));
    }
  }
  for (const std::string& name : inherited) ::unsetenv(name.c_str());
  // mpirun starts its daemons as a step. That would wait for the processors of such a shell, or of an earlier start
  // that is stuck on a lost node, unless it may share them (srun(1), --overlap).
  if (std::getenv("SLURM_JOB_ID") != nullptr) ::setenv("SLURM_OVERLAP", "1", 0);
}

/// The command that runs this program on so many ranks. Without `hosts`, mpirun chooses among all that it has.
inline Words mpirun(int ranks, const Hosts& hosts, const Words& arguments, const Words& options = {}) {
  Words command{"mpirun", "-n", detail::text(ranks), "--oversubscribe", "-x", kSupervisorVariable};
  // Nothing is bound, so that threads can spread. OpenMP would bind the ranks of a machine to the same first cores.
  command.insert(command.end(), {"--bind-to", "none", "-x", "OMP_PROC_BIND=false"});
  // By default each machine's cores are filled before the next gets a rank, but one rank's threads use all of them.
  if (std::getenv("OMPI_MCA_rmaps_base_mapping_policy") == nullptr) command.insert(command.end(), {"--map-by", "node"});
  if (::geteuid() == 0) command.emplace_back("--allow-run-as-root");
  std::string list;
  for (const Host& host : hosts) {
    list += detail::text(list.empty() ? "" : ",", host.name, ranks > 1 ? detail::text(':', host.ranks) : "");
  }
  if (!list.empty()) command.insert(command.end(), {"--host", list});
  command.insert(command.end(), options.begin(), options.end());
  static const std::string program = own_program();  // Asked once: an upgrade unlinks the file that runs.
  command.push_back(program);
  command.insert(command.end(), arguments.begin(), arguments.end());
  return command;
}

/// Where mpirun would put so many ranks, found without starting anything. Empty if it does not say.
///
/// `--host` takes only the names in the host file or the scheduler's allocation. Those need not be what the machines
/// call themselves (slurm.conf(5) has both NodeName and NodeHostname), so they must come from mpirun.
inline Hosts planned_hosts(int ranks, double patience) {
  const Job plan(mpirun(ranks, {}, {"--version"}, {"--do-not-launch", "--display-map"}), Job::Output::captured);
  std::string said;
  for (const auto start = Clock::now(); since(start) < patience;) {
    const bool ended = plan.status().has_value();
    const std::string piece = plan.read();
    if (ended && piece.empty()) break;
    said += piece;
  }
  // The map has a line "Data for node: NAME ..." for each machine, and below it a line for each rank.
  constexpr std::string_view kNode = "Data for node: ";
  Hosts hosts;
  int placed = 0;
  std::istringstream lines(said);
  for (std::string line; placed < ranks && std::getline(lines, line);) {
    if (const std::size_t at = line.find(kNode); at != std::string::npos) {
      std::istringstream(line.substr(at + kNode.size())) >> hosts.emplace_back().name;
    } else if (!hosts.empty() && line.find("Process rank: ") != std::string::npos) {
      ++hosts.back().ranks;
      ++placed;
    }
  }
  std::erase_if(hosts, [](const Host& host) { return host.ranks == 0; });
  return placed == ranks ? hosts : Hosts();
}

/// The machines on which this program starts within `patience` seconds.
inline Hosts answering(const Hosts& hosts, double patience) {
  constexpr std::size_t kAtOnce = 16;  // Each trial is an mpirun, and an ssh or srun, on this machine.
  Hosts alive;
  for (std::size_t first = 0; first < hosts.size(); first += kAtOnce) {
    std::list<Job> trials;
    for (std::size_t n = first; n < std::min(hosts.size(), first + kAtOnce); ++n) {
      trials.emplace_back(mpirun(1, {{hosts[n].name, 1}}, {"--version"}), Job::Output::captured);
    }
    const auto start = Clock::now();
    std::size_t place = first;
    for (const Job& trial : trials) {
      while (!trial.status() && since(start) < patience) trial.read();
      if (trial.status() == 0) alive.push_back(hosts[place]);
      ++place;
    }
  }
  return alive;
}

}  // namespace badmm::cli
