// What `solve` accepts, refuses and reports, with either method.

#include <thread>

#include "support/catch.hpp"
#include "support/problems.hpp"

using badmm::BadmmSolver;
using badmm::ExactlyOne;
using badmm::Index;
using badmm::Linear;
using badmm::Method;
using badmm::per_item;
using badmm::per_pair;
using badmm::Problem;
using badmm::Rounding;
using badmm::Status;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

constexpr double kInf = std::numeric_limits<double>::infinity();
constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

template <class T>
concept CanBorrow = requires(T&& data) {
  per_pair(std::forward<T>(data));
};
static_assert(CanBorrow<const MatrixXd&> && CanBorrow<Eigen::Map<MatrixXd>>);
static_assert(!CanBorrow<MatrixXd> && !CanBorrow<decltype(MatrixXd() * 2.0)>, "a temporary would dangle");

}  // namespace

TEST_CASE("a problem solved by hand") {
  const MatrixXd cost{{1, 2}, {1, 3}, {1, 5}};
  const auto problem = Problem(3, 2).add_at_most("load", 1, Eigen::Vector2d(1.5, 3));
  const auto method = GENERATE(Method::newton, Method::bregman);
  const auto result = BadmmSolver(Linear(cost), ExactlyOne{}).solve(problem, {.method = method, .keep_x = true});
  REQUIRE(result.status == Status::optimal);
  CHECK(result.method == method);
  CHECK_THAT(result.objective, WithinRel(5.0, 2e-6));
  CHECK(result.bound <= 5);
  CHECK_THAT(result.prices.constraints.at("load")[0], WithinAbs(2, 1e-4));
  CHECK(result.prices.constraints.at("load")[1] == 0);
  CHECK((x_of(result, 2) - MatrixXd{{0, 1}, {0.5, 0.5}, {1, 0}}).norm() < 1e-4);
  CHECK(result.integer->objective == 6);
}

TEST_CASE("element type and storage order do not change the answer") {
  Gap gap(101, 7);
  gap.cost = gap.cost.array().round();
  gap.size = gap.size.array().round();
  const auto expected = gap.solve({.keep_x = true});
  const Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor> cost = gap.cost.cast<float>();
  Eigen::MatrixXi padded = Eigen::MatrixXi::Constant(105, 9, -1);
  padded.block(2, 1, 101, 7) = gap.size.cast<int>();
  const auto problem = Problem(101, 7).add_at_most("capacity", per_pair(padded.block(2, 1, 101, 7)), gap.capacity);
  CHECK(BadmmSolver(Linear(cost), ExactlyOne{}).solve(problem, {.keep_x = true}).x == expected.x);
}

TEST_CASE("the totals are those of x, for any number of owners and constraints") {
  const Index owners = GENERATE(3, 8, 19);
  const int constraints = GENERATE(1, 2, 5, 11);
  Random random(owners);
  using Floats = Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  const Floats cost = random.matrix(1001, owners, -1, 0.2).cast<float>();
  const Floats sizes = random.matrix(1001, owners).cast<float>();
  const MatrixXd features = random.matrix(1001, constraints, -1, 1);
  Problem problem(1001, owners);
  problem.add_at_most("all", per_pair(sizes), 400, badmm::Over::all_owners).add_at_most("size", per_pair(sizes), 500);
  for (int n = 0; n < constraints; ++n) problem.add_at_most(std::to_string(n), badmm::per_item(features.col(n)), 1000);
  const auto result = BadmmSolver(Linear(cost)).solve(problem, {.rounding = badmm::Rounding::none, .keep_x = true});
  REQUIRE(result.status == Status::optimal);
  const MatrixXd x = x_of(result, owners);
  const VectorXd loads = sizes.cast<double>().cwiseProduct(x).colwise().sum();
  CHECK_THAT(result.objective, WithinRel(cost.cast<double>().cwiseProduct(x).sum(), 1e-12));
  CHECK_THAT(result.totals.at("all")[0], WithinRel(loads.sum(), 1e-12));
  CHECK(result.totals.at("size").isApprox(loads, 1e-12));
  for (int n = 0; n < constraints; ++n) {
    CHECK(result.totals.at(std::to_string(n)).isApprox(x.transpose() * features.col(n), 1e-12));
  }
}

TEST_CASE("Eigen sparse matrices of either order give the eligible pairs") {
  Gap gap(60, 5);
  Eigen::SparseMatrix<double> cost(60, 5);
  Eigen::SparseMatrix<double, Eigen::RowMajor> size(60, 5);
  for (Index i = 0; i < 60; ++i) {
    gap.cost(i, i % 5) = kInf;
    for (Index j = 0; j < 5; ++j) {
      if (j == i % 5) continue;
      cost.insert(i, j) = gap.cost(i, j);
      size.insert(i, j) = gap.size(i, j);
    }
  }
  size.makeCompressed();
  const auto problem = Problem(size).add_at_most("capacity", per_pair(size), gap.capacity);
  const auto result = BadmmSolver(Linear(cost), ExactlyOne{}).solve(problem);
  CHECK(result.status == Status::optimal);
  CHECK_THAT(result.objective, WithinRel(gap.solve().objective, 2e-6));
  cost.insert(7, 2) = 1;
  CHECK_THROWS_WITH(BadmmSolver(Linear(cost)).solve(problem), mentions("row 7"));
}

TEST_CASE("a problem with no items is solved") {
  const MatrixXd cost(0, 3);
  const BadmmSolver solver{Linear(cost)};
  const badmm::Options options{.method = GENERATE(Method::newton, Method::bregman)};
  CHECK(solver.solve(Problem(0, 3).add_at_most("load", 1, 2), options).objective == 0);
  CHECK(solver.solve(Problem(0, 3).add_at_least("load", 1, 2), options).status == Status::infeasible);
}

TEST_CASE("bad data is refused with its place") {
  Gap gap(40, 3);
  VectorXd per = VectorXd::Ones(40);
  const auto with = [&](const auto& local) { return BadmmSolver(Linear(gap.cost), local).solve(gap.problem()); };
  CHECK_THROWS_AS(Problem(3, 0), badmm::InvalidInput);
  CHECK_THROWS_WITH(gap.problem().add_equal("capacity", 1, 1), mentions("added twice"));
  CHECK_THROWS_WITH(gap.problem().add_equal("a", 1, per), mentions("'a': min has 40 values, but needs 3"));
  CHECK_THROWS_WITH(gap.problem().add_range("a", 1, Eigen::Vector3d(0, 5, 0), 4),
                    mentions("min[1] is 5, above max[1]"));
  CHECK_THROWS_WITH(gap.problem().add_at_most("a", 1, kNan), mentions("max[0] is NaN"));
  CHECK_THROWS_WITH(gap.solver().solve(Problem(41, 3)), mentions("coefficients is 40 x 3, but must be 41 x 3"));
  CHECK_THROWS_WITH(gap.solver().solve(gap.problem().add_equal("a", per_item(per.head(5)), 1)),
                    mentions("must be 40 x 1"));
  CHECK_THROWS_WITH(with(badmm::BoundedSum(0, 1.5)), mentions("max is 1.5, but must be a whole number"));
  per[9] = 3;
  CHECK_THROWS_WITH(with(badmm::BoundedSum(per_item(per), 2)), mentions("min[9] is 3, above max"));
  per[33] = kNan;
  CHECK_THROWS_WITH(gap.solver().solve(gap.problem().add_equal("a", per_item(per), 1)), mentions("of item 33 is NaN"));
  gap.size(38, 1) = kInf;
  CHECK_THROWS_WITH(gap.solve(), mentions("'capacity': weights: the value of item 38 and owner 1 is inf"));
  for (const double bad : {kNan, -kInf}) {
    gap.cost(17, 2) = bad;
    CHECK_THROWS_WITH(gap.solve(), mentions("coefficients: the value of item 17 and owner 2"));
  }
}

TEST_CASE("bad eligible pairs are refused with their place") {
  const auto solve = [](const Eigen::VectorXi& starts, const Eigen::VectorXi& indices) {
    return BadmmSolver(Linear(-1.0)).solve(Problem(starts, indices, 3));
  };
  CHECK(solve(Eigen::Vector4i(0, 2, 2, 3), Eigen::Vector3i(2, 0, 1)).objective == -2);
  CHECK_THROWS_WITH(solve(Eigen::Vector3i(0, 1, 3), Eigen::Vector3i(2, 1, 1)),
                    mentions("item 1 and owner 1 is listed twice"));
  CHECK_THROWS_WITH(solve(Eigen::Vector3i(0, 1, 3), Eigen::Vector3i(2, 3, 1)), mentions("indices[1], of item 1, is 3"));
  CHECK_THROWS_WITH(solve(Eigen::Vector3i(0, 9, 3), Eigen::Vector3i(2, 0, 1)), mentions("indptr[2] is 3, below"));
  CHECK_THROWS_WITH(solve(Eigen::Vector3i(0, 1, 4), Eigen::Vector3i(2, 0, 1)), mentions("indptr ends at 4"));
}

TEST_CASE("bad options are refused with their field") {
  const Gap gap(10, 2);
  CHECK_THROWS_WITH(gap.solve({.tolerance = kNan}), mentions("tolerance is nan"));
  CHECK_THROWS_WITH(gap.solve({.max_iterations = 0}), mentions("max_iterations is 0"));
  CHECK_THROWS_WITH(gap.solve({.time_limit = -1}), mentions("time_limit is -1"));
  CHECK_THROWS_WITH(gap.solve({.threads = 0}), mentions("threads is 0"));
  CHECK_THROWS_WITH(gap.solve({.rho = 0}), mentions("rho is 0"));
  CHECK_THROWS_WITH(gap.solve({.beta = 1}), mentions("beta is set without rho"));
  CHECK_THROWS_WITH(gap.solve({.method = Method::newton, .rho = 1}), mentions("belongs to the bregman method"));
  CHECK_THROWS_WITH(gap.solve({.warm_start = Gap(10, 3).solve().prices}), mentions("'capacity' are 3 numbers"));
}

TEST_CASE("a solve that is stopped returns true figures for its answer") {
  const Gap gap(GENERATE(500, 20000), 5);
  const auto method = GENERATE(Method::newton, Method::bregman);
  const double optimum = gap.solve().objective;
  const auto check = [&](badmm::Options options, Status status) {
    options.method = method;
    options.keep_x = true;
    const auto result = gap.solve(options);
    CHECK(result.status == status);
    CHECK(result.iterations <= 3);
    CHECK(result.bound <= optimum);
    CHECK_THAT(result.objective, WithinRel(gap.cost.cwiseProduct(x_of(result, 5)).sum(), 1e-12));
    CHECK(result.totals.at("capacity").isApprox(gap.size.cwiseProduct(x_of(result, 5)).colwise().sum().transpose()));
  };
  check({.max_iterations = 3}, Status::iteration_limit);
  check({.time_limit = 0}, Status::time_limit);
  check({.callback = [](const badmm::Progress& progress) { return progress.iteration < 2; }}, Status::interrupted);
}

TEST_CASE("a conflict names only the limits that take part") {
  MatrixXd cost = Random(0).matrix(30, 4);
  cost.topRightCorner(10, 2).setConstant(kInf);
  const auto problem =
      Problem(30, 4).add_at_most("seats", 1, Eigen::Vector4d(3, 4, 20, 20)).add_at_most("other", 2, 50);
  const auto result =
      BadmmSolver(Linear(cost), ExactlyOne{}).solve(problem, {.method = GENERATE(Method::newton, Method::bregman)});
  REQUIRE(result.status == Status::infeasible);
  CHECK_THAT(result.message,
             mentions("hold: the max of 'seats' for owners 0, 1. Together they fall short by at least 3"));
  CHECK(result.conflict->shortfall == 3);
  CHECK_FALSE(result.integer);
}

TEST_CASE("1, 2 and 7 threads give the same bits") {
  const Paper paper(30011, 6);
  const BadmmSolver solver(badmm::Quadratic(paper.omega, 3.0));
  badmm::Options options{
      .method = GENERATE(Method::newton, Method::bregman), .keep_x = true, .max_iterations = 60, .threads = 1};
  const auto expected = solver.solve(paper.problem(), options);
  for (const int threads : {2, 7}) {
    options.threads = threads;
    const auto result = solver.solve(paper.problem(), options);
    CHECK(result.bound == expected.bound);
    CHECK(result.objective == expected.objective);
    CHECK((result.x == expected.x));
    CHECK((result.integer->owners == expected.integer->owners));
  }
}

TEST_CASE("two solves can run at once") {
  const Gap first(5000, 8, 1);
  const Gap second(7000, 5, 2);
  double objective = 0;
  std::thread other([&] { objective = first.solve().objective; });
  const double own = second.solve().objective;
  other.join();
  CHECK(objective == first.solve().objective);
  CHECK(own == second.solve().objective);
}
