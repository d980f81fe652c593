#pragma once

#include <algorithm>
#include <cassert>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numeric>
#include <span>
#include <vector>

#include "badmm/detail/rounding/base/compensated_sum.hpp"

// The exact search works on a small integer program in plain arrays. But for pool_program.hpp,
// nothing in this folder knows of the model, or needs Eigen.

namespace badmm::detail::exact {

inline constexpr double kInfinite = std::numeric_limits<double>::infinity();

/// Each item takes exactly its number of options, each row's total stays within its limits or pays its penalty, and
/// the sum of costs and penalties is to be least.
struct Program {
  struct Row {
    double low = -kInfinite;
    double high = kInfinite;
    double penalty = kInfinite;  ///< For each unit outside the limits.
    int family = 0;              ///< No option is in two rows of one family.
    bool whole = false;          ///< All weights are whole numbers, and every sum of them is exact.

    [[nodiscard]] bool hard() const { return penalty == kInfinite; }
  };
  struct Option {
    double cost;
    int item;
    int owner;
    int origin;  ///< Its number in whatever the first program was made from.
  };
  struct Entry {
    int row;
    double weight;  ///< Never 0.
  };

  std::vector<Row> rows;
  std::vector<int> starts{0};  ///< Of each item's options.
  std::vector<int> choices;    ///< How many options each item takes.
  std::vector<Option> options;
  std::vector<int> entry_starts{0};
  std::vector<Entry> entries;
  double offset = 0;       ///< The cost of `taken`.
  std::vector<int> taken;  ///< The origins of the options that an earlier program had fixed in.

  [[nodiscard]] int item_count() const { return static_cast<int>(choices.size()); }
  [[nodiscard]] int option_count() const { return static_cast<int>(options.size()); }
  [[nodiscard]] int row_count() const { return static_cast<int>(rows.size()); }
  [[nodiscard]] std::span<const Entry> entries_of(int option) const {
    return {entries.data() + entry_starts[option], entries.data() + entry_starts[option + 1]};
  }

  /// A program is built by adding an option's entries, then the option, and after an item's last option the item.
  void add_option(double cost, int owner, int origin) {
    options.push_back({cost, item_count(), owner, origin});
    entry_starts.push_back(static_cast<int>(entries.size()));
  }
  void add_item(int count) {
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
        sizes[row] = kInfinite;
      } else if (divisors[row] != 1) {
        divisors[row] = std::gcd(divisors[row], static_cast<std::int64_t>(weight));
      }
    }
    for (int k = 0; k < row_count(); ++k) {
      Row& row = rows[k];
      row.whole = sizes[k] < kInfinite;
      if (!row.whole || !row.hard() || divisors[k] == 0) continue;
      const auto divisor = static_cast<double>(divisors[k]);
      if (std::abs(row.low) < 0x1p52) row.low = divisor * std::ceil(row.low / divisor);
      if (std::abs(row.high) < 0x1p52) row.high = divisor * std::floor(row.high / divisor);
    }
  }
};

enum class Fixed : std::uint8_t { no, out, in };

/// Which options are still free, with a trail by which a search takes its fixings back. An item whose choices are
/// settled has no free option.
class Domain {
 public:
  explicit Domain(const Program& program)
      : program_(&program), fixed_(program.options.size()), needed_(program.choices), free_(program.choices.size()) {
    for (int item = 0; item < program.item_count(); ++item) {
      free_[item] = program.starts[item + 1] - program.starts[item];
      assert(needed_[item] >= 0 && needed_[item] <= free_[item]);
      settle(item);
    }
  }

  [[nodiscard]] Fixed operator[](int option) const { return fixed_[option]; }
  [[nodiscard]] bool is_free(int option) const { return fixed_[option] == Fixed::no; }
  /// How many of its free options an item has still to take. If any is free, it is at least 1 and not all of them.
  [[nodiscard]] int needed(int item) const { return needed_[item]; }
  [[nodiscard]] int free_options(int item) const { return free_[item]; }
  [[nodiscard]] int free_options() const { return program_->option_count() - static_cast<int>(trail_.size()); }

  /// Returns false if the option is already fixed the other way.
  bool fix(int option, Fixed value) {
    if (!is_free(option)) return fixed_[option] == value;
    set(option, value);
    settle(program_->options[option].item);
    return true;
  }

  [[nodiscard]] std::size_t mark() const { return trail_.size(); }
  void undo(std::size_t mark) {
    for (; trail_.size() > mark; trail_.pop_back()) {
      const int option = trail_.back();
      const int item = program_->options[option].item;
      ++free_[item];
      if (fixed_[option] == Fixed::in) ++needed_[item];
      fixed_[option] = Fixed::no;
    }
  }

 private:
  void set(int option, Fixed value) {
    const int item = program_->options[option].item;
    fixed_[option] = value;
    --free_[item];
    if (value == Fixed::in) --needed_[item];
    trail_.push_back(option);
  }
  void settle(int item) {
    if (needed_[item] != 0 && needed_[item] != free_[item]) return;
    const Fixed rest = needed_[item] == 0 ? Fixed::out : Fixed::in;
    for (int option = program_->starts[item]; free_[item] > 0; ++option) {
      if (is_free(option)) set(option, rest);
    }
  }

  const Program* program_;
  std::vector<Fixed> fixed_;
  std::vector<int> needed_, free_;
  std::vector<int> trail_;
};

/// The cost of a whole answer with its penalties. `chosen` lists its options.
inline double value_of(const Program& program, std::span<const int> chosen) {
  CompensatedSum value;
  value.add(program.offset);
  std::vector<double> totals(program.rows.size());
  for (const int option : chosen) {
    value.add(program.options[option].cost);
    for (const auto& [row, weight] : program.entries_of(option)) totals[row] += weight;
  }
  for (int k = 0; k < program.row_count(); ++k) {
    const Program::Row& row = program.rows[k];
    if (!row.hard()) value.add(row.penalty * std::max({totals[k] - row.high, row.low - totals[k], 0.0}));
  }
  return value.value();
}

/// Whether a whole answer passes a hard limit by far more than rounding can explain.
inline bool clearly_breaks(const Program& program, std::span<const int> chosen) {
  constexpr double kClear = 1e-9;
  std::vector<double> least(program.rows.size());
  std::vector<double> most(program.rows.size());
  for (const int option : chosen) {
    for (const auto& [row, weight] : program.entries_of(option)) {
      least[row] += weight - kClear * std::abs(weight);
      most[row] += weight + kClear * std::abs(weight);
    }
  }
  for (int k = 0; k < program.row_count(); ++k) {
    const Program::Row& row = program.rows[k];
    if (row.hard() && (least[k] > row.high || most[k] < row.low)) return true;
  }
  return false;
}

}  // namespace badmm::detail::exact
