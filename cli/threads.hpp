#pragma once

#include <omp.h>

#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <string>

#include "commands.hpp"

namespace badmm::cli {

/// Sets the threads of all later work, as if OMP_NUM_THREADS had been given, so that no default replaces the count.
inline void use_threads(int count) {
  ::setenv("OMP_NUM_THREADS", std::to_string(count).c_str(), 1);
  omp_set_num_threads(count);
}

/// GCC's OpenMP calls `exit(1)` when it cannot start a thread or get memory. While one of these lives, that ends the
/// command as any other lack of memory does. Nothing else in its scope may call `exit`.
class OpenMpGuard {
 public:
  OpenMpGuard() {
    [[maybe_unused]] static const int registered = std::atexit(on_exit);
    active = true;
  }
  OpenMpGuard(const OpenMpGuard&) = delete;
  OpenMpGuard& operator=(const OpenMpGuard&) = delete;
  ~OpenMpGuard() { active = false; }

 private:
  static void on_exit() {
    if (!active) return;
    std::fflush(stdout);
    std::fputs(
        "badmm: there is not enough memory for the threads, or they pass a limit on processes; ask for fewer with "
        "--threads, or raise the limit\n",
        stderr);
    std::_Exit(static_cast<int>(Exit::bad_input));
  }

  static inline std::atomic<bool> active = false;
};

}  // namespace badmm::cli
