#pragma once

#include <cassert>
#include <cmath>
#include <utility>
#include <vector>

namespace badmm::detail::network {

/// The simplex's spanning tree, with a price for each node. Node 0 is the root, and has the price 0.
///
/// Most items hang from the tree by one arc. Such a leaf is on no list of children and stores no price, so a pivot
/// visits only the rows and the items that join two of them. Prices are always added up afresh from the parent's, so a
/// huge cost leaves no rounding error behind when it leaves the tree.
class Tree {
 public:
  /// What holds a node to its parent.
  struct Link {
    double step = 0;  ///< The node's price less its parent's.
    int parent = 0;
    int arc = -1;  ///< Twice the arc's number, plus 1 if it points away from the parent.
  };

  /// `links` has one for each node. The nodes from `first_item` on are items.
  Tree(std::vector<Link> links, int first_item)
      : first_item_(first_item),
        links_(std::move(links)),
        places_(links_.size()),
        prices_(links_.size()),
        errors_(links_.size()),
        queue_(links_.size() + 1) {
    for (int node = 1; node < first_item; ++node) {
      enlist(node);
      enlist(links_[node].parent);
    }
    update_below(0);
  }

  [[nodiscard]] const Link& link(int node) const { return links_[node]; }
  [[nodiscard]] double row_price(int row) const { return prices_[row]; }
  [[nodiscard]] double price(int node) const { return prices_[links_[node].parent] + links_[node].step; }
  /// A bound on the rounding error of `price`.
  [[nodiscard]] double error(int node) const { return errors_[links_[node].parent] + 0x1p-52 * std::abs(price(node)); }
  [[nodiscard]] int depth(int node) const { return node == 0 ? 0 : places_[links_[node].parent].depth + 1; }

  /// Cuts the link of `top`, and hangs what was below it from `link` by the node `first`. Returns how many nodes got a
  /// new price.
  int rehang(int top, int first, Link link) {
    const int bereft = links_[top].parent;
    if (enlist(link.parent)) update(link.parent);
    for (int node = first;;) {
      delist(node);
      const Link old = std::exchange(links_[node], link);
      enlist(node);
      if (node == top) break;
      link = {-old.step, node, old.arc ^ 1};
      node = old.parent;
    }
    for (const int node : {top, bereft}) {
      if (node >= first_item_ && places_[node].child < 0) delist(node);
    }
    update(first);
    return 1 + update_below(first);
  }

  /// Whether every node reaches the root, and the lists, depths and prices agree with the links.
  [[nodiscard]] bool is_sound() const {
    for (int node = 1; node < std::ssize(links_); ++node) {
      const Place& place = places_[node];
      const int parent = links_[node].parent;
      if (parent != 0 && places_[parent].before == kUnlisted) return false;
      if ((place.before == kUnlisted) != (node >= first_item_ && place.child < 0)) return false;
      if (place.before == kUnlisted) continue;
      if ((place.before < 0 ? places_[parent].child : places_[place.before].next) != node) return false;
      if (place.depth != depth(node) || prices_[node] != price(node)) return false;
    }
    return true;
  }

 private:
  static constexpr int kUnlisted = -2;

  /// A node's first child, and its neighbours among its parent's children; -1 for none.
  struct Place {
    int child = -1;
    int next = -1;
    int before = kUnlisted;
    int depth = 0;
  };

  /// Returns whether the node was missing from its parent's children.
  bool enlist(int node) {
    Place& place = places_[node];
    if (node == 0 || place.before != kUnlisted) return false;
    place.before = -1;
    place.next = std::exchange(places_[links_[node].parent].child, node);
    if (place.next >= 0) places_[place.next].before = node;
    return true;
  }

  void delist(int node) {
    Place& place = places_[node];
    if (place.before == kUnlisted) return;
    (place.before < 0 ? places_[links_[node].parent].child : places_[place.before].next) = place.next;
    if (place.next >= 0) places_[place.next].before = place.before;
    place.before = kUnlisted;
  }

  void update(int node) {
    const Link link = links_[node];
    const double price = prices_[link.parent] + link.step;
    places_[node].depth = places_[link.parent].depth + 1;
    errors_[node] = errors_[link.parent] + 0x1p-52 * std::abs(price);
    prices_[node] = price;
  }

  /// Breadth first, since that needs no branch on the tree's shape.
  int update_below(int top) {
    int end = 0;
    const auto push = [&](int node) {
      queue_[end] = node;
      end += static_cast<int>(node >= 0);
    };
    push(places_[top].child);
    for (int n = 0; n < end; ++n) {
      const int node = queue_[n];
      push(places_[node].next);
      push(places_[node].child);
      update(node);
    }
    return end;
  }

  int first_item_;
  std::vector<Link> links_;
  std::vector<Place> places_;
  std::vector<double> prices_;
  std::vector<double> errors_;
  std::vector<int> queue_;
};

}  // namespace badmm::detail::network
