#pragma once

#include <algorithm>
#include <cassert>
#include <cmath>
#include <utility>
#include <vector>

#include "badmm/detail/base/random_stream.hpp"

namespace badmm::detail {

/// An arc of a network, and the fractional part of its flow.
struct FractionalArc {
  Index from, to;
  double value;

  /// Flows are sums of fractions that a solver found, and are taken as whole when they are this near.
  static constexpr double kNearlyWhole = 1e-9;
  [[nodiscard]] bool is_open() const { return value > kNearlyWhole && value < 1 - kNearlyWhole; }
};

/// Dependent rounding (Gandhi, Khuller, Parthasarathy and Srinivasan, 2006). It sends flow round a cycle of open arcs
/// until one of them is 0 or 1, in a direction drawn so that no arc's mean changes, and repeats until the open arcs
/// form a forest. What flows into each node, less what flows out, stays as it is.
class CycleCanceller {
 public:
  CycleCanceller(std::vector<FractionalArc>& arcs, Index nodes, RandomStream& random)
      : arcs_(arcs), random_(random), starts_(nodes + 1), depths_(nodes, -1), in_forest_(arcs.size()) {
    for (const FractionalArc& arc : arcs) {
      ++starts_[arc.from];
      ++starts_[arc.to];
    }
    for (Index node = 0; node < nodes; ++node) starts_[node + 1] += starts_[node];
    ends_ = starts_;
    incident_.resize(2 * arcs.size());
    for (Index n = 0; n < std::ssize(arcs); ++n) {
      incident_[--starts_[arcs[n].from]] = n;
      incident_[--starts_[arcs[n].to]] = n;
    }
  }

  void run() && {
    for (Index root = 0; root < std::ssize(depths_); ++root) {
      for (enter(root, -1); !path_.empty();) advance();
    }
  }

 private:
  struct Step {
    Index node;
    Index arc;  ///< By which the path came to it.
  };

  void enter(Index node, Index arc) {
    depths_[node] = std::ssize(path_);
    path_.push_back({node, arc});
  }
  void cut_path(Index length) {
    for (; std::ssize(path_) > length; path_.pop_back()) depths_[path_.back().node] = -1;
  }

  /// An open arc at the path's end, other than the one that it came by; -1 if there is none.
  Index way_on() {
    const auto [node, came_by] = path_.back();
    for (Index n = starts_[node]; n < ends_[node];) {
      const Index arc = incident_[n];
      if (in_forest_[arc] || !arcs_[arc].is_open()) {
        incident_[n] = incident_[--ends_[node]];
      } else if (arc != came_by) {
        return arc;
      } else {
        ++n;
      }
    }
    return -1;
  }

  void advance() {
    const Index arc = way_on();
    if (arc < 0) {  // A dead end, so the arc that led here is in no cycle.
      if (path_.back().arc >= 0) in_forest_[path_.back().arc] = true;
      return cut_path(std::ssize(path_) - 1);
    }
    const Index next = arcs_[arc].from + arcs_[arc].to - path_.back().node;
    if (depths_[next] < 0) return enter(next, arc);
    const Index first = depths_[next] + 1;
    path_.push_back({next, arc});
    push_round(first);
    path_.pop_back();
    Index length = first;
    while (length < std::ssize(path_) && arcs_[path_[length].arc].is_open()) ++length;
    cut_path(length);
  }

  /// The cycle is the arcs of the path from `first` on.
  void push_round(Index first) {
    double forward = 1;
    double backward = 1;
    for (Index n = first; n < std::ssize(path_); ++n) {
      const FractionalArc& arc = arcs_[path_[n].arc];
      const double room = arc.to == path_[n].node ? 1 - arc.value : arc.value;
      forward = std::min(forward, room);
      backward = std::min(backward, 1 - room);
    }
    assert(forward > 0 && backward > 0);
    const double amount = random_.real() * (forward + backward) < backward ? forward : -backward;
    for (Index n = first; n < std::ssize(path_); ++n) {
      FractionalArc& arc = arcs_[path_[n].arc];
      arc.value += arc.to == path_[n].node ? amount : -amount;
    }
  }

  std::vector<FractionalArc>& arcs_;
  RandomStream& random_;
  std::vector<Index> starts_, ends_, incident_;  ///< Each node's arcs that may still be open.
  std::vector<Index> depths_;                    ///< Of each node on the path, or -1.
  std::vector<bool> in_forest_;
  std::vector<Step> path_;
};

}  // namespace badmm::detail
