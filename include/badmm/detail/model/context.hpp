#pragma once

#include <omp.h>

#include <chrono>
#include <optional>

#include "badmm/detail/base/ranks.hpp"
#include "badmm/detail/model/checkpoints.hpp"
#include "badmm/error.hpp"
#include "badmm/result.hpp"

namespace badmm::detail {

/// What one solve runs under: its options, threads, ranks and clock, and the work done so far.
class Context {
 public:
  Context(const Options& given, Ranks& group)
      : options(given), ranks(group), threads(given.threads.value_or(omp_get_max_threads())) {}

  const Options& options;
  Ranks& ranks;
  Checkpoints* checkpoints = nullptr;
  int threads;
  Index iterations = 0;
  double sweeps = 0;

  [[nodiscard]] double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

  /// Tells the callback, and returns why all ranks must stop, if they must. A stop is final. Collective.
  std::optional<Status> report(Progress progress) {
    if (stop_) return stop_;
    progress.iteration = iterations;
    progress.sweeps = sweeps;
    progress.seconds = seconds();
    const bool interrupted = options.callback && !options.callback(progress);
    const bool late = options.time_limit && progress.seconds >= *options.time_limit;
    const double reason = ranks.max_of(interrupted ? 2 : static_cast<double>(late));
    if (reason > 0) stop_ = reason > 1 ? Status::interrupted : Status::time_limit;
    return stop_;
  }

  /// `report`, for the iterations of `newton`, which have a limit too. Collective.
  bool must_stop(const Progress& progress) {
    constexpr Index kDefaultIterations = 5000;
    return report(progress) || iterations >= options.max_iterations.value_or(kDefaultIterations);
  }

  /// The checkpoint that `method` left, if there is one; the counts of work then go on from it. Collective.
  std::optional<Snapshot> resume(Method method) {
    auto snapshot = checkpoints != nullptr ? checkpoints->load() : std::nullopt;
    if (!snapshot) return snapshot;
    if (snapshot->method != method) throw InvalidInput("checkpoint: it was written by the other method");
    iterations = snapshot->iterations;
    sweeps = snapshot->sweeps;
    return snapshot;
  }

  [[nodiscard]] std::optional<Status> stop() const { return stop_; }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
  std::optional<Status> stop_;
};

}  // namespace badmm::detail
