#pragma once

#include <algorithm>
#include <cassert>
#include <cmath>
#include <functional>
#include <queue>
#include <utility>
#include <vector>

#include "badmm/detail/rounding/flow/network.hpp"
#include "badmm/detail/rounding/pool/selection.hpp"

namespace badmm::detail {

/// Exact rounding where limits only count items: a minimum-cost flow, by successive shortest paths between owners.
///
/// Each owner has a *quota* within its limits, and a *surplus* of items over it. An arc moves an item from one owner to
/// another; arcs to and from one more node, the hub, raise and lower quotas. The relaxation's prices start the nodes'
/// potentials, so few arcs have a negative length. Those *flaws* count as 0 until a pass corrects them.
///
/// Ranks share everything that belongs to nodes, and each knows the arcs of its own items. All members are collective.
class PoolFlow {
 public:
  PoolFlow(const Pool& pool, CountNetwork network, Ranks& ranks)
      : pool_(pool),
        network_(std::move(network)),
        ranks_(ranks),
        hub_(pool.nowhere + 1),
        selection_(pool),
        potential_(Vector::Zero(hub_ + 1)),
        gained_(Vector::Zero(hub_)),
        quota_(hub_),
        surplus_(hub_ + 1),
        distance_(Vector::Constant(hub_ + 1, kInfinity)),
        arcs_(hub_ + 1) {}

  /// Corrects the flaws above `tolerated`, and then meets all limits by the shortest paths, taking lengths up to
  /// `negligible` as 0. Fails if the pool cannot meet them, or if `go_on(work so far)` says no.
  bool pass(double tolerated, double negligible, const std::function<bool(double)>& go_on) {
    constexpr Index kPathsPerCheck = 16;  // Asking costs a look at the clock, and a message between ranks.
    negligible_ = negligible;
    correct_flaws(tolerated);
    set_quotas(tolerated);
    Index paths = 0;
    for (int source = 0; source <= hub_; ++source) {
      while (surplus_[source] > 0) {
        if (++paths % kPathsPerCheck == 0 && !go_on(ranks_.max_of(work_))) return false;
        find_path(source);
        if (target_ < 0) return false;
        augment(source);
      }
    }
    return true;
  }

  /// After a pass: the size of the most negative length. At 0, no assignment of the pool is better.
  double largest_flaw() {
    double flaw = 0;
    for (int item = 0; item < pool_.item_count(); ++item) flaw = std::max(flaw, -best_trade(item).first);
    for (int owner = 0; owner < hub_; ++owner) {
      if (gained_[owner] < network_.most[owner]) flaw = std::max(flaw, pressure(owner));
      if (gained_[owner] > network_.fewest[owner]) flaw = std::max(flaw, -pressure(owner));
    }
    return ranks_.max_of(flaw);
  }

  [[nodiscard]] const Holding& held() const { return selection_.held(); }

  /// After a pass: the prices of the rows, which prove the flow optimal once no flaw is left.
  [[nodiscard]] Vector prices(Index totals) const {
    Vector at_nodes(hub_);
    for (int owner = 0; owner < hub_; ++owner) at_nodes[owner] = pressure(owner);
    return network_.row_prices(at_nodes, totals);
  }

 private:
  /// The last arc of the shortest path to a node.
  struct Arc {
    int from = -1;
    int rank = -1;  ///< Whose item moves.
    Move move{};
    bool news = false;  ///< Found since the ranks last met.
  };
  using Entry = std::pair<double, int>;

  [[nodiscard]] int owner_of(int option) const { return pool_.options[option].owner; }
  [[nodiscard]] double value(int option) const { return pool_.options[option].regret + potential_[owner_of(option)]; }
  /// An owner's price for one item more. Above 0 it should be full, and below 0 as empty as it may be.
  [[nodiscard]] double pressure(int owner) const {
    return network_.price[owner] + potential_[owner] - potential_[hub_];
  }

  /// An item's shortest arc, with its length.
  [[nodiscard]] std::pair<double, Move> best_trade(int item) const {
    int out = -1;
    int in = -1;
    for (int option = pool_.starts[item]; option < pool_.starts[item + 1]; ++option) {
      if (selection_.holds(option)) {
        if (out < 0 || value(option) > value(out)) out = option;
      } else if (in < 0 || value(option) < value(in)) {
        in = option;
      }
    }
    return {value(in) - value(out), {out, in}};
  }

  void correct_flaws(double tolerated) {
    Vector change = Vector::Zero(hub_);
    for (int item = 0; item < pool_.item_count(); ++item) {
      for (auto trade = best_trade(item); trade.first < -tolerated; trade = best_trade(item)) {
        selection_.trade(trade.second.first, trade.second.second);
        --change[owner_of(trade.second.first)];
        ++change[owner_of(trade.second.second)];
      }
    }
    ranks_.sum(change);
    gained_ += change;
  }

  void set_quotas(double tolerated) {
    constexpr double kBeyondAnyPool = 1e11;  // Keeps sums of quotas exact.
    for (int owner = 0; owner < hub_; ++owner) {
      double wanted = gained_[owner];
      if (std::abs(pressure(owner)) > tolerated) wanted = std::copysign(kBeyondAnyPool, pressure(owner));
      quota_[owner] = std::clamp(wanted, network_.fewest[owner], network_.most[owner]);
    }
    surplus_ << gained_ - quota_, quota_.sum();
  }

  /// Dijkstra's search for the nearest node that lacks items.
  void find_path(int source) {
    for (const int node : reached_) distance_[node] = kInfinity;
    reached_.clear();
    queue_ = {};
    target_ = -1;
    limit_ = kInfinity;
    label(source, 0, {});
    do {
      for (; !queue_.empty() && queue_.top().first < limit_;) {
        const auto [distance, node] = queue_.top();
        queue_.pop();
        if (distance == distance_[node]) node == hub_ ? leave_hub() : leave_owner(node);
      }
    } while (ranks_.size() > 1 && share_labels());
  }

  void label(int node, double distance, const Arc& arc) {
    if (distance_[node] == kInfinity) reached_.push_back(node);
    distance_[node] = distance;
    arcs_[node] = arc;
    queue_.emplace(distance, node);
    if (surplus_[node] < 0 && std::pair(distance, node) < std::pair(limit_, target_)) {
      limit_ = distance;
      target_ = node;
    }
  }
  void relax(int from, int to, double length, Move move) {
    ++work_;
    const double distance = distance_[from] + (length > negligible_ ? length : 0);
    if (distance < distance_[to] && distance < limit_) label(to, distance, {from, ranks_.rank(), move, true});
  }

  void leave_hub() {
    for (int owner = 0; owner < hub_; ++owner) {
      if (quota_[owner] > network_.fewest[owner]) relax(hub_, owner, pressure(owner), {});
    }
  }
  void leave_owner(int owner) {
    if (quota_[owner] < network_.most[owner]) relax(owner, hub_, -pressure(owner), {});
    for (const int out : pool_.by_owner[owner]) {
      if (limit_ <= distance_[owner]) return;
      ++work_;
      if (!selection_.holds(out)) continue;
      // Potentials are never negative, so a larger rise in regret cannot lead anywhere nearer than the target.
      const double most = limit_ - distance_[owner] + potential_[owner] + negligible_;
      selection_.for_each_trade(out, most, [&](int in, double rise) {
        relax(owner, owner_of(in), rise + potential_[owner_of(in)] - potential_[owner], {out, in});
      });
    }
  }

  /// Gives every rank the best label of each node, and says whether any was new. Ties go to the highest rank, which
  /// keeps the arcs free of cycles.
  bool share_labels() {
    const Index nodes = hub_ + 1;
    Vector nearest = -distance_;
    ranks_.max(nearest);
    Vector finder = Vector::Constant(nodes, -1);
    for (const int node : reached_) {
      if (!std::exchange(arcs_[node].news, false) || distance_[node] != -nearest[node]) continue;
      finder[node] = static_cast<double>(ranks_.rank() * nodes + arcs_[node].from);
    }
    ranks_.max(finder);
    for (int node = 0; node < nodes; ++node) {
      const auto code = static_cast<Index>(finder[node]);
      if (code < 0 || code / nodes == ranks_.rank()) continue;
      label(node, -nearest[node], {static_cast<int>(code % nodes), static_cast<int>(code / nodes), {}, false});
    }
    work_ += static_cast<double>(nodes);
    return finder.maxCoeff() >= 0;
  }

  void augment(int source) {
    double amount = std::min(surplus_[source], -surplus_[target_]);
    assert(amount > 0);
    for (int to = target_; to != source; to = arcs_[to].from) {
      const int from = arcs_[to].from;
      amount = std::min(amount, from == hub_ ? quota_[to] - network_.fewest[to]
                                : to == hub_ ? network_.most[from] - quota_[from]
                                             : 1);
    }
    for (int to = target_; to != source; to = arcs_[to].from) {
      const Arc& arc = arcs_[to];
      if (arc.from == hub_) {
        quota_[to] -= amount;
      } else if (to == hub_) {
        quota_[arc.from] += amount;
      } else {
        --gained_[arc.from];
        ++gained_[to];
        if (arc.rank == ranks_.rank()) selection_.trade(arc.move.first, arc.move.second);
      }
    }
    surplus_[source] -= amount;
    surplus_[target_] += amount;
    for (const int node : reached_) potential_[node] += std::max(limit_ - distance_[node], 0.0);
  }

  const Pool& pool_;
  CountNetwork network_;
  Ranks& ranks_;
  int hub_;
  Selection selection_;
  Vector potential_;  ///< On top of the network's prices.
  Vector gained_;     ///< Each owner's items, less those it had at first. Quotas count from there too.
  Vector quota_;
  Vector surplus_;
  double negligible_ = 0;
  double work_ = 0;

  Vector distance_;
  std::vector<Arc> arcs_;
  std::vector<int> reached_;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue_;
  int target_ = -1;
  double limit_ = kInfinity;  ///< The target's distance.
};

}  // namespace badmm::detail
