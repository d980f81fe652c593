// What the wider model costs, and how closely the clock is kept. Each ratio is of two times from the same run.

#include <benchmark/benchmark.h>

#include <badmm/badmm.hpp>

#include "measure.hpp"
#include "support/problems.hpp"

namespace badmm::bench {
namespace {

template <class Solver>
double seconds_to_optimal(benchmark::State& state, const Solver& solver, const Problem& problem) {
  const Result result = solver.solve(problem, {.rounding = Rounding::none, .threads = kThreads});
  if (result.status != Status::optimal) state.SkipWithError(result.message.c_str());
  return result.solve_seconds;
}

/// Generalized assignment with a ridge, with soft capacities and with items that may be left out, over the time
/// without.
void features(benchmark::State& state) {
  const Gap gap(state.range(0), state.range(1));
  const Problem hard = gap.problem();
  const Problem soft = gap.problem().set_penalty("capacity", 0.9);
  const Linear cost(gap.cost);
  for (auto _ : state) {
    seconds_to_optimal(state, gap.solver(), hard);  // Warms the caches and the threads.
    const double plain = seconds_to_optimal(state, gap.solver(), hard);
    state.counters["plain_s"] = plain;
    state.counters["ridge"] =
        seconds_to_optimal(state, BadmmSolver(cost.with_curvature(10.0), ExactlyOne{}), hard) / plain;
    state.counters["soft"] = seconds_to_optimal(state, gap.solver(), soft) / plain;
    state.counters["left_out"] = seconds_to_optimal(state, BadmmSolver(cost, BoundedSum(1, 1, 103)), hard) / plain;
  }
}

/// Finds each point's nearest centre by Eigen's matrix product, a block at a time, and returns the sum of their
/// numbers.
template <class Points>
Index nearest_centre_pass(const Points& points, const Points& centres) {
  constexpr Index kBlock = 128;  // Its products stay in the second-level cache.
  using Scalar = typename Points::Scalar;
  const Eigen::VectorX<Scalar> half_norms = centres.rowwise().squaredNorm() / 2;
  Index sum = 0;
#pragma omp parallel num_threads(kThreads) reduction(+ : sum)
  {
    Eigen::MatrixX<Scalar> products;
#pragma omp for schedule(static)
    for (Index first = 0; first < points.rows(); first += kBlock) {
      products.noalias() = centres * points.middleRows(first, std::min(kBlock, points.rows() - first)).transpose();
      for (Index n = 0; n < products.cols(); ++n) {
        Index nearest = 0;
        (half_norms - products.col(n)).minCoeff(&nearest);
        sum += nearest;
      }
    }
  }
  return sum;
}

/// Points in 16 dimensions go, whole, to 1,000 centres whose sizes are within 5% of even.
void balanced_centres(benchmark::State& state) {
  using Points = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  constexpr Index kCentres = 1000;
  Random random(1);
  Points points(state.range(0), 16);
  for (double& coordinate : points.reshaped<Eigen::RowMajor>()) coordinate = random.real();
  const Points centres = points.topRows(kCentres);
  const double even = static_cast<double>(points.rows()) / kCentres;
  const auto problem = Problem(points.rows(), kCentres).add_range("size", 1, 0.95 * even, 1.05 * even);
  for (auto _ : state) {
    const double pass = seconds_of([&] { benchmark::DoNotOptimize(nearest_centre_pass(points, centres)); });
    reset_peak_memory();
    const Result result =
        BadmmSolver(Linear(distances(points, centres)), ExactlyOne{}).solve(problem, {.threads = kThreads});
    if (result.status != Status::optimal || !result.integer->feasible) state.SkipWithError("not solved");
    state.counters["pass_s"] = pass;
    state.counters["solve_s"] = result.solve_seconds;
    state.counters["round_s"] = result.round_seconds;
    state.counters["passes"] = (result.solve_seconds + result.round_seconds) / pass;
    state.counters["peak_GB"] = peak_gigabytes();
  }
}

/// By how many sweeps a solve overruns a limit of so many milliseconds, on 50,000 x 4,000 with sizes.
void overrun(benchmark::State& state) {
  static const Gap gap(50'000, 4'000);
  const double limit = static_cast<double>(state.range(0)) / 1000;
  const auto problem = gap.problem();
  for (auto _ : state) {
    const Prices zero{{{"capacity", Eigen::VectorXd::Zero(gap.capacity.size())}}};
    // `assign` passes over the input twice: to check it, and to choose.
    const double pass = seconds_of([&] { benchmark::DoNotOptimize(gap.solver().assign(problem, zero, 0)); }) / 2;
    const double taken = seconds_of(
        [&] { benchmark::DoNotOptimize(gap.solver().solve(problem, {.time_limit = limit, .threads = kThreads})); });
    state.counters["pass_s"] = pass;
    state.counters["overrun_s"] = taken - limit;
    state.counters["overrun_passes"] = (taken - limit) / pass;
  }
}

void single(benchmark::internal::Benchmark* benchmark) {
  benchmark->Iterations(1)->UseRealTime()->Unit(benchmark::kSecond);
}

BENCHMARK(features)->Apply(single)->Args({20'000, 20})->Args({1'000'000, 20});
BENCHMARK(overrun)->Apply(single)->Arg(1000)->Arg(3000)->Arg(9000);
BENCHMARK(balanced_centres)->Apply(single)->Arg(1'000'000)->Arg(10'000'000);

}  // namespace
}  // namespace badmm::bench
