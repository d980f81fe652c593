#pragma once

#include <span>
#include <vector>

#include "badmm/detail/core/core.hpp"
#include "badmm/detail/relax/interior/barrier.hpp"

namespace badmm::detail {

/// A core, with what the items outside it add, and with the objective's curve.
struct CoreProblem {
  Core core;
  Vector base;                  ///< For each row: what its total is without the core's options.
  Vector units;                 ///< For each row: the size of a usual weight.
  std::vector<double> scales;   ///< For each item: see `ItemScale`.
  std::vector<double> guesses;  ///< For each option that is a pair: an x to start from.
  const Curve* curve = nullptr;
  Index curve_totals = 0;

  /// Whether a row costs phi of its total. Its limits are then the ends of phi's domain.
  [[nodiscard]] bool on_curve(int row) const { return curve != nullptr && core.rows[row].total < curve_totals; }
};

/// Whether an item's options leave it anything to choose. If not, they have no bounds and never move.
inline bool has_choice(const Core& core, int item) {
  double room = 0;
  for (int option = core.starts[item]; option < core.starts[item + 1]; ++option) room += core.cap(option);
  return core.choices[item] > 0 && room > core.choices[item] * (1 + 1e-12);
}

/// Where an interior point stands. Its variables are the options' x, and then the rows' own: a total within its limits,
/// and what a soft row passes them by.
struct Iterate {
  /// A variable of one row, which is taken from its total `sign` times.
  struct Own {
    int row;
    double sign;
    double cost;  ///< A curve's row has phi instead.
  };

  Vector prices;
  Vector values;
  std::vector<Own> own;  ///< Row by row.
  Barrier barrier;
  Vector noise;              ///< For each row: how far its total was from settled at the start,
  double first_product = 0;  ///< when each slack times its multiplier was this.

  [[nodiscard]] double reduced_cost(const Core& core, int option) const {
    return core.options[option].cost + core.dot(option, std::span(prices.data(), prices.size()));
  }
};

}  // namespace badmm::detail
