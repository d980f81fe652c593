// Problems that are networks, from end to end. The tests prove each answer
// themselves: a whole assignment that keeps the limits is optimal if it costs what the prices give as a bound.

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>
#include <numeric>
#include <vector>

#include "support/catch.hpp"
#include "support/problems.hpp"

namespace flow_test {

using namespace badmm;
using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// How often the network ran.
Index network_runs(const Result& result) {
  return std::count_if(result.stages.begin(), result.stages.end(),
                       [](const Stage& stage) { return stage.name == "network"; });
}

/// Whether the network gave the split answer, and no other method had to.
bool network_solved(const Result& result) {
  const auto found = std::find_if(result.stages.begin(), result.stages.end(),
                                  [](const Stage& stage) { return stage.name == "network"; });
  return found != result.stages.end() && found->outcome.ends_with(to_string(result.status));
}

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
    CHECK(network_solved(result));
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
  const Index items =
      owners * (random.chance(0.4) ? 1 : random.whole(2, 25) * (random.chance(0.2) && owners < 60 ? 6 : 1));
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
  CHECK(network_solved(result));
  CHECK(result.conflict->multipliers.at("load").tail(90).isZero(0));
  CHECK_THAT(result.conflict->shortfall, WithinAbs(1, 1e-9));
}

TEST_CASE("a count that is not whole stays so for split items, and is rounded for whole ones") {
  const MatrixXd cost{{1, 4}, {1, 3}, {1, 9}};
  const Result result =
      BadmmSolver(Linear(cost), ExactlyOne()).solve(Problem(3, 2).add_at_most("seats", 2, Eigen::Vector2d(3.5, 9)));
  REQUIRE(result.status == Status::optimal);
  CHECK(result.objective == 5.75);
  CHECK(result.prices.constraints.at("seats") == Eigen::Vector2d(1.5, 0));
  CHECK(result.integer->objective == 8);
  CHECK(result.integer->status == AssignmentStatus::optimal);
  CHECK(network_runs(result) == 2);
}

TEST_CASE("whole items are optimal by the network after any other method") {
  Random random(3);
  const MatrixXd cost = random.matrix(3000, 5);
  const Problem problem =
      Problem(3000, 5).add_range("seats", 1, 598.5, Eigen::Vector<double, 5>(599.4, 599, 610, 599, 605.2));
  const BadmmSolver solver(Linear(cost), ExactlyOne{});
  const Result newton = solver.solve(problem);
  const Result hasty = solver.solve(problem, {.method = Method::bregman, .max_iterations = 2});
  for (const Result* result : {&newton, &hasty}) {
    CHECK(network_runs(*result) == 1);
    CHECK(result->integer->status == AssignmentStatus::optimal);
  }
  CHECK(hasty.integer->owners == newton.integer->owners);
}

TEST_CASE("with many items for each owner, freezing those far from a tie changes no answer") {
  Random random(5);
  const Index items = 60'000;
  const MatrixXd cost = random.matrix(items, 4).rowwise() + Eigen::RowVector4d(-0.9, -0.7, -0.6, -0.2);
  const Problem problem = Problem(items, 4).add_range("seats", 0.1, 1000.03, 1400.07);
  const BadmmSolver solver(Linear(cost), AtMostOne{});
  const Result frozen = solver.solve(problem, {.tolerance = 1e-3});
  // Prices as poor as these must move further than any item is from a tie.
  const Result whole = solver.solve(problem, {.method = Method::bregman, .max_iterations = 1});
  for (const Result* result : {&frozen, &whole}) CHECK(result->integer->status == AssignmentStatus::optimal);
  CHECK(frozen.integer->owners == whole.integer->owners);
}

/// Five items and three owners under nested counts, some of them soft.
struct Nested {
  static constexpr int kItems = 5;
  static constexpr int kOwners = 3;
  struct Limit {
    Grouping over;
    double low, high, penalty;
  };

  explicit Nested(Random& random)
      : cost(random.matrix(kItems, kOwners, -4, 9).array().floor()),
        most(random.whole(1, 2)),
        least(random.whole(0, most)),
        fine(random.chance(0.5) ? kInfinity : random.whole(1, 6)) {
    for (double& pair : cost.reshaped()) pair = random.chance(0.1) ? kInfinity : pair;
    for (const Grouping& over :
         {item_groups(per_item(kinds), 2), Grouping(), owner_groups(regions), Grouping(Over::all_owners)}) {
      const int high = random.whole(1, 3 + 2 * static_cast<int>(limits.size()));
      limits.push_back({over, random.chance(0.3) ? 1.0 * random.whole(1, high) : 0, 1.0 * high,
                        random.chance(0.6) ? kInfinity : random.whole(1, 5)});
    }
  }

  [[nodiscard]] Result solve() const {
    Problem problem(kItems, kOwners);
    for (const int n : {2, 0, 3, 1}) {
      problem.add_range(std::to_string(n), 1, limits[n].low, limits[n].high, limits[n].over)
          .set_penalty(std::to_string(n), limits[n].penalty);
    }
    return BadmmSolver(Linear(cost), BoundedSum(least, most, fine)).solve(problem);
  }

  /// Of the assignment with a bit for each pair.
  [[nodiscard]] double value(unsigned pairs) const {
    const auto outside = [](double count, double low, double high, double penalty) {
      return count < low ? (low - count) * penalty : count > high ? (count - high) * penalty : 0;
    };
    double sum = 0;
    std::array<std::array<int, 2 * kOwners>, 4> counts{};
    for (int item = 0; item < kItems; ++item, pairs >>= kOwners) {
      const int taken = std::popcount(pairs % (1U << kOwners));
      sum += taken > most ? kInfinity : outside(taken, least, most, fine);
      if (sum == kInfinity) return sum;
      for (int owner = 0; owner < kOwners; ++owner) {
        if ((pairs >> owner) % 2 == 0) continue;
        sum += cost(item, owner);
        ++counts[0][2 * owner + kinds[item]], ++counts[1][owner], ++counts[2][regions[owner]], ++counts[3][0];
      }
    }
    const std::array<int, 4> totals{2 * kOwners, kOwners, 2, 1};
    for (int n = 0; n < 4; ++n) {
      for (int k = 0; k < totals[n]; ++k)
        sum += outside(counts[n][k], limits[n].low, limits[n].high, limits[n].penalty);
    }
    return sum;
  }

  Eigen::VectorXi kinds{{0, 1, 0, 0, 1}};
  Eigen::VectorXi regions{{0, 1, 0}};
  MatrixXd cost;
  int most, least;
  double fine;
  std::vector<Limit> limits;
};

TEST_CASE("nested and soft counts end at the best of all assignments, or in a conflict if there is none") {
  int conflicts = 0;
  for (int seed = 0; seed < 150; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const Nested nested(random);
    double best = kInfinity;
    for (unsigned pairs = 0; pairs < 1U << (Nested::kItems * Nested::kOwners); ++pairs)
      best = std::min(best, nested.value(pairs));
    const Result result = nested.solve();
    REQUIRE(result.status == (best < kInfinity ? Status::optimal : Status::infeasible));
    conflicts += best < kInfinity ? 0 : 1;
    if (best == kInfinity) continue;
    CHECK(network_solved(result));
    CHECK(result.objective == best);
    CHECK(result.integer->objective == best);
  }
  CHECK((conflicts > 10 && conflicts < 100));
}

TEST_CASE("masses that span many powers of ten each fill their own owner to their own precision") {
  // Under a convex cost, the best plan moves each mass of a curve to the same place on a shifted copy.
  const double width = GENERATE(0.6, 1.0, 2.5);
  CAPTURE(width);
  constexpr Index kCells = 21;
  constexpr double kShift = 6;
  const VectorXd place = VectorXd::LinSpaced(kCells, -8, 12);
  const VectorXd mass = (-(place / width).array().square() / 2).exp();
  const MatrixXd cost = mass.asDiagonal() *
                        ((place.replicate(1, kCells).rowwise() - place.transpose()).array() - kShift).square().matrix();
  const Result result =
      BadmmSolver(Linear(cost), ExactlyOne())
          .solve(Problem(kCells, kCells).add_equal("mass", per_item(mass), mass), {.rounding = Rounding::none});
  REQUIRE(result.status == Status::optimal);
  CHECK(network_solved(result));
  CHECK_THAT(result.objective, WithinRel(kShift * kShift * mass.sum(), 1e-12));
  CHECK((result.totals.at("mass").cwiseQuotient(mass).array() - 1).abs().maxCoeff() < 1e-11);
}

TEST_CASE("the network stops when it is told to, and a solve from where it stopped is optimal") {
  Random random(4);
  const Counted counted{random.matrix(3000, 60), VectorXd::Zero(60), VectorXd::Constant(60, 50)};
  const Result stopped = counted.solve({.rounding = Rounding::none, .callback = [](const Progress&) { return false; }});
  CHECK(stopped.status == Status::interrupted);
  CHECK(network_solved(stopped));
  counted.prove(counted.solve({.warm_start = stopped.prices}));
}

}  // namespace flow_test
