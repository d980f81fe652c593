#pragma once

#include <algorithm>
#include <cassert>
#include <utility>
#include <vector>

#include "badmm/detail/core/core.hpp"
#include "badmm/detail/core/listing.hpp"
#include "badmm/detail/core/pair_list.hpp"

namespace badmm::detail {

/// Copies some listed items from a model. The `row` of each entry is still the number of a total.
class CorePart {
 public:
  CorePart(const Model& model, const Listing& listing, Index begin, Index end)
      : model_(model), listing_(listing), pairs_(model) {
    for (Index n = begin; n < end; ++n) {
      for (const std::int32_t slot : listing.slots_of(n)) pairs_.add(listing.items[n], slot);
    }
    const auto copy = [&](const Source& source) {
      const std::span<const double> values = pairs_.values(source);
      return std::vector<double>(values.begin(), values.end());
    };
    costs_ = copy(model.cost);
    if (model.capped()) caps_ = copy(model.pair_max);
    if (model.curved()) ridges_ = copy(model.curvature);
    pairs_.read_terms(terms_);
    core.options.reserve(pairs_.size());
    core.entries.reserve(terms_.size());
    for (Index n = begin; n < end; ++n) add_item(n, listing.starts[n] - listing.starts[begin]);
  }

  Core core;

 private:
  void add_option(double cost, int owner, int slot, double cap, double ridge) {
    core.add_option({cost, 0, owner, slot, 0});
    if (model_.capped()) core.caps.push_back(cap);
    if (model_.curved()) core.ridges.push_back(ridge);
  }

  void add_pair(Index pair) {
    const Index families = std::ssize(model_.families);
    for (const auto& [k, weight] : std::span(terms_).subspan(pair * families, families)) {
      const bool matters = k < model_.curve_totals || model_.low[k] > -kInfinity || model_.high[k] < kInfinity;
      if (weight != 0 && matters) core.entries.push_back({static_cast<int>(k), weight});
    }
    add_option(model_.sign * costs_[pair], pairs_[pair].owner, pairs_[pair].slot, caps_.empty() ? 1 : caps_[pair],
               ridges_.empty() ? 0 : ridges_[pair]);
  }

  void add_item(Index n, Index first) {
    const Index item = listing_.items[n];
    const auto listed = static_cast<double>(listing_.slots_of(n).size());
    const double frozen = listing_.frozen.empty() ? 0 : listing_.frozen[n];
    const double choices = std::min(model_.item_max.of_item(item) - frozen, listed);
    const double wanted = std::max(model_.item_min.of_item(item) - frozen, 0.0);
    const double penalty = model_.penalty_of(item);
    assert(choices >= 0);
    for (Index pair = first; pair < first + static_cast<Index>(listed); ++pair) add_pair(pair);
    for (int place = 0; place < choices; ++place) {
      const double cost = place < choices - wanted ? 0 : penalty;
      if (cost < kInfinity) add_option(cost, static_cast<int>(model_.pattern.owners), -1, 1, 0);
    }
    if (wanted > choices) core.offset += (wanted - choices) * penalty;
    core.add_item(item, static_cast<int>(choices));
  }

  const Model& model_;
  const Listing& listing_;
  PairList pairs_;
  std::vector<double> costs_, caps_, ridges_;
  std::vector<Term> terms_;
};

/// Adds the items of `part` at the end of `core`.
inline void append_items(Core& core, const Core& part) {
  const auto extend = [](auto& all, const auto& more) { all.insert(all.end(), more.begin(), more.end()); };
  const auto extend_starts = [](std::vector<int>& all, const std::vector<int>& more) {
    const int before = all.back();
    for (const int start : std::span(more).subspan(1)) all.push_back(before + start);
  };
  for (Core::Option option : part.options) {
    option.item += core.item_count();
    option.origin = core.option_count();
    core.options.push_back(option);
  }
  extend_starts(core.starts, part.starts);
  extend_starts(core.entry_starts, part.entry_starts);
  extend(core.items, part.items);
  extend(core.choices, part.choices);
  extend(core.caps, part.caps);
  extend(core.ridges, part.ridges);
  extend(core.entries, part.entries);
  core.offset += part.offset;
}

/// Gives the core a row for each total that has an entry, in rising order, with the model's own limits.
inline void number_rows(const Model& model, Core& core) {
  std::vector<int> rows(model.totals(), -1);
  for (const Core::Entry& entry : core.entries) rows[entry.row] = 0;
  for (int f = 0; f < std::ssize(model.families); ++f) {
    const Family& family = model.families[f];
    for (Index k = family.first; k < family.first + family.count; ++k) {
      if (rows[k] < 0) continue;
      rows[k] = core.row_count();
      core.rows.push_back({model.low[k], model.high[k], model.penalty[k], f, false, k});
    }
  }
  for (Core::Entry& entry : core.entries) entry.row = rows[entry.row];
}

/// The core of a listing. An item's options are its listed pairs, in their order, and then its places for going
/// without. Only totals that an option adds to, and that have a limit or belong to the objective, become rows. Their
/// limits are the model's, so a caller that has frozen some pairs takes away what those add.
inline Core build_core(const Model& model, const Listing& listing, int threads) {
  constexpr Index kPairsPerTask = 8192;  // They stay in cache.
  const Index each = 1 + kPairsPerTask / (1 + listing.starts.back() / (1 + listing.size()));
  std::vector<Core> parts((listing.size() + each - 1) / each);
  parallel_for(std::ssize(parts), threads, [&](Index task, int /*thread*/) {
    parts[task] = CorePart(model, listing, task * each, std::min((task + 1) * each, listing.size())).core;
  });
  Core core;
  core.nowhere = static_cast<int>(model.pattern.owners);
  std::size_t options = 0;
  std::size_t entries = 0;
  for (const Core& part : parts) {
    options += part.options.size();
    entries += part.entries.size();
  }
  core.options.reserve(options);
  core.entry_starts.reserve(options + 1);
  core.entries.reserve(entries);
  for (Core& part : parts) append_items(core, std::exchange(part, {}));
  number_rows(model, core);
  return core;
}

}  // namespace badmm::detail
