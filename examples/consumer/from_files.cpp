// Solves a problem file, and writes an output folder.

#include <badmm/badmm.hpp>
#include <badmm/io/output.hpp>
#include <badmm/io/problem_file.hpp>
#include <iostream>
#include <variant>

int main(int argc, char** argv) {
  if (argc != 3) {
    std::cerr << "usage: from_files PROBLEM.json OUT_DIR\n";
    return 2;
  }
  const badmm::io::Input input = badmm::io::read_problem(argv[1]);
  const badmm::Result result = std::visit(
      [&](const auto& objective) { return badmm::BadmmSolver(objective, input.each_item).solve(input.problem); },
      input.objective);
  badmm::io::write_output(argv[2], input, result);
  std::cout << to_string(result.status) << '\n';
}
