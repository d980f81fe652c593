#include <array>
#include <fstream>

#include "badmm/detail/model/stages.hpp"
#include "cli/synthetic.hpp"
#include "solving.hpp"
#include "support/paths.hpp"

namespace rounding_test {
namespace {

/// The same fractions for every item.
class Repeated final : public badmm::detail::Fractions {
 public:
  explicit Repeated(std::vector<double> row) : row_(std::move(row)) {}
  void read(Index begin, Index end, badmm::detail::Shares& out) const override {
    out = {{0}, {}, {}};
    for (Index item = begin; item < end; ++item) {
      for (int slot = 0; slot < std::ssize(row_); ++slot) {
        if (row_[slot] == 0) continue;
        out.slots.push_back(slot);
        out.values.push_back(row_[slot]);
      }
      out.starts.push_back(std::ssize(out.slots));
    }
  }

 private:
  std::vector<double> row_;
};

Assignment sample(const std::vector<double>& row, double least, double most, Index items, const Options& options) {
  const badmm::Linear objective(1.0);
  const badmm::BoundedSum local(least, most);
  const auto model = badmm::detail::lower(badmm::Problem(items, std::ssize(row)), objective, local);
  badmm::detail::Ranks alone;
  badmm::detail::Context context(options, alone);
  badmm::detail::Relaxation relaxation;
  relaxation.x = std::make_shared<Repeated>(row);
  return badmm::detail::round_items(model, badmm::detail::survey(model, context), relaxation, context);
}

TEST_CASE("sampling has the right marginals and keeps each item's limits") {
  struct Case {
    std::vector<double> row;
    double least, most;
  };
  const std::vector<Case> cases{{{0.1, 0, 0.25, 0.65}, 1, 1},
                                {{0.3, 0.02, 0.4, 0}, 0, 1},
                                {{0.9, 1, 0.35, 0.75}, 3, 3},
                                {{0.7, 0.6, 0.05, 0.95}, 1, 4}};
  constexpr Index kItems = 40'000;
  for (const auto& [row, least, most] : cases) {
    const Assignment whole = sample(row, least, most, kItems, {.rounding = badmm::Rounding::sample, .seed = 3});
    CHECK(whole.feasible);
    const double sum = row[0] + row[1] + row[2] + row[3];
    const Eigen::VectorXi counts = (whole.owners.array() >= 0).cast<int>().rowwise().sum();
    CHECK(counts.minCoeff() == std::floor(sum + 1e-9));
    CHECK(counts.maxCoeff() == std::ceil(sum - 1e-9));
    for (int owner = 0; owner < 4; ++owner) {
      const double deviation = std::sqrt(kItems * row[owner] * (1 - row[owner]));
      const auto count = static_cast<double>((whole.owners.array() == owner).count());
      CHECK_THAT(count, WithinAbs(kItems * row[owner], 4 * deviation));
    }
  }
}

TEST_CASE("sampling depends on the seed and not on the threads") {
  const auto owners = [](int threads, std::uint64_t seed) {
    return sample({0.5, 0.5}, 1, 1, 20'000, {.rounding = badmm::Rounding::sample, .threads = threads, .seed = seed})
        .owners;
  };
  CHECK((owners(1, 0) == owners(3, 0)));
  const auto agreeing = static_cast<double>((owners(1, 0).array() == owners(1, 1).array()).count());
  CHECK_THAT(agreeing, WithinAbs(10'000, 300));
}

TEST_CASE("fractions that fall short of an item's minimum are made up") {
  const Assignment whole = sample({0, 0.4, 0}, 2, 2, 50, {.rounding = badmm::Rounding::sample});
  CHECK(whole.feasible);
  CHECK(whole.owners.minCoeff() == 0);
}

TEST_CASE("sampling says which limits it breaks") {
  Random random(1);
  const Instance instance = type_d(random, 100, 20);
  const Assignment whole = whole_of(instance.solve({.rounding = badmm::Rounding::sample}));
  instance.verify(whole);
  REQUIRE(whole.violations.size() > 1);
  CHECK(whole.violations.front().relative == whole.max_violation);
  CHECK_THAT(whole.message, mentions("sampling"));
}

TEST_CASE("the search finds a feasible assignment where one is known to exist") {
  for (int seed = 0; seed < 40; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const Instance instance = planted(random, random.whole(15, 40), random.whole(2, 4), false);
    feasible_answer(instance, instance.solve());
  }
}

TEST_CASE("with unit weights the answer is optimal, however poor the relaxation and on any ranks") {
  for (int seed = 0; seed < 40; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const Index items = random.whole(10, 80);
    const Instance instance = planted(random, items, random.whole(2, 24), true);
    const Result relaxed = instance.solve({.tolerance = 1e-8, .threads = 1});
    const auto optimal = WithinAbs(relaxed.integer->objective, 1e-9);
    CHECK(relaxed.integer->status == badmm::AssignmentStatus::optimal);
    CHECK_THAT(relaxed.objective, WithinAbs(relaxed.integer->objective, 0.01));
    CHECK_THAT(feasible_answer(instance, relaxed).objective, optimal);
    const Options hasty{.max_iterations = 1, .threads = 1};
    CHECK_THAT(feasible_answer(instance, instance.solve(hasty)).objective, optimal);
    if (seed % 4 != 0) continue;
    CHECK_THAT(feasible_answer(instance, instance.solve_on_ranks({0, 3, 3, items / 2, items}, hasty)).objective,
               optimal);
  }
}

TEST_CASE("tied items fill equal loads at the least cost") {
  Random random(2);
  const VectorXd load = VectorXd::Constant(30, 300);
  const Instance instance{whole_matrix(random, 9000, 30, 1, 3),
                          VectorXd::Ones(9000),
                          VectorXd::Ones(9000),
                          {{MatrixXd::Ones(9000, 30), load, load}}};
  const Assignment whole = feasible_answer(instance, instance.solve());
  CHECK(whole.objective == instance.cost.rowwise().minCoeff().sum());
}

TEST_CASE("when no whole assignment exists, the result says so and names the row") {
  const VectorXd capacity = VectorXd::Constant(2, 3);
  const Instance instance{MatrixXd::Ones(3, 2),
                          VectorXd::Ones(3),
                          VectorXd::Ones(3),
                          {{MatrixXd::Constant(3, 2, 2), VectorXd::Constant(2, -kInfinity), capacity}}};
  const Assignment whole = whole_of(instance.solve());
  instance.verify(whole);
  REQUIRE(whole.violations.size() == 1);
  CHECK(whole.violations[0].total == 4);
  CHECK(whole.violations[0].limit == 3);
  CHECK_THAT(whole.message, mentions("1 limit is broken: '1'"));
  CHECK(whole.status == badmm::AssignmentStatus::infeasible);
}

TEST_CASE("a hard assignment problem is rounded well at any scale, and alike on any threads") {
  Random random(4);
  Instance instance = type_d(random, 100, 8);
  const Assignment whole = feasible_answer(instance, instance.solve());
  CHECK(whole.gap < 0.01);
  CHECK((whole_of(instance.solve({.threads = 3})).owners == whole.owners));
  instance.cost *= 1e-9;
  instance.limits[0].weights *= 1024e3;
  instance.limits[0].high *= 1024e3;
  CHECK(feasible_answer(instance, instance.solve()).gap < 0.01);
}

TEST_CASE("ranks take turns to repair and improve") {
  Random random(5);
  const Instance instance = type_d(random, 150, 5);
  CHECK(feasible_answer(instance, instance.solve_on_ranks({0, 0, 20, 90, 150})).gap < 0.01);
  const Options timed{.time_limit = 0.1, .threads = 2};
  instance.verify(whole_of(instance.solve_on_ranks({0, 70, 70, 150}, timed)));
  for (int seed = 0; seed < 6; ++seed) {
    CAPTURE(seed);
    const Instance mixed = planted(random, 40, 3, false);
    feasible_answer(mixed, mixed.solve_on_ranks({0, 25, 25, 40}));
  }
}

TEST_CASE("a problem larger than the pool is repaired at owners that few items can reach") {
  constexpr Index kItems = 60'000;
  Random random(6);
  Instance instance = type_d(random, kItems, 8);
  instance.limits[0].high *= 2;
  for (Index owner = 4; owner < 8; ++owner) {
    instance.cost.col(owner).setConstant(kInfinity);
    instance.limits[0].high[owner] = 19;
    for (int n = 0; n < 3; ++n) {
      const int item = random.whole(0, kItems - 1);
      instance.cost(item, owner) = -n;
      instance.limits[0].weights(item, owner) = 10;
    }
  }
  const Assignment whole = feasible_answer(instance, instance.solve());
  CHECK(whole.gap < 1e-3);
  CHECK((whole_of(instance.solve({.threads = 3})).owners == whole.owners));
}

TEST_CASE("the items outside a small pool are counted rightly without a second pass") {
  Random random(8);
  const Instance instance = type_d(random, 100'000, 16);
  CHECK(feasible_answer(instance, instance.solve()).gap < 1e-3);
}

TEST_CASE("heavy-tailed sizes meet narrow ranges, which some owners reach only with one large item") {
  constexpr Index kItems = 3000;
  constexpr int kOwners = 60;
  Random random(9);
  Instance instance{MatrixXd::Constant(kItems, kOwners, kInfinity), VectorXd::Zero(kItems), VectorXd::Ones(kItems)};
  instance.sparse = true;
  const VectorXd sizes = random.vector(kItems, 1e-4, 1).array().pow(-0.7).floor();
  VectorXd planted = VectorXd::Zero(kOwners);
  for (Index i = 0; i < kItems; ++i) {
    for (int n = 0; n < 4; ++n) {
      const auto owner = static_cast<Index>(kOwners * std::pow(random.real(), 3));
      instance.cost(i, owner) = -sizes[i] * random.real();
      if (n == 0 && random.chance(0.9)) planted[owner] += sizes[i];
    }
  }
  instance.limits.push_back(
      {sizes.replicate(1, kOwners), (0.98 * planted).array().floor(), (1.03 * planted).array().ceil()});
  CHECK(feasible_answer(instance, instance.solve()).gap < 0.05);
}

TEST_CASE("a solve that is stopped still returns a checked assignment") {
  Random random(7);
  const Instance instance = type_d(random, 200, 5);
  for (const badmm::Phase phase : {badmm::Phase::solve, badmm::Phase::round}) {
    int calls = 0;
    const auto callback = [&](const badmm::Progress& progress) {
      calls += progress.phase == phase ? 1 : 0;
      return calls == 0;
    };
    const Result result = instance.solve({.time_limit = 1e9, .threads = 1, .callback = callback});
    instance.verify(whole_of(result));
    CHECK(calls == 1);
  }
}

TEST_CASE("with whole costs the search ends at the bound rounded up, before the time limit") {
  constexpr Index kItems = 30;  // Too many to try everything.
  MatrixXd cost = MatrixXd::Zero(kItems, 2);
  cost.col(1).setOnes();
  MatrixXd size = MatrixXd::Constant(kItems, 2, 2);
  size(0, 0) = 3;
  const Instance instance{cost,
                          VectorXd::Ones(kItems),
                          VectorXd::Ones(kItems),
                          {{size, VectorXd::Constant(2, -kInfinity), VectorXd::Constant(2, 59.5)}}};
  int calls = 0;
  const auto callback = [&](const badmm::Progress& progress) {
    return progress.phase != badmm::Phase::round || ++calls < 50;
  };
  const Result result = instance.solve({.time_limit = 1e9, .callback = callback});
  CHECK_THAT(result.bound, WithinAbs(0.5, 1e-5));
  CHECK(feasible_answer(instance, result).objective == 1);
  CHECK(calls < 50);
}

TEST_CASE("the paper's problems keep their inequalities and come near their equalities") {
  using badmm::synthetic::Kind;
  const Kind kind = GENERATE(Kind::quadratic, Kind::logarithmic);
  const Assignment whole = whole_of(solve(badmm::synthetic::make({.kind = kind, .items = 3000})));
  CHECK(whole.feasible);
  CHECK(whole.inequality_mapd < 1e-7);
  CHECK(whole.equality_mapd <= 0.002);
  CHECK(whole.gap <= 0.01);
}

/// The objective after each slice of work in a feasible rounding. The least search is eight of them.
std::vector<double> slices_of_search(const badmm::synthetic::Spec& spec) {
  std::vector<double> objectives;
  const auto callback = [&](const badmm::Progress& progress) {
    if (progress.phase == badmm::Phase::round) objectives.push_back(progress.objective);
    return true;
  };
  CHECK(whole_of(solve(badmm::synthetic::make(spec), {.threads = 1, .callback = callback})).feasible);
  return {objectives.begin() + 1, objectives.end()};
}

TEST_CASE("a default search that has stopped gaining ends early") {
  Index idle = 0;
  for (std::uint64_t seed = 0; seed < 4; ++seed) {
    const std::vector<double> slices =
        slices_of_search({.kind = badmm::synthetic::Kind::logarithmic, .items = 300, .seed = seed});
    idle += std::count(slices.begin(), slices.end(), slices.back()) - 1;
  }
  CHECK(idle < 4 * 8);
}

TEST_CASE("a default search goes on while its gap is large") { CHECK(slices_of_search({.items = 300}).size() > 3 * 8); }

TEST_CASE("refitting repairs a large problem at once") { CHECK(slices_of_search({.items = 300'000}).size() <= 12); }

TEST_CASE("a stability index is rounded without emptying a group") {
  const auto input = badmm::synthetic::make({.kind = badmm::synthetic::Kind::psi, .items = 3000, .owners = 4});
  const Assignment whole = whole_of(solve(input, {.tolerance = 1e-4, .threads = 1}));
  CHECK(whole.feasible);
  CHECK(whole.equality_mapd < 1e-3);
  CHECK(whole.gap < 0.01);
}

struct SquaredShares {
  [[nodiscard]] static double item_value(Index /*item*/, badmm::ConstRow x) { return x.squaredNorm(); }
  static void item_gradient(Index /*item*/, badmm::ConstRow x, badmm::Row out) { out = 2 * x; }
  [[nodiscard]] static double coefficients() { return 1; }
};

TEST_CASE("under an objective that is not made of totals, rounding ends at the limits and reports the true bound") {
  badmm::Problem problem(40, 2);
  problem.add_at_most("load", 1.0, 25.0);
  std::vector<badmm::Progress> reports;
  const auto callback = [&](const badmm::Progress& progress) {
    if (progress.phase == badmm::Phase::round) reports.push_back(progress);
    return reports.size() < 5;
  };
  const Result result = badmm::BadmmSolver(SquaredShares{}, badmm::ExactlyOne{})
                            .solve(problem, {.time_limit = 1e9, .threads = 1, .callback = callback});
  CHECK(whole_of(result).feasible);
  CHECK(whole_of(result).objective == 80);
  REQUIRE(reports.size() == 1);
  CHECK(reports[0].bound == result.bound);
  CHECK(std::isnan(reports[0].objective));
}

TEST_CASE("a tight GAP benchmark with many owners is not left at a dear repair", "[data]") {
  const Assignment whole = whole_of(solve(badmm::io::read_gap(data_dir() / "gap" / "c801600")));
  CHECK(whole.feasible);
  CHECK(whole.objective <= 1.006 * 16285);
}

TEST_CASE("the small GAP benchmarks are feasible and near their best known values by default", "[data]") {
  std::ifstream known(data_dir() / "gap" / "known.csv");
  int solved = 0;
  for (std::string line; std::getline(known, line);) {
    const std::string name = line.substr(0, line.find(','));
    if (name.size() != 6 || !name.ends_with("100")) continue;
    CAPTURE(name);
    const double best = std::stod(line.substr(line.find(',', name.size() + 1) + 1));
    const Assignment whole = whole_of(solve(badmm::io::read_gap(data_dir() / "gap" / name)));
    CHECK(whole.feasible);
    CHECK(whole.objective >= best);
    CHECK(whole.objective <= 1.01 * best);
    ++solved;
  }
  CHECK(solved > 10);
}

TEST_CASE("OR-Library's gap1, gap8 and gap12 are solved and proved by default", "[data]") {
  constexpr std::array<double, 15> kOptima{336,  327,  339,  341,  326,  1133, 1134, 1141,
                                           1117, 1127, 1451, 1449, 1433, 1447, 1446};
  constexpr std::array<const char*, 3> kFiles{"gap1.txt", "gap8.txt", "gap12.txt"};
  for (Index n = 0; n < std::ssize(kOptima); ++n) {
    const Assignment whole = whole_of(solve(badmm::io::read_gap(
        data_dir() / "gap" / kFiles[n / 5], {.instance = n % 5 + 1, .sense = badmm::Sense::maximize})));
    CHECK(whole.status == badmm::AssignmentStatus::optimal);
    CHECK(whole.objective == kOptima[n]);
  }
}

}  // namespace
}  // namespace rounding_test
