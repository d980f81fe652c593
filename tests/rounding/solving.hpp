#pragma once

#include <utility>
#include <variant>

#include "badmm/io/problem_file.hpp"
#include "instance.hpp"

namespace rounding_test {

using badmm::Assignment;
using badmm::AssignmentStatus;
using badmm::Options;
using badmm::Result;

inline Assignment whole_of(Result result) {
  REQUIRE(result.integer.has_value());
  return std::move(*result.integer);
}

inline Result solve(const badmm::io::Input& input, const Options& options = {.threads = 1}) {
  return std::visit([&](const auto& f) { return badmm::BadmmSolver(f, input.each_item).solve(input.problem, options); },
                    input.objective);
}

inline Assignment feasible_answer(const Instance& instance, Result result) {
  Assignment whole = whole_of(std::move(result));
  instance.verify(whole);
  REQUIRE(whole.feasible);
  return whole;
}

}  // namespace rounding_test
