#pragma once

#include <omp.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdint>
#include <cstdlib>
#include <filesystem>
#include <numeric>
#include <string>
#include <system_error>
#include <vector>

#if defined(__linux__)
#include <sched.h>
#include <sys/prctl.h>
#elif defined(__APPLE__)
#include <mach-o/dyld.h>
#endif

// What running a job needs beyond POSIX, and what stands in for it on systems other than Linux.

namespace badmm::cli {

/// The processors of OpenMP's places. Empty unless OMP_PROC_BIND or the like binds threads.
inline std::vector<int> bound_cores() {
  std::vector<int> cores;
  for (int place = 0; omp_get_proc_bind() != omp_proc_bind_false && place < omp_get_num_places(); ++place) {
    std::vector<int> of_place(omp_get_place_num_procs(place));
    omp_get_place_proc_ids(place, of_place.data());
    cores.insert(cores.end(), of_place.begin(), of_place.end());
  }
  return cores;
}

/// The processors that this process's threads may run on.
inline std::vector<int> usable_cores() {
  std::vector<int> cores = bound_cores();
#ifdef __linux__
  cpu_set_t allowed{};
  if (cores.empty() && ::sched_getaffinity(0, sizeof(allowed), &allowed) == 0) {
    for (int core = 0; core < CPU_SETSIZE; ++core) {
      if (CPU_ISSET(core, &allowed)) cores.push_back(core);
    }
  }
#endif
  if (cores.empty()) {
    cores.resize(omp_get_num_procs());
    std::iota(cores.begin(), cores.end(), 0);
  }
  return cores;
}

/// Lets this thread, and the processes that it starts, run on all of OpenMP's places. Where threads are to be bound,
/// libgomp binds the first to the first place before `main`, and children inherit that (sched_setaffinity(2)).
inline void unbind_this_thread() {
#ifdef __linux__
  const std::vector<int> cores = bound_cores();
  cpu_set_t allowed{};
  for (const int core : cores) CPU_SET(core, &allowed);
  if (!cores.empty()) ::sched_setaffinity(0, sizeof(allowed), &allowed);
#endif
}

/// Makes this process the one to wait for its descendants' orphans. Elsewhere they go to init.
inline void adopt_orphans() {
#ifdef __linux__
  ::prctl(PR_SET_CHILD_SUBREAPER, 1);
#endif
}

/// Asks for SIGTERM when the parent ends. Elsewhere, mpirun outlives a supervisor that is killed with SIGKILL.
inline void end_with_parent() {
#ifdef __linux__
  ::prctl(PR_SET_PDEATHSIG, SIGTERM);
#endif
}

/// The processes in the session of `leader`, other than it. Elsewhere they cannot be listed, and mpirun must end them.
inline std::vector<pid_t> session_members([[maybe_unused]] pid_t leader) {
  std::vector<pid_t> members;
#ifdef __linux__
  std::error_code error;
  for (std::filesystem::directory_iterator entry("/proc", error), end; entry != end; entry.increment(error)) {
    const pid_t process = std::atoi(entry->path().filename().c_str());
    if (process > 0 && process != leader && ::getsid(process) == leader) members.push_back(process);
  }
#endif
  return members;
}

/// This program's file, or else its name on the PATH.
inline std::string own_program() {
#if defined(__linux__)
  std::error_code error;
  const std::filesystem::path path = std::filesystem::read_symlink("/proc/self/exe", error);
  if (!error) return path;
#elif defined(__APPLE__)
  std::array<char, 4096> path{};
  std::uint32_t room = path.size();
  if (_NSGetExecutablePath(path.data(), &room) == 0) return std::filesystem::absolute(path.data());
#endif
  return "badmm";
}

inline std::string host_name() {
  std::array<char, 256> name{};
  ::gethostname(name.data(), name.size() - 1);
  return name.data();
}

}  // namespace badmm::cli
