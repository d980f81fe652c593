#pragma once

#include <algorithm>
#include <cassert>
#include <cmath>
#include <cstdint>
#include <vector>

#include "badmm/detail/network/tree.hpp"

namespace badmm::detail::network {

/// An arc's part in the spanning tree.
enum class Role : std::uint8_t { none, holds_tail, holds_head };

/// Arcs with flows that keep their bounds, and a spanning tree among them.
///
/// Node 0 is the root, and no arc leaves it. The other rows follow, and then the items, which no arc enters. Every node
/// but the root is held by one arc, which has room to carry more to it from its parent: the tree is *strongly
/// feasible*. No cycle of negative cost may have room without end.
struct Graph {
  struct Arc {
    double cost;
    int tail;
    int head;
  };
  struct Flow {
    double amount;
    double low;
    double high;
  };

  int rows = 1;
  int nodes = 1;
  std::vector<Arc> arcs;
  std::vector<Flow> flows;
  std::vector<Role> roles;

  [[nodiscard]] int size() const { return static_cast<int>(arcs.size()); }
  /// Removes the arcs, and makes room for so many.
  void reset(std::size_t room) {
    const auto reset_one = [room](auto& values) {
      values.clear();
      if (values.capacity() < room) values.reserve(2 * room);
    };
    reset_one(arcs);
    reset_one(flows);
    reset_one(roles);
  }
  void add(const Arc& arc, const Flow& flow, Role role) {
    arcs.push_back(arc);
    flows.push_back(flow);
    roles.push_back(role);
  }
};

/// The primal network simplex method, with block pricing (Grigoriadis, 1986) and strongly feasible trees (Cunningham,
/// 1976). It moves a graph's flows around cycles until their cost is least, so each node keeps its balance. Flows stay
/// whole if they and their bounds are. In the tree, a tail's price is the arc's cost plus the head's price.
class Simplex {
 public:
  /// `graph` must outlive this.
  explicit Simplex(Graph& graph) : graph_(graph), tree_(links_of(graph), graph.rows), ways_(graph.size()) {
    for (int arc = 0; arc < graph.size(); ++arc) {
      const Graph::Flow& flow = graph.flows[arc];
      if (graph.roles[arc] != Role::none) continue;
      ways_[arc] = way_from_bound(flow);
      if (flow.low < flow.amount && flow.amount < flow.high) loose_.push_back(arc);
    }
    assert(is_sound());
  }

  /// Pivots until the flows are optimal, and then returns true; or until `work()` reaches `pause`.
  bool run(double pause) {
    while (work_ < pause) {
      if (!loose_.empty()) {
        pivot(loose_.back(), reduced_cost(loose_.back()) < 0);
        loose_.pop_back();
      } else if (const int arc = find_entering(); arc >= 0) {
        const double before = work_;
        pivot(arc, ways_[arc] > 0);
        pivot_work_ += (work_ - before - pivot_work_) / 64;
      } else {
        assert(is_sound());
        return true;
      }
    }
    return false;
  }

  /// Records the tree in the graph's `roles`.
  void save_tree() {
    std::fill(graph_.roles.begin(), graph_.roles.end(), Role::none);
    for (int node = 1; node < graph_.nodes; ++node) {
      const int move = tree_.link(node).arc;
      graph_.roles[move / 2] = move % 2 == 0 ? Role::holds_tail : Role::holds_head;
    }
  }

  [[nodiscard]] double price(int node) const { return tree_.price(node); }
  /// The arcs and nodes visited so far.
  [[nodiscard]] double work() const { return work_; }
  [[nodiscard]] std::int64_t pivots() const { return pivots_; }

 private:
  /// Pricing reads this many arcs, and this many more for each node that a pivot visits. So neither takes most of the
  /// time: a better choice saves pivots, but is worth little while they are cheap.
  static constexpr int kLeastBlock = 32;
  static constexpr double kBlockPerPivot = 1.5;

  static std::vector<Tree::Link> links_of(const Graph& graph) {
    std::vector<Tree::Link> links(graph.nodes);
    for (int n = 0; n < graph.size(); ++n) {
      const Graph::Arc& arc = graph.arcs[n];
      if (graph.roles[n] == Role::holds_tail) links[arc.tail] = {arc.cost, arc.head, 2 * n};
      if (graph.roles[n] == Role::holds_head) links[arc.head] = {-arc.cost, arc.tail, 2 * n + 1};
    }
    return links;
  }

  static std::int8_t way_from_bound(const Graph::Flow& flow) {
    return static_cast<std::int8_t>(static_cast<int>(flow.amount < flow.high) -
                                    static_cast<int>(flow.amount > flow.low));
  }

  [[nodiscard]] bool is_sound() const {
    for (int node = 1; node < graph_.nodes; ++node) {
      if (tree_.link(node).arc < 0 || room(tree_.link(node).arc ^ 1) < 0) return false;
    }
    return tree_.is_sound();
  }

  [[nodiscard]] double reduced_cost(int n) const {
    const Graph::Arc& arc = graph_.arcs[n];
    return arc.cost + tree_.row_price(arc.head) - tree_.price(arc.tail);
  }

  /// The arc that gains most in the next block that has one, or -1. A gain that rounding errors could explain is none.
  int find_entering() {
    const int size = graph_.size();
    const int block = kLeastBlock + static_cast<int>(kBlockPerPivot * pivot_work_);
    int found = -1;
    double least = 0;
    for (int seen = 0; seen < size && found < 0;) {
      const int begin = next_;
      const int end = std::min(begin + block, size);
      for (int n = begin; n < end; ++n) {
        const double change = ways_[n] * reduced_cost(n);
        if (!(change < least)) [[likely]]
          continue;
        const Graph::Arc& arc = graph_.arcs[n];
        if (-change <= 2 * (tree_.error(arc.tail) + tree_.error(arc.head))) continue;
        least = change;
        found = n;
      }
      seen += end - begin;
      work_ += end - begin;
      next_ = end < size ? end : 0;
    }
    return found;
  }

  // A *move* is twice an arc's number for adding to its flow, plus 1 for taking from it. So `Tree::Link::arc` is the
  // move from a node to its parent.

  [[nodiscard]] double room(int move) const {
    const Graph::Flow& flow = graph_.flows[move / 2];
    return move % 2 == 0 ? flow.high - flow.amount : flow.amount - flow.low;
  }

  /// An amount that takes all the room lands exactly on the bound.
  void send(int move, double amount) {
    Graph::Flow& flow = graph_.flows[move / 2];
    const bool all = amount >= room(move);
    flow.amount = move % 2 == 0 ? (all ? flow.high : std::min(flow.amount + amount, flow.high))
                                : (all ? flow.low : std::max(flow.amount - amount, flow.low));
  }

  /// The cycle runs down the tree from its apex, across the entering arc, and up again. The first arc on that way that
  /// blocks it leaves the tree, which keeps the tree strongly feasible.
  void pivot(int entering, bool adding) {
    const Graph::Arc& arc = graph_.arcs[entering];
    const int across = 2 * entering + (adding ? 0 : 1);
    const int from = adding ? arc.tail : arc.head;
    const int to = adding ? arc.head : arc.tail;
    double amount = room(across);
    int top = -1;  // The node whose link blocks.
    bool on_way_down = false;
    int down = from;
    int up = to;
    for (int deeper = tree_.depth(from) - tree_.depth(to); down != up; work_ += 1) {
      const bool descending = deeper > 0;
      int& node = descending ? down : up;
      const double left = room(tree_.link(node).arc ^ static_cast<int>(descending));
      if (descending ? left <= amount : left < amount) {
        amount = left;
        top = node;
        on_way_down = descending;
      }
      node = tree_.link(node).parent;
      deeper += descending ? -1 : 1;
    }
    assert(amount >= 0 && std::isfinite(amount));
    if (amount > 0) {
      send(across, amount);
      for (int node = from; node != down; node = tree_.link(node).parent) send(tree_.link(node).arc ^ 1, amount);
      for (int node = to; node != down; node = tree_.link(node).parent) send(tree_.link(node).arc, amount);
    }
    ++pivots_;
    const int leaving = top < 0 ? entering : tree_.link(top).arc / 2;
    ways_[entering] = 0;
    ways_[leaving] = way_from_bound(graph_.flows[leaving]);
    if (top < 0) return;
    const int first = on_way_down ? from : to;
    work_ += tree_.rehang(top, first,
                          first == arc.tail ? Tree::Link{arc.cost, arc.head, 2 * entering}
                                            : Tree::Link{-arc.cost, arc.tail, 2 * entering + 1});
  }

  Graph& graph_;
  Tree tree_;
  std::vector<std::int8_t> ways_;  ///< For each arc: 1 if it may enter by adding flow, -1 by taking some, or else 0.
  std::vector<int> loose_;         ///< Arcs outside the tree that began between their bounds. They enter first.
  int next_ = 0;                   ///< Where pricing goes on.
  double work_ = 0;
  double pivot_work_ = 0;  ///< A running mean.
  std::int64_t pivots_ = 0;
};

}  // namespace badmm::detail::network
