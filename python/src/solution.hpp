#pragma once

#include <omp.h>

#include <algorithm>
#include <bit>
#include <chrono>
#include <cstdint>
#include <cstdlib>
#include <optional>
#include <utility>
#include <variant>

#include "badmm/detail/model/lower.hpp"
#include "badmm/detail/run.hpp"
#include "badmm/io/detail/output/placement.hpp"
#include "badmm/io/output.hpp"
#include "from_python.hpp"
#include "monitor.hpp"
#include "to_python.hpp"

// A solve that runs without the GIL, and yet hears Python's signals and callback.

namespace badmm::python {

template <class Work>
auto without_gil(const Work& work) {
  const nb::gil_scoped_release released;
  return work();
}

/// The model refers to `input`, which must outlive it.
inline detail::Model model_of(const io::Input& input) {
  return std::visit([&](const auto& objective) { return detail::lower(input.problem, objective, input.each_item); },
                    input.objective);
}

/// OpenMP reads the CPU affinity once, when it is loaded; a worker process may have narrowed it since.
inline int default_threads() {
  const bool chosen = std::getenv("OMP_NUM_THREADS") != nullptr;  // NOLINT(concurrency-mt-unsafe)
  return chosen ? omp_get_max_threads() : std::min(omp_get_max_threads(), omp_get_num_procs());
}

/// Of the borrowed arrays that the outputs use as positions. It tells whether the user has changed them since the
/// solve.
inline std::uint64_t structure_checksum(const io::Input& input) {
  constexpr std::uint64_t kOddFactor = 0x9E3779B97F4A7C15;
  std::uint64_t sum = 0;
  std::uint64_t factor = 1;
  const auto add = [&](const Array& array) {
    array.visit([&]<class T>(const T* first) {
      using Bits = std::conditional_t<sizeof(T) == 4, std::uint32_t, std::uint64_t>;
      for (Index n = 0; n < array.rows; ++n, factor += 2 * kOddFactor) {
        sum += factor * std::bit_cast<Bits>(first[n * array.row_stride]);
      }
    });
  };
  const detail::ProblemData& data = Access::inside(input.problem);
  add(data.pattern.starts);
  add(data.pattern.indices);
  add(detail::source_of(input.each_item.max_sum()).array);
  for (const detail::Constraint& constraint : data.constraints) add(constraint.groups.array);
  return sum;
}

/// Calls into Python from a solve that does not hold the GIL. The first exception stops the solve, and is kept.
class Listener {
 public:
  /// `callback` may be None. Signals are handled on Python's main thread only.
  Listener(nb::handle callback, bool main_thread) : callback_(callback), main_thread_(main_thread) {}

  /// Returns whether to go on. Without `progress`, it only looks for signals.
  bool operator()(const Progress* progress) {
    // Taking the GIL from a busy Python thread means waiting 5 ms, so it is not done at each iteration.
    constexpr std::chrono::milliseconds kSignalInterval(50);
    if (stopped_) return false;
    const bool tell = progress != nullptr && !callback_.is_none();
    if (!tell && !(main_thread_ && Clock::now() > last_ + kSignalInterval)) return true;
    const nb::gil_scoped_acquire gil;
    stopped_ = !gil || !ask(tell ? progress : nullptr);
    last_ = Clock::now();
    return !stopped_;
  }

  /// The exception, also of a signal that came after the last iteration, or None. Needs the GIL.
  nb::object exception() {
    if (!exception_.is_valid()) ask(nullptr);
    return exception_.is_valid() ? exception_ : nb::none();
  }

 private:
  using Clock = std::chrono::steady_clock;

  bool ask(const Progress* now) {
    try {
      if (PyErr_CheckSignals() != 0) throw nb::python_error();
      return now == nullptr ||
             nb::cast<bool>(callback_(static_cast<int>(now->phase), now->iteration, now->sweeps, now->seconds,
                                      now->objective, now->bound, now->gap, now->max_violation));
    } catch (const nb::python_error& error) {
      exception_ = nb::borrow(error.value());
      return false;
    }
  }

  nb::handle callback_;
  bool main_thread_;
  bool stopped_ = false;
  nb::object exception_;
  Clock::time_point last_ = Clock::now();
};

/// A result, with all that its summary, report and output folder are made from.
struct Solution {
  io::Input input;
  Result result{};
  io::Run run{};
  std::uint64_t checksum = 0;
  /// The objective and the bound on whole assignments, without a penalty that only serves to place more items.
  std::optional<std::pair<double, double>> reported{};

  /// Needs no GIL.
  void solve(Options options, Listener& listener) {
    if (!options.threads) options.threads = default_threads();
    if (input.split) options.rounding = Rounding::none;
    const bool stores_x = options.method == Method::bregman || options.rho;
    require_room(8.0 * static_cast<double>(input.total_pairs) * ((options.keep_x ? 1 : 0) + (stores_x ? 1 : 0)));
    cli::Monitor history(true);
    options.callback = [&](const Progress& progress) { return history.observe(progress) && listener(&progress); };
    detail::Ranks alone;
    result = detail::run(model_of(input), options, alone);
    if (input.split) io::settle_amounts(input, result, [&] { return listener(nullptr); });
    run.history = history.history();
    checksum = structure_checksum(input);
    if (!input.most_items_first || !result.integer) return;
    const auto placed = io::detail::placement_of(input, result, alone);
    reported = {io::detail::reported_objective(input, *result.integer, placed),
                io::detail::reported_bound(input, *result.integer, placed)};
  }

  /// The input as the outputs need it.
  [[nodiscard]] io::Input input_with(nb::handle names) const {
    if (structure_checksum(input) != checksum) {
      detail::reject("the problem's eligible pairs, groups or counts of owners have been changed since the solve");
    }
    return named(input, names);
  }
};

}  // namespace badmm::python
