// N ranks of one thread against one process of N threads, on the same files and in one run. It also counts what crosses
// between the ranks. docs/cluster.md has the command.

#include <chrono>
#include <cstdio>
#include <string>
#include <thread>

#include "../measure.hpp"
#include "badmm/io/problem_file.hpp"
#include "badmm/mpi/solve.hpp"

namespace badmm::bench {
namespace {

using mpi::detail::Communicator;

constexpr int kRepeats = 3;

struct Figures {
  double seconds = detail::kInfinity;
  double peak = 0;
  Result result;
};

/// Maps the files afresh, so that the peak holds only this solve's pages. Keeps the best time.
void measure(const char* path, const Options& options, detail::Ranks& ranks, Figures& figures) {
  reset_peak_memory();
  const io::Input input = io::read_problem(path, {ranks.rank(), ranks.size()});
  const detail::Model model = model_of(input);
  io::detail::wait_for_all(ranks);
  const double seconds = seconds_of([&] { figures.result = io::detail::solve_share(model, options, ranks, {}); });
  figures.seconds = std::min(figures.seconds, ranks.max_of(seconds));
  if (figures.peak == 0) figures.peak = ranks.max_of(peak_gigabytes());
  figures.result.integer.reset();
}

/// A barrier that leaves the cores to the rank that still works.
void sleep_until_all_arrive() {
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(MPI_COMM_WORLD, &request);
  for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && done == 0;) {
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }
}

void print(const char* name, const Figures& figures) {
  std::printf("%-12s %s, objective %.10g, %.1f sweeps, %.3f s, peak %.3f GB\n", name,
              to_string(figures.result.status).data(), figures.result.objective, figures.result.sweeps, figures.seconds,
              figures.peak);
}

void compare(const char* path, Options options, Communicator& ranks) {
  Figures spread;
  Figures single;
  detail::Ranks alone;
  for (int n = 0; n < kRepeats; ++n) {
    options.threads = 1;
    measure(path, options, ranks, spread);
    options.threads = ranks.size();
    if (ranks.rank() == 0) measure(path, options, alone, single);
    sleep_until_all_arrive();
  }
  if (ranks.rank() > 0) return;
  print("ranks", spread);
  print("one process", single);
  std::printf("ratio        time %.2f, memory %.2f\n", spread.seconds / single.seconds, spread.peak / single.peak);
}

/// Of a solve without rounding, its setting up included.
void count_traffic(const detail::Model& model, Options options, Communicator& ranks) {
  options.rounding = Rounding::none;
  const Index exchanges_before = ranks.exchanges();
  const Index bytes_before = ranks.bytes();
  const Result result = io::detail::solve_share(model, options, ranks, {});
  const auto each = [&](Index count) { return static_cast<double>(count) / static_cast<double>(result.iterations); };
  if (ranks.rank() > 0) return;
  std::printf("%-12s D = %td, %td iterations, %.1f sweeps, %.3f s; an iteration has %.1f exchanges and %.0f bytes\n",
              result.method == Method::newton ? "newton" : "bregman", model.totals(), result.iterations, result.sweeps,
              result.solve_seconds, each(ranks.exchanges() - exchanges_before), each(ranks.bytes() - bytes_before));
}

void time_fingerprint(const detail::Model& model, Communicator& ranks) {
  const double seconds = seconds_of([&] { static_cast<void>(io::detail::fingerprint(model, ranks, 1)); });
  const double gigabytes = ranks.sum_of(PlainRead(model).gigabytes());
  if (ranks.rank() == 0) std::printf("fingerprint  %.3f s for %.2f GB\n", seconds, gigabytes);
}

void run(const char* path, double tolerance) {
  Communicator ranks(MPI_COMM_WORLD);
  compare(path, {.tolerance = tolerance}, ranks);
  const io::Input input = io::read_problem(path, {ranks.rank(), ranks.size()});
  const detail::Model model = model_of(input);
  count_traffic(model, {.tolerance = tolerance, .threads = 1}, ranks);
  count_traffic(model, {.method = Method::bregman, .max_iterations = 20, .threads = 1}, ranks);
  time_fingerprint(model, ranks);
}

}  // namespace
}  // namespace badmm::bench

int main(int argc, char** argv) {
  if (argc < 2 || argc > 3) {
    std::fputs("usage: mpirun -n 2 --bind-to none ranks PROBLEM.json [TOLERANCE]\n", stderr);
    return 2;
  }
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  badmm::bench::run(argv[1], argc > 2 ? std::stod(argv[2]) : badmm::Options{}.tolerance);
  MPI_Finalize();
}
