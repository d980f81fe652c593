// Seeded linear problems of every kind and size, against GLPK's simplex method and the Lagrangian dual.

#include <algorithm>
#include <limits>

#include "generators.hpp"
#include "judge.hpp"

namespace oracle {
namespace {

void compare_small(int problems, badmm::Method method, double tolerance, int more_owners = 0) {
  int infeasible = 0;
  const bool usual = for_each_seed(problems, [&](Random& random) {
    Instance instance = small_instance(random, more_owners);
    const std::optional<Optimum> optimum = Glpk(instance).solve();
    infeasible += optimum ? 0 : 1;
    if (optimum && random.chance(0.2)) std::replace(instance.cost.begin(), instance.cost.end(), kInf, 1e20);
    const double unit = random.chance(0.3) ? rescale(random, instance) : 1;
    check_against(instance, relax(instance, Form::any(random), {.tolerance = tolerance, .method = method}), optimum,
                  unit);
  });
  if (usual) CHECK((infeasible > problems / 10 && infeasible < problems * 2 / 3));
}

/// Large enough for a sample of the items to give the start, and for items or pairs to be screened.
Instance large_instance(Random& random) {
  const auto [items, owners] = pick<std::pair<Index, Index>>(random, {{2000, 100}, {3000, 20}, {500, 200}, {8000, 7}});
  return planted_instance(random, items, owners);
}

/// Makes some of the pairs that an optimum does not use costlier, or heavier under a `max`. It stays an optimum.
void spoil_unused_pairs(Random& random, Instance& instance, const Numbers& optimal_x) {
  const auto spoil = [&](Numbers& numbers) {
    const double share = pick(random, {0.0, 0.02, 0.3, 0.9, 1.0});
    const double huge =
        pick(random, {1e6, 1e9, 1e12, 1e15, 1e30, 1e99, 1e150, 1e300, std::numeric_limits<double>::max()});
    for (Index pair = 0; pair < instance.pairs(); ++pair) {
      if (optimal_x[pair] == 0 && numbers[pair] < kInf && random.chance(share)) numbers[pair] = huge;
    }
  };
  spoil(instance.cost);
  for (Limit& limit : instance.limits) {
    if (limit.low[0] == -kInf) spoil(limit.weights);
  }
}

void compare_spoiled(Random& random, Instance instance, const badmm::Options& options = {}) {
  const Form form = Form::any(random);
  const std::optional<Optimum> optimum =
      Glpk(instance).solve(instance.items > 100 ? relax(instance, form).shares : Numbers{});
  if (!optimum) return;
  spoil_unused_pairs(random, instance, optimum->x);
  check_against(instance, relax(instance, form, options), optimum);
}

/// Prices from one order of the constraints must serve the other order just as well.
void compare_reordered(Random& random, const Instance& instance) {
  const Form form = Form::any(random);
  const Solved first = relax(instance, form);
  const std::optional<Optimum> optimum = Glpk(instance).solve(first.shares);
  Instance reordered = instance;
  std::reverse(reordered.limits.begin(), reordered.limits.end());
  check_against(reordered, relax(reordered, form), optimum);
  if (first.status != badmm::Status::optimal) return;
  const Solved warm = relax(reordered, form, {.warm_start = first.prices});
  check_against(reordered, warm, optimum);
  CHECK(warm.sweeps <= relax(instance, form, {.warm_start = first.prices}).sweeps + 2);
  const badmm::Owners owners = Written(reordered, form).assign(first.prices, 1);
  CHECK((owners == Written(instance, form).assign(first.prices, 1)));
  check_assigned(reordered, first.prices, owners, 0.1);
}

/// The relaxation of a flow has a whole optimum, and rounding must end at one.
void compare_counting(Random& random, int most_items, int& infeasible) {
  Instance instance = counting_instance(random, most_items);
  const Form form = Form::any(random);
  const Solved solved = Written(instance, form).solve({});
  const std::optional<Optimum> optimum = Glpk(instance).solve(solved.shares);
  check_against(instance, solved, optimum);
  infeasible += optimum ? 0 : 1;
  if (!optimum || !solved.integer) return;
  CHECK(solved.integer->feasible);
  CHECK_THAT(solved.integer->objective, WithinAbs(optimum->value, 1e-3));
  for (double& cost : instance.cost) cost += random.chance(0.05) ? random.whole(-3, 3) : 0;
  const Solved warm = relax(instance, form, {.warm_start = solved.prices});
  check_against(instance, warm, Glpk(instance).solve(warm.shares));
}

}  // namespace

TEST_CASE("newton agrees with GLPK on status and optimum") { compare_small(2000, badmm::Method::newton, 1e-6); }
TEST_CASE("newton agrees with GLPK at a tight tolerance") { compare_small(400, badmm::Method::newton, 1e-9); }
TEST_CASE("newton agrees with GLPK where owners outnumber items") {
  compare_small(80, badmm::Method::newton, 1e-6, 100);
}
TEST_CASE("bregman agrees with GLPK on status and optimum") { compare_small(600, badmm::Method::bregman, 1e-4); }

TEST_CASE("large problems agree with GLPK") {
  for_each_seed(3, [](Random& random) {
    const Instance instance = large_instance(random);
    const Solved solved = relax(instance, Form::any(random));
    check_against(instance, solved, Glpk(instance).solve(solved.shares));
  });
}

TEST_CASE("unused pairs of any cost or weight leave a small optimum as it is") {
  for_each_seed(600, [](Random& random) { compare_spoiled(random, small_instance(random)); });
}
TEST_CASE("unused pairs of any cost or weight leave a middling optimum as it is") {
  for_each_seed(40, [](Random& random) { compare_spoiled(random, planted_instance(random, 150, 8)); });
}
TEST_CASE("unused pairs of any cost or weight leave a large optimum as it is") {
  for_each_seed(2, [](Random& random) { compare_spoiled(random, large_instance(random)); });
}
TEST_CASE("unused pairs of any cost or weight leave the optimum of bregman as it is") {
  for_each_seed(150, [](Random& random) {
    compare_spoiled(random, small_instance(random),
                    {.tolerance = 1e-4, .method = badmm::Method::bregman, .max_iterations = 100'000});
  });
}

TEST_CASE("the order of the constraints changes no optimum or warm start or assignment") {
  for_each_seed(200, [](Random& random) {
    compare_reordered(random, random.chance(0.1) ? planted_instance(random, 300, 6) : small_instance(random));
  });
}

TEST_CASE("problems with the blemishes of real data end optimal") {
  for_each_seed(60, [](Random& random) {
    Numbers plan;
    const Instance instance = rough_instance(random, 4000, plan);
    const Solved solved = relax(instance, Form::any(random));
    const Measured planted(instance, plan);
    if (check_optimal(instance, solved)) CHECK(solved.bound <= planted.objective + 1e-9 * planted.gross);
  });
}

TEST_CASE("small problems whose limits only count items end at the optimum") {
  int infeasible = 0;
  const bool usual = for_each_seed(300, [&](Random& random) { compare_counting(random, 25, infeasible); });
  if (usual) CHECK((infeasible > 10 && infeasible < 150));
}
TEST_CASE("large problems whose limits only count items end at the optimum") {
  int infeasible = 0;
  for_each_seed(6, [&](Random& random) { compare_counting(random, 300, infeasible); });
}

}  // namespace oracle
