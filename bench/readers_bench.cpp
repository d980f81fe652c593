// How fast files load, from the page cache. The files are written to the temporary folder first.

#include <benchmark/benchmark.h>
#include <malloc.h>

#include <algorithm>
#include <fstream>
#include <numeric>
#include <random>
#include <string>
#include <vector>

#include "../tests/io/scratch.hpp"
#include "badmm/io/problem_file.hpp"

namespace {

using namespace badmm;

constexpr Index kOwners = 1000;
constexpr Index kPairsPerItem = 10;

/// A figure of /proc/self/status, in bytes.
double process_bytes(const std::string& key) {
  std::ifstream status("/proc/self/status");
  double kilobytes = 0;
  for (std::string word; status >> word;) {
    if (word == key) status >> kilobytes;
  }
  return 1024 * kilobytes;
}

/// Starts the process's peak memory anew, and returns what it holds now.
double reset_peak() {
  malloc_trim(0);
  std::ofstream("/proc/self/clear_refs") << 5;
  return process_bytes("VmRSS:");
}

/// Rows such as "1234567,123,12.34", or "order-1234567,depot-123,12.34".
std::string pairs_table(Index rows, bool shuffled, bool long_ids) {
  std::mt19937_64 random(1);
  std::vector<Index> order(rows);
  std::iota(order.begin(), order.end(), 0);
  if (shuffled) std::shuffle(order.begin(), order.end(), random);
  std::string out = "item,owner,cost\n";
  for (const Index pair : order) {
    const Index item = pair / kPairsPerItem;
    const Index owner = (item * 7919 + pair % kPairsPerItem * 97) % kOwners;
    out.append(long_ids ? "order-" : "").append(std::to_string(item));
    out.append(long_ids ? ",depot-" : ",").append(std::to_string(owner));
    out.append(",").append(std::to_string(random() % 100));
    out.append(".").append(std::to_string(10 + random() % 90)).append("\n");
  }
  return out;
}

void read_pairs_table(benchmark::State& state) {
  const test::Scratch folder;
  const Index rows = state.range(0);
  const auto bytes = file_size(folder.write("pairs.csv", pairs_table(rows, state.range(1) != 0, state.range(2) != 0)));
  const auto problem = folder.write("problem.json", R"({
    "tables": {"pairs": {"file": "pairs.csv", "item": "item", "owner": "owner"}},
    "objective": {"type": "linear", "coefficients": {"pairs": "cost"}}})");
  const double before = reset_peak();
  for ([[maybe_unused]] auto step : state) {
    if (io::read_problem(problem).total_pairs != rows) state.SkipWithError("rows were lost");
  }
  state.counters["MB/s"] = {static_cast<double>(bytes) / 1e6, benchmark::Counter::kIsIterationInvariantRate};
  state.counters["file_bytes/row"] = static_cast<double>(bytes) / static_cast<double>(rows);
  state.counters["peak_bytes/row"] = (process_bytes("VmHWM:") - before) / static_cast<double>(rows);
}
BENCHMARK(read_pairs_table)
    ->ArgNames({"rows", "shuffled", "long_ids"})
    ->ArgsProduct({{1'000'000, 10'000'000}, {0, 1}, {0, 1}})
    ->Unit(benchmark::kMillisecond)
    ->UseRealTime();

/// The time does not depend on the numbers, which are never read, so the file is mostly a hole.
void map_npy(benchmark::State& state) {
  const test::Scratch folder;
  const Index items = state.range(0);
  const std::string preamble = io::detail::npy_preamble<float>({items, 10});
  resize_file(folder.write("cost.npy", preamble), preamble.size() + items * 10 * sizeof(float));
  const auto problem =
      folder.write("problem.json", R"({"objective": {"type": "linear", "coefficients": {"pairs": "cost.npy"}}})");
  for ([[maybe_unused]] auto step : state) {
    if (io::read_problem(problem).total_items != items) state.SkipWithError("items were lost");
  }
}
BENCHMARK(map_npy)->ArgName("items")->Arg(1000)->Arg(150'000'000)->Unit(benchmark::kMillisecond)->UseRealTime();

}  // namespace
