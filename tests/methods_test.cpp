// The two methods on the inputs that are hard for them. Answers are checked by plain matrix arithmetic.

#include "cli/synthetic.hpp"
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

/// Recomputes the objective, the violations and the bound from the raw data.
void require_certified(const Gap& gap, const badmm::Result& result, double tolerance = 1e-6) {
  REQUIRE(to_string(result.status) == "optimal");
  const MatrixXd x = x_of(result, gap.cost.cols());
  const VectorXd& prices = result.prices.constraints.at("capacity");
  const VectorXd load = gap.size.cwiseProduct(x).colwise().sum();
  const double bound =
      (gap.cost + gap.size * prices.asDiagonal()).rowwise().minCoeff().sum() - prices.dot(gap.capacity);
  CHECK(prices.minCoeff() >= 0);
  CHECK((x.rowwise().sum().array() - 1).abs().maxCoeff() < 1e-12);
  CHECK(load.cwiseQuotient(gap.capacity).maxCoeff() <= 1 + tolerance);
  CHECK_THAT(gap.cost.cwiseProduct(x).sum(), WithinRel(bound, tolerance));
}

bool ran(const badmm::Result& result, const std::string& name) {
  return std::any_of(result.stages.begin(), result.stages.end(), [&](const auto& stage) { return stage.name == name; });
}

/// Projects onto "at most one" by bisection.
VectorXd solve_row(const VectorXd& gamma, const VectorXd& eta) {
  const auto at = [&](double price) -> VectorXd { return (-(eta.array() + price) / (2 * gamma.array())).max(0); };
  double low = 0;
  double high = at(0).sum() > 1 ? -eta.minCoeff() : 0;
  for (int n = 0; n < 60 && high > 0; ++n) (at((low + high) / 2).sum() > 1 ? low : high) = (low + high) / 2;
  return at(high);
}

}  // namespace

TEST_CASE("with rho given, bregman is the paper's iteration step for step") {
  const Paper paper(21, 3);
  const double rho = 0.05;
  const double alpha = 0.4;
  const double beta = rho * 21 * 2 / 2;
  const MatrixXd a = 21.0 / 2 * paper.omega.cwiseAbs2();
  MatrixXd x = MatrixXd::Zero(21, 3);
  Eigen::ArrayXd xi = Eigen::ArrayXd::Zero(3);
  Eigen::ArrayXd lambda = xi;
  Eigen::ArrayXd mu = xi;
  const auto excess_u = [&] { return ((x.transpose() * paper.u).array() + paper.level).eval(); };
  const auto excess_v = [&] { return ((x.transpose() * paper.v).array() - paper.level).eval(); };
  for (int iteration = 0; iteration < 30; ++iteration) {
    const VectorXd slope = paper.omega.cwiseProduct(x).colwise().sum().array() + alpha;
    const MatrixXd b = paper.omega * slope.asDiagonal() - 2 * a.cwiseProduct(x) +
                       paper.u * (rho * (excess_u() + xi) + lambda).matrix().transpose() +
                       paper.v * (rho * excess_v() + mu).matrix().transpose();
    for (Index i = 0; i < 21; ++i) x.row(i) = solve_row(a.row(i).array() + beta, b.row(i) - 2 * beta * x.row(i));
    xi = (-excess_u() - lambda / rho).max(0);
    lambda += rho * (excess_u() + xi);
    mu += rho * excess_v();
  }
  const auto result = BadmmSolver(badmm::Quadratic(paper.omega, alpha))
                          .solve(paper.problem(), {.keep_x = true, .max_iterations = 30, .rho = rho});
  CHECK(result.method == Method::bregman);
  CHECK(x.sum() > 1);
  CHECK((x_of(result, 3) - x).cwiseAbs().maxCoeff() < 1e-10);
  CHECK_THAT(result.equality_mapd, WithinRel(excess_v().abs().mean() / paper.level, 1e-8));
  CHECK_THAT(result.inequality_mapd, WithinAbs(excess_u().max(0).mean() / paper.level, 1e-10));
}

TEST_CASE("the paper's beta is raised where large weights need it") {
  const Gap gap(100, 4);
  const auto result = gap.solve({.tolerance = 1e-3, .keep_x = true, .max_iterations = 20000, .rho = 1e-4});
  require_certified(gap, result, 1e-3);
}

TEST_CASE("both methods reach the same optimum of the paper's objectives") {
  const Paper paper(300, 4);
  const auto compare = [&](const auto& objective) {
    const BadmmSolver solver(objective);
    const auto newton = solver.solve(paper.problem(), {.rounding = Rounding::none, .max_iterations = 150});
    const auto bregman = solver.solve(
        paper.problem(),
        {.tolerance = 1e-4, .method = Method::bregman, .rounding = Rounding::none, .max_iterations = 20000});
    CHECK(newton.status == Status::optimal);
    CHECK(bregman.status == Status::optimal);
    CHECK_THAT(bregman.objective, WithinRel(newton.objective, 3e-4));
  };
  compare(badmm::Quadratic(paper.omega, 0.03));
  compare(badmm::Logarithmic(paper.omega, 30.0));
  compare(badmm::Logarithmic(paper.omega, 0.0));
}

TEST_CASE("a large solve reads its data a few times, in any order") {
  Gap gap(300000, 4);
  if (GENERATE(false, true)) {
    for (MatrixXd* values : {&gap.size, &gap.cost}) std::sort(values->data(), values->data() + values->rows());
  }
  const auto result = gap.solve({.keep_x = true});
  require_certified(gap, result);
  CHECK(result.sweeps < 8);
}

TEST_CASE("a solve too small for a sharp sample still ends on a working set") {
  const Paper paper(20000, 10);
  const auto result =
      BadmmSolver(badmm::Quadratic(paper.omega, 1.0)).solve(paper.problem(), {.rounding = Rounding::none});
  CHECK(result.status == Status::optimal);
  CHECK(result.sweeps < 15);
}

TEST_CASE("rare heavy items do not mislead the start") {
  Gap gap(60000, 4);
  for (Index item = 77; item < 60000; item += 9001) {
    gap.size.row(item) *= 2e4;
    gap.cost.row(item) *= 2e4;
  }
  gap.capacity = 0.2 * gap.size.colwise().sum();
  require_certified(gap, gap.solve({.keep_x = true, .max_iterations = 200}));
}

TEST_CASE("a problem is solved although its samples are infeasible") {
  const MatrixXd cost = Random(0).matrix(60000, 3);
  VectorXd rare = VectorXd::Zero(60000);
  rare[31337] = 1;
  const auto problem =
      Problem(60000, 3).add_equal("load", 1, 20000).add_equal("rare", per_item(rare), Eigen::Vector3d(0.5, 0.25, 0.25));
  const auto result =
      BadmmSolver(Linear(cost), ExactlyOne{}).solve(problem, {.rounding = Rounding::none, .keep_x = true});
  CHECK(result.status == Status::optimal);
  CHECK_THAT(result.x[31337 * 3], WithinAbs(0.5, 1e-6));
}

TEST_CASE("a large problem that is just short is proved infeasible") {
  const MatrixXd cost = Random(0).matrix(60000, 3);
  const auto problem = Problem(60000, 3).add_at_most("load", 1, Eigen::Vector3d(20000, 30000, 9999));
  const auto result = BadmmSolver(Linear(cost), ExactlyOne{}).solve(problem, {.max_iterations = 200});
  REQUIRE(result.status == Status::infeasible);
  CHECK_THAT(result.conflict->shortfall, WithinAbs(1, 1e-3));
}

TEST_CASE("a huge cost is paid when there is no other way") {
  const MatrixXd cost{{1, 1e30}, {2, 1e30}, {3, 1e30}};
  const auto result = BadmmSolver(Linear(cost), ExactlyOne{}).solve(Problem(3, 2).add_at_most("load", 1, 2));
  CHECK(result.status == Status::optimal);
  CHECK_THAT(result.objective, WithinRel(1e30, 2e-6));
}

TEST_CASE("a huge size keeps a pair out without loosening the limit") {
  Gap gap(200, 4);
  for (Index item = 0; item < 200; item += 7) gap.size(item, item % 4) = 1e9;
  require_certified(gap, gap.solve({.keep_x = true}));
}

TEST_CASE("thousands of owners with two limits each need no dense matrix") {
  const Index items = 6000;
  const Index owners = 2000;
  Random random(3);
  const Eigen::VectorXi starts = Eigen::VectorXi::LinSpaced(items + 1, 0, 3 * items);
  Eigen::VectorXi indices(3 * items);
  for (Index n = 0; n < indices.size(); ++n) indices[n] = 3 * random.whole(0, owners / 3 - 1) + static_cast<int>(n % 3);
  const VectorXd value = random.vector(3 * items);
  const VectorXd size = random.vector(3 * items, 0.5, 1.5);
  const auto problem =
      Problem(starts, indices, owners).add_at_most("size", per_pair(size), 2).add_at_most("count", 1, 2);
  const auto result =
      BadmmSolver(Linear(value, badmm::Sense::maximize))
          .solve(problem, {.tolerance = 1e-2, .rounding = Rounding::none, .keep_x = true, .max_iterations = 100});
  REQUIRE(to_string(result.status) == "optimal");
  CHECK(result.tolerance == 1e-2);
  CHECK_THAT(result.x.dot(value), WithinRel(result.bound, 1e-2));
}

TEST_CASE("hundreds of owners with next to no budget are priced at their edge") {
  const auto input =
      badmm::synthetic::make({.kind = badmm::synthetic::Kind::matching, .items = GENERATE(100, 300, 3000)});
  const auto result = BadmmSolver(std::get<Linear>(input.objective))
                          .solve(input.problem, {.rounding = Rounding::none, .max_iterations = 100});
  CHECK(result.status == Status::optimal);
}

TEST_CASE("few items for each total take few iterations") {
  using badmm::synthetic::Kind;
  const auto input = badmm::synthetic::make(
      {.kind = GENERATE(Kind::quadratic, Kind::logarithmic, Kind::psi), .items = GENERATE(30, 120), .owners = 40});
  const auto solve = [&](const badmm::Options& options) {
    return std::visit([&](const auto& f) { return BadmmSolver(f).solve(input.problem, options); }, input.objective);
  };
  const auto result = solve({.rounding = Rounding::none, .max_iterations = 120});
  REQUIRE(to_string(result.status) == "optimal");
  CHECK(solve({.rounding = Rounding::none, .warm_start = result.prices}).sweeps <= 3);
  const auto stopped = solve({.rounding = Rounding::none, .max_iterations = 4});
  CHECK(stopped.status == Status::iteration_limit);
  CHECK(stopped.iterations == 4);
  CHECK(stopped.bound <= result.objective + 1e-6 * std::abs(result.objective));
}

TEST_CASE("tied items under three resources are solved on a core, by any number of threads alike") {
  const Index items = 1500;
  const Index owners = 60;
  Random random(4);
  const MatrixXd needs = random.matrix(items, 3, 1, 4).array().cube().floor();
  MatrixXd cost = needs.col(0).replicate(1, owners);
  for (Index item = 0; item < items; ++item) cost(item, random.whole(0, owners - 1)) = 0;
  const Eigen::Vector3d room = needs.colwise().sum() / (0.95 * owners);
  Problem problem(items, owners);
  for (Index n = 0; n < 3; ++n) problem.add_at_most(std::to_string(n), per_item(needs.col(n)), room[n]);
  const BadmmSolver solver(Linear(cost), ExactlyOne{});
  const auto solve_by = [&](int threads) {
    return solver.solve(problem,
                        {.rounding = Rounding::none, .keep_x = true, .max_iterations = 100, .threads = threads});
  };
  const auto result = solve_by(1);
  REQUIRE(to_string(result.status) == "optimal");
  CHECK(ran(result, "interior"));
  const MatrixXd x = x_of(result, owners);
  MatrixXd prices(3, owners);
  for (Index n = 0; n < 3; ++n) prices.row(n) = result.prices.constraints.at(std::to_string(n));
  const MatrixXd used = room.cwiseInverse().asDiagonal() * needs.transpose() * x;
  CHECK(used.maxCoeff() <= 1 + 1e-6);
  CHECK((x.rowwise().sum().array() - 1).abs().maxCoeff() < 1e-12);
  const double bound = (cost + needs * prices).rowwise().minCoeff().sum() - (room.transpose() * prices).sum();
  CHECK_THAT(cost.cwiseProduct(x).sum(), WithinRel(bound, 1e-6));
  CHECK((used.array() > 0.99 || prices.array() == 0).all());
  CHECK((solve_by(2).x == result.x));
}

TEST_CASE("limits of 0 only forbid pairs, at any scale, and are priced at what they cost") {
  const double unit = GENERATE(1.0, 1e7, 1e15, 1e40);
  const MatrixXd gain = unit * MatrixXd{{6, 1}, {4, 3}};
  const Eigen::Vector2d size(3, 1);
  const BadmmSolver solver(Linear(gain, badmm::Sense::maximize));
  const double room = GENERATE(0.0, 9.0);
  const auto problem = Problem(2, 2).add_at_most("room", per_item(size), Eigen::Vector2d(0, room));
  const auto result = solver.solve(problem, {.rounding = Rounding::none});
  REQUIRE(to_string(result.status) == "optimal");
  CHECK_THAT(result.objective, WithinRel(room > 0 ? 4 * unit : 0, 1e-6));
  CHECK_THAT(result.prices.constraints.at("room")[0], WithinRel(room > 0 ? 5 * unit / 3 : 4 * unit, 1e-2));
  CHECK((solver.assign(problem, result.prices, 0).array() != 0).all());
}

TEST_CASE("limits that only ties press on have the price 0") {
  // Any split of the items is optimal, so no limit is worth anything. An even split would pass the first.
  const VectorXd size = Random(1).vector(200, 1, 2);
  const auto problem = Problem(200, 3).add_at_most("room", per_item(size), Eigen::Vector3d(50, 200, 200));
  const auto result = BadmmSolver(Linear(1.0), ExactlyOne{}).solve(problem, {.rounding = Rounding::none});
  REQUIRE(to_string(result.status) == "optimal");
  CHECK(result.prices.constraints.at("room").isZero(0));
}

TEST_CASE("totals that hold no pair take no part") {
  const Gap gap(300, 20);
  Eigen::VectorXi group = Eigen::VectorXi::LinSpaced(300, 0, 299) / 30;
  const auto solve = [&](Index groups) {
    const auto problem =
        gap.problem().add_at_most("mix", per_pair(gap.size), 70, badmm::item_groups(per_item(group), groups));
    return gap.solver().solve(problem, {.rounding = Rounding::none, .max_iterations = 100});
  };
  const auto padded = solve(10000);
  REQUIRE(to_string(padded.status) == "optimal");
  CHECK(padded.iterations < 40);
  CHECK_THAT(padded.objective, WithinRel(solve(10).objective, 2e-6));
}

TEST_CASE("a ridge that splits every item takes no more steps than none") {
  const Gap gap(2000, 20, GENERATE(1, 2));
  const MatrixXd ridge = Random(3).matrix(2000, 20, 5, 15);
  const Linear cost(gap.cost);
  const auto iterations = [&](const Linear& objective) {
    const auto result = BadmmSolver(objective, ExactlyOne{}).solve(gap.problem(), {.rounding = Rounding::none});
    REQUIRE(to_string(result.status) == "optimal");
    return result.iterations;
  };
  const Index plain = iterations(cost);
  CHECK(iterations(cost.with_curvature(10.0)) <= plain);
  CHECK(iterations(cost.with_curvature(per_pair(ridge))) <= plain);
}

TEST_CASE("long rows with sizes are solved on shortlists, alike in either storage order") {
  using Rows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  const Gap gap(8005, 131);
  const auto result = gap.solve({.keep_x = true});
  require_certified(gap, result);
  CHECK(result.sweeps < 10);
  const Rows cost = gap.cost;
  const Rows size = gap.size;
  const auto by_rows = BadmmSolver(Linear(cost), ExactlyOne{})
                           .solve(Problem(8005, 131).add_at_most("capacity", per_pair(size), gap.capacity),
                                  {.rounding = Rounding::none, .keep_x = true});
  CHECK(by_rows.x == result.x);
}

TEST_CASE("a solve from its own result stops at once") {
  const Paper paper(GENERATE(500, 40000), 5);
  const MatrixXd tied = (3 * paper.omega).array().floor();
  const auto check = [&](const auto& objective) {
    const BadmmSolver solver(objective);
    const auto cold = solver.solve(paper.problem(), {.rounding = Rounding::none});
    const auto warm = solver.solve(paper.problem(), {.rounding = Rounding::none, .warm_start = cold.prices});
    CHECK(warm.status == Status::optimal);
    CHECK(warm.sweeps <= 3);
  };
  check(badmm::Quadratic(paper.omega, 1.0));
  check(Linear(tied, badmm::Sense::maximize));
}

TEST_CASE("a warm start halves the sweeps after one item in a hundred changes") {
  double cold = 0;
  double warm = 0;
  for (int seed = 0; seed < 5; ++seed) {
    Gap gap(GENERATE(2000, 6000), 10, seed);
    const badmm::Prices prices = gap.solve().prices;
    const Gap fresh(gap.cost.rows() / 100, 10, 99 + seed);
    gap.cost.topRows(fresh.cost.rows()) = fresh.cost;
    gap.size.topRows(fresh.cost.rows()) = fresh.size;
    const auto result = gap.solve({.keep_x = true, .warm_start = prices});
    require_certified(gap, result);
    warm += result.sweeps;
    cold += gap.solve().sweeps;
  }
  CHECK(warm <= cold / 2);
}

TEST_CASE("a warm start from a far other budget costs no more than a cold one") {
  Random random(2);
  const MatrixXd spend = random.matrix(40000, 4, 0.5, 5);
  const MatrixXd gain = spend.cwiseProduct(random.matrix(40000, 4, 0.5, 2));
  const BadmmSolver solver(Linear(gain, badmm::Sense::maximize));
  std::optional<badmm::Prices> prices;
  double cold = 0;
  double warm = 0;
  for (const double budget : {4e3, 2e4, 4e4, 6e4, 9e4, 1.2e5}) {
    const auto problem = Problem(40000, 4).add_at_most("budget", per_pair(spend), budget, badmm::Over::all_owners);
    const auto result = solver.solve(problem, {.rounding = Rounding::none, .warm_start = prices});
    REQUIRE(result.status == Status::optimal);
    prices = result.prices;
    warm += result.sweeps;
    cold += solver.solve(problem, {.rounding = Rounding::none}).sweeps;
  }
  CHECK(warm <= 1.1 * cold);
}

TEST_CASE("a warm start survives other items, other constraints and useless prices") {
  badmm::Prices prices = Gap(300, 6, 1).solve().prices;
  const Gap gap(2000, 6, 2);
  prices.constraints["gone"] = VectorXd::Ones(2);
  prices.constraints["capacity"] *= GENERATE(1.0, -1.0, 1e6);
  if (GENERATE(false, true)) prices.tie_break.resize(0);
  require_certified(gap, gap.solve({.keep_x = true, .max_iterations = 200, .warm_start = prices}));
}

TEST_CASE("saved prices assign a new item as the solve would have") {
  const Gap gap(400, 5);
  const auto result = gap.solve({.keep_x = true});
  const MatrixXd x = x_of(result, 5);
  int split = 0;
  for (Index item = 0; item < 400; ++item) {
    const auto arrival = Problem(1, 5).add_at_most("capacity", per_pair(gap.size.row(item)), 0);
    const BadmmSolver solver(Linear(gap.cost.row(item)), ExactlyOne{});
    const int draws = x.row(item).maxCoeff() < 1 ? 400 : 1;
    VectorXd shares = VectorXd::Zero(5);
    for (int key = 0; key < draws; ++key) shares[solver.assign(arrival, result.prices, key)(0, 0)] += 1.0 / draws;
    CHECK((shares - x.row(item).transpose()).cwiseAbs().maxCoeff() < 0.1);
    split += draws > 1 ? 1 : 0;
  }
  CHECK(split > 0);
  CHECK_THROWS_WITH(gap.solver().assign(gap.problem(), {}, 0), mentions("no prices for 'capacity'"));
}

TEST_CASE("psi reaches its optimum, also at 0 and with empty or closed groups") {
  Random random(5);
  const MatrixXd chance = random.matrix(400, 3, 0.01, 0.2);
  Eigen::VectorXi group(400);
  for (int& value : group) value = random.chance(0.2) ? 0 : 1;  // Group 2 is empty.
  const double supply = GENERATE(1.0, 12.0);
  const MatrixXd target{{0.5, 0.5, 0.1}, {0.7, 0.3, 0.1}, {0, 1, 0}};
  const auto problem = Problem(400, 3).add_equal("supply", per_pair(chance), supply);
  const bool newton = GENERATE(true, false);
  const double tolerance = newton ? 1e-6 : 1e-3;
  const auto result = BadmmSolver(badmm::Psi(chance, per_item(group), supply, target))
                          .solve(problem, {.tolerance = tolerance,
                                           .method = newton ? Method::newton : Method::bregman,
                                           .rounding = Rounding::none,
                                           .keep_x = true,
                                           .max_iterations = newton ? 200 : 50000});
  CAPTURE(supply, newton, result.message);
  REQUIRE(to_string(result.status) == "optimal");
  MatrixXd share = MatrixXd::Zero(3, 3);
  for (Index i = 0; i < 400; ++i) {
    share.col(group[i]) += result.x.segment(3 * i, 3).cwiseProduct(chance.row(i).transpose()) / supply;
  }
  const auto counted = target.array() > 0 && share.array() > 0;
  const double index = counted.select((share - target).array() * (share.array() / target.array()).log(), 0).sum();
  CHECK(share(2, 0) == 0);
  CHECK_THAT(result.objective, WithinAbs(index, 1e-12));
  CHECK((supply == 1 ? index < 1e-4 * tolerance : index > 0.1));
}
