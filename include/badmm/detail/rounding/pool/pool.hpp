#pragma once

#include <algorithm>
#include <concepts>
#include <cstdint>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "badmm/detail/base/shards.hpp"
#include "badmm/detail/core/core.hpp"

namespace badmm::detail {

/// For each option of a pool, whether its item holds it.
using Holding = std::vector<std::uint8_t>;

/// One item's trade of an option that it holds for one that it does not.
struct Move {
  int out = -1;
  int in = -1;
};

/// A core of whole options, arranged for search. Each item has at least one choice and one option to spare, so every
/// change of an assignment is made of moves.
///
/// An option's *regret* is its reduced cost, less that of the last of its item's best options. Its *margin* is the
/// least that it costs, in reduced cost, to depart from those best options here.
struct Pool : Core {
  /// An option as its row sees it.
  struct Member {
    double weight;
    int option;
    int item;
  };

  Pool() = default;

  /// `row_prices` has one for each row of `core`.
  Pool(const Core& core, const Holding& holding, std::vector<double> row_prices, int threads = 1)
      : prices(std::move(row_prices)) {
    nowhere = core.nowhere;
    rows = core.rows;
    options.reserve(core.options.size());
    regrets.reserve(core.options.size());
    margins.reserve(core.options.size());
    entries.reserve(core.entries.size());
    std::vector<std::pair<double, int>> ranked;
    for (int item = 0; item < core.item_count(); ++item) {
      ranked.clear();
      for (int option = core.starts[item]; option < core.starts[item + 1]; ++option) {
        ranked.emplace_back(whole_cost(core, option) + core.dot(option, prices), option);
      }
      std::sort(ranked.begin(), ranked.end());
      const int count = core.choices[item];
      for (int rank = 0; rank < std::ssize(ranked); ++rank) {
        const auto [reduced, option] = ranked[rank];
        regrets.push_back(reduced - ranked[count - 1].first);
        margins.push_back(rank < count ? ranked[count].first - reduced : regrets.back());
        if (rank < count) least_regret += regrets.back();
        held.push_back(holding[option]);
        entries.insert(entries.end(), core.entries_of(option).begin(), core.entries_of(option).end());
        add_option(
            {whole_cost(core, option), 0, core.options[option].owner, core.options[option].slot, option_count()});
      }
      add_item(core.items[item], count);
      choice_starts.push_back(choice_starts.back() + count);
    }
    list_by_margin(threads);
  }

  std::vector<double> prices;               ///< For each row.
  std::vector<double> regrets, margins;     ///< For each option. An item's options rise by regret.
  double least_regret = 0;                  ///< Of all items' best options.
  std::vector<int> choice_starts{0};        ///< The running sum of the items' choices.
  std::vector<std::vector<int>> by_owner;   ///< Each owner's options and those of `nowhere`, rising by margin.
  std::vector<std::vector<Member>> by_row;  ///< Likewise.
  Holding held;                             ///< As in the assignment.
  bool pruned = false;                      ///< Some usable pair of the problem is left out.

  /// Each item's least margin: what its cheapest move costs.
  [[nodiscard]] std::vector<double> item_margins() const {
    std::vector<double> least(items.size());
    for (int item = 0; item < item_count(); ++item) least[item] = margins[starts[item] + choices[item]];
    return least;
  }

  /// What the options of a holding add to each row.
  [[nodiscard]] std::vector<double> loads(const Holding& holding) const {
    std::vector<double> sums(rows.size());
    for (int option = 0; option < option_count(); ++option) {
      if (holding[option] == 0) continue;
      for (const auto& [row, weight] : entries_of(option)) sums[row] += weight;
    }
    return sums;
  }

 private:
  static double whole_cost(const Core& core, int option) {
    return core.options[option].cost + (core.ridges.empty() ? 0 : core.ridges[option] / 2);
  }

  void list_by_margin(int threads) {
    by_owner.resize(nowhere + 1);
    by_row.resize(rows.size());
    std::vector<std::size_t> lengths(rows.size());
    for (const Entry& entry : entries) ++lengths[entry.row];
    for (int row = 0; row < row_count(); ++row) by_row[row].reserve(lengths[row]);
    for (int option = 0; option < option_count(); ++option) {
      by_owner[options[option].owner].push_back(option);
      for (const auto& [row, weight] : entries_of(option))
        by_row[row].push_back({weight, option, options[option].item});
    }
    sort_by_margin(by_owner, threads, [](int option) { return option; });
    sort_by_margin(by_row, threads, [](const Member& member) { return member.option; });
  }

  template <class Value, std::invocable<const Value&> OptionOf>
  void sort_by_margin(std::vector<std::vector<Value>>& lists, int threads, const OptionOf& option_of) const {
    parallel_for(std::ssize(lists), threads, [&](Index number, int /*thread*/) {
      const std::vector<Value> list = lists[number];
      std::vector<std::pair<double, int>> order(list.size());
      for (int n = 0; n < std::ssize(list); ++n) order[n] = {margins[option_of(list[n])], n};
      std::sort(order.begin(), order.end());
      for (std::size_t n = 0; n < list.size(); ++n) lists[number][n] = list[order[n].second];
    });
  }
};

}  // namespace badmm::detail
