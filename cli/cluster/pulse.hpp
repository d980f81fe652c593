#pragma once

#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdlib>
#include <map>
#include <mutex>
#include <optional>
#include <sstream>
#include <string>
#include <string_view>
#include <thread>
#include <utility>
#include <vector>

#include "../commands.hpp"
#include "platform.hpp"

// How ranks tell their supervisor that they live: by marked lines on standard error, which mpirun carries home.
//
//   MARK beat RANK EXCHANGES HOST     from every rank, several times within the deadline
//   MARK done STATUS                  from the first, once all have ended in order

namespace badmm::cli {

using Clock = std::chrono::steady_clock;

inline double since(Clock::time_point time) { return std::chrono::duration<double>(Clock::now() - time).count(); }

/// A machine, and the ranks on it.
struct Host {
  std::string name;
  int ranks = 0;
};
using Hosts = std::vector<Host>;

inline constexpr char kMark = '\x1e';

inline void send_marked(const std::string& words) {
  const std::string line = kMark + words + '\n';
  [[maybe_unused]] const auto written = ::write(STDERR_FILENO, line.data(), line.size());
}

inline void send_done(Exit status) { send_marked(detail::text("done ", static_cast<int>(status))); }

/// Beats from a thread of its own, so that a long sweep is not taken for a hang.
class Pulse {
 public:
  Pulse(int rank, double hang_seconds)
      : thread_([this, rank, hang_seconds] { beat(rank, std::min(1.0, hang_seconds / 10)); }) {}
  Pulse(const Pulse&) = delete;
  Pulse& operator=(const Pulse&) = delete;
  ~Pulse() {
    std::unique_lock lock(mutex_);
    ended_ = true;
    lock.unlock();
    wake_.notify_one();
    thread_.join();
  }

  /// `exchanges` must outlive this object.
  void follow(const std::atomic<Index>& exchanges) {
    const std::lock_guard lock(mutex_);
    exchanges_ = &exchanges;
  }

 private:
  void beat(int rank, double period) {
    const char* node = std::getenv("SLURMD_NODENAME");
    const std::string host = node != nullptr ? node : host_name();
    std::unique_lock lock(mutex_);
    do {
      send_marked(detail::text("beat ", rank, ' ', exchanges_ != nullptr ? exchanges_->load() : 0, ' ', host));
    } while (!wake_.wait_for(lock, std::chrono::duration<double>(period), [&] { return ended_; }));
  }

  std::mutex mutex_;
  std::condition_variable wake_;
  bool ended_ = false;
  const std::atomic<Index>* exchanges_ = nullptr;
  std::thread thread_;
};

/// What a supervisor has heard from one start of the ranks.
class Vitals {
 public:
  Vitals(int ranks, double hang_seconds) : ranks_(ranks), hang_seconds_(hang_seconds) {}

  /// Takes the next piece of the job's standard error, and returns what in it is meant for the user.
  std::string hear(std::string_view piece) {
    std::string plain;
    for (const char c : piece) {
      if (c == kMark) {
        line_.emplace();
      } else if (line_ && c == '\n') {
        note(*std::exchange(line_, std::nullopt));
      } else {
        (line_ ? *line_ : plain) += c;
      }
    }
    return plain;
  }

  [[nodiscard]] std::optional<Exit> outcome() const { return outcome_; }
  [[nodiscard]] bool all_started() const { return std::ssize(heard_) == ranks_; }

  /// The machines, by the names that their ranks gave.
  [[nodiscard]] Hosts hosts() const {
    Hosts found;
    for (const auto& heard : heard_) {
      const std::string& name = heard.second.host;
      const auto known = std::find_if(found.begin(), found.end(), [&](const Host& host) { return host.name == name; });
      ++(known != found.end() ? *known : found.emplace_back(Host{name})).ranks;
    }
    return found;
  }

  /// Why the job counts as hung, if it does. A rank that is stuck but alive, as on a dead file server or a cut link,
  /// cannot be told from a slow one, and gets far longer.
  [[nodiscard]] std::optional<std::string> hang() const {
    const auto silent = std::min_element(heard_.begin(), heard_.end(),
                                         [](const auto& a, const auto& b) { return a.second.time < b.second.time; });
    if (silent != heard_.end() && since(silent->second.time) > hang_seconds_) {
      return detail::text("rank ", silent->first, " on ", silent->second.host, " was silent for ", hang_seconds_, " s");
    }
    const double limit = (all_started() ? kStallDeadlines : kStartDeadlines) * hang_seconds_;
    if (since(advanced_) <= limit) return std::nullopt;
    return detail::text("the ranks ", all_started() ? "made no progress for " : "did not start within ", limit, " s");
  }

 private:
  static constexpr double kStartDeadlines = 5;
  static constexpr double kStallDeadlines = 30;

  struct Beat {
    Clock::time_point time;
    std::string host;
  };

  void note(const std::string& line) {
    std::istringstream words(line);
    std::string kind;
    std::string host;
    int number = 0;
    Index exchanges = 0;
    if (!(words >> kind >> number)) return;
    if (kind == "done") outcome_ = static_cast<Exit>(number);
    if (kind != "beat" || !(words >> exchanges >> host) || number < 0 || number >= ranks_) return;
    heard_[number] = {Clock::now(), host};
    if (exchanges <= exchanges_) return;
    exchanges_ = exchanges;
    advanced_ = Clock::now();
  }

  int ranks_;
  double hang_seconds_;
  std::optional<std::string> line_;
  std::map<int, Beat> heard_;
  Index exchanges_ = 0;
  Clock::time_point advanced_ = Clock::now();
  std::optional<Exit> outcome_;
};

}  // namespace badmm::cli
