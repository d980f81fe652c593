#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "badmm/detail/rounding/exact/propagation.hpp"

// Makes a smaller and tighter program that has the same answers.

namespace badmm::detail::exact {

/// The items' least and greatest weights over a whole family bound the sum of its totals. Where all other rows of the
/// family cannot take up enough, a row gets a lower limit, and likewise an upper one. If capacities leave no room to
/// spare, this makes each an equality. Only for whole rows, whose sums are exact.
inline void add_implied_limits(Core& program) {
  int families = 0;
  for (const Core::Row& row : program.rows) families = std::max(families, row.family + 1);
  struct Family {
    double least = 0, most = 0;  // What the items add.
    double low = 0, high = 0;    // What the rows' limits add up to.
    double size = 0;
  };
  std::vector<Family> sums(families);
  std::vector<std::vector<double>> weights(families);
  std::vector<int> touched;
  for (int item = 0; item < program.item_count(); ++item) {
    const int first = program.starts[item];
    for (int option = first; option < program.starts[item + 1]; ++option) {
      for (const auto& [row, weight] : program.entries_of(option)) {
        std::vector<double>& list = weights[program.rows[row].family];
        if (list.empty()) touched.push_back(program.rows[row].family);
        list.resize(program.starts[item + 1] - first);
        list[option - first] = weight;
      }
    }
    for (; !touched.empty(); touched.pop_back()) {
      std::vector<double>& list = weights[touched.back()];
      Family& family = sums[touched.back()];
      std::sort(list.begin(), list.end());
      for (int n = 0; n < program.choices[item]; ++n) {
        family.least += list[n];
        family.most += list[list.size() - 1 - n];
        family.size += std::abs(list[n]) + std::abs(list[list.size() - 1 - n]);
      }
      list.clear();
    }
  }
  for (const Core::Row& row : program.rows) {
    Family& family = sums[row.family];
    family.low += row.low;
    family.high += row.high;
    family.size += row.whole && row.hard() ? std::abs(row.low) + std::abs(row.high) : kInfinity;
  }
  for (Core::Row& row : program.rows) {
    const Family& family = sums[row.family];
    if (!(family.size < 0x1p52)) continue;
    const double low = family.least - (family.high - row.high);
    const double high = family.most - (family.low - row.low);
    row.low = std::max(row.low, low);
    row.high = std::min(row.high, high);
  }
}

/// The free part of a domain as a program of its own, without the rows that can no longer be passed. Every limit in
/// it is finite. `propagator` must have just run on the domain.
inline Core restricted(const Core& program, const Domain& domain, const Propagator& propagator) {
  Core core;
  CompensatedSum offset;
  offset.add(program.offset);
  std::vector<int> new_rows(program.rows.size(), -1);
  std::vector<double>
      ceilings;  // A weight above this does no more for a row that only has a minimum, and no negative weight.
  for (int k = 0; k < program.row_count(); ++k) {
    Core::Row row = program.rows[k];
    const Propagator::Reach& reach = propagator.reach(k);
    const double least = reach.least.value - propagator.error(k, reach.least);
    const double most = reach.most.value + propagator.error(k, reach.most);
    if (!row.hard() && reach.items == 0) {
      offset.add(row.penalty * std::max({reach.fixed.value - row.high, row.low - reach.fixed.value, 0.0}));
    }
    if (reach.items == 0 || (least >= row.low && most <= row.high)) continue;
    const bool only_minimum = row.hard() && most <= row.high;
    const double error = row.hard() ? propagator.error(k, reach.fixed) : 0;
    const auto shifted = [&](double limit, double side) {
      const double rest = limit - reach.fixed.value;
      return rest + side * (error + (error > 0 ? 0x1p-52 * std::abs(rest) : 0));
    };
    const double low = std::max(row.low, std::min(least, row.high));
    row.high = shifted(std::min(row.high, std::max(most, row.low)), 1);
    row.low = shifted(low, -1);
    new_rows[k] = core.row_count();
    core.rows.push_back(row);
    ceilings.push_back(only_minimum && row.low > 0 ? row.low : kInfinity);
  }
  for (int option = 0; option < program.option_count(); ++option) {
    for (const auto& [row, weight] : program.entries_of(option)) {
      if (weight < 0 && new_rows[row] >= 0 && domain.is_free(option)) ceilings[new_rows[row]] = kInfinity;
    }
  }
  core.taken = program.taken;
  for (int item = 0; item < program.item_count(); ++item) {
    for (int option = program.starts[item]; option < program.starts[item + 1]; ++option) {
      const Core::Option& old = program.options[option];
      if (domain[option] == Fixed::in) {
        offset.add(old.cost);
        core.taken.push_back(old.origin);
      }
      if (!domain.is_free(option)) continue;
      for (const auto& [row, weight] : program.entries_of(option)) {
        if (new_rows[row] >= 0) core.entries.push_back({new_rows[row], std::min(weight, ceilings[new_rows[row]])});
      }
      core.add_option(old);
    }
    if (domain.free_options(item) > 0) core.add_item(program.items[item], domain.needed(item));
  }
  core.offset = offset.value();
  core.round_limits();
  add_implied_limits(core);
  return core;
}

}  // namespace badmm::detail::exact
