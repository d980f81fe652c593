#pragma once

#include <array>
#include <cstdio>
#include <utility>
#include <vector>

#include "badmm/options.hpp"
#include "terminal.hpp"

namespace badmm::cli {

/// Follows a solve: shows its progress, keeps its history for the report, and passes on an interrupt.
class Monitor {
 public:
  explicit Monitor(bool quiet) : quiet_(quiet) {}

  /// Returns whether to go on.
  bool observe(const Progress& progress) {
    if (progress.phase != Phase::round) remember(progress);
    if (!quiet_ && progress.seconds >= next_line_) show(progress);
    if (Interrupt::requested() && !std::exchange(interrupted_, true) && !quiet_) {
      std::fputs("Stopping with the best answer so far. A second interrupt gives it up.\n", stderr);
    }
    return !interrupted_;
  }

  static void show_stage(const Stage& stage) {
    std::fprintf(stderr, "%8.3f s  %-14s %s\n", stage.seconds, stage.name.c_str(), printable(stage.outcome).c_str());
  }

  [[nodiscard]] bool interrupted() const { return interrupted_; }

  /// Evenly spaced steps, and the last.
  [[nodiscard]] std::vector<Progress> history() const {
    std::vector<Progress> steps = history_;
    if (seen_ > 0 && (seen_ - 1) % stride_ != 0) steps.push_back(last_);
    return steps;
  }

 private:
  void remember(const Progress& progress) {
    constexpr std::size_t kMostSteps = 1024;
    last_ = progress;
    if (seen_++ % stride_ != 0) return;
    if (history_.size() == kMostSteps) {
      for (std::size_t n = 0; n < kMostSteps / 2; ++n) history_[n] = history_[2 * n];
      history_.resize(kMostSteps / 2);
      stride_ *= 2;
    }
    history_.push_back(progress);
  }

  /// A line a second at first, and fewer as the run grows long.
  void show(const Progress& now) {
    static constexpr std::array kPhases{"estimate", "solve", "round"};
    if (!std::exchange(started_, true)) {
      std::fprintf(stderr, "%8s %-8s %9s %9s %16s %16s %8s %9s\n", "seconds", "phase", "iteration", "sweeps",
                   "objective", "bound", "gap", "violation");
    }
    std::fprintf(stderr, "%8.1f %-8s %9td %9.1f %16.9g %16.9g %8.1e %9.1e\n", now.seconds,
                 kPhases.at(static_cast<std::size_t>(now.phase)), now.iteration, now.sweeps, now.objective, now.bound,
                 now.gap, now.max_violation);
    next_line_ = 1.05 * now.seconds + 1;
  }

  bool quiet_;
  bool started_ = false;
  bool interrupted_ = false;
  double next_line_ = 1;
  std::vector<Progress> history_;
  Progress last_;
  Index seen_ = 0;
  Index stride_ = 1;
};

}  // namespace badmm::cli
