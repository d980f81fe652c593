// badmm's side of bench/peers: solves a problem file in one warm process, as the peers do, and times the quickest run.

#include <badmm/badmm.hpp>
#include <badmm/io/output.hpp>
#include <badmm/io/problem_file.hpp>
#include <iostream>
#include <string>
#include <vector>

#include "measure.hpp"

namespace {

constexpr const char* kUsage =
    "usage: repeat_solve PROBLEM OUT relax|round THREADS TOLERANCE TIME_LIMIT RUNS BELOW [WARM_START]\n"
    "Makes RUNS runs if the first takes less than BELOW seconds, and else one. A TIME_LIMIT of 0 is none.\n"
    "Prints JSON: the least seconds, those of a plain read of the input, and the first run's peak memory.\n";

double seconds_taken(const badmm::Result& result) { return result.solve_seconds + result.round_seconds; }

}  // namespace

int main(int count, char** words) try {
  const std::vector<std::string> arguments(words + 1, words + count);
  const bool help = arguments == std::vector<std::string>{"--help"};
  if (arguments.size() < 8 || arguments.size() > 9 || (arguments[2] != "relax" && arguments[2] != "round")) {
    (help ? std::cout : std::cerr) << kUsage;
    return help ? 0 : 2;
  }
  const badmm::io::Input input = badmm::io::read_problem(arguments[0]);
  const bool relax = arguments[2] == "relax";
  badmm::Options options{.tolerance = std::stod(arguments[4]),
                         .rounding = relax ? badmm::Rounding::none : badmm::Rounding::balanced,
                         .keep_x = relax,
                         .threads = std::stoi(arguments[3])};
  if (const double limit = std::stod(arguments[5]); limit > 0) options.time_limit = limit;
  if (arguments.size() == 9) options.warm_start = badmm::io::read_prices(arguments[8], input);
  const auto solve = [&](const auto& objective) {
    return badmm::BadmmSolver(objective, input.each_item).solve(input.problem, options);
  };

  // Reading first also brings the input into memory, where the peers have theirs.
  const double read_seconds = badmm::bench::PlainRead(badmm::bench::model_of(input)).seconds();
  const badmm::Result first = std::visit(solve, input.objective);
  const double peak_bytes = 1e9 * badmm::bench::peak_gigabytes();
  double seconds = seconds_taken(first);
  const int runs = seconds < std::stod(arguments[7]) ? std::stoi(arguments[6]) : 1;
  for (int run = 1; run < runs; ++run) seconds = std::min(seconds, seconds_taken(std::visit(solve, input.objective)));
  badmm::io::write_output(arguments[1], input, first);
  std::cout << R"({"seconds": )" << seconds << R"(, "read_seconds": )" << read_seconds << R"(, "peak_bytes": )"
            << peak_bytes << "}\n";
  return 0;
} catch (const std::exception& error) {
  std::cerr << "repeat_solve: " << error.what() << '\n';
  return 1;
}
