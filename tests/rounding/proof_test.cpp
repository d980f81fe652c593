#include <array>
#include <cfloat>
#include <fstream>

#include "solving.hpp"
#include "support/paths.hpp"
#include "varied.hpp"

namespace rounding_test {
namespace {

/// Checks the status and the bound against the true optimum, and returns whether they are a proof.
bool claims_are_true(const Instance& instance, const Result& result, double optimum) {
  if (result.status == badmm::Status::infeasible) return false;
  const Assignment whole = whole_of(result);
  instance.verify(whole);
  const double error = std::isfinite(optimum) ? 1e-9 + 1e-12 * std::abs(optimum) : 0;
  REQUIRE(whole.bound <= optimum + error);
  if (whole.feasible) REQUIRE(whole.objective >= optimum - error);
  return whole.status == AssignmentStatus::optimal || whole.status == AssignmentStatus::infeasible;
}

TEST_CASE("status and bound agree with brute force, with every kind of limit") {
  int infeasible = 0;
  int refuted = 0;
  for (int seed = 0; seed < seed_count(1000); ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const int owners = random.whole(2, 3);
    const Instance instance = varied(random, random.whole(1, owners == 2 ? 6 : 4), owners, false);
    const Result result = instance.solve();
    const Instance::Optima optima = instance.brute_force();
    if (result.status == badmm::Status::infeasible) {
      // Split items meet equalities exactly, and keep caps that whole ones ignore.
      if (instance.cap.size() == 0) REQUIRE(optima.exact == kInfinity);
      ++refuted;
      continue;
    }
    const bool proved = claims_are_true(instance, result, optima.holding);
    // An assignment that meets its equalities is preferred to a cheaper one that does not, and is then not optimal.
    if (optima.exact < kInfinity) REQUIRE_THAT(result.integer->objective, WithinAbs(optima.exact, 1e-6));
    if (optima.exact == optima.holding) REQUIRE(proved);
    if (optima.exact == kInfinity) REQUIRE(result.integer->status != AssignmentStatus::optimal);
    REQUIRE(result.integer->feasible == (optima.holding < kInfinity));
    infeasible += result.integer->feasible ? 0 : 1;
  }
  CHECK(infeasible > 20);
  CHECK(refuted > 20);
}

/// Rounds from a poor relaxation, or stops at the n-th report, or both.
Options hasty(Random& random) {
  Options options{.threads = 1};
  if (random.chance(0.3)) options.max_iterations = 1;
  options.callback = [left = random.whole(1, 20)](const badmm::Progress& progress) mutable {
    return progress.phase != badmm::Phase::round || --left > 0;
  };
  return options;
}

TEST_CASE("status and bound agree with GLPK, also when stopped early or on several ranks") {
  int compared = 0;
  int proved = 0;
  for (int seed = 0; seed < seed_count(200); ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const Index items = random.whole(7, 18);
    const Instance instance = varied(random, items, random.whole(2, 5), true);
    const std::optional<double> optimum = glpk_optimum(instance);
    if (!optimum) continue;
    const Result result = instance.solve();
    if (result.status == badmm::Status::infeasible) {
      if (instance.cap.size() == 0) REQUIRE(*optimum == kInfinity);
      continue;
    }
    ++compared;
    proved += claims_are_true(instance, result, *optimum) ? 1 : 0;
    claims_are_true(instance, instance.solve(hasty(random)), *optimum);
    if (seed % 16 == 0) claims_are_true(instance, instance.solve_on_ranks({0, 2, 2, items}), *optimum);
  }
  CHECK(compared > seed_count(100));
  CHECK(proved == compared);
}

TEST_CASE("making an unused pair dearer, or heavier under a maximum, changes no claim") {
  constexpr std::array kHuge{1e9, 1e15, 1e30, 1e99, DBL_MAX};
  for (int seed = 0; seed < seed_count(60); ++seed) {
    CAPTURE(seed);
    Random random(seed);
    Instance instance = planted(random, random.whole(8, 20), random.whole(2, 4), seed % 4 == 0);
    const Assignment before = feasible_answer(instance, instance.solve());
    REQUIRE(before.status == AssignmentStatus::optimal);
    const MatrixXd used = instance.entries_of(before);
    const double huge = kHuge[seed % kHuge.size()];
    for (Index pair = 0; pair < used.size(); ++pair) {
      if (used(pair) != 0) continue;
      if (random.chance(0.4)) instance.cost(pair) = std::max(instance.cost(pair), huge);
      for (Instance::Limit& limit : instance.limits) {
        if (limit.low.maxCoeff() == -kInfinity && random.chance(0.3)) limit.weights(pair) = huge;
      }
    }
    const Assignment after = feasible_answer(instance, instance.solve());
    CHECK(after.status == AssignmentStatus::optimal);
    CHECK_THAT(after.objective, WithinAbs(before.objective, 1e-9));
  }
}

Assignment solve_case(const std::string& name, const Options& options = {.threads = 1}) {
  return whole_of(solve(badmm::io::read_problem(tests_dir() / "rounding" / "cases" / (name + ".json")), options));
}

TEST_CASE("the small cases end at their optima, proved") {
  const auto [name, optimum] = GENERATE(table<std::string, double>({{"placeholder_must_be_used", 5000008.88},
                                                                    {"steep_ranks", -2531250101},
                                                                    {"exact_hours", 145},
                                                                    {"exact_fill", 0},
                                                                    {"balanced_groups", 91},
                                                                    {"weighted_clusters", 3949}}));
  CAPTURE(name);
  const Assignment whole = solve_case(name);
  CHECK(whole.status == AssignmentStatus::optimal);
  CHECK_THAT(whole.objective, WithinAbs(optimum, 1e-6));
  CHECK(whole.bound == whole.objective);
  CHECK(whole.max_violation == 0);
}

TEST_CASE("limits that count items end at the exact optimum whatever the tolerance and the method") {
  for (const badmm::Method method : {badmm::Method::automatic, badmm::Method::bregman}) {
    const Options loose{.tolerance = 1e-2, .method = method, .max_iterations = 200, .threads = 1};
    CHECK(solve_case("steep_ranks", loose).objective == -2531250101);
    CHECK_THAT(solve_case("placeholder_must_be_used", loose).objective, WithinAbs(5000008.88, 1e-6));
  }
}

TEST_CASE("limits on counts that are not whole numbers give the proof of those just inside") {
  const Eigen::MatrixXd cost = Random(GENERATE(1, 2)).matrix(3000, 30);
  const auto within = [&](double least, double most) {
    const auto problem = badmm::Problem(3000, 30).add_range("load", 1, least, most);
    return whole_of(badmm::BadmmSolver(badmm::Linear(cost), badmm::ExactlyOne{}).solve(problem));
  };
  const Assignment whole = within(95.3, 104.7);
  CHECK(whole.status == AssignmentStatus::optimal);
  CHECK_THAT(whole.objective, WithinRel(within(96, 104).objective, 1e-12));
}

TEST_CASE("the small cases without an answer are proved to have none") {
  CHECK(solve_case("placeholder_size").status == AssignmentStatus::infeasible);
  CHECK(solve_case("no_even_split").status == AssignmentStatus::infeasible);
  const Assignment whole = solve_case("item_too_big");
  CHECK(whole.status == AssignmentStatus::infeasible);
  CHECK(whole.item == 1);
  CHECK_THAT(whole.message, mentions("item 1 fits no owner: its weight alone passes the limit of 'load'"));
}

/// Every item must go to the one owner.
Instance single_owner(const VectorXd& weights, double low, double high) {
  const VectorXd ones = VectorXd::Ones(weights.size());
  return {ones, ones, ones, {{weights, VectorXd::Constant(1, low), VectorXd::Constant(1, high)}}};
}

TEST_CASE("a limit that no multiple of the weights meets is named") {
  Instance instance = single_owner(VectorXd::Constant(40, 6), 100, 101);
  instance.least.setZero();
  const Assignment whole = whole_of(instance.solve());
  CHECK(whole.status == AssignmentStatus::infeasible);
  CHECK_THAT(whole.message, mentions("are all multiples of 6"));
}

TEST_CASE("an item that fits nowhere is named by its number among all ranks") {
  const VectorXd ones = VectorXd::Ones(6);
  Instance instance{MatrixXd::Ones(6, 2),
                    ones,
                    ones,
                    {{MatrixXd::Ones(6, 2), VectorXd::Constant(2, -kInfinity), VectorXd::Constant(2, 10)}}};
  instance.limits[0].weights.row(4).setConstant(11);
  CHECK(whole_of(instance.solve_on_ranks({0, 3, 6})).item == 4);
}

TEST_CASE("a whole inequality holds up to rounding errors, and no further") {
  const auto holds = [](const Instance& instance) { return whole_of(instance.solve()).feasible; };
  CHECK(holds(single_owner(Eigen::Vector2d(0.1, 0.2), -kInfinity, 0.3)));
  Instance barely_over = single_owner(Eigen::Vector2d(2'500'000, 2'500'003), -kInfinity, 5'000'000);
  barely_over.least[0] = 0;
  barely_over.cost.setConstant(-1);
  CHECK(feasible_answer(barely_over, barely_over.solve()).objective == -1);

  const Eigen::Vector3f tenths(0.1F, 0.1F, 0.1F);
  badmm::Problem problem(3, 1);
  problem.add_at_most("load", badmm::per_item(tenths), 0.3);
  CHECK(whole_of(badmm::BadmmSolver(badmm::Linear(-1.0)).solve(problem)).objective == -3);
}

TEST_CASE("meeting an equality is preferred, even to a miss that is proved the cheapest") {
  Instance instance = single_owner(Eigen::Vector3d(2.5, 2.25, 0.25), 2.5, 2.5);
  instance.least.setZero();
  instance.cost << 4, 2, 3;
  const Assignment whole = feasible_answer(instance, instance.solve());
  CHECK(whole.objective == 4);
  CHECK(whole.status == AssignmentStatus::feasible);
  CHECK(whole.bound == 2);
}

TEST_CASE("an assignment that misses an equality is never optimal") {
  Instance instance = single_owner(Eigen::Vector3d(10, 10, 10), 14.5, 14.5);
  instance.least.setZero();
  const Assignment whole = feasible_answer(instance, instance.solve());
  CHECK(whole.totals.begin()->second[0] == 10);
  CHECK(whole.status == AssignmentStatus::feasible);
}

TEST_CASE("an equality of whole numbers is exact, and any other is within half the largest weight in use") {
  Instance instance = single_owner(Eigen::Vector3d(10, 11, 30), 22, 22);
  instance.least.setZero();
  CHECK(whole_of(instance.solve()).status == AssignmentStatus::infeasible);
  instance.limits[0].weights(1) = 11.5;
  CHECK(feasible_answer(instance, instance.solve()).max_violation > 0);
}

TEST_CASE("a long search fills a knapsack of thirty rows as well as is known", "[data]") {
  constexpr double kBestKnown = 21946;
  std::ifstream file(data_dir() / "knapsack" / "mknapcb7.txt");
  const auto read = [&](Index rows, Index cols) {
    Eigen::MatrixXd numbers(rows, cols);
    for (double& number : numbers.reshaped()) file >> number;
    return numbers;
  };
  REQUIRE(read(4, 1).col(0) == Eigen::Vector4d(30, 100, 30, 0));
  const Eigen::MatrixXd values = read(100, 1);
  const Eigen::MatrixXd weights = read(100, 30);
  const Eigen::MatrixXd limits = read(30, 1);
  badmm::Problem problem(100, 1);
  for (Index k = 0; k < 30; ++k) problem.add_at_most(std::to_string(k), badmm::per_item(weights.col(k)), limits(k));
  const auto go_on = [](const badmm::Progress& now) {
    return now.phase != badmm::Phase::round || now.max_violation > 0 || now.objective < kBestKnown;
  };
  const Assignment whole = whole_of(badmm::BadmmSolver(badmm::Linear(values, badmm::Sense::maximize))
                                        .solve(problem, {.time_limit = 600, .callback = go_on}));
  CHECK(whole.feasible);
  CHECK(whole.objective == kBestKnown);
}

}  // namespace
}  // namespace rounding_test
