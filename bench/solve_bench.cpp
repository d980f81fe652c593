// Whole solves, in plain reads of their inputs. The "huge" cases need up to 12 GB: --benchmark_filter=-huge skips them.

#include <benchmark/benchmark.h>

#include <numeric>

#include "badmm/detail/run.hpp"
#include "cli/synthetic.hpp"
#include "measure.hpp"

namespace badmm::bench {
namespace {

using synthetic::Kind;

void measure(benchmark::State& state, const detail::Model& model, const Options& options) {
  PlainRead read(model);
  detail::Ranks alone;
  reset_peak_memory();
  const double read_before = read.seconds();
  Result result;
  for (auto _ : state) result = detail::run(model, options, alone);  // NOLINT(clang-analyzer-deadcode.DeadStores)
  const double read_seconds = std::min(read_before, read.seconds());
  if (result.status != Status::optimal) state.SkipWithError(result.message.c_str());
  state.counters["input_GB"] = read.gigabytes();
  state.counters["peak_GB"] = peak_gigabytes();
  state.counters["read_s"] = read_seconds;
  state.counters["solve_s"] = result.solve_seconds;
  state.counters["solve_reads"] = result.solve_seconds / read_seconds;
  state.counters["sweeps"] = result.sweeps;
  if (!result.integer) return;
  state.counters["round_s"] = result.round_seconds;
  state.counters["round_reads"] = result.round_seconds / read_seconds;
  state.counters["integer_gap_ppm"] = 1e6 * result.integer->gap;
  state.counters["feasible"] = result.integer->feasible ? 1 : 0;
}

void solve(benchmark::State& state, Kind kind, Index owners, double tolerance, Rounding rounding) {
  const io::Input input = synthetic::make({.kind = kind, .items = state.range(0), .owners = owners});
  measure(state, model_of(input), {.tolerance = tolerance, .rounding = rounding, .threads = kThreads});
}

/// The same number of pairs, in rows of other lengths.
void gap_by_owners(benchmark::State& state) {
  const io::Input input =
      synthetic::make({.kind = Kind::gap, .items = 100'000'000 / state.range(0), .owners = state.range(0)});
  measure(state, model_of(input), {.rounding = Rounding::none, .threads = kThreads});
}

/// The quadratic problem with its items in the order of an equality's weights.
void sorted(benchmark::State& state) {
  const io::Input input = synthetic::make({.items = state.range(0)});
  const detail::Model model = model_of(input);
  const detail::Array& key = model.families.back().weights.array;
  std::vector<Index> order(model.items());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](Index a, Index b) { return key.at(a) < key.at(b); });
  measure(state, Rewritten::of<float>(model, false, order), {.threads = kThreads});
}

/// What a program that embeds the solver pays for each small problem, on one thread.
void small(benchmark::State& state, Kind kind) {
  const io::Input input = synthetic::make({.kind = kind, .items = state.range(0)});
  const detail::Model model = model_of(input);
  detail::Ranks alone;
  for (auto _ : state) {  // NOLINT(clang-analyzer-deadcode.DeadStores)
    benchmark::DoNotOptimize(detail::run(model, {.rounding = Rounding::none, .threads = 1}, alone));
  }
}

void once(benchmark::internal::Benchmark* benchmark) {
  benchmark->Iterations(1)->UseRealTime()->Unit(benchmark::kSecond);
}

constexpr Rounding kRound = Rounding::balanced;
BENCHMARK_CAPTURE(small, gap, Kind::gap)->Arg(100)->Arg(1000)->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(small, quadratic, Kind::quadratic)->Arg(100)->Arg(1000)->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(solve, quadratic, Kind::quadratic, 10, 1e-6, kRound)->Apply(once)->Arg(1'000'000)->Arg(10'000'000);
BENCHMARK(sorted)->Apply(once)->Arg(10'000'000);
BENCHMARK_CAPTURE(solve, logarithmic, Kind::logarithmic, 10, 1e-6, kRound)
    ->Apply(once)
    ->Arg(1'000'000)
    ->Arg(10'000'000);
BENCHMARK_CAPTURE(solve, gap, Kind::gap, 10, 1e-6, kRound)->Apply(once)->Arg(1'000'000)->Arg(10'000'000);
BENCHMARK(gap_by_owners)->Apply(once)->Arg(3)->Arg(21)->Arg(100)->Arg(1000);
BENCHMARK_CAPTURE(solve, psi, Kind::psi, 21, 1e-4, Rounding::none)->Apply(once)->Arg(10'000'000);
BENCHMARK_CAPTURE(solve, huge_quadratic, Kind::quadratic, 10, 1e-6, kRound)->Apply(once)->Arg(100'000'000);
BENCHMARK_CAPTURE(solve, huge_logarithmic, Kind::logarithmic, 10, 1e-6, kRound)->Apply(once)->Arg(100'000'000);
BENCHMARK_CAPTURE(solve, huge_matching, Kind::matching, 10'000, 1e-4, Rounding::none)->Apply(once)->Arg(25'000'000);
BENCHMARK_CAPTURE(solve, huge_psi, Kind::psi, 21, 1e-4, Rounding::none)->Apply(once)->Arg(110'000'000);

}  // namespace
}  // namespace badmm::bench
