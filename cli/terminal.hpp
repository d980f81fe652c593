#pragma once

#include <unistd.h>

#include <atomic>
#include <csignal>
#include <cstdint>
#include <ctime>
#include <initializer_list>
#include <string>
#include <utility>

namespace badmm::cli {

/// A user's text without the control characters that a terminal would act on.
inline std::string printable(std::string text) {
  for (char& c : text) {
    if (static_cast<unsigned char>(c) < ' ' || c == '\x7f') c = ' ';
  }
  return text;
}

/// Turns Ctrl-C, SIGTERM and SIGUSR1 into a request to stop. A second one ends the process, unless it comes so soon
/// that it is the same one twice, as from a launcher that signals both its child and its group.
class Interrupt {
 public:
  /// Only the first call counts.
  static void listen(std::initializer_list<int> signals = {SIGINT, SIGTERM, SIGUSR1}) {
    if (std::exchange(listening, true)) return;
    struct sigaction action {};
    action.sa_handler = handle;
    action.sa_flags = SA_RESTART;
    for (const int signal : signals) ::sigaction(signal, &action, nullptr);
  }

  [[nodiscard]] static bool requested() { return first_millisecond != 0; }

 private:
  static void handle(int signal) {
    timespec time{};
    ::clock_gettime(CLOCK_MONOTONIC, &time);
    const std::int64_t now = time.tv_sec * 1000 + time.tv_nsec / 1'000'000;
    std::int64_t first = 0;
    if (first_millisecond.compare_exchange_strong(first, now) || now - first < 500) return;
    std::signal(signal, SIG_DFL);
    std::raise(signal);
  }

  static inline bool listening = false;
  static inline std::atomic<std::int64_t> first_millisecond = 0;
};

}  // namespace badmm::cli
