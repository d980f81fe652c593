// From a file to its known answer, through the readers, the solver and the rounding.

#include <cmath>
#include <fstream>
#include <nlohmann/json.hpp>
#include <string>
#include <variant>
#include <vector>

#include "badmm/io/problem_file.hpp"
#include "badmm/solver.hpp"
#include "support/catch.hpp"
#include "support/paths.hpp"

namespace {

using namespace badmm;

Result solve(const io::Input& input, const Options& options = {}) {
  return BadmmSolver(std::get<Linear>(input.objective), input.each_item).solve(input.problem, options);
}

TEST_CASE("each problem in tests/cases gives its expected answer") {
  const auto folder = tests_dir() / "cases";
  const nlohmann::json answers = nlohmann::json::parse(std::ifstream(folder / "expected.json"));
  std::size_t solved = 0;
  for (const auto& file : std::filesystem::directory_iterator(folder)) {
    const std::string name = file.path().stem();
    if (name == "expected" || file.is_directory()) continue;
    INFO(name);
    ++solved;
    const nlohmann::json& answer = answers.at(name);
    const Result result = solve(io::read_problem(file.path()));
    CHECK(to_string(result.status) == answer.at("status").get<std::string>());
    if (!answer.contains("objective")) continue;
    const auto near = [&](const char* key, double tolerance) {
      const double value = answer.at(key);
      return WithinAbs(value, tolerance * (value == 0 ? 1 : std::abs(value)));
    };
    CHECK_THAT(result.objective, near("objective", 1e-6));
    REQUIRE(result.integer.has_value());
    CHECK(result.integer->feasible);
    CHECK_THAT(result.integer->objective, near("integer_objective", 1e-12));
  }
  CHECK(solved == answers.size());
}

TEST_CASE("each GAP benchmark file reaches its relaxed optimum", "[data]") {
  const auto folder = data_dir() / "gap";
  std::ifstream known(folder / "known.csv");
  std::string line;
  std::getline(known, line);
  int solved = 0;
  for (; std::getline(known, line); ++solved) {
    const std::string name = line.substr(0, line.find(','));
    INFO(name);
    const Result result = solve(io::read_gap(folder / name), {.rounding = Rounding::none});
    CHECK(to_string(result.status) == "optimal");
    CHECK_THAT(result.objective, WithinRel(std::stod(line.substr(name.size() + 1)), 1e-6));
  }
  CHECK(solved > 0);
}

TEST_CASE("each instance of the OR-Library files is bounded closely by its relaxation", "[data]") {
  const auto check = [](const char* name, const std::vector<double>& optima) {
    for (Index k = 0; k < std::ssize(optima); ++k) {
      INFO(name << ", instance " << k + 1);
      const io::Input input = io::read_gap(data_dir() / "gap" / name, {.instance = k + 1, .sense = Sense::maximize});
      const Result result = solve(input, {.rounding = Rounding::none});
      CHECK(to_string(result.status) == "optimal");
      CHECK(result.bound >= optima[k]);
      CHECK(result.bound <= 1.05 * optima[k]);
    }
  };
  check("gap1.txt", {336, 327, 339, 341, 326});
  check("gap12.txt", {1451, 1449, 1433, 1447, 1446});
}

}  // namespace
