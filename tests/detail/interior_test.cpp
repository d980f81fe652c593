// The interior point and its parts alone, on problems that are solved by hand.

#include <Eigen/Dense>
#include <vector>

#include "badmm/detail/relax/interior/first_iterate.hpp"
#include "badmm/detail/relax/interior/interior_point.hpp"
#include "support/catch.hpp"
#include "support/random.hpp"

namespace interior_test {

using namespace badmm::detail;
using Eigen::MatrixXd;

bool never() { return false; }

/// Each item takes `choices` owners, and adds its weight to the row of each.
CoreProblem problem_of(const MatrixXd& costs, const Vector& weights, std::vector<Core::Row> rows, int choices = 1) {
  CoreProblem problem;
  Core& core = problem.core;
  for (int item = 0; item < costs.rows(); ++item) {
    for (int owner = 0; owner < costs.cols(); ++owner) {
      if (costs(item, owner) == kInfinity) continue;
      core.entries.push_back({owner, weights[item]});
      core.add_option({costs(item, owner), item, owner, owner, 0});
      problem.guesses.push_back(choices / static_cast<double>(costs.row(item).array().isFinite().count()));
    }
    core.add_item(item, choices);
  }
  core.rows = std::move(rows);
  for (int row = 0; row < core.row_count(); ++row) core.rows[row].total = row;
  problem.base = Vector::Zero(costs.cols());
  problem.units = Vector::Ones(costs.cols());
  problem.scales.assign(costs.rows(), 1);
  return problem;
}

/// Steps until the gap is below 1e-10 of `unit`, which must not take long.
Iterate converge(const CoreProblem& problem, Iterate first, double unit = 1) {
  Weakness weakness;
  InteriorPoint point(problem, std::move(first), weakness, never);
  for (int steps = 0; point.gap() > 1e-10 * unit; ++steps) {
    REQUIRE(steps < 25);
    REQUIRE(point.step());
  }
  return point.iterate();
}

Iterate solve(const CoreProblem& problem, double unit = 1) {
  return converge(problem, FirstIterate::at(problem, Vector::Zero(problem.core.row_count()), unit), unit);
}

// Owner 0 saves the items 3, 2 and 1 for each unit of their weights 1, 2 and 4.
const MatrixXd kCosts{{0, 3}, {0, 4}, {0, 4}};
const Vector kWeights = Eigen::Vector3d(1, 2, 4);

TEST_CASE("the interior point fills a knapsack by the best ratios, at any scale") {
  const double unit = GENERATE(1.0, 1e-30, 1e40);
  const double size = GENERATE(1.0, 1e-20, 1e15);
  CoreProblem problem = problem_of(unit * kCosts, size * kWeights, {{.high = 4 * size}, {.high = 9 * size}});
  problem.units *= size;
  const Iterate end = solve(problem, unit);
  CHECK_THAT(end.values[0], WithinAbs(1, 1e-8));
  CHECK_THAT(end.values[2], WithinAbs(1, 1e-8));
  CHECK_THAT(end.values[4], WithinAbs(0.25, 1e-8));
  CHECK_THAT(end.prices[0] * size / unit, WithinAbs(1, 1e-8));
  CHECK_THAT(end.prices[1] * size / unit, WithinAbs(0, 1e-8));
}

TEST_CASE("the interior point passes a soft limit where that is cheaper") {
  const Iterate end = solve(problem_of(kCosts, kWeights, {{.high = 2, .penalty = 1.5}, {.high = 9}}));
  CHECK_THAT(end.values[2], WithinAbs(1, 1e-8));
  CHECK_THAT(end.values[4], WithinAbs(0, 1e-8));
  CHECK_THAT(end.prices[0], WithinAbs(1.5, 1e-8));
}

TEST_CASE("the interior point meets equalities that repeat each other, beside frozen items") {
  CoreProblem problem = problem_of(kCosts, kWeights, {{.low = 12, .high = 12}, {.low = 5, .high = 5}});
  problem.base[0] = 10;
  const Iterate end = solve(problem);
  CHECK_THAT(end.values[2], WithinAbs(0.5, 1e-8));
  CHECK_THAT(end.prices[0] - end.prices[1], WithinAbs(2, 1e-8));
  CHECK(end.prices.lpNorm<Eigen::Infinity>() < 10);
}

TEST_CASE("the interior point keeps caps, and evens out marginal costs under a ridge") {
  CoreProblem problem = problem_of(MatrixXd{{0, 1, 1.2}}, Vector::Ones(1), {{.high = 9}, {.high = 9}, {.high = 9}}, 2);
  problem.core.caps = {0.9, 1, 1};
  problem.core.ridges = {1, 1, 1};
  const Iterate end = solve(problem);
  CHECK((end.values.head(3) - Eigen::Vector3d(0.9, 0.65, 0.45)).norm() < 1e-7);
}

TEST_CASE("the interior point goes on from an iterate of a smaller core") {
  MatrixXd fewer = kCosts;
  fewer(1, 0) = kInfinity;
  const CoreProblem small = problem_of(fewer, kWeights, {{.high = 4}, {.high = 9}});
  Weakness weakness;
  InteriorPoint point(small, FirstIterate::at(small, Vector::Zero(2), 1), weakness, never);
  REQUIRE(point.step());
  const CoreProblem grown = problem_of(kCosts, kWeights, {{.high = 4}, {.high = 9}});
  const Iterate first = FirstIterate::after(grown, Vector::Zero(2), small.core, point.iterate());
  CHECK(first.prices == point.prices());
  CHECK(first.values[4] == point.x()[3]);
  CHECK_THAT(converge(grown, first).values[4], WithinAbs(0.25, 1e-8));
}

TEST_CASE("the interior point's prices run off along a ray where nothing is feasible") {
  const CoreProblem problem = problem_of(kCosts, kWeights, {{.high = 3}, {.high = 3}});
  Weakness weakness;
  InteriorPoint point(problem, FirstIterate::at(problem, Vector::Zero(2), 1), weakness, never);
  for (int steps = 0; steps < 10 && point.prices()[0] < 1e6; ++steps) REQUIRE(point.step());
  CHECK(point.prices()[0] >= 1e6);
  CHECK_THAT(point.prices()[1], WithinRel(point.prices()[0], 1e-3));
}

TEST_CASE("an interrupted step leaves the interior point where it was") {
  const CoreProblem problem = problem_of(kCosts, kWeights, {{.high = 4}, {.high = 9}});
  const Iterate first = FirstIterate::at(problem, Vector::Zero(2), 1);
  Weakness weakness;
  InteriorPoint point(problem, first, weakness, [] { return true; });
  CHECK(!point.step());
  CHECK(point.iterate().values == first.values);
}

TEST_CASE("sparse factors solve as dense ones do, in either order") {
  const int size = 300;
  Random random(1);
  MatrixXd matrix = MatrixXd::Identity(size, size);
  std::vector<SparseCholesky::Cell> cells;
  std::vector<double> values;
  while (cells.size() < 700) {
    const auto a = static_cast<int>(random.whole(0, size - 1));
    const auto b = static_cast<int>(random.whole(0, size - 1));
    if (matrix(a, b) != 0) continue;
    cells.push_back({a, b});
    values.push_back(matrix(a, b) = matrix(b, a) = random.real(-1, 1));
    matrix(a, a) += 1;
    matrix(b, b) += 1;
  }
  const bool reorder = GENERATE(false, true);
  SparseCholesky factors;
  CHECK(!factors.analyse(size, cells, reorder, 1000));
  REQUIRE(factors.analyse(size, cells, reorder, kInfinity));
  CHECK(factors.factor_work() < SparseCholesky::dense_work(size));
  REQUIRE(factors.factor(matrix.diagonal(), values, never));
  const Vector wanted = random.vector(size);
  Vector x = matrix * wanted;
  factors.solve(x);
  CHECK((x - wanted).norm() < 1e-10);
}

}  // namespace interior_test
