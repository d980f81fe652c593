#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "badmm/detail/core/core.hpp"

namespace badmm::detail::exact {

/// The cheapest subset of some options whose whole weights add up to within a range, by dynamic programming.
class KnapsackTable {
 public:
  struct Entry {
    int option;
    int weight;  ///< Not negative.
    double cost;
  };

  double work = 0;

  /// The least cost; infinite if no subset is within the range.
  double solve(std::span<const Entry> entries, int low, int high) {
    int sum = 0;
    for (const Entry& entry : entries) sum += entry.weight;
    if (sum < low || high < std::max(low, 0)) return kInfinity;
    width_ = std::min(high, sum) + 1;
    const auto count = static_cast<int>(entries.size());
    if (table_.size() < cell(count + 1)) table_.resize(cell(count + 1));
    // Row n holds, for each load, the least cost of ending within the range by the entries from n on.
    for (int load = 0; load < width_; ++load) table_[cell(count) + load] = load < low ? kInfinity : 0;
    for (int n = count - 1; n >= 0; --n) {
      const int weight = entries[n].weight;  // Not structured bindings, which Clang 14 cannot use under a pragma.
      const double cost = entries[n].cost;
      sum -= weight;
      const int reached = std::min(sum + 1, width_);
      const int fitting = std::clamp(width_ - weight, 0, reached);
      const double* next = table_.data() + cell(n + 1);
      double* row = table_.data() + cell(n);
#pragma omp simd
      for (int load = 0; load < fitting; ++load) row[load] = lesser(next[load], next[load + weight] + cost);
      std::copy(next + fitting, next + reached, row + fitting);
      work += 12 + reached / 2.0;
    }
    return table_[0];
  }

  /// After `solve`: calls `use(option)` for each member of the cheapest subset.
  template <class Use>
  void for_each_member(std::span<const Entry> entries, const Use& use) const {
    int load = 0;
    for (int n = 0; n < std::ssize(entries); ++n) {
      if (table_[cell(n) + load] == table_[cell(n + 1) + load]) continue;
      use(entries[n].option);
      load += entries[n].weight;
    }
  }

  /// After `solve`: calls `use(option, least cost with it, least cost without it)` for each entry.
  template <class Use>
  void for_each_alternative(std::span<const Entry> entries, const Use& use) {
    before_.assign(width_, kInfinity);
    before_[0] = 0;
    int reached = 1;
    for (int n = 0; n < std::ssize(entries); ++n) {
      const int option = entries[n].option;
      const int weight = entries[n].weight;
      const double cost = entries[n].cost;
      const double* after = table_.data() + cell(n + 1);
      const int fitting = std::clamp(width_ - weight, 0, reached);
      double with = kInfinity;
      double without = kInfinity;
      for (int load = 0; load < reached; ++load) without = lesser(without, before_[load] + after[load]);
      for (int load = fitting - 1; load >= 0; --load) {
        const double taken = before_[load] + cost;
        with = lesser(with, taken + after[load + weight]);
        before_[load + weight] = lesser(before_[load + weight], taken);
      }
      use(option, with, without);
      work += 12 + 3 * reached;
      reached = std::min(reached + weight, width_);
    }
  }

 private:
  /// Unlike std::min it returns a value, which lets the loops vectorise.
  static double lesser(double a, double b) { return b < a ? b : a; }
  [[nodiscard]] std::size_t cell(int row) const { return static_cast<std::size_t>(row) * width_; }

  int width_ = 0;
  std::vector<double> table_;
  std::vector<double> before_;  ///< For each load, the least cost of reaching it by the entries so far.
};

/// A row of a program with small whole weights that are not negative, and that every answer keeps.
struct KnapsackRow {
  int row;
  int low = 0, high = 0;
  std::vector<KnapsackTable::Entry> entries{};  ///< Their costs are not used.
};

/// The rows that a knapsack bound can keep: hard, with positive weights that differ, and with at most one option of
/// each item. A row that is too fine for a table has its weights rounded down, and keeps only its maximum.
inline std::vector<KnapsackRow> knapsack_rows(const Core& program) {
  constexpr double kMostCells = 1 << 21;    // Of one table: 16 MB, and a millisecond to fill.
  constexpr double kCoarseCapacity = 1024;  // Loses a weight of about a thousandth of the capacity for each option.
  std::vector<std::vector<Core::Entry>> columns(program.rows.size());  // With options in place of rows.
  for (int option = 0; option < program.option_count(); ++option) {
    for (const auto& [row, weight] : program.entries_of(option)) columns[row].push_back({option, weight});
  }
  std::vector<KnapsackRow> found;
  for (int k = 0; k < program.row_count(); ++k) {
    const Core::Row& row = program.rows[k];
    const std::vector<Core::Entry>& list = columns[k];
    const auto count = static_cast<double>(list.size());
    bool suits = row.hard() && row.high > 0 && count * kCoarseCapacity <= kMostCells;
    bool differ = false;
    for (std::size_t n = 0; suits && n < list.size(); ++n) {
      suits =
          list[n].weight > 0 && (n == 0 || program.options[list[n].row].item != program.options[list[n - 1].row].item);
      differ |= list[n].weight != list[0].weight;
    }
    if (!suits || !differ) continue;
    // A fine table is worth its cost only where the row has a minimum that a coarse one would lose.
    const bool exact = row.whole && (row.high <= kCoarseCapacity || (row.low > 0 && count * row.high <= kMostCells));
    const double unit = exact ? 1 : row.high / kCoarseCapacity * (1 + 0x1p-40);
    KnapsackRow& kept = found.emplace_back(KnapsackRow{k});
    kept.low = exact ? static_cast<int>(std::clamp(std::ceil(row.low), 0.0, row.high + 1)) : 0;
    kept.high = static_cast<int>(exact ? row.high : kCoarseCapacity);
    for (const auto& [option, weight] : list) {
      kept.entries.push_back({option, static_cast<int>(std::min(weight / unit, kept.high + 1.0)), 0});
    }
  }
  return found;
}

}  // namespace badmm::detail::exact
