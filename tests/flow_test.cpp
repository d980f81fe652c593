// Limits that only count items, in the shapes that send the flow down each of its ways. The test proves each answer
// itself: a whole assignment that keeps the limits is optimal if it costs what the prices give as a bound.

#include <algorithm>
#include <numeric>
#include <vector>

#include "support/catch.hpp"
#include "support/problems.hpp"

namespace flow_test {

using namespace badmm;
using Eigen::MatrixXd;
using Eigen::VectorXd;

struct Counted {
  MatrixXd cost;
  VectorXd low, high;
  int least = 1, most = 1;  ///< Owners for each item.

  [[nodiscard]] Result solve(const Options& options) const {
    const auto problem = Problem(cost.rows(), cost.cols()).add_range("load", 1, low, high);
    return BadmmSolver(Linear(cost), BoundedSum(least, most)).solve(problem, options);
  }

  [[nodiscard]] double bound(const VectorXd& prices) const {
    double sum = -(prices.array() * (prices.array() > 0).select(high, low).array()).sum();
    for (Index i = 0; i < cost.rows(); ++i) {
      VectorXd reduced = cost.row(i).transpose() + prices;
      std::partial_sort(reduced.data(), reduced.data() + most, reduced.data() + reduced.size());
      for (int n = 0; n < most; ++n) sum += n < least ? reduced[n] : std::min(reduced[n], 0.0);
    }
    return sum;
  }

  void prove(const Result& result) const {
    REQUIRE(result.status == Status::optimal);
    CHECK(result.integer->status == AssignmentStatus::optimal);
    VectorXd loads = VectorXd::Zero(cost.cols());
    VectorXd seats = VectorXd::Zero(cost.rows());
    double paid = 0;
    for (const auto [item, owner] : result.integer->pairs()) {
      loads[owner] += 1;
      seats[item] += 1;
      paid += cost(item, owner);
    }
    CHECK((loads.array() >= low.array() && loads.array() <= high.array()).all());
    CHECK((seats.array() >= least && seats.array() <= most).all());
    CHECK_THAT(paid, WithinAbs(bound(result.prices.constraints.at("load")), 1e-6 * (1 + std::abs(paid))));
  }
};

Counted draw(Random& random) {
  const Index owners = random.whole(20, 120);
  Counted made;
  made.most = random.chance(0.6) ? 1 : random.whole(2, 4);
  made.least = random.chance(0.7) ? made.most : 0;
  const Index items = owners * (random.chance(0.4) ? 1 : random.whole(2, 25));
  made.cost = random.matrix(items, owners);
  switch (random.whole(0, 3)) {
    case 0:  // A few ranks, so that most pairs tie.
      made.cost = (5 * made.cost).array().floor();
      break;
    case 1:  // Owners that everyone wants.
      made.cost.rowwise() += 5 * random.vector(owners).transpose();
      break;
    case 2:  // Points on a line, far from most owners: long chains of moves.
      made.cost = random.vector(items, 0, 0.5).replicate(1, owners).rowwise() - random.vector(owners).transpose();
      made.cost = made.cost.cwiseAbs2();
      break;
    default:
      break;
  }
  if (made.least == 0) made.cost.array() -= made.cost.mean();
  const auto even = static_cast<double>(made.most * items / owners);  // NOLINT(bugprone-integer-division): exact
  made.high = VectorXd::Constant(owners, even + (random.chance(0.5) ? 0 : random.whole(1, 3)));
  made.low = VectorXd::Constant(owners, random.chance(0.5) ? 0 : even - random.whole(0, 1));
  return made;
}

TEST_CASE("counted problems end at a proved optimum, cold and warm, on any threads") {
  const int seed = GENERATE(range(0, 24));
  CAPTURE(seed);
  Random random(seed);
  Counted counted = draw(random);
  const Result cold = counted.solve({.threads = 1});
  counted.prove(cold);
  CHECK(counted.solve({.threads = 3}).integer->owners == cold.integer->owners);

  for (Index i = 0; i < counted.cost.rows(); i += 50) counted.cost.row(i).reverseInPlace();
  counted.prove(counted.solve({.warm_start = cold.prices}));
}

TEST_CASE("a counted problem that is one seat short in one corner is proved infeasible") {
  Counted counted{Random(1).matrix(200, 100), VectorXd::Zero(100), VectorXd::Constant(100, 3)};
  counted.cost.topRightCorner(31, 90).setConstant(std::numeric_limits<double>::infinity());
  const Result result = counted.solve({});
  REQUIRE(result.status == Status::infeasible);
  CHECK(result.conflict->multipliers.at("load").tail(90).isZero(0));
  CHECK_THAT(result.conflict->shortfall, WithinAbs(1, 1e-9));
}

}  // namespace flow_test
