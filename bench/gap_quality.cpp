// How near rounding comes to the best known values of the generalized assignment benchmarks.
//
//   gap_quality FOLDER [SECONDS [PREFIX ...]]
//
// FOLDER holds the files and known.csv, whose columns are name, relaxed optimum and best known value. SECONDS is the
// time limit for each file; 0 means none, and so the default budget. Prefixes of names select files.

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <exception>
#include <filesystem>
#include <fstream>
#include <map>
#include <string>
#include <vector>

#include "badmm/io/problem_file.hpp"
#include "badmm/solver.hpp"

namespace {

/// Prints a row of the table, and returns the distance in percent; infinite if the assignment is not feasible.
double measure(const std::filesystem::path& file, double best, const badmm::Options& options) {
  const badmm::io::Input input = badmm::io::read_gap(file);
  const badmm::BadmmSolver solver(std::get<badmm::Linear>(input.objective), input.each_item);
  const badmm::Result result = solver.solve(input.problem, options);
  const double found = result.integer && result.integer->feasible ? result.integer->objective : HUGE_VAL;
  const double distance = 100 * (found - best) / best;
  std::printf("%-8s %10.0f %10.0f %8.3f%% %8.3f\n", file.filename().c_str(), best, found, distance,
              result.solve_seconds + result.round_seconds);
  std::fflush(stdout);
  return distance;
}

void run(const std::filesystem::path& folder, double seconds, const std::vector<std::string>& prefixes) {
  std::ifstream known(folder / "known.csv");
  std::string line;
  if (!std::getline(known, line)) throw badmm::InvalidInput((folder / "known.csv").string() + " cannot be read");
  badmm::Options options;
  if (seconds > 0) options.time_limit = seconds;
  std::printf("%-8s %10s %10s %9s %8s\n", "file", "best known", "found", "distance", "seconds");
  std::map<char, std::pair<double, int>> by_type;
  while (std::getline(known, line)) {
    const std::string name = line.substr(0, line.find(','));
    const auto selects = [&](const std::string& prefix) { return name.starts_with(prefix); };
    if (name.empty() || (!prefixes.empty() && std::none_of(prefixes.begin(), prefixes.end(), selects))) continue;
    auto& [sum, count] = by_type[name[0]];
    sum += measure(folder / name, std::stod(line.substr(line.find(',', name.size() + 1) + 1)), options);
    ++count;
  }
  for (const auto& [type, all] : by_type) {
    std::printf("type %c: mean distance %.4f%% over %d files\n", type, all.first / all.second, all.second);
  }
}

}  // namespace

int main(int argc, char** argv) {
  if (argc < 2) {
    std::fputs("usage: gap_quality FOLDER [SECONDS [PREFIX ...]]\n", stderr);
    return 2;
  }
  try {
    run(argv[1], argc > 2 ? std::stod(argv[2]) : 0, {argv + std::min(argc, 3), argv + argc});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "gap_quality: %s\n", error.what());
    return 2;
  }
}
