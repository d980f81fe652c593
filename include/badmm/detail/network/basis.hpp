#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>
#include <vector>

#include "badmm/detail/base/compensated_sum.hpp"
#include "badmm/detail/network/gather.hpp"
#include "badmm/detail/network/lists.hpp"

namespace badmm::detail::network {

/// Flows that differ by this share are the same but for rounding errors.
inline constexpr double kFlowError = 0x1p-48;

/// The flows, the tree and the prices between two runs of the simplex.
///
/// Each row's price is kept in a *box* (Marsten, Hogan and Blankenship, 1975): the row may pass its limits, at the
/// price of the box's edge. So any flows are feasible, and no huge artificial cost is needed. Each run sees only the
/// options that are near a tie. All ranks gather those, and pivot alike.
class Basis {
 public:
  /// The model, the shape and the ranks must outlive this.
  Basis(const Model& model, const Shape& shape, Ranks& ranks)
      : lists(model, shape),
        rows(shape.rows),
        prices(Vector::Zero(shape.size())),
        ranks_(ranks),
        states_(rows.size()) {}

  Lists lists;
  std::vector<Row> rows;
  Vector prices;  ///< For a unit that enters each row: the row's own price, and those of the rows around it.

  [[nodiscard]] int size() const { return static_cast<int>(rows.size()); }
  [[nodiscard]] double load(Index row) const { return states_[row].load; }
  [[nodiscard]] double own_price(Index row) const { return prices[row] - prices[rows[row].parent]; }
  [[nodiscard]] Vector own_prices() const {
    return Vector::NullaryExpr(size(), [this](Index row) { return own_price(row); });
  }

  /// Only before the lists are planted.
  void set_own_prices(const Vector& own) {
    for (int n = 1; n < size(); ++n) prices[n] = prices[rows[n].parent] + rows[n].allowed(own[n]);
  }

  /// Lets each row's price move this far from where it is.
  void set_box(double reach) {
    for (int n = 1; n < size(); ++n) {
      states_[n].floor = rows[n].allowed(own_price(n) - reach);
      states_[n].ceiling = rows[n].allowed(own_price(n) + reach);
    }
  }

  /// The same within the present box, which leaves every price as it is.
  void narrow_box(double reach) {
    for (int n = 1; n < size(); ++n) {
      State& state = states_[n];
      const double price = std::clamp(own_price(n), state.floor, state.ceiling);
      state.floor = std::max(state.floor, price - reach);
      state.ceiling = std::min(state.ceiling, price + reach);
    }
  }

  /// The flow that is out of place only because the box holds a price back.
  [[nodiscard]] double excess() const {
    double sum = 0;
    for (int n = 1; n < size(); ++n) {
      const Row& row = rows[n];
      const State& state = states_[n];
      const double least = state.floor > 0 ? row.high : state.floor > -row.penalty ? row.low : -kInfinity;
      const double most = state.ceiling < 0 ? row.low : state.ceiling < row.penalty ? row.high : kInfinity;
      sum += std::max({least - state.load, state.load - most, 0.0});
    }
    return sum;
  }

  /// Runs the simplex until it ends, or `go_on(work since its last call)` says no. It sees the options whose slack is
  /// at most `margin` and those that it saw last, but none whose slack is above `widest`. Returns whether the flows,
  /// the tree or the prices changed. Collective.
  bool improve(double margin, double widest, const std::function<bool(double)>& go_on) {
    constexpr double kWorkPerLook = 1e6;  // A few milliseconds.
    choose_options(std::min(margin, widest), widest);
    const Index first_own = gather_options();
    const int first_of_rows = graph_.size();
    add_rows();
    Simplex simplex(graph_);
    for (double told = 0;; told = simplex.work()) {
      const bool done = simplex.run(told + kWorkPerLook);
      if (!go_on(simplex.work() - told) || done) break;
    }
    simplex.save_tree();
    read_options(first_own);
    read_rows(first_of_rows);
    bool changed = simplex.pivots() > 0;
    for (int n = 1; n < size(); ++n) changed |= std::exchange(prices[n], simplex.price(n)) != simplex.price(n);
    return changed;
  }

 private:
  struct State {
    double load = 0;
    double floor = 0;  ///< Of the box.
    double ceiling = 0;
    Role role = Role::holds_tail;  ///< Of the arc to its parent.
  };

  void set_load(int n, double load) {
    for (const double limit : {rows[n].low, rows[n].high}) {
      if (std::abs(load - limit) <= kFlowError * std::abs(load)) load = limit;
    }
    states_[n].load = load;
  }

  /// Begins the graph. It also adds up the loads afresh, so that no row keeps the rounding error of a larger flow that
  /// has passed through it. The simplex then mends that error as it would any other.
  void choose_options(double margin, double widest) {
    std::vector<CompensatedSum> sums(rows.size());
    std::size_t count = 0;
    chosen_.clear();
    lists.for_each([&](Index item, std::span<Option> options) {
      const double level = options[0].value(prices);
      std::size_t chosen = 0;
      for (Option& option : options) {
        if (option.flow > 0) sums[option.row].add(option.flow);
        option.chosen = option.slack(prices, level) <= (option.chosen ? widest : margin);
        chosen += option.chosen ? 1 : 0;
      }
      if (chosen < 2) return;
      chosen_.push_back({item, options});
      count += chosen;
    });
    graph_.reset(count + 3 * rows.size());
    for (const auto& [item, options] : chosen_) {
      const Supply supply = lists.supply(item);
      for (const Option& option : options) {
        if (!option.chosen) continue;
        graph_.add({option.cost, 0, static_cast<int>(option.row)}, {option.flow, 0, supply.cap(option.slot)},
                   option.role);
      }
    }
    Vector loads(size());
    for (int n = size() - 1; n >= 0; --n) {
      loads[n] = sums[n].value();
      sums[rows[n].parent].add(loads[n]);
    }
    ranks_.sum(loads);
    for (int n = 1; n < size(); ++n) set_load(n, loads[n]);
  }

  /// Adds the other ranks' options, and numbers the items. Returns where this rank's options begin.
  Index gather_options() {
    gather(graph_.arcs, ranks_);
    gather(graph_.flows, ranks_);
    const Index first = gather(graph_.roles, ranks_);
    graph_.rows = graph_.nodes = size();
    for (int arc = 0; arc < graph_.size(); ++arc) {
      graph_.nodes += graph_.roles[arc] == Role::holds_tail ? 1 : 0;
      graph_.arcs[arc].tail = graph_.nodes - 1;
    }
    return first;
  }

  /// A row has up to three arcs to its parent: for the load below its limits, within them, and above them.
  void add_rows() {
    for (int n = 1; n < size(); ++n) {
      const Row& row = rows[n];
      const State& state = states_[n];
      const double within = std::clamp(state.load, row.low, row.high);
      const double slope = state.role == Role::holds_tail ? row.slope_down(state.load) : row.slope_up(state.load);
      const auto add = [&](double cost, const Graph::Flow& flow, bool in_use) {
        graph_.add({cost, n, row.parent}, flow, in_use ? state.role : Role::none);
      };
      if (row.low > -kInfinity) add(state.floor, {std::min(state.load - within, 0.0), -kInfinity, 0}, slope < 0);
      add(std::clamp(0.0, state.floor, state.ceiling), {within, row.low, row.high}, slope == 0);
      if (row.high < kInfinity) add(state.ceiling, {std::max(state.load - within, 0.0), 0, kInfinity}, slope > 0);
    }
  }

  void read_options(Index arc) {
    for (const auto& [item, options] : chosen_) {
      for (Option& option : options) {
        if (!option.chosen) continue;
        option.flow = graph_.flows[arc].amount;
        option.full = option.flow == graph_.flows[arc].high;
        option.role = graph_.roles[arc++];
        if (option.role == Role::holds_tail) std::swap(option, options[0]);
      }
    }
  }

  void read_rows(int arc) {
    for (int n = 1; n < size(); ++n) {
      double load = 0;
      states_[n].role = Role::none;
      for (; arc < graph_.size() && graph_.arcs[arc].tail == n; ++arc) {
        load += graph_.flows[arc].amount;
        if (graph_.roles[arc] != Role::none) states_[n].role = graph_.roles[arc];
      }
      set_load(n, load);
    }
  }

  Ranks& ranks_;
  std::vector<State> states_;
  Graph graph_;                                              ///< Kept between runs only for its memory.
  std::vector<std::pair<Index, std::span<Option>>> chosen_;  ///< This rank's items in the graph.
};

}  // namespace badmm::detail::network
