// What is settled before any method or search runs, and the record of what ran.

#include <algorithm>
#include <string>
#include <vector>

#include "support/catch.hpp"
#include "support/problems.hpp"

namespace presolve_test {

using namespace badmm;
using Eigen::MatrixXd;
using Eigen::VectorXd;

bool ran(const Result& result, const std::string& name) {
  return std::any_of(result.stages.begin(), result.stages.end(),
                     [&](const Stage& stage) { return stage.name == name; });
}

TEST_CASE("need above room is refused without an iteration, in plain words") {
  const MatrixXd cost = Random(1).matrix(4000, 8);
  const VectorXd volume = VectorXd::LinSpaced(4000, 1, 3);  // 8,000 in all.
  const BadmmSolver solver(Linear(cost), ExactlyOne{});
  const Result short_of_room = solver.solve(Problem(4000, 8).add_at_most("m3", per_item(volume), 999.5));
  REQUIRE(short_of_room.status == Status::infeasible);
  CHECK(short_of_room.iterations == 0);
  CHECK_THAT(short_of_room.conflict->shortfall, WithinAbs(4, 1e-9));
  CHECK_THAT(short_of_room.message, mentions("the items need 4 more of 'm3' than all owners have"));

  const Result short_of_items = solver.solve(Problem(4000, 8).add_at_least("m3", per_item(volume), 1001));
  REQUIRE(short_of_items.status == Status::infeasible);
  CHECK(short_of_items.iterations == 0);
  CHECK_THAT(short_of_items.message, mentions("the owners must get 8 more of 'm3' than all items can give"));

  const Options relaxed{.rounding = Rounding::none};
  Problem soft = Problem(4000, 8).add_at_most("m3", per_item(volume), 999.5);
  CHECK(BadmmSolver(Linear(cost), AtMostOne{}).solve(soft, relaxed).status == Status::optimal);
  CHECK(solver.solve(soft.set_penalty("m3", 1), relaxed).status == Status::optimal);
}

TEST_CASE("whole sizes that pass the whole room are proved not to fit") {
  const VectorXd sizes = 2 * (VectorXd::LinSpaced(600, 0, 5.999).array().floor() + 1);  // 4,200 in all.
  const MatrixXd cost = Random(2).matrix(600, 8);
  // Eight owners of 525.5 hold 4,204 in all, but only 4,192 in even sizes.
  const Result result =
      BadmmSolver(Linear(cost), ExactlyOne{}).solve(Problem(600, 8).add_at_most("kg", per_item(sizes), 525.5));
  REQUIRE(result.status == Status::optimal);
  CHECK(result.integer->status == AssignmentStatus::infeasible);
  CHECK_THAT(result.integer->message,
             mentions("the items need 8 more of 'kg' than all owners can hold in whole items"));
  CHECK_FALSE(ran(result, "exact"));
}

TEST_CASE("a count cannot be within less than a half of a target that is half way") {
  const Result result = BadmmSolver(Linear(1.0)).solve(Problem(60, 2).add_equal("count", 1, 13.5));
  CHECK(result.integer->status == AssignmentStatus::infeasible);
}

TEST_CASE("a limit that cannot bind changes nothing but is still reported") {
  const MatrixXd cost = Random(3).matrix(300, 20);
  const VectorXd sizes = Random(4).vector(300);
  const BadmmSolver solver(Linear(cost), ExactlyOne{});
  Problem problem = Problem(300, 20).add_at_most("seats", 1, 16);
  const Result plain = solver.solve(problem);
  const Result idle = solver.solve(problem.add_at_most("idle", per_item(sizes), 301, Over::all_owners));
  CHECK(ran(idle, "network"));
  CHECK(idle.integer->status == AssignmentStatus::optimal);
  CHECK_THAT(idle.integer->objective, WithinRel(plain.integer->objective, 1e-12));
  CHECK_THAT(idle.totals.at("idle")[0], WithinRel(sizes.sum(), 1e-12));
  CHECK(idle.prices.constraints.at("idle")[0] == 0);

  // Sampling breaks some limits, and the idle one counts in their mean.
  const Options sampled{.rounding = Rounding::sample};
  Problem sized = Problem(300, 20).add_at_most("load", per_item(sizes), 1.01 * sizes.sum() / 20);
  const Assignment whole = *solver.solve(sized.add_at_most("idle", 1, 1e9, Over::all_owners), sampled).integer;
  const double excess = (whole.totals.at("load").array() / (1.01 * sizes.sum() / 20) - 1).max(0).sum();
  REQUIRE(excess > 0);
  CHECK_THAT(whole.inequality_mapd, WithinRel(excess / 21, 1e-9));
}

TEST_CASE("the stages are told as they end, and a search says why it ended") {
  const Gap gap(400, 8);
  std::vector<std::string> told;
  const Result result =
      gap.solver().solve(gap.problem(), {.on_stage = [&](const Stage& stage) { told.push_back(stage.name); }});
  REQUIRE(told.size() == result.stages.size());
  CHECK(told.front() == "survey");
  CHECK(ran(result, "local_search"));
  CHECK(result.integer->status == AssignmentStatus::feasible);
  CHECK((result.integer->search == SearchEnd::stalled || result.integer->search == SearchEnd::gaining));

  const auto until_rounding = [](const Progress& now) { return now.phase != Phase::round; };
  CHECK(gap.solver().solve(gap.problem(), {.callback = until_rounding}).integer->search == SearchEnd::cut_short);
  const Gap tiny(8, 2);
  CHECK(tiny.solver().solve(tiny.problem()).integer->search == SearchEnd::finished);
}

}  // namespace presolve_test
