#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <vector>

#include "badmm/detail/core/core.hpp"
#include "badmm/detail/rounding/pool/pool.hpp"
#include "badmm/detail/rounding/setting.hpp"

namespace badmm::detail {

/// Some options of a pool as a program, whose rows have no limits yet.
struct PoolProgram {
  /// `options` must rise. An item takes as many of them as it has in `held`, and keeps its other options as they are.
  /// A curve enters the costs by its slopes, which are the first `prices`.
  PoolProgram(const Model& model, const Pool& pool, const Holding& held, const Vector& prices,
              std::span<const int> options) {
    std::vector<int> rows(model.totals() + 1, -1);
    for (auto begin = options.begin(); begin != options.end();) {
      const int item = pool.options[*begin].item;
      const auto end =
          std::find_if(begin, options.end(), [&](int option) { return pool.options[option].item != item; });
      int choices = 0;
      for (; begin != end; ++begin) {
        choices += held[*begin];
        add_option(model, pool, prices, *begin, rows);
        if (held[*begin] == 0) continue;
        for (const auto& [row, weight] : program.entries_of(program.option_count() - 1)) held_load[row] += weight;
      }
      program.add_item(item, choices);
    }
  }

  /// The program's value for the options that are held.
  [[nodiscard]] double held_value(const Holding& held) const {
    std::vector<int> chosen;
    for (int option = 0; option < program.option_count(); ++option) {
      if (held[program.options[option].origin] != 0) chosen.push_back(option);
    }
    return value_of(program, chosen);
  }

  Core program;
  std::vector<Index> totals;      ///< Of each row.
  std::vector<double> held_load;  ///< What the listed options that are held add to each row.

 private:
  void add_option(const Model& model, const Pool& pool, const Vector& prices, int option, std::vector<int>& rows) {
    double cost = pool.options[option].cost;
    for (int family = 0; family < pool.families; ++family) {
      const auto [k, weight] = pool.terms_of(option)[family];
      if (weight == 0) continue;
      if (k < model.curve_totals) cost += prices[k] * weight;
      if (std::isinf(model.low[k]) && std::isinf(model.high[k])) continue;
      if (rows[k] < 0) {
        rows[k] = program.row_count();
        program.rows.push_back({.penalty = model.penalty[k], .family = family});
        totals.push_back(k);
        held_load.push_back(0);
      }
      program.entries.push_back({rows[k], weight});
    }
    program.add_option({cost, 0, pool.options[option].owner, pool.options[option].slot, option});
  }
};

inline std::vector<int> all_options(const Pool& pool) {
  std::vector<int> options(pool.options.size());
  std::iota(options.begin(), options.end(), 0);
  return options;
}

/// What the pool holds once the options `listed` are replaced by `chosen`.
inline Holding with_choice(const Pool& pool, std::span<const int> listed, std::span<const int> chosen) {
  Holding next = pool.held;
  for (const int option : listed) next[option] = 0;
  for (const int option : chosen) next[option] = 1;
  return next;
}

}  // namespace badmm::detail
