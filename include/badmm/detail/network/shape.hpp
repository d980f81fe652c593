#pragma once

#include <algorithm>
#include <vector>

#include "badmm/detail/model/model.hpp"

namespace badmm::detail::network {

/// A total with a limit. What flows into it is its *load*, which goes on to the row around it.
struct Row {
  int parent = 0;
  double low = -kInfinity;  ///< These three are in units of flow.
  double high = kInfinity;
  double penalty = kInfinity;
  Index total = -1;   ///< Its number in the model.
  double weight = 1;  ///< What a unit of flow adds to that.

  /// The nearest price that presses on no limit that is not there, and does not pass the penalty.
  [[nodiscard]] double allowed(double price) const {
    return std::clamp(price, low > -kInfinity ? -penalty : 0, high < kInfinity ? penalty : 0);
  }
  /// What one unit more costs at this load, and what one less saves.
  [[nodiscard]] double slope_up(double load) const { return load < low ? -penalty : load < high ? 0 : penalty; }
  [[nodiscard]] double slope_down(double load) const { return load <= low ? -penalty : load <= high ? 0 : penalty; }
};

/// Gives a row's total new limits, which are in units of flow.
inline void set_limits(const Row& row, double low, double high, Model& model) {
  model.low[row.total] = (row.weight > 0 ? low : high) * row.weight;
  model.high[row.total] = (row.weight > 0 ? high : low) * row.weight;
}

/// How a model is a network: each pair's flow is its item's size times x, and enters the innermost row that holds it.
struct Shape {
  /// The first is the root, which has no limit and also takes what items leave out. Parents come before their children.
  std::vector<Row> rows{Row{}};
  Source sizes = constant_source(1);                                 ///< None is below 0.
  Layout layout{.groups = {}, .owner_step = 0, .owner_groups = {}};  ///< Of the innermost totals.
  std::vector<int> entries{0};  ///< For each of those: the row that its pairs enter.

  [[nodiscard]] int size() const { return static_cast<int>(rows.size()); }

  /// Of the first items.
  [[nodiscard]] double total_size(Index items) const {
    double sum = 0;
    for (Index item = 0; item < items; ++item) sum += sizes.of_item(item);
    return sum;
  }

  /// The prices of a unit in each row, from those of a model's totals.
  [[nodiscard]] Vector row_prices(const Vector& prices) const {
    return Vector::NullaryExpr(size(), [&](Index n) { return n == 0 ? 0 : prices[rows[n].total] * rows[n].weight; });
  }

  /// The other way round. Rounding errors are kept from pressing on a limit that is not there, or past a penalty.
  [[nodiscard]] Vector total_prices(const Model& model, const Vector& prices) const {
    Vector all = Vector::Zero(model.totals());
    for (int n = 1; n < size(); ++n) {
      const Row& row = rows[n];
      if (prices[n] == 0 || std::isinf(prices[n] > 0 ? row.high : row.low)) continue;
      all[row.total] = std::clamp(prices[n] / row.weight, -model.penalty[row.total], model.penalty[row.total]);
    }
    return all;
  }
};

}  // namespace badmm::detail::network
