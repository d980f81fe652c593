// One sweep, against a plain read of its inputs and against the same sweep on the scalar kernel.

#include <benchmark/benchmark.h>

#include "badmm/detail/model/stages.hpp"
#include "badmm/detail/relax/dual.hpp"
#include "cli/synthetic.hpp"
#include "measure.hpp"

namespace badmm::bench {
namespace {

enum class Storage : std::uint8_t { float_columns, float_rows, double_columns, double_rows };

/// The paper's quadratic problem, with five item features, at its optimal prices.
class Subject {
 public:
  Subject(Index pairs, Index owners, Storage storage)
      : input_(synthetic::make({.items = pairs / owners, .owners = owners})),
        model(stored(model_of(input_), storage)),
        stats(detail::survey(model, context)),
        read(model) {
    // A smaller problem has the same prices, in proportion to its size.
    constexpr Index kRatio = 50;
    const io::Input sample =
        synthetic::make({.items = std::max(pairs / owners / kRatio, 20 * owners), .owners = owners});
    const detail::Model small = model_of(sample);
    const detail::Relaxation solved = detail::relax(small, detail::survey(small, context), context);
    const double ratio = static_cast<double>(model.items()) / static_cast<double>(small.items());
    point.prices = ratio * solved.prices;
    point.wanted = ratio * solved.totals.head(owners);
    point.smoothing = ratio * solved.tie_break[1];
  }

 private:
  static detail::Model stored(const detail::Model& made, Storage storage) {
    if (storage == Storage::float_columns) return made;
    if (storage == Storage::float_rows) return Rewritten::of<float>(made, true);
    return Rewritten::of<double>(made, storage == Storage::double_rows);
  }

  io::Input input_;
  Options options_{.tolerance = 1e-4, .threads = kThreads};
  detail::Ranks alone_;

 public:
  detail::Context context{options_, alone_};
  detail::Model model;
  detail::Statistics stats;
  PlainRead read;
  detail::Point point;
};

/// Reads and sweeps take turns, so that both meet the same noise.
template <std::invocable Sweep>
double time_sweeps(benchmark::State& state, Subject& subject, const Sweep& sweep) {
  double read = detail::kInfinity;
  double best = detail::kInfinity;
  for (auto _ : state) {  // NOLINT(clang-analyzer-deadcode.DeadStores)
    read = std::min(read, subject.read.seconds(1));
    const double seconds = seconds_of(sweep);
    state.SetIterationTime(seconds);
    best = std::min(best, seconds);
  }
  state.counters["read_ms"] = 1e3 * read;
  state.counters["reads"] = best / read;
  return best;
}

void newton_sweep(benchmark::State& state, Storage storage) {
  Subject subject(100'000'000, state.range(0), storage);
  const detail::ItemScale scale(subject.stats.item_weight);
  detail::Dual dual(subject.model, subject.stats, subject.context, scale, 1);
  time_sweeps(state, subject, [&] { dual.evaluate(subject.point); });
}

/// The paper's X-update, with a stored X and unequal gamma. The scalar kernel orders only rows whose sum binds: some of
/// them under "at most one", and all under "exactly one".
void bregman_sweep(benchmark::State& state, double least_sum) {
  Subject subject(100'000'000, state.range(0), Storage::float_columns);
  subject.model.item_min = detail::constant_source(least_sum);
  const auto sweeper = detail::kernels().sweeper(subject.model, subject.stats, subject.context);
  const auto update = sweeper->x_update(detail::XStorage::tiled_float, false);
  detail::Sums sums(subject.model.totals());
  update->start(nullptr, true, sums);
  const double gamma = 0.1 * subject.point.prices.head(state.range(0)).mean();
  const detail::Proximal proximal{gamma, detail::Vector::Constant(state.range(0), gamma)};
  const auto sweep = [&] { update->update(subject.point.prices, proximal, sums); };
  const double best = time_sweeps(state, subject, sweep);
  // Rows with caps go to the scalar kernel; these change nothing else.
  subject.model.pair_max = detail::constant_source(1 - 1e-12);
  const auto scalar = detail::kernels().sweeper(subject.model, subject.stats, subject.context);
  const auto slow = scalar->x_update(detail::XStorage::tiled_float, false);
  slow->start(update->x().get(), true, sums);
  state.counters["scalar_over_vector"] = seconds_of([&] { slow->update(subject.point.prices, proximal, sums); }) / best;
}

void settings(benchmark::internal::Benchmark* benchmark) {
  benchmark->ArgName("owners")->Arg(10)->Iterations(7)->UseManualTime()->Unit(benchmark::kMillisecond);
}

BENCHMARK_CAPTURE(bregman_sweep, at_most_one, 0.0)->Apply(settings);
BENCHMARK_CAPTURE(bregman_sweep, exactly_one, 1.0)->Apply(settings);
BENCHMARK_CAPTURE(newton_sweep, float_columns, Storage::float_columns)->Apply(settings)->Arg(3)->Arg(21)->Arg(100);
BENCHMARK_CAPTURE(newton_sweep, float_rows, Storage::float_rows)->Apply(settings)->Arg(100);
BENCHMARK_CAPTURE(newton_sweep, double_columns, Storage::double_columns)->Apply(settings);
BENCHMARK_CAPTURE(newton_sweep, double_rows, Storage::double_rows)->Apply(settings);

}  // namespace
}  // namespace badmm::bench
