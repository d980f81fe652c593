#pragma once

#include <chrono>
#include <cstdlib>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "badmm/detail/base/limits.hpp"
#include "badmm/detail/base/ranks.hpp"
#include "badmm/detail/base/text.hpp"
#include "badmm/detail/model/checkpoints.hpp"
#include "badmm/error.hpp"
#include "badmm/result.hpp"

namespace badmm::detail {

/// What one solve runs under: its options, threads, ranks and clock, and the work done so far.
class Context {
 public:
  Context(const Options& given, Ranks& group)
      : options(given),
        ranks(group),
        threads(given.threads ? *given.threads : default_threads()),
        time_limit(given.time_limit == kInfinity ? std::nullopt : given.time_limit) {}

  const Options& options;
  Ranks& ranks;
  Checkpoints* checkpoints = nullptr;
  int threads;
  std::optional<double> time_limit;  ///< Empty for an infinite one too.
  Index iterations = 0;
  double sweeps = 0;
  std::vector<Stage> stages;
  /// The methods and searches that are switched off, by their names in `stages` with commas between. It is for
  /// measuring what each earns, and for tests.
  std::string switched_off = environment("BADMM_OFF");

  [[nodiscard]] bool uses(std::string_view name) const {
    return switched_off.empty() || text(',', switched_off, ',').find(text(',', name, ',')) == std::string::npos;
  }

  /// Ends a stage, which began when the one before ended.
  void record(std::string name, std::string outcome) {
    record({std::move(name), seconds() - recorded_seconds_, std::move(outcome)});
  }

  /// For stages that took turns, and kept their own time.
  void record(Stage stage) {
    recorded_seconds_ += stage.seconds;
    stages.push_back(std::move(stage));
    if (options.on_stage) options.on_stage(stages.back());
  }

  [[nodiscard]] double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

  /// By this rank's own clock, so ranks may differ on it.
  [[nodiscard]] bool out_of_time() const { return time_limit && seconds() >= *time_limit; }

  /// Tells the callback, and returns why all ranks must stop, if they must. A stop is final. Collective.
  std::optional<Status> report(const Progress& progress) {
    last_ = progress;
    return ask(true);
  }

  /// `report`, for a method's iterations, which have a limit too. Collective.
  bool must_stop(const Progress& progress, Index default_iterations = kNewtonIterations) {
    return report(progress) || iterations >= options.max_iterations.value_or(default_iterations);
  }

  /// Whether to stop between two passes of one iteration. If the callback has not been told anything lately, it gets
  /// the last progress again, so that it can interrupt. Collective.
  bool interrupted() {
    constexpr double kQuietSeconds = 0.2;  // About as long as a person waits without noticing.
    return ask(seconds() > last_.seconds + kQuietSeconds).has_value();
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
  static constexpr Index kNewtonIterations = 5000;  ///< Ten times what hard problems take.

  static std::string environment(const char* name) {
    const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe)
    return value != nullptr ? value : "";
  }

  std::optional<Status> ask(bool tell) {
    if (stop_) return stop_;
    if (tell) {
      last_.iteration = iterations;
      last_.sweeps = sweeps;
      last_.seconds = seconds();
    }
    const bool refused = tell && options.callback && !options.callback(last_);
    const double reason = ranks.max_of(refused ? 2 : static_cast<double>(out_of_time()));
    if (reason > 0) stop_ = reason > 1 ? Status::interrupted : Status::time_limit;
    return stop_;
  }

  Progress last_{.phase = Phase::sample, .gap = kInfinity};
  Clock::time_point start_ = Clock::now();
  double recorded_seconds_ = 0;
  std::optional<Status> stop_;
};

}  // namespace badmm::detail
