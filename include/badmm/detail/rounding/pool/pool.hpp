#pragma once

#include <algorithm>
#include <cassert>
#include <cstdint>
#include <span>
#include <vector>

#include "badmm/detail/rounding/base/picks.hpp"

namespace badmm::detail {

/// For each option of a pool, whether its item holds it.
using Holding = std::vector<std::uint8_t>;

/// The items that a search may move, copied into compact arrays. An *option* is a pair that an item could take. Room
/// for one owner fewer or more is an option too, at a made-up owner, `nowhere`. So an item always holds the same number
/// of options, its *choices*, and every move trades one for another.
struct Pool {
  struct Option {
    double regret;  ///< The reduced cost, less that of the item's last choice when it holds its best options.
    double margin;  ///< The least that it costs, in reduced cost, to depart from those best options here.
    double cost;    ///< At `nowhere`: the penalty for an owner that the item lacks, or 0.
    int item;
    int owner;
    int slot;  ///< -1 at `nowhere`.
  };

  Index families = 0;
  int nowhere = 0;
  double least_regret = 0;     ///< Of all items' best options.
  bool pruned = false;         ///< Some item that was asked for is left out, or has more options than it brought.
  std::vector<Index> items;    ///< Their numbers in the model, rising.
  std::vector<int> starts{0};  ///< Of each item's options, which rise by regret.
  std::vector<int> choice_starts{0};  ///< The running sum of the items' choices.
  std::vector<Option> options;
  std::vector<Term> terms;                 ///< `families` for each option. At `nowhere`, they go to a spare last total.
  std::vector<std::vector<int>> by_owner;  ///< Each owner's options, rising by margin.
  Holding held;                            ///< As in the assignment.

  [[nodiscard]] int item_count() const { return static_cast<int>(items.size()); }
  [[nodiscard]] int choices(int item) const { return choice_starts[item + 1] - choice_starts[item]; }
  [[nodiscard]] std::span<const Term> terms_of(int option) const {
    return {terms.data() + option * families, static_cast<std::size_t>(families)};
  }

  /// The totals of `next`, given those of `held`.
  [[nodiscard]] Vector totals_of(const Holding& next, Vector totals) const {
    for (int option = 0; option < std::ssize(options); ++option) {
      if (next[option] == held[option] || options[option].slot < 0) continue;
      for (const Term& term : terms_of(option)) totals[term.total] += next[option] != 0 ? term.weight : -term.weight;
    }
    return totals;
  }

  /// The regret of all choices, above the least possible.
  [[nodiscard]] double regret_of(std::span<const int> choices) const {
    double regret = -least_regret;
    for (const int option : choices) regret += options[option].regret;
    return regret;
  }

  /// Each item's least margin: what its cheapest move costs.
  [[nodiscard]] std::vector<double> item_margins() const {
    std::vector<double> margins(items.size());
    for (int item = 0; item < item_count(); ++item) margins[item] = options[starts[item] + choices(item)].margin;
    return margins;
  }

  /// Brings the assignment into line with a holding.
  void write(const Holding& holding, Picks& picks) const {
    for (int item = 0; item < item_count(); ++item) {
      const std::span<std::int32_t> row = picks.row(items[item]);
      auto end = std::find(row.begin(), row.end(), -1);
      for (int n = starts[item]; n < starts[item + 1] && end != row.begin(); ++n) {
        end = std::remove(row.begin(), end, options[n].slot);
      }
      for (int n = starts[item]; n < starts[item + 1]; ++n) {
        if (holding[n] == 0 || options[n].slot < 0) continue;
        assert(end != row.end());
        *end++ = options[n].slot;
      }
      std::fill(end, row.end(), -1);
    }
  }
};

}  // namespace badmm::detail
