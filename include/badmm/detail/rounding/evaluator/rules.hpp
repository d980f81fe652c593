#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <vector>

#include "badmm/detail/rounding/evaluator/score.hpp"
#include "badmm/detail/rounding/pool/pool.hpp"

namespace badmm::detail {

/// Being broken at all counts as so many typical weights of excess. Without that, a search settles for many rows that
/// are each slightly off. Missing an equality that holds counts as so many typical losses.
inline constexpr double kCharge = 1.5;

/// What a search knows of one row. Hard limits, soft limits and equalities that may be missed all have this one form.
struct RowRule {
  double low = -kInfinity;  ///< These two allow for rounding errors.
  double high = kInfinity;
  double price = 0;
  double anchor = 0;                ///< The total at which the loss is 0.
  std::array<double, 2> pay{0, 0};  ///< The loss for each unit below `low` and above `high`.
  double band = 0;                  ///< How far outside them the row still holds; infinite if it is soft.
  double weight = 1;                ///< A typical one.
  double outside = 0;               ///< What the pairs outside the pool add.
  int owner = -1;                   ///< The one that adds to it, or -1 if several do.
  bool equality = false;            ///< One that may be missed.

  [[nodiscard]] bool hard() const { return band < kInfinity; }
  [[nodiscard]] double inside(double total) const { return std::min(std::max(total, low), high); }

  /// The loss of a row that is not the objective's.
  [[nodiscard]] double loss(double total) const {
    const double off = total - inside(total);
    return price * (anchor - inside(total)) + pay[off > 0 ? 1 : 0] * std::abs(off);
  }

  /// How far the total is from holding.
  [[nodiscard]] double excess(double total) const { return std::max(std::abs(total - inside(total)) - band, 0.0); }
};

/// The rules of a pool's rows. The first `curves` rows are the objective's own totals.
struct Rules {
  std::vector<RowRule> rows;
  int curves = 0;
  std::function<double(int row, double total)> curve_loss{};
  double typical = 1;  ///< What a move tends to cost.

  [[nodiscard]] double loss(int row, double total) const {
    return row < curves ? curve_loss(row, total) : rows[row].loss(total);
  }

  /// A row's part of the score.
  [[nodiscard]] Score assess(int row, double total) const {
    const RowRule& rule = rows[row];
    const double excess = rule.excess(total);
    const bool inexact = rule.equality && total != rule.inside(total);
    return {excess > 0 ? kCharge + excess / rule.weight : 0, excess > 0 ? 1 : 0, inexact ? 1 : 0, loss(row, total)};
  }

  /// The loss for each unit of a row at which a typical weight is worth a typical move, or its price if that is more.
  [[nodiscard]] double unit(int row) const { return std::max(typical / rows[row].weight, std::abs(rows[row].price)); }
};

/// A holding with its totals and its score.
struct Solution {
  Holding held;
  std::vector<double> totals;  ///< For each row.
  Score score;

  /// Adds everything up afresh.
  static Solution of(const Pool& pool, const Rules& rules, Holding holding) {
    Solution made{{}, pool.loads(holding), {0, 0, 0, -pool.least_regret}};
    for (int option = 0; option < pool.option_count(); ++option)
      made.score.loss += holding[option] != 0 ? pool.regrets[option] : 0;
    for (int row = 0; row < pool.row_count(); ++row)
      made.score.add(rules.assess(row, made.totals[row] += rules.rows[row].outside));
    made.held = std::move(holding);
    return made;
  }
};

}  // namespace badmm::detail
