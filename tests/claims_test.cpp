// Claims on data with placeholders, and the clock.

#include <algorithm>
#include <limits>

#include "support/catch.hpp"
#include "support/problems.hpp"

namespace claims_test {

using namespace badmm;
using Eigen::MatrixXd;

constexpr double kInfinity = std::numeric_limits<double>::infinity();

TEST_CASE("a placeholder on most pairs gives the optimum of the problem without those pairs") {
  const bool sized = GENERATE(false, true);
  const double placeholder = GENERATE(1e9, 1e12, 1e30, std::numeric_limits<double>::max());
  CAPTURE(sized, placeholder);
  Random random(3);
  MatrixXd forbidden = random.matrix(600, 20, 1, 100).array().round();
  for (Index i = 0; i < 600; ++i) {
    for (Index j = 0; j < 20; ++j) {
      if (j != i % 20 && random.chance(0.8)) forbidden(i, j) = kInfinity;
    }
  }
  const MatrixXd marked = forbidden.cwiseMin(placeholder);
  const Eigen::VectorXd size = random.vector(600, sized ? 0.9 : 1, 1);
  const auto problem = Problem(600, 20).add_at_most("load", per_item(size), 30);
  const Options options{.rounding = sized ? Rounding::none : Rounding::balanced};

  const Result truth = BadmmSolver(Linear(forbidden), ExactlyOne{}).solve(problem, options);
  const Result result = BadmmSolver(Linear(marked), ExactlyOne{}).solve(problem, options);
  REQUIRE(truth.status == Status::optimal);
  REQUIRE(result.status == Status::optimal);
  CHECK_THAT(result.objective, WithinRel(truth.objective, 2e-6));
  CHECK_THAT(result.bound, WithinRel(truth.bound, 2e-6));
  if (!sized) CHECK(result.integer->objective == truth.integer->objective);
}

TEST_CASE("an infinite time limit is no time limit") {
  const Gap gap(60, 4);
  const Result plain = gap.solver().solve(gap.problem());
  const Result endless = gap.solver().solve(gap.problem(), {.time_limit = kInfinity});
  CHECK(endless.status == Status::optimal);
  CHECK(endless.integer->owners == plain.integer->owners);
}

TEST_CASE("version 1 of tie_break is read in the order of declaration, and version 2 by name") {
  const Gap gap(400, 5);
  const auto problem = gap.problem().add_at_most("bodies", 1, 81);
  const Prices prices = gap.solver().solve(problem, {.rounding = Rounding::none}).prices;
  const Eigen::VectorXd& now = prices.tie_break;  // Version, smoothing, two weights, and five offsets for each.
  REQUIRE(now.size() == 14);
  REQUIRE(now[0] == 2);
  Prices stored = prices;
  stored.tie_break << 1, now[1], now[3], now[2], now.tail(5), now.segment(4, 5);
  for (int key = 0; key < 5; ++key) {
    CHECK(gap.solver().assign(problem, stored, key) == gap.solver().assign(problem, prices, key));
  }
}

}  // namespace claims_test
