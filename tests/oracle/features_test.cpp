// Penalties, groups, caps, curvature, linear parts and computed costs, alone and mixed. The judges get each problem
// written out in full.

#include <array>
#include <cmath>
#include <numbers>

#include "generators.hpp"
#include "judge.hpp"

namespace oracle {
namespace {

enum Feature : std::uint8_t {
  limit_penalty,
  item_penalty,
  item_groups,
  owner_groups,
  caps,
  curvature,
  curve,
  distances,
  computed,
  mixed
};
constexpr std::array kNames{"limit penalty", "item penalty", "item groups", "owner groups", "caps",
                            "curvature",     "curve",        "distances",   "computed",     "mixed"};

/// Some may be empty.
void draw_groups(Random& random, Limit& limit, Totals totals, Index members) {
  limit.totals = totals;
  limit.group_count = random.whole(1, 4);
  limit.groups.resize(members);
  for (int& group : limit.groups) group = below(random, limit.group_count);
}

/// The same for all, or each its own; some free, and some hard.
void draw_penalties(Random& random, Numbers& penalties) {
  const bool same = random.chance(0.5);
  for (double& penalty : penalties) penalty = pick(random, {0.0, 0.5, 1.0, 3.0, 7.0, 20.0, 100.0, 1000.0, kInf});
  if (same) penalties.assign(penalties.size(), pick(random, {0.5, 4.0, 30.0, 1000.0}));
}

void draw_pair_values(Random& random, const Instance& instance, Numbers& values,
                      std::initializer_list<double> choices) {
  values.assign(instance.pairs(), 0);
  for (double& value : values) value = pick(random, choices);
  if (random.chance(0.3)) values.assign(values.size(), choices.end()[-1]);
}

double distance(const Coordinates& given, Index item, Index owner) {
  double squares = 0;
  double product = 0;
  for (Index d = 0; d < given.items.cols(); ++d) {
    squares += std::pow(given.items(item, d) - given.owners(owner, d), 2);
    product += given.items(item, d) * given.owners(owner, d);
  }
  if (given.metric == badmm::Metric::dot) return product;
  if (given.metric != badmm::Metric::great_circle)
    return given.metric == badmm::Metric::euclidean ? std::sqrt(squares) : squares;
  // Vincenty's form, which is exact at every distance.
  constexpr double kRadians = std::numbers::pi / 180;
  const double from = kRadians * given.items(item, 0);
  const double to = kRadians * given.owners(owner, 0);
  const double turn = kRadians * (given.items(item, 1) - given.owners(owner, 1));
  const double across = std::hypot(std::cos(to) * std::sin(turn),
                                   std::cos(from) * std::sin(to) - std::sin(from) * std::cos(to) * std::cos(turn));
  return 6371 * std::atan2(across, std::sin(from) * std::sin(to) + std::cos(from) * std::cos(to) * std::cos(turn));
}

/// Whole coordinates, so that distances tie; half the time far from the origin, where squares would cancel.
void draw_coordinates(Random& random, Instance& instance) {
  Coordinates& given = instance.coordinates.emplace();
  given.metric = static_cast<badmm::Metric>(random.whole(0, 3));
  const bool sphere = given.metric == badmm::Metric::great_circle;
  const Index dimensions = sphere ? 2 : pick(random, {1, 2, 3, 17});
  const double origin = sphere || given.metric == badmm::Metric::dot || random.chance(0.5) ? 0 : 1e9;
  const int reach = sphere ? 85 : 4;
  given.items.resize(instance.items, dimensions);
  given.owners.resize(instance.owners, dimensions);
  for (Eigen::MatrixXd* points : {&given.items, &given.owners}) {
    for (Index n = 0; n < points->size(); ++n) points->data()[n] = origin + random.whole(-reach, reach);
  }
  given.times.resize(instance.items);
  const bool weighted = random.chance(0.5);
  for (double& factor : given.times) factor = (weighted ? random.whole(0, 3) : 1) * (sphere ? 0.01 : 1);
  for (Index pair = 0; pair < instance.pairs(); ++pair) {
    const Index item = pair / instance.owners;
    if (instance.cost[pair] < kInf)
      instance.cost[pair] = given.times[item] * distance(given, item, pair % instance.owners);
  }
}

class Featured {
 public:
  Featured(Random& random, Feature feature, bool large)
      : random_(random), feature_(feature), instance(draw_limits(large)), form(Form::any(random)) {
    for (Limit& limit : instance.limits) {
      if (wants(limit_penalty) && random.chance(0.8)) draw_penalties(random, limit.penalty);
    }
    if (wants(item_penalty)) draw_penalties(random, instance.penalty);
    if (wants(caps)) draw_pair_values(random, instance, instance.caps, {0.0, 0.25, 0.75, 1.0, 1.0, 1.0, 0.5});
    if (wants(curvature)) {
      draw_pair_values(random, instance, instance.curvatures, {0.0, 0.01, 1.0, 40.0, 5.0});
    } else if (wants(curve)) {
      const bool quadratic = random.chance(0.5);
      instance.curve =
          Curve{quadratic, draw_weights(random, instance, 0, 5), quadratic ? random.whole(-5, 5) : random.real(0.1, 2)};
    }
    if (wants(distances)) draw_coordinates(random, instance);
    form.computed = wants(computed);
  }

 private:
  bool wants(Feature feature) { return feature_ == mixed ? random_.chance(0.4) : feature_ == feature; }

  Instance draw_limits(bool large) {
    const auto group = [&](Limit& limit, const Instance& of) {
      if (wants(item_groups)) draw_groups(random_, limit, Totals::item_groups, of.items);
      if (wants(owner_groups)) draw_groups(random_, limit, Totals::owner_groups, of.owners);
    };
    if (!large) return small_instance(random_, random_.chance(0.1) ? 20 : 0, group);
    const bool wide = random_.chance(0.3);
    Instance made = planted_instance(random_, wide ? 200 : 1000, wide ? 100 : 8);
    // Limits with groups are set around an optimum without them, so that they keep it feasible until the costs change.
    const Numbers plan = relax(made, {}).shares;
    Limit limit{"", draw_weights(random_, made, 1, 5)};
    group(limit, made);
    add_limit(made, limit, plan, Sides::both, [](double total) { return 1 + 0.1 * total; });
    for (double& cost : made.cost) cost += random_.whole(0, 10);
    return made;
  }

  Random& random_;
  Feature feature_;

 public:
  Instance instance;
  Form form;
};

/// Cold, then `assign` at the prices, and then warm after some costs have changed.
void compare(Random& random, Feature feature, bool large, badmm::Options options) {
  CAPTURE(kNames[feature]);
  Featured drawn(random, feature, large);
  Instance& instance = drawn.instance;
  const Solved solved = relax(instance, drawn.form, options);
  check_against(instance, solved, Glpk(instance).solve(large ? solved.shares : Numbers{}));
  if (solved.status != badmm::Status::optimal || (!large && random.chance(0.5))) return;
  if (options.method != badmm::Method::bregman) {
    check_assigned(instance, solved.prices, Written(instance, drawn.form).assign(solved.prices, 1), large ? 1 : 0.1);
  }
  INFO("warm");
  for (double& cost : instance.cost) cost += !instance.coordinates && random.chance(0.1) ? random.whole(-3, 3) : 0;
  options.warm_start = solved.prices;
  const Solved warm = relax(instance, drawn.form, options);
  check_against(instance, warm, Glpk(instance).solve(large ? warm.shares : Numbers{}));
}

void compare_each(int problems, const badmm::Options& options) {
  for (int feature = 0; feature < mixed; ++feature) {
    for_each_seed(problems, [&](Random& random) { compare(random, static_cast<Feature>(feature), false, options); });
  }
}

const badmm::Options kBregman{.tolerance = 1e-4, .method = badmm::Method::bregman};

}  // namespace

TEST_CASE("newton solves each feature") { compare_each(120, {.method = badmm::Method::newton}); }
TEST_CASE("bregman solves each feature") { compare_each(30, kBregman); }
TEST_CASE("newton solves mixes of features") {
  for_each_seed(800, [](Random& random) { compare(random, mixed, false, {.method = badmm::Method::newton}); });
}
TEST_CASE("bregman solves mixes of features") {
  for_each_seed(150, [](Random& random) { compare(random, mixed, false, kBregman); });
}
TEST_CASE("large mixes of features are solved") {
  for_each_seed(8, [](Random& random) { compare(random, mixed, true, {}); });
}

TEST_CASE("a bad value of a feature is refused with its place") {
  Instance instance(3, 2);
  instance.limits.push_back({"load", Numbers(6, 1), Totals::each_owner, {}, 1, {0, 0}, {2, 2}, {kInf, kInf}});
  Limit& limit = instance.limits[0];
  const auto refused = [&](const std::string& name, const std::string& place) {
    CHECK_THROWS_AS(relax(instance, {.compact = false}), badmm::InvalidInput);
    CHECK_THROWS_WITH(relax(instance, {.compact = false}), mentions(name) && mentions(place));
  };
  const double bad = GENERATE(-1.0, std::nan(""));
  SECTION("a limit's penalty") {
    limit.penalty = {1, bad};
    refused("'load': penalty", "[1]");
  }
  SECTION("an item's penalty") {
    instance.penalty = {1, 1, bad};
    refused("penalty", "item 2");
  }
  SECTION("a cap") {
    for (const double cap : {bad, 1.5}) {
      instance.caps = {1, 1, 1, 1, cap, 1};
      refused("pair_max", "item 2 and owner 0");
    }
  }
  SECTION("a curvature") {
    for (const double ridge : {bad, kInf}) {
      instance.curvatures = {1, 1, 1, ridge, 1, 1};
      refused("curvature", "item 1 and owner 1");
    }
  }
  SECTION("an item's group") {
    limit.totals = Totals::item_groups;
    limit.groups = {0, 0, GENERATE(-1, 1)};
    refused("'load': item_groups", "[2]");
  }
  SECTION("an owner's group") {
    limit.totals = Totals::owner_groups;
    limit.group_count = 2;
    limit.groups = {0, GENERATE(-1, 2)};
    refused("'load': owner_groups", "[1]");
  }
  SECTION("a coordinate") {
    Coordinates& given =
        instance.coordinates.emplace(Coordinates{Eigen::MatrixXd::Zero(3, 2), Eigen::MatrixXd::Zero(2, 2),
                                                 badmm::Metric::great_circle, Eigen::VectorXd::Ones(3)});
    given.owners(1, 0) = 91 * bad;
    refused("latitude", "owner 1");
    given.items(2, 1) = kInf * bad;
    refused("coordinates", "item 2");
    given.items.resize(3, 3);
    refused("the items have 3 coordinates", "the owners have 2");
  }
  SECTION("a computed cost") {
    instance.cost[3] = kInf * bad;
    CHECK_THROWS_WITH(relax(instance, {.computed = true}), mentions("item 1 and owner 1"));
  }
}

}  // namespace oracle
