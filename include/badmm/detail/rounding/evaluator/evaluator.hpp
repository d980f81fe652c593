#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <cmath>
#include <concepts>
#include <limits>
#include <span>
#include <utility>
#include <vector>

#include "badmm/detail/rounding/evaluator/rules.hpp"

namespace badmm::detail {

/// What a move would change: the loss, and the excess of the rows, each times its weight.
struct Change {
  double loss = 0;
  double excess = 0;

  friend Change operator+(Change a, Change b) { return {a.loss + b.loss, a.excess + b.excess}; }
  friend Change operator-(Change a, Change b) { return {a.loss - b.loss, a.excess - b.excess}; }
  /// Both as one figure. The stiffer a search is, the more it cares for the limits.
  [[nodiscard]] double at(double stiffness) const { return loss + stiffness * excess; }
};

/// The one evaluator of moves. It keeps an assignment of a pool with its totals and score, tells what a move would
/// change, and makes moves and takes them back. Each side of a hard row has a weight, which a search raises while the
/// row stays broken (as in ViolationLS: Davies, Didier and Perron, 2024).
class Evaluator {
 public:
  Evaluator(const Pool& pool, const Rules& rules) : pool_(pool), rules_(rules), rows_(rules.rows.size()) {
    for (int row = 0; row < pool.row_count(); ++row) {
      rows_[row].rule = rules.rows[row];
      rows_[row].weights.fill(rules.unit(row));
    }
  }

  /// Goes on from another assignment, with the weights as they are.
  void load(const Solution& solution) {
    held_ = solution.held;
    score_ = solution.score;
    choices_.clear();
    for (int option = 0; option < pool_.option_count(); ++option) {
      if (holds(option)) choices_.push_back(option);
    }
    assert(std::ssize(choices_) == pool_.choice_starts.back());
    for (int row = 0; row < pool_.row_count(); ++row) set_total(row, solution.totals[row]);
    commit();
  }

  [[nodiscard]] const Holding& held() const { return held_; }
  [[nodiscard]] bool holds(int option) const { return held_[option] != 0; }
  /// The options that are held, item by item.
  [[nodiscard]] std::span<const int> choices() const { return choices_; }
  [[nodiscard]] std::span<const int> choices(int item) const {
    return {choices_.data() + pool_.choice_starts[item], choices_.data() + pool_.choice_starts[item + 1]};
  }
  [[nodiscard]] const Score& score() const { return score_; }
  [[nodiscard]] double total(int row) const { return rows_[row].total; }
  /// A row's loss and weighted excess.
  [[nodiscard]] Change value(int row) const { return rows_[row].value; }
  [[nodiscard]] bool broken(int row) const { return rows_[row].value.excess > 0; }

  /// What adding `amount` to a row would change.
  [[nodiscard]] Change change(int row, double amount) const {
    return value_at(row, rows_[row].total + amount) - rows_[row].value;
  }

  /// What taking an option (`sign` 1) or giving it up (-1) would change in its rows.
  [[nodiscard]] Change flip(int option, double sign) const {
    Change sum;
    for (const auto& [row, weight] : pool_.entries_of(option)) sum = sum + change(row, sign * weight);
    return sum;
  }

  /// What a move would change, its regrets included.
  [[nodiscard]] Change change(Move move) const {
    Change sum{pool_.regrets[move.in] - pool_.regrets[move.out], 0};
    for_each_row(move, [&](int row, double amount) { sum = sum + change(row, amount); });
    return sum;
  }

  /// What two moves of different items would change together.
  [[nodiscard]] Change change(Move first, Move second) {
    Change sum{
        pool_.regrets[first.in] - pool_.regrets[first.out] + pool_.regrets[second.in] - pool_.regrets[second.out], 0};
    const std::array options{first.in, second.in, first.out, second.out};
    for (std::size_t n = 0; n < options.size(); ++n) {
      for (const auto& [row, weight] : pool_.entries_of(options[n])) rows_[row].pending += n < 2 ? weight : -weight;
    }
    for (const int option : options) {
      for (const auto& [row, weight] : pool_.entries_of(option)) {
        if (rows_[row].pending != 0) sum = sum + change(row, std::exchange(rows_[row].pending, 0));
      }
    }
    return sum;
  }

  /// Calls `use(row, amount)` once for each row of a move.
  template <std::invocable<int, double> Use>
  void for_each_row(Move move, const Use& use) const {
    const std::span<const Core::Entry> outs = pool_.entries_of(move.out);
    auto out = outs.begin();
    for (const auto& [row, weight] : pool_.entries_of(move.in)) {
      for (; out != outs.end() && out->row < row; ++out) use(out->row, -out->weight);
      use(row, out != outs.end() && out->row == row ? weight - (out++)->weight : weight);
    }
    for (; out != outs.end(); ++out) use(out->row, -out->weight);
  }

  /// Calls `use(move, its rise in regret)` for each move that takes `option` or gives it up, at a rise below `most`.
  /// `use` may lower `most`.
  template <std::invocable<Move, double> Use>
  void for_each_move(int option, const double& most, const Use& use) const {
    const int item = pool_.options[option].item;
    const double* regrets = pool_.regrets.data();
    if (holds(option)) {
      for (int in = pool_.starts[item]; in < pool_.starts[item + 1] && regrets[in] - regrets[option] < most; ++in) {
        if (!holds(in)) use(Move{option, in}, regrets[in] - regrets[option]);
      }
      return;
    }
    for (const int out : choices(item)) {
      if (regrets[option] - regrets[out] < most) use(Move{out, option}, regrets[option] - regrets[out]);
    }
  }

  void make(Move move) {
    trail_.push_back(move);
    trade(move);
    score_.loss += pool_.regrets[move.in] - pool_.regrets[move.out];
    for_each_row(move, [&](int row, double amount) {
      const double before = rows_[row].total;
      old_totals_.push_back({row, before});
      score_.add(rules_.assess(row, before), -1);
      score_.add(rules_.assess(row, before + amount));
      set_total(row, before + amount);
    });
  }

  /// The number of moves that can still be taken back.
  [[nodiscard]] int moves() const { return static_cast<int>(trail_.size()); }
  /// The rows that those have changed, some of them several times. Each `weight` is an earlier total.
  [[nodiscard]] std::span<const Core::Entry> touched() const { return old_totals_; }

  /// Takes those moves back. It leaves no rounding error.
  void undo() {
    for (; !trail_.empty(); trail_.pop_back()) trade({trail_.back().in, trail_.back().out});
    for (; !old_totals_.empty(); old_totals_.pop_back()) set_total(old_totals_.back().row, old_totals_.back().weight);
    score_ = committed_;
  }

  void commit() {
    trail_.clear();
    old_totals_.clear();
    committed_ = score_;
  }

  /// The weight of the side on which a row is broken, in the row's `Rules::unit`.
  [[nodiscard]] double weight(int row) const { return rows_[row].weights[side(row)] / rules_.unit(row); }
  void set_weight(int row, double weight) {
    rows_[row].weights[side(row)] = weight * rules_.unit(row);
    set_total(row, rows_[row].total);
  }

  /// A steep penalty is as hard to cross as a limit. This lowers each soft row's by the `share` of the way, in its
  /// logarithm, down to where a typical weight costs a fraction of a move. The score stays true.
  void soften(double share) {
    constexpr double kGentle = 0.1;
    for (int row = rules_.curves; row < pool_.row_count(); ++row) {
      if (rules_.rows[row].hard()) continue;
      for (const std::size_t n : {0U, 1U}) {
        const double pay = rules_.rows[row].pay[n];
        rows_[row].rule.pay[n] = pay > 0 ? pay * std::pow(std::min(kGentle * rules_.unit(row) / pay, 1.0), share) : 0;
      }
      set_total(row, rows_[row].total);
    }
  }

  /// Raises the penalty that a soft row is paying towards its true one. Returns false if it pays none, or the true one.
  bool harden(int row, double factor) {
    double& pay = rows_[row].rule.pay[side(row)];
    const double most = rules_.rows[row].pay[side(row)];
    if (pay == most || total(row) == rules_.rows[row].inside(total(row))) return false;
    pay = std::min(pay * factor, most);
    set_total(row, rows_[row].total);
    return true;
  }

 private:
  struct Row {
    double total = 0;
    double pending = 0;  ///< 0 but within `change`.
    Change value;
    std::array<double, 2> weights{};
    RowRule rule;
  };

  [[nodiscard]] std::size_t side(int row) const { return rows_[row].total > rows_[row].rule.high ? 1 : 0; }

  [[nodiscard]] Change value_at(int k, double total) const {
    const Row& row = rows_[k];
    if (k < rules_.curves) return {rules_.curve_loss(k, total), 0};
    const RowRule& rule = row.rule;
    const double excess = rule.excess(total);
    const double inexact = rule.equality && total != rule.inside(total) ? kCharge * rules_.typical : 0;
    // Unlike a choice, a minimum takes no branch.
    const double charge = std::min(excess * std::numeric_limits<double>::max(), kCharge * rule.weight);
    return {rule.loss(total) + inexact, row.weights[total > rule.high ? 1 : 0] * (excess + charge)};
  }

  void set_total(int row, double total) {
    rows_[row].total = total;
    rows_[row].value = value_at(row, total);
  }

  void trade(Move move) {
    assert(holds(move.out) && !holds(move.in) && pool_.options[move.out].item == pool_.options[move.in].item);
    *std::find(choices_.begin() + pool_.choice_starts[pool_.options[move.out].item], choices_.end(), move.out) =
        move.in;
    held_[move.out] = 0;
    held_[move.in] = 1;
  }

  const Pool& pool_;
  const Rules& rules_;
  std::vector<Row> rows_;
  Holding held_;
  std::vector<int> choices_;
  Score score_;
  Score committed_;
  std::vector<Move> trail_;
  std::vector<Core::Entry> old_totals_;
};

}  // namespace badmm::detail
