// LEMON's minimum-cost flow solvers as a shared library, for flow_peers.py. run.sh builds it, as C++17: LEMON's headers
// use members of std::allocator that C++20 removed.

#include <lemon/config.h>
#include <lemon/cost_scaling.h>
#include <lemon/network_simplex.h>
#include <lemon/static_graph.h>

#include <cstdint>
#include <utility>
#include <vector>

namespace {

using Graph = lemon::StaticDigraph;

/// A borrowed array, as a LEMON map of nodes or arcs.
template <class Element, class Number>
struct ArrayMap {
  using Key = Element;
  using Value = Number;
  Number operator[](Element element) const { return numbers[Graph::index(element)]; }
  const Number* numbers;
};

struct Network {
  Graph graph;
  ArrayMap<Graph::Arc, int> capacities;
  ArrayMap<Graph::Arc, std::int64_t> costs;
  ArrayMap<Graph::Node, int> supplies;
};

/// Writes each arc's flow and returns 1, or returns 0 if there is no optimum.
template <class Solver>
int solve(const Network& network, int* flows) {
  Solver solver(network.graph);
  solver.upperMap(network.capacities).costMap(network.costs).supplyMap(network.supplies);
  if (solver.run() != Solver::OPTIMAL) return 0;
  for (int arc = 0; arc < network.graph.arcNum(); ++arc) flows[arc] = solver.flow(Graph::arc(arc));
  return 1;
}

}  // namespace

extern "C" {

const char* lemon_version = LEMON_VERSION;

/// The arcs must be sorted by their tails. The last three arrays must outlive the network.
Network* load(int nodes, int arcs, const int* tails, const int* heads, const int* capacities, const std::int64_t* costs,
              const int* supplies) {
  std::vector<std::pair<int, int>> ends(arcs);
  for (int arc = 0; arc < arcs; ++arc) ends[arc] = {tails[arc], heads[arc]};
  auto* network = new Network{{}, {capacities}, {costs}, {supplies}};
  network->graph.build(nodes, ends.begin(), ends.end());
  return network;
}

void unload(Network* network) { delete network; }

int network_simplex(const Network* network, int* flows) {
  return solve<lemon::NetworkSimplex<Graph, int, std::int64_t>>(*network, flows);
}

int cost_scaling(const Network* network, int* flows) {
  return solve<lemon::CostScaling<Graph, int, std::int64_t>>(*network, flows);
}
}
