// The network simplex alone, and the recognition of networks.

#include "badmm/detail/presolve/network.hpp"

#include <vector>

#include "badmm/detail/model/stages.hpp"
#include "badmm/detail/network/simplex.hpp"
#include "support/catch.hpp"
#include "support/problems.hpp"

namespace network_test {

using namespace badmm;
using detail::kInfinity;
using detail::network::Graph;
using detail::network::Role;
using detail::network::Simplex;
using detail::network::Tree;

/// Items send their amounts to owners, which pass them on to the root, and pay `overflow` for each unit past their
/// room. All flow starts at the first owner. Arc `item * owners + owner` is that pair's.
Graph transport(const Eigen::MatrixXd& cost, const Eigen::VectorXd& amounts, const Eigen::VectorXd& room,
                double overflow) {
  Graph graph;
  graph.rows = 1 + static_cast<int>(room.size());
  graph.nodes = graph.rows + static_cast<int>(amounts.size());
  for (int item = 0; item < amounts.size(); ++item) {
    for (int owner = 0; owner < room.size(); ++owner) {
      graph.add({cost(item, owner), graph.rows + item, 1 + owner}, {owner == 0 ? amounts[item] : 0, 0, kInfinity},
                owner == 0 ? Role::holds_tail : Role::none);
    }
  }
  for (int owner = 0; owner < room.size(); ++owner) {
    const double load = owner == 0 ? amounts.sum() : 0;
    const bool over = load > room[owner];
    graph.add({0, 1 + owner, 0}, {std::min(load, room[owner]), -kInfinity, room[owner]},
              over ? Role::none : Role::holds_tail);
    graph.add({overflow, 1 + owner, 0}, {over ? load - room[owner] : 0, 0, kInfinity},
              over ? Role::holds_tail : Role::none);
  }
  return graph;
}

std::vector<double> amounts_of(const Graph& graph, int count) {
  std::vector<double> amounts(count);
  for (int arc = 0; arc < count; ++arc) amounts[arc] = graph.flows[arc].amount;
  return amounts;
}

std::vector<double> balances_of(const Graph& graph) {
  std::vector<double> balances(graph.nodes);
  for (int arc = 0; arc < graph.size(); ++arc) {
    balances[graph.arcs[arc].tail] += graph.flows[arc].amount;
    balances[graph.arcs[arc].head] -= graph.flows[arc].amount;
  }
  return balances;
}

/// By Bellman and Ford. Flows are optimal exactly if there is none.
bool has_gaining_cycle(const Graph& graph) {
  std::vector<double> distances(graph.nodes);
  bool fell = true;
  for (int round = 0; round <= graph.nodes && std::exchange(fell, false); ++round) {
    const auto relax = [&](int from, int to, double cost) {
      fell |= distances[from] + cost < distances[to];
      distances[to] = std::min(distances[to], distances[from] + cost);
    };
    for (int n = 0; n < graph.size(); ++n) {
      const Graph::Arc& arc = graph.arcs[n];
      if (graph.flows[n].amount < graph.flows[n].high) relax(arc.tail, arc.head, arc.cost);
      if (graph.flows[n].amount > graph.flows[n].low) relax(arc.head, arc.tail, -arc.cost);
    }
  }
  return fell;
}

TEST_CASE("the simplex splits the item that loses least, and prices the full owner by that loss") {
  Graph graph =
      transport(Eigen::MatrixXd{{1, 5}, {2, 3}, {1, 8}}, Eigen::Vector3d(2, 1, 2), Eigen::Vector2d(2.5, 9), 100);
  Simplex simplex(graph);
  REQUIRE(simplex.run(kInfinity));
  CHECK(amounts_of(graph, 6) == std::vector<double>{0.5, 1.5, 0, 1, 2, 0});
  CHECK(simplex.price(1) == 4);
  CHECK(simplex.price(2) == 0);
  CHECK(simplex.price(3) == 5);
}

TEST_CASE("the simplex pays for overflow where that is cheaper than moving") {
  Graph graph = transport(Eigen::MatrixXd{{1, 5}, {2, 3}}, Eigen::Vector2d(1, 1), Eigen::Vector2d(0, 9), 2);
  Simplex simplex(graph);
  REQUIRE(simplex.run(kInfinity));
  CHECK(amounts_of(graph, 4) == std::vector<double>{1, 0, 0, 1});
  CHECK(simplex.price(1) == 2);
}

TEST_CASE("a huge cost that leaves the tree takes no digits with it") {
  Graph graph = transport(Eigen::MatrixXd{{1e30, 0.1, 0.3}, {1e30, 0.1, 0.2}}, Eigen::Vector2d(1, 1),
                          Eigen::Vector3d(9, 1, 9), 5);
  Simplex simplex(graph);
  REQUIRE(simplex.run(kInfinity));
  CHECK(amounts_of(graph, 6) == std::vector<double>{0, 1, 0, 0, 0, 1});
}

TEST_CASE("the simplex keeps balances, bounds and a strongly feasible tree, pauses, and ends at an optimum") {
  const int seed = GENERATE(range(0, 40));
  CAPTURE(seed);
  Random random(seed);
  const int items = random.whole(1, 30);
  const int owners = random.whole(2, 8);
  Graph graph =
      transport(random.matrix(items, owners, 0, 6).array().floor(), random.vector(items, 1, 4).array().floor(),
                random.vector(owners, 0, 4.0 * items / owners).array().floor(), random.whole(1, 9));
  for (int arc = 0; arc < items * owners; ++arc) {
    if (arc % owners != 0 && random.chance(0.3)) graph.flows[arc].high = 1;
  }
  const std::vector<double> balances = balances_of(graph);
  Simplex simplex(graph);
  for (bool done = false; !done;) {
    const auto before = simplex.pivots();
    done = simplex.run(simplex.work() + 1);
    simplex.save_tree();
    bool sound = simplex.pivots() <= before + 1 && balances_of(graph) == balances;
    for (int arc = 0; arc < graph.size(); ++arc) {
      const auto [amount, low, high] = graph.flows[arc];
      sound &= graph.roles[arc] == Role::holds_tail ? amount > low : amount >= low;
      sound &= graph.roles[arc] == Role::holds_head ? amount < high : amount <= high;
    }
    REQUIRE(sound);
  }
  CHECK_FALSE(has_gaining_cycle(graph));
  Simplex again(graph);
  CHECK((again.run(kInfinity) && again.pivots() == 0));
}

TEST_CASE("a tree turns a path round, and lists an item only while it joins rows") {
  // Item 3 hangs from row 1 and holds row 2. Item 4 is a leaf of row 2.
  Tree tree({{}, {10, 0, 0}, {-2, 3, 3}, {1, 1, 4}, {5, 2, 6}}, 3);
  REQUIRE(tree.is_sound());
  CHECK(tree.price(4) == 14);
  CHECK(tree.depth(4) == 4);
  tree.rehang(1, 2, {7, 0, 8});
  REQUIRE(tree.is_sound());
  CHECK(std::vector{tree.price(1), tree.price(2), tree.price(3), tree.price(4)} == std::vector<double>{8, 7, 9, 12});
  CHECK(tree.rehang(1, 1, {0, 0, 0}) == 1);
  CHECK(tree.rehang(2, 2, {1, 0, 8}) == 1);
  CHECK(tree.is_sound());
  CHECK(tree.price(3) == 3);
}

std::optional<detail::network::Shape> shape_of(const Problem& problem, bool counts_only = false) {
  const detail::Model model = detail::lower(problem, Linear(1.0), ExactlyOne());
  const Options options;
  detail::Ranks alone;
  detail::Context context(options, alone);
  return find_network(model, survey(model, context), counts_only);
}

TEST_CASE("nested counts are a network in any order, and totals that cannot bind are no rows") {
  const Eigen::VectorXi kinds{{0, 0, 0, 1}};
  const Eigen::VectorXd sizes{{1, 2, 3, 4}};
  Problem problem(4, 3);
  problem.add_at_most("kind", 1, 2, item_groups(per_item(kinds), 1000));
  problem.add_at_least("all", -0.1, -0.3, Over::all_owners);
  problem.add_at_most("idle", per_item(sizes), kInfinity);
  problem.add_at_most("owner", 2, 5);
  const auto shape = shape_of(problem);
  REQUIRE(shape);
  std::vector<int> parents;
  std::vector<double> highs;
  for (const detail::network::Row& row : shape->rows) {
    parents.push_back(row.parent);
    highs.push_back(row.high);
  }
  CHECK(parents == std::vector{0, 0, 1, 1, 1, 2, 3, 4});
  CHECK(highs == std::vector{kInfinity, 3.0, 2.5, 2.5, 2.5, 2.0, 2.0, 2.0});
  CHECK(shape->entries[1000] == 6);
  CHECK(shape->entries[1001] == 3);
}

TEST_CASE("limits that cross, or that weigh items in two ways, are no network") {
  const Eigen::VectorXd sizes{{1, 2, 3, 4}};
  const Eigen::VectorXd signs{{1, -2, 3, 4}};
  const Eigen::VectorXi one{{0, 0, 1, 1}};
  const Eigen::VectorXi other{{0, 1, 0, 1}};
  const auto sized = [&] { return Problem(4, 4).add_at_most("a", per_item(sizes), 5); };
  CHECK(shape_of(sized()));
  CHECK_FALSE(shape_of(sized(), true));
  CHECK_FALSE(shape_of(sized().add_at_most("b", 1, 2)));
  CHECK_FALSE(shape_of(Problem(4, 4).add_at_most("a", per_item(signs), 5)));
  CHECK_FALSE(shape_of(Problem(4, 4)
                           .add_at_most("a", 1, 1, item_groups(per_item(one), 2))
                           .add_at_most("b", 1, 1, item_groups(per_item(other), 2))));
  CHECK_FALSE(
      shape_of(Problem(4, 4).add_at_most("a", 1, 2, owner_groups(one)).add_at_most("b", 1, 2, owner_groups(other))));
}

}  // namespace network_test
