#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "badmm/detail/base/random.hpp"
#include "badmm/detail/base/shards.hpp"
#include "badmm/detail/network/option.hpp"
#include "badmm/detail/sweep/sweeper.hpp"

namespace badmm::detail::network {

/// The network's core. For each of this rank's items it lists the options that carry flow or are in the tree, and a few
/// of the next best. Once the lists are planted, the first of each holds its item in the tree.
class Lists {
 public:
  /// How to renew the lists.
  struct Renewal {
    const Vector& prices;  ///< For a unit that enters each row.
    Index width;           ///< The idle pairs that each item is to have: about so many of its best,
    Index scattered;       ///< and so many drawn at random.
    std::uint64_t seed;
  };

  /// The model and the shape must outlive this. The lists are empty until they are renewed.
  Lists(const Model& model, const Shape& shape)
      : model_(model),
        shape_(shape),
        shards_(model.pattern, model.totals()),
        shard_size_(shards_.end(0)),
        per_shard_((shard_size_ + kItemsPerBlock - 1) / kItemsPerBlock),
        blocks_(shards_.count() * per_shard_),
        drafts_(shards_.count()) {}

  [[nodiscard]] Supply supply(Index item) const { return {model_, shape_, item}; }

  /// Calls `use(item, options)` for every `stride`-th item that has options, in rising order.
  template <std::invocable<Index, std::span<Option>> Use>
  void for_each(const Use& use, Index stride = 1) {
    Index item = 0;
    for (Block& block : blocks_) {
      for (; item < block.first + std::ssize(block.starts) - 1; item += stride) {
        if (const std::span<Option> options = block.of(item); !options.empty()) use(item, options);
      }
    }
  }

  /// Gives each item's flow to its best options, and hangs the item in the tree by the last of those.
  void plant(const Vector& prices, Index stride = 1) {
    const auto plant_item = [&](Index item, std::span<Option> options) {
      std::swap(options[0], options[supply(item).pour(options, prices) - 1]);
      options[0].role = Role::holds_tail;
    };
    for_each(plant_item, stride);
  }

  /// Whether every allowed pair is listed.
  [[nodiscard]] bool complete() const {
    return std::all_of(blocks_.begin(), blocks_.end(), [](const Block& block) { return block.complete; });
  }

  /// Replaces an item's idle pairs by the best of `pairs`, which it overwrites. `all` says that the item has no others.
  /// Threads may call it at once for different `Shards`, but the items of each must come in order.
  void renew(Index item, std::span<ListedPair> pairs, bool all, const Renewal& renewal) {
    const Index shard = item / shard_size_;
    Block& block = blocks_[shard * per_shard_ + (item - shards_.begin(shard)) / kItemsPerBlock];
    Draft& draft = drafts_[shard];
    if (draft.starts.empty()) {
      draft.first = item;
      draft.starts.push_back(0);
      draft.options.reserve(kItemsPerBlock * (renewal.width + 2));
    }
    if (const Supply own = supply(item); own.places > 0) {
      const std::size_t first = draft.options.size();
      if (block.starts.empty()) own.add_ways_out(draft.options);
      for (const Option& option : block.starts.empty() ? std::span<Option>() : block.of(item)) {
        if (option.flow > 0 || option.role != Role::none || option.slot < 0) draft.options.push_back(option);
      }
      add_pairs(own, pairs, all, renewal, first, draft);
    }
    draft.starts.push_back(std::ssize(draft.options));
    if (item + 1 < std::min(draft.first + kItemsPerBlock, shards_.end(shard))) return;
    block = {draft.first, draft.starts, draft.options, draft.complete};
    draft = {};
  }

 private:
  /// Lists are renewed in blocks of so many items, so that they are never all in memory twice.
  static constexpr Index kItemsPerBlock = 512;

  struct Block {
    Index first = 0;
    std::vector<Index> starts;
    std::vector<Option> options;
    bool complete = true;

    std::span<Option> of(Index item) {
      return {options.data() + starts[item - first], options.data() + starts[item - first + 1]};
    }
  };
  /// A block that is being renewed.
  struct Draft : Block {
    std::vector<std::int16_t> listers;  ///< For each slot: the last item of the block that listed it, counted from 1.
  };

  /// Adds to an item's list, which begins at `first` and has the options that stay.
  void add_pairs(const Supply& own, std::span<ListedPair> pairs, bool all, const Renewal& renewal, std::size_t first,
                 Draft& draft) const {
    const Index slots = model_.pattern.slots(own.item);
    if (std::ssize(draft.listers) < slots) draft.listers.resize(slots);
    const auto lister = static_cast<std::int16_t>(draft.starts.size());
    Index kept = 0;
    for (const Option& option : std::span(draft.options).subspan(first)) {
      if (option.slot < 0) continue;
      draft.listers[option.slot] = lister;
      ++kept;
    }
    const auto add = [&](const ListedPair& pair) {
      if (std::exchange(draft.listers[pair.slot], lister) != lister) draft.options.emplace_back(pair);
    };
    convert(own, pairs);
    const Index count = select(own, pairs, kept, renewal);
    for (const ListedPair& pair : pairs.first(count)) add(pair);
    if (all && count == std::ssize(pairs)) return;
    draft.complete = false;
    for (Index n = 0; n < renewal.scattered; ++n) {
      const auto slot = static_cast<std::int32_t>(mix(mix(renewal.seed + own.item) + n) % slots);
      const auto owner = static_cast<std::int32_t>(model_.pattern.owner(own.item, slot));
      ListedPair pair{model_.cost_at(own.item, slot), owner, slot};
      if (pair.cost == kInfinity) continue;
      convert(own, {&pair, 1});
      add(pair);
    }
  }

  /// Gives each pair the cost of a unit, and its row in place of its owner. An item of no size enters no row.
  void convert(const Supply& own, std::span<ListedPair> pairs) const {
    const bool weightless = shape_.sizes.of_item(own.item) == 0;
    const int* entries = shape_.entries.data() + static_cast<Index>(shape_.layout.groups.of_item(own.item));
    for (ListedPair& pair : pairs) {
      pair.owner = weightless ? 0 : entries[shape_.layout.offset(pair.owner)];
      if (own.unit != 1) pair.cost = own.unit_cost(pair.cost);
    }
  }

  /// Moves the best pairs to the front, and returns how many to list.
  [[nodiscard]] Index select(const Supply& own, std::span<ListedPair> pairs, Index kept, const Renewal& renewal) const {
    const auto better = [&](const ListedPair& a, const ListedPair& b) {
      return own.prefers(a.cost + renewal.prices[a.owner], a.slot, b.cost + renewal.prices[b.owner], b.slot);
    };
    auto needed = static_cast<Index>(own.places);
    if (model_.capped()) {
      std::sort(pairs.begin(), pairs.end(), better);
      needed = 0;
      for (double left = own.flow(); left > 0 && needed < std::ssize(pairs);) left -= own.cap(pairs[needed++].slot);
    }
    const Index count = std::max(needed, kept) + renewal.width;
    if (std::ssize(pairs) <= count + renewal.width / 2) return std::ssize(pairs);  // Too few to be worth sorting out.
    std::partial_sort(pairs.begin(), pairs.begin() + count, pairs.end(), better);
    return count;
  }

  const Model& model_;
  const Shape& shape_;
  Shards shards_;
  Index shard_size_;
  Index per_shard_;
  std::vector<Block> blocks_;
  std::vector<Draft> drafts_;  ///< One for each shard.
};

}  // namespace badmm::detail::network
