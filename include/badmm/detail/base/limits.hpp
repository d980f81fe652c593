#pragma once

#include <omp.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <fstream>

#if __has_include(<sys/resource.h>) && __has_include(<unistd.h>)
#include <sys/resource.h>
#include <unistd.h>
#define BADMM_DETAIL_POSIX
#endif

#include "badmm/detail/base/cgroup.hpp"

// The memory and the processors that this process may use.

namespace badmm::detail {

/// A request for fewer bytes is not worth the time that it takes to read the limits.
inline constexpr double kAlwaysFits = 16e6;

/// Bytes, in each of the ways that the system counts and limits them.
struct Memory {
  double resident = 0;  ///< Limited by the machine and by control groups. Linux ignores `ulimit -m`.
  double mapped = 0;    ///< Limited by `ulimit -v`.
  double data = 0;      ///< Limited by `ulimit -d`.

  [[nodiscard]] double least() const { return std::min({resident, mapped, data}); }
};

/// Infinite where the system does not tell.
inline Memory memory_allowed() {
  Memory allowed{cgroup::memory_limit("/proc/self"), cgroup::kNoLimit, cgroup::kNoLimit};
#ifdef BADMM_DETAIL_POSIX
  const auto pages = static_cast<double>(sysconf(_SC_PHYS_PAGES));
  if (pages > 0) allowed.resident = std::min(allowed.resident, pages * static_cast<double>(sysconf(_SC_PAGESIZE)));
  rlimit set{};
  if (getrlimit(RLIMIT_AS, &set) == 0) allowed.mapped = static_cast<double>(set.rlim_cur);
  if (getrlimit(RLIMIT_DATA, &set) == 0) allowed.data = static_cast<double>(set.rlim_cur);
#endif
#ifdef BADMM_DETAIL_MOST_MEMORY  // For the fuzzer, since AddressSanitizer cannot run under `ulimit`.
  allowed.resident = std::min(allowed.resident, BADMM_DETAIL_MOST_MEMORY);
#endif
  return allowed;
}

/// Zero where the system does not tell. Pages of files do not count as resident, since the system can drop them.
inline Memory memory_used() {
  Memory used;
#ifdef BADMM_DETAIL_POSIX
  std::ifstream pages = cgroup::open("/proc/self/statm");
  double of_files = 0;
  double skipped = 0;
  pages >> used.mapped >> used.resident >> of_files >> skipped >> skipped >> used.data;
  const auto page = static_cast<double>(sysconf(_SC_PAGESIZE));
  used = {page * (used.resident - of_files), page * used.mapped, page * used.data};
#endif
  return used;
}

/// The bytes that this process may use in all: the machine's memory, or less under `ulimit` or in a control group.
inline double memory_limit() { return memory_allowed().least(); }

/// Whether so many bytes fit beside what the process already holds.
inline bool fits_in_memory(double bytes) {
  if (bytes < kAlwaysFits) return true;
  const Memory allowed = memory_allowed();
  const Memory used = memory_used();
  return bytes <=
         Memory{allowed.resident - used.resident, allowed.mapped - used.mapped, allowed.data - used.data}.least();
}

/// The CPUs' worth of time that the process's control groups allow, or infinity. It is read once.
inline double cpu_quota() {
  static const double quota = cgroup::cpu_quota("/proc/self");
  return quota;
}

/// `threads`, or fewer if those suffice to use up a quota of CPUs.
inline int threads_within(double quota, int threads) {
  return static_cast<int>(std::min<double>(threads, std::max(1.0, std::ceil(quota))));
}

/// Whether the variable OMP_NUM_THREADS holds a count.
inline bool threads_set_by_environment() {
  const char* set = std::getenv("OMP_NUM_THREADS");  // NOLINT(concurrency-mt-unsafe)
  return set != nullptr && std::atoi(set) > 0;
}

/// The threads for work that was given no count: what OMP_NUM_THREADS or `omp_set_num_threads` asks for, and else one
/// for each CPU within the quota. OpenMP does not tell a request for one thread a CPU from its own default, so such a
/// call of `omp_set_num_threads` is held to the quota too.
inline int default_threads(double quota = cpu_quota()) {
  const int threads = omp_get_max_threads();
  const int within = threads_within(quota, threads);
  return within == threads || threads_set_by_environment() || threads != omp_get_num_procs() ? threads : within;
}

}  // namespace badmm::detail
