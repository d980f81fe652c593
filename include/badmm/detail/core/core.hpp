#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

#include "badmm/detail/base/array.hpp"
#include "badmm/detail/base/compensated_sum.hpp"

namespace badmm::detail {

/// Some options of some items in plain arrays, with the rows that they add to. Every method that cannot work by sweeps
/// works on a core.
///
/// An *option* is a pair, or a place for going without one owner. Each item takes exactly its number of *choices* among
/// its options, each between 0 and its cap. Each row's total stays within its limits or pays its penalty, and the sum
/// of costs and penalties is to be least.
struct Core {
  struct Row {
    double low = -kInfinity;  ///< These two are less what the pairs outside the core add.
    double high = kInfinity;
    double penalty = kInfinity;  ///< For each unit outside the limits.
    int family = 0;              ///< No option is in two rows of one family.
    bool whole = false;          ///< All weights are whole numbers, and every sum of them is exact.
    Index total = -1;            ///< Its number in the model.

    [[nodiscard]] bool hard() const { return penalty == kInfinity; }
  };
  struct Option {
    double cost;
    int item;
    int owner;   ///< `nowhere` for going without.
    int slot;    ///< In the model; -1 for going without.
    int origin;  ///< Its number in the first core, if this one is a part of that.
  };
  struct Entry {
    int row;
    double weight;  ///< Never 0.
  };

  int nowhere = 0;  ///< The number of owners.
  std::vector<Row> rows;
  std::vector<Index> items;    ///< Their numbers in the model.
  std::vector<int> starts{0};  ///< Of each item's options.
  std::vector<int> choices;
  std::vector<Option> options;
  std::vector<double> caps;    ///< For each option; empty if all are 1.
  std::vector<double> ridges;  ///< An option also costs ridge * x^2 / 2; empty if all are 0.
  std::vector<int> entry_starts{0};
  std::vector<Entry> entries;  ///< Option by option, in the order of the families.
  double offset = 0;           ///< What every answer pays besides.
  std::vector<int> taken;      ///< The origins of the options that were fixed in when this part was made.

  [[nodiscard]] int item_count() const { return static_cast<int>(choices.size()); }
  [[nodiscard]] int option_count() const { return static_cast<int>(options.size()); }
  [[nodiscard]] int row_count() const { return static_cast<int>(rows.size()); }
  [[nodiscard]] double cap(int option) const { return caps.empty() ? 1 : caps[option]; }
  [[nodiscard]] std::span<const Entry> entries_of(int option) const {
    return {entries.data() + entry_starts[option], entries.data() + entry_starts[option + 1]};
  }
  /// An option's weights times a number for each row.
  [[nodiscard]] double dot(int option, std::span<const double> by_row) const {
    double sum = 0;
    for (const auto& [row, weight] : entries_of(option)) sum += by_row[row] * weight;
    return sum;
  }

  /// A core is built by adding an option's entries, then the option, and after an item's last option the item.
  void add_option(Option option) {
    option.item = item_count();
    options.push_back(option);
    entry_starts.push_back(static_cast<int>(entries.size()));
  }
  void add_item(Index item, int count) {
    items.push_back(item);
    choices.push_back(count);
    starts.push_back(option_count());
  }

  /// Sets `Row::whole`, and moves the limits of hard whole rows in to multiples of their weights' common divisor.
  void round_limits() {
    std::vector<double> sizes(rows.size());
    std::vector<std::int64_t> divisors(rows.size());
    for (const auto& [row, weight] : entries) {
      sizes[row] += std::abs(weight);
      if (sizes[row] >= 0x1p52 || static_cast<double>(static_cast<std::int64_t>(weight)) != weight) {
        sizes[row] = kInfinity;
      } else if (divisors[row] != 1) {
        divisors[row] = std::gcd(divisors[row], static_cast<std::int64_t>(weight));
      }
    }
    for (int k = 0; k < row_count(); ++k) {
      Row& row = rows[k];
      row.whole = sizes[k] < kInfinity;
      if (!row.whole || !row.hard() || divisors[k] == 0) continue;
      const auto divisor = static_cast<double>(divisors[k]);
      if (std::abs(row.low) < 0x1p52) row.low = divisor * std::ceil(row.low / divisor);
      if (std::abs(row.high) < 0x1p52) row.high = divisor * std::floor(row.high / divisor);
    }
  }
};

/// The cost of a whole answer with its penalties. `chosen` lists its options.
inline double value_of(const Core& core, std::span<const int> chosen) {
  CompensatedSum value;
  value.add(core.offset);
  std::vector<double> totals(core.rows.size());
  for (const int option : chosen) {
    value.add(core.options[option].cost);
    for (const auto& [row, weight] : core.entries_of(option)) totals[row] += weight;
  }
  for (int k = 0; k < core.row_count(); ++k) {
    const Core::Row& row = core.rows[k];
    if (!row.hard()) value.add(row.penalty * std::max({totals[k] - row.high, row.low - totals[k], 0.0}));
  }
  return value.value();
}

/// Whether a whole answer passes a hard limit by far more than rounding can explain.
inline bool clearly_breaks(const Core& core, std::span<const int> chosen) {
  constexpr double kClear = 1e-9;
  std::vector<double> least(core.rows.size());
  std::vector<double> most(core.rows.size());
  for (const int option : chosen) {
    for (const auto& [row, weight] : core.entries_of(option)) {
      least[row] += weight - kClear * std::abs(weight);
      most[row] += weight + kClear * std::abs(weight);
    }
  }
  for (int k = 0; k < core.row_count(); ++k) {
    const Core::Row& row = core.rows[k];
    if (row.hard() && (least[k] > row.high || most[k] < row.low)) return true;
  }
  return false;
}

}  // namespace badmm::detail
