#pragma once

#include <algorithm>
#include <cassert>
#include <cmath>
#include <cstddef>
#include <functional>
#include <queue>
#include <utility>
#include <vector>

#include "badmm/detail/base/array.hpp"

namespace badmm::io::detail {

/// The transportation problem: each item's amount goes to owners, at a cost for each unit, within the limits of their
/// loads. It is solved by successive shortest paths, so amounts are whole if the items' amounts and the limits are.
///
/// The graph has only the owners and a sink. An arc between two owners is the cheapest item that can move from one to
/// the other, which a heap keeps. The prices are the potentials: the nearer they start, the fewer paths it takes.
class Transport {
 public:
  struct Option {
    Index owner;
    double cost;
    double amount = 0;
  };

  struct Owner {
    double least;
    double most;
    double price;
  };

  /// Item i has `options[starts[i]]` to `options[starts[i + 1] - 1]`, and at least one unless its amount is 0.
  Transport(const std::vector<double>& amounts, std::vector<Index> starts, std::vector<Option> options,
            const std::vector<Owner>& owners)
      : starts_(std::move(starts)), options_(std::move(options)), nodes_(owners.size() + 1), sink_(std::ssize(owners)) {
    long double total = 0;
    for (const double amount : amounts) total += amount;
    noise_ = std::min(kNoise * static_cast<double>(total), 0.25);
    for (Index j = 0; j < sink_; ++j) {
      Node& node = nodes_[j];
      node.least = std::max(owners[j].least, 0.0);
      // A limit that no load can reach must not swallow the amounts that are added to it.
      node.most = std::max(node.least, std::min(owners[j].most, 2 * std::ceil(static_cast<double>(total)) + 1));
      node.price = std::isfinite(owners[j].price) ? owners[j].price : 0;
    }
    for (Index item = 0; item < std::ssize(amounts); ++item) {
      if (amounts[item] > 0) place(item, amounts[item]);
    }
    nodes_[sink_].excess = -total;
    for (Index j = 0; j < sink_; ++j) {
      Node& node = nodes_[j];
      const double held = std::clamp(static_cast<double>(node.excess), node.least, node.most);
      node.load = node.price > 0 ? node.most : node.price < 0 ? node.least : held;
      node.excess -= node.load;
      nodes_[sink_].excess += node.load;
    }
  }

  /// Returns false if `go_on` did, which is asked before each path.
  bool solve(const std::function<bool()>& go_on) {
    for (Index source = sink_; source >= 0; --source) {
      while (nodes_[source].excess > noise_) {
        if (go_on && !go_on()) return false;
        const Index target = search({source});
        if (target < 0) break;
        augment(source, target);
      }
    }
    return true;
  }

  /// After `solve`: the amount that no path could move, if that is more than rounding explains.
  [[nodiscard]] double shortfall() const {
    long double all = 0;
    for (const Node& node : nodes_) all += node.excess > noise_ ? node.excess : 0;
    return all > noise_ * static_cast<double>(nodes_.size()) || all >= 1 ? static_cast<double>(all) : 0;
  }

  /// With a shortfall: 1 for the owners whose most loads are too little together, or -1 for those whose least loads are
  /// too much.
  [[nodiscard]] std::vector<double> conflict() {
    std::vector<Index> stuck;
    for (Index j = 0; j <= sink_; ++j) {
      if (nodes_[j].excess > noise_) stuck.push_back(j);
    }
    search(stuck);
    std::vector<double> signs(sink_);
    for (Index j = 0; j < sink_; ++j) {
      if (nodes_[j].settled != nodes_[sink_].settled) signs[j] = nodes_[j].settled ? 1 : nodes_[j].least > 0 ? -1 : 0;
    }
    return signs;
  }

  [[nodiscard]] const std::vector<Option>& options() const { return options_; }

  /// At least 0 at an owner's most load, at most 0 at its least, and 0 between.
  [[nodiscard]] double price(Index owner) const {
    const Node& node = nodes_[owner];
    const double price = node.price - nodes_[sink_].price;
    return (price > 0 ? node.load < node.most : node.load > node.least) ? 0 : price;
  }

 private:
  /// Amounts that are not whole add up to their total only to about this share of it.
  static constexpr double kNoise = 1e-15;

  /// An item's amount can go from one of its options to another.
  struct Move {
    double cost = 0;
    Index item = -1;  ///< -1 on the arcs to and from the sink.
    Index from = 0;
    Index to = 0;

    friend bool operator<(const Move& a, const Move& b) {
      return std::pair(a.cost, a.item) > std::pair(b.cost, b.item);
    }
  };

  struct Arc {
    Index owner;
    std::priority_queue<Move> moves{};  ///< Cheapest first. Those whose amount has gone are dropped when they surface.
  };

  struct Node {
    double least = 0;
    double most = 0;
    double price = 0;
    double load = 0;         ///< The flow to the sink, which keeps the limits.
    long double excess = 0;  ///< What the node holds beyond that.
    std::vector<Arc> arcs;   ///< By owner.

    double distance = badmm::detail::kInfinity;
    bool settled = false;
    Index before = -1;
    Move by;
  };

  void place(Index item, double amount) {
    const auto priced = [&](Index k) { return options_[k].cost + nodes_[options_[k].owner].price; };
    Index best = starts_[item];
    assert(best < starts_[item + 1]);
    for (Index k = best + 1; k < starts_[item + 1]; ++k) best = priced(k) < priced(best) ? k : best;
    add(item, best, amount);
    nodes_[options_[best].owner].excess += amount;
  }

  void add(Index item, Index option, double amount) {
    const bool was_empty = options_[option].amount == 0;
    options_[option].amount += amount;
    std::vector<Arc>& arcs = nodes_[options_[option].owner].arcs;
    for (Index k = starts_[item]; was_empty && k < starts_[item + 1]; ++k) {
      if (k == option) continue;
      const Index owner = options_[k].owner;
      auto arc = std::partition_point(arcs.begin(), arcs.end(), [&](const Arc& other) { return other.owner < owner; });
      if (arc == arcs.end() || arc->owner != owner) arc = arcs.insert(arc, Arc{owner});
      arc->moves.push({options_[k].cost - options_[option].cost, item, option, k});
    }
  }

  /// Dijkstra's search on reduced costs. Returns the nearest node that lacks something, or -1.
  Index search(const std::vector<Index>& sources) {
    for (const Index j : reached_) {
      nodes_[j].distance = badmm::detail::kInfinity;
      nodes_[j].settled = false;
    }
    reached_.clear();
    std::priority_queue<std::pair<double, Index>> nearest;
    const auto reach = [&](Index j, double distance, Index before, const Move& by) {
      Node& node = nodes_[j];
      if (distance >= node.distance) return;
      if (node.distance == badmm::detail::kInfinity) reached_.push_back(j);
      node.distance = distance;
      node.before = before;
      node.by = by;
      // Among equals, a node that ends the search comes first.
      nearest.emplace(-distance, lacks(j) ? j + sink_ + 1 : j);
    };
    for (const Index source : sources) reach(source, 0, -1, {});
    while (!nearest.empty()) {
      const Index from = nearest.top().second % (sink_ + 1);
      nearest.pop();
      Node& node = nodes_[from];
      if (std::exchange(node.settled, true)) continue;
      if (lacks(from)) return from;
      const auto relax = [&](Index to, const Move& move) {
        reach(to, node.distance + std::max(move.cost + (nodes_[to].price - node.price), 0.0), from, move);
      };
      for (Index j = 0; from == sink_ && j < sink_; ++j) {
        if (nodes_[j].load > nodes_[j].least) relax(j, {});
      }
      if (from != sink_ && node.load < node.most) relax(sink_, {});
      for (Arc& arc : node.arcs) {
        while (!arc.moves.empty() && options_[arc.moves.top().from].amount == 0) arc.moves.pop();
        if (!arc.moves.empty()) relax(arc.owner, arc.moves.top());
      }
    }
    return -1;
  }

  [[nodiscard]] bool lacks(Index j) const { return nodes_[j].excess < -noise_; }

  /// What the last arc of the path to a node can carry.
  [[nodiscard]] double room(Index j) const {
    const Node& node = nodes_[j];
    if (node.by.item >= 0) return options_[node.by.from].amount;
    return j == sink_ ? nodes_[node.before].most - nodes_[node.before].load : node.load - node.least;
  }

  void augment(Index source, Index target) {
    const double length = nodes_[target].distance;
    for (const Index j : reached_) nodes_[j].price += nodes_[j].settled ? length - nodes_[j].distance : 0;
    auto amount = static_cast<double>(std::min(nodes_[source].excess, -nodes_[target].excess));
    for (Index j = target; j != source; j = nodes_[j].before) amount = std::min(amount, room(j));
    for (Index j = target; j != source; j = nodes_[j].before) {
      const Move move = nodes_[j].by;
      if (move.item >= 0) {
        options_[move.from].amount -= amount;
        add(move.item, move.to, amount);
      } else if (j == sink_) {
        Node& owner = nodes_[nodes_[j].before];
        owner.load = amount == room(j) ? owner.most : owner.load + amount;
      } else {
        nodes_[j].load = amount == room(j) ? nodes_[j].least : nodes_[j].load - amount;
      }
    }
    nodes_[source].excess -= amount;
    nodes_[target].excess += amount;
  }

  std::vector<Index> starts_;
  std::vector<Option> options_;
  std::vector<Node> nodes_;
  Index sink_;
  double noise_ = 0;
  std::vector<Index> reached_;
};

}  // namespace badmm::io::detail
