// badmm's side of bench/peers: solves a problem file in one warm process, as the peers do, and writes the quickest run.

#include <badmm/badmm.hpp>
#include <badmm/io/output.hpp>
#include <badmm/io/problem_file.hpp>
#include <iostream>
#include <string>
#include <vector>

int main(int count, char** words) try {
  const std::vector<std::string> arguments(words + 1, words + count);
  const bool help = arguments == std::vector<std::string>{"--help"};
  if (arguments.size() != 7) {
    (help ? std::cout : std::cerr) << "usage: repeat_solve PROBLEM OUT THREADS TOLERANCE TIME_LIMIT RUNS BELOW\n"
                                      "Makes RUNS runs if the first takes less than BELOW seconds, and else one.\n";
    return help ? 0 : 2;
  }
  const badmm::io::Input input = badmm::io::read_problem(arguments[0]);
  const badmm::Options options{.tolerance = std::stod(arguments[3]),
                               .rounding = badmm::Rounding::none,
                               .keep_x = true,
                               .time_limit = std::stod(arguments[4]),
                               .threads = std::stoi(arguments[2])};
  const auto solve = [&](const auto& objective) {
    return badmm::BadmmSolver(objective, input.each_item).solve(input.problem, options);
  };
  badmm::Result best = std::visit(solve, input.objective);
  const int runs = best.solve_seconds < std::stod(arguments[6]) ? std::stoi(arguments[5]) : 1;
  for (int run = 1; run < runs; ++run) {
    best.solve_seconds = std::min(best.solve_seconds, std::visit(solve, input.objective).solve_seconds);
  }
  badmm::io::write_output(arguments[1], input, best);
  return 0;
} catch (const std::exception& error) {
  std::cerr << "repeat_solve: " << error.what() << '\n';
  return 1;
}
