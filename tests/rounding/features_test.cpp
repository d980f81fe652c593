#include "solving.hpp"

namespace rounding_test {
namespace {

TEST_CASE("the assignment is a list of pairs where the table is left out") {
  constexpr Index kItems = 50;
  Random random(1);
  Instance instance{-random.matrix(kItems, 40), VectorXd::Zero(kItems), VectorXd::Ones(kItems)};
  instance.most[7] = 40;
  instance.limits.push_back(
      {whole_matrix(random, kItems, 40, 1, 3), VectorXd::Constant(40, -kInfinity), VectorXd::Constant(40, 6)});
  const Assignment table = feasible_answer(instance, instance.solve());
  const Assignment list = feasible_answer(instance, instance.solve({.threads = 1, .owner_table = false}));
  CHECK(table.owners.cols() == 40);
  CHECK(list.owners.size() == 0);
  CHECK((list.pairs() == table.pairs()));
  CHECK(std::ssize(list.pairs()) > kItems + 20);
}

/// Reviewing: each item needs two owners, no pair may be likelier than a half, and loads are limited in nested ways.
Instance capped_reviews(Random& random) {
  constexpr Index kItems = 9;
  constexpr Index kOwners = 6;
  const MatrixXd ones = MatrixXd::Ones(kItems, kOwners);
  Instance instance{random.matrix(kItems, kOwners), VectorXd::Constant(kItems, 2), VectorXd::Constant(kItems, 2)};
  instance.cap = random.matrix(kItems, kOwners, 0.45, 0.7);
  instance.cap(0, 0) = 0;
  instance.least[1] = 1;
  instance.limits.push_back({ones, VectorXd::Constant(kOwners, 2), VectorXd::Constant(kOwners, 3)});
  instance.limits.push_back({.weights = ones,
                             .low = VectorXd::Constant(2 * kOwners, -kInfinity),
                             .high = VectorXd::Constant(2 * kOwners, 2),
                             .item_groups = (VectorXd::LinSpaced(kItems, 0, 1).array() + 0.4).floor()});
  instance.limits.push_back({.weights = 3 * ones,
                             .low = Eigen::Vector2d(0, 0),
                             .high = Eigen::Vector2d(24, 27),
                             .owner_groups = (VectorXd::LinSpaced(kOwners, 0, 1).array() + 0.5).floor()});
  return instance;
}

TEST_CASE("with caps, sampling keeps each pair's chance, and every count in each draw") {
  constexpr int kDraws = 150;
  Random random(2);
  const Instance instance = capped_reviews(random);
  const bool on_ranks = GENERATE(false, true);
  const VectorXd x = instance.solve({.rounding = badmm::Rounding::none, .keep_x = true, .threads = 1}).x;
  const MatrixXd chances = x.reshaped<Eigen::RowMajor>(instance.cost.rows(), instance.cost.cols());
  MatrixXd counts = MatrixXd::Zero(chances.rows(), chances.cols());
  for (std::uint64_t seed = 0; seed < kDraws; ++seed) {
    const Options options{.rounding = badmm::Rounding::sample, .threads = 1, .seed = seed};
    const Assignment whole =
        feasible_answer(instance, on_ranks ? instance.solve_on_ranks({0, 4, 9}, options) : instance.solve(options));
    CHECK_FALSE(whole.caps_ignored);
    counts += instance.entries_of(whole);
  }
  const Eigen::ArrayXXd deviations = (kDraws * chances.array() * (1 - chances.array())).abs().sqrt();
  CHECK(((counts - kDraws * chances).array().abs() <= 4 * deviations + 0.5).all());
  CHECK((deviations > 3).count() > 20);
}

TEST_CASE("balanced rounding says that it ignored the caps, and its bound is that of the problem without them") {
  Random random(3);
  Instance instance = capped_reviews(random);
  const Result result = instance.solve();
  const Assignment whole = feasible_answer(instance, result);
  CHECK(whole.caps_ignored);
  CHECK_THAT(whole.message, mentions("cap"));
  CHECK(whole.objective < result.bound);
  instance.cap = instance.cap.array().ceil();
  const Assignment plain = feasible_answer(instance, instance.solve());
  CHECK_FALSE(plain.caps_ignored);
  CHECK_THAT(whole.bound, WithinAbs(plain.objective, 1e-12));
}

TEST_CASE("penalties are weighed by the heuristics too, on any ranks") {
  Random random(4);
  Instance instance = type_d(random, 600, 5);
  instance.limits[0].high /= 4;
  instance.limits[0].penalty = VectorXd::LinSpaced(5, 2, 6);
  instance.item_penalty = whole_matrix(random, 600, 1, 100, 200);
  for (const Assignment& whole : {feasible_answer(instance, instance.solve()),
                                  feasible_answer(instance, instance.solve_on_ranks({0, 200, 600}))}) {
    CHECK(whole.gap < 1e-3);
    CHECK(whole.missing == 600 - static_cast<double>(whole.pairs().size()));
    CHECK(whole.missing > 0);
  }
}

TEST_CASE("computed costs round as the same costs do when stored") {
  Random random(5);
  const MatrixXd cost = whole_matrix(random, 30, 4, 1, 40);
  const VectorXd sizes = whole_matrix(random, 30, 1, 1, 9);
  badmm::Problem problem(30, 4);
  problem.add_at_most("load", badmm::per_item(sizes), std::ceil(sizes.sum() / 4));
  const auto round = [&](const badmm::Linear& objective) {
    return whole_of(badmm::BadmmSolver(objective, badmm::ExactlyOne{}).solve(problem, {.threads = 1}));
  };
  const Assignment computed = round(badmm::Linear(badmm::computed([&](Index i, Index j) { return cost(i, j); })));
  CHECK(computed.status == AssignmentStatus::optimal);
  CHECK(computed.objective == round(badmm::Linear(badmm::per_pair(cost))).objective);
}

TEST_CASE("a linear part beside a curve is traded against it, and a tiny problem is proved") {
  const VectorXd cost = Eigen::Vector2d(0, 2.5);
  const auto objective = badmm::Quadratic(1.0).with_coefficients(badmm::per_owner(cost));
  const Assignment whole = whole_of(badmm::BadmmSolver(objective, badmm::ExactlyOne{}).solve(badmm::Problem(7, 2)));
  CHECK(whole.status == AssignmentStatus::optimal);
  CHECK(whole.objective == (5 * 5 + 2 * 2) / 2.0 + 2 * 2.5);
}

TEST_CASE("many identical items under a budget and least numbers are rounded to the bound") {
  constexpr Index kItems = 8000;
  Random random(6);
  const MatrixXd segments = random.matrix(20, 2, -2, 1);
  Instance instance{MatrixXd(kItems, 2), VectorXd::Zero(kItems), VectorXd::Ones(kItems)};
  for (Index i = 0; i < kItems; ++i) instance.cost.row(i) = segments.row(random.whole(0, 19));
  instance.limits.push_back({Eigen::RowVector2d(0.13, 0.08).replicate(kItems, 1), VectorXd::Constant(1, -kInfinity),
                             VectorXd::Constant(1, 250)});
  instance.limits.push_back({MatrixXd::Ones(kItems, 2), VectorXd::Constant(2, 1000), VectorXd::Constant(2, kInfinity)});
  CHECK(feasible_answer(instance, instance.solve()).gap < 1e-3);
}

}  // namespace
}  // namespace rounding_test
