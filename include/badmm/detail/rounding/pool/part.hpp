#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <vector>

#include "badmm/detail/rounding/pool/pool.hpp"

namespace badmm::detail {

/// Some options of a pool as a core of their own, for the exact search. Its rows still have the limits of the
/// whole problem.
struct PoolPart {
  /// `options` must rise. An item takes as many of them as it has in `held`, and keeps its other options as they are.
  /// The pool's first `curves` rows enter the costs by their prices.
  PoolPart(const Pool& pool, int curves, const Holding& held, std::span<const int> options) {
    std::vector<int> numbers(pool.rows.size(), -1);
    for (auto next = options.begin(); next != options.end();) {
      const int item = pool.options[*next].item;
      int choices = 0;
      for (; next != options.end() && pool.options[*next].item == item; ++next) {
        choices += held[*next];
        add_option(pool, curves, *next, held[*next] != 0, numbers);
      }
      core.add_item(pool.items[item], choices);
    }
  }

  /// The core's value for the options that are held.
  [[nodiscard]] double held_value(const Holding& held) const {
    std::vector<int> chosen;
    for (int option = 0; option < core.option_count(); ++option) {
      if (held[core.options[option].origin] != 0) chosen.push_back(option);
    }
    return value_of(core, chosen);
  }

  Core core;
  std::vector<int> pool_rows;     ///< Of each row.
  std::vector<double> held_load;  ///< What the listed options that are held add to each row.

 private:
  void add_option(const Pool& pool, int curves, int number, bool held, std::vector<int>& numbers) {
    Core::Option option = pool.options[number];
    for (const auto& [row, weight] : pool.entries_of(number)) {
      if (row < curves) {
        option.cost += pool.prices[row] * weight;
        continue;
      }
      if (numbers[row] < 0) {
        numbers[row] = core.row_count();
        core.rows.push_back(pool.rows[row]);
        pool_rows.push_back(row);
        held_load.push_back(0);
      }
      core.entries.push_back({numbers[row], weight});
      if (held) held_load[numbers[row]] += weight;
    }
    core.add_option(option);
  }
};

inline std::vector<int> all_options(const Pool& pool) {
  std::vector<int> options(pool.options.size());
  std::iota(options.begin(), options.end(), 0);
  return options;
}

/// A holding in which the options `listed` are replaced by `chosen`.
inline Holding with_choice(Holding held, std::span<const int> listed, std::span<const int> chosen) {
  for (const int option : listed) held[option] = 0;
  for (const int option : chosen) held[option] = 1;
  return held;
}

}  // namespace badmm::detail
