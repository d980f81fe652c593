#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

#include "badmm/detail/base/shards.hpp"
#include "badmm/detail/model/model.hpp"

namespace badmm::detail {

/// Passes over all items take this many at a time, so that what they gather stays in cache.
inline constexpr Index kItemsPerBlock = 1024;

/// What one pair adds to one total.
struct Term {
  Index total;
  double weight;
};

/// The one owner that adds to a total, or -1 if several do.
inline Index sole_owner(const Family& family, Index k) { return family.owner_of(k - family.first).value_or(-1); }
/// Whether a family has just one total for each owner.
inline bool is_per_owner(const Family& family) { return family.owner_step == 1 && !family.grouped(); }
/// Whether it has just one, over all owners.
inline bool is_over_all(const Family& family) { return family.owner_step == 0 && family.count == 1; }

/// A few thousand pairs of a model, whose numbers are then read one array at a time in typed loops.
class PairList {
 public:
  struct Entry {
    Index item;
    std::int32_t slot;
    std::int32_t owner;
  };

  explicit PairList(const Model& model) : model_(model), pattern_(model.pattern) {
    for (Index k = 0; k < model.curve_totals && !any_closed_; ++k) any_closed_ = model.curve->closed(k);
  }

  void clear() { size_ = 0; }
  void add(Index item, std::int32_t slot) {
    reserve(1);
    pairs_[size_++] = {item, slot, static_cast<std::int32_t>(pattern_.owner(item, slot))};
  }
  /// Adds all pairs of an item.
  void add_all(Index item) {
    const Index slots = pattern_.slots(item);
    const Index first = size_;
    reserve(slots);
    for (std::int32_t slot = 0; slot < slots; ++slot) pairs_[first + slot] = {item, slot, slot};
    size_ += slots;
    find_owners(first);
  }
  /// Adds one pair for each item from `begin` up to `end`, but none where `slots[item]` is -1.
  void add_singles(const std::int32_t* slots, Index begin, Index end) {
    const Index first = size_;
    reserve(end - begin);
    Entry* next = pairs_.data() + first;
    for (Index item = begin; item < end; ++item) {  // Without a branch, which would often be mispredicted.
      *next = {item, slots[item], slots[item]};
      next += static_cast<Index>(slots[item] >= 0);
    }
    size_ = next - pairs_.data();
    find_owners(first);
  }

  /// Puts the pairs in the order of their owners, and returns where each owner's end.
  std::span<const Index> sort_by_owner() {
    ends_.assign(pattern_.owners + 1, 0);
    for (Index n = 0; n < size_; ++n) ++ends_[pairs_[n].owner + 1];
    std::partial_sum(ends_.begin(), ends_.end(), ends_.begin());
    sorted_.resize(pairs_.size());
    for (Index n = 0; n < size_; ++n) sorted_[ends_[pairs_[n].owner]++] = pairs_[n];
    pairs_.swap(sorted_);
    return std::span(ends_).first(pattern_.owners);
  }
  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] const Entry& operator[](Index n) const { return pairs_[n]; }

  /// Calls `use(n, value)` for each pair in turn. The source must not be computed.
  template <class Use>
  void for_each(const Source& source, const Use& use) const {
    const Index size = size_;
    if (source.axis == Axis::constant) {
      for (Index n = 0; n < size; ++n) use(n, source.constant);
      return;
    }
    const bool flat = source.axis == Axis::pair && pattern_.sparse;
    const Index stride = source.array.row_stride;
    const Index item_step = source.axis == Axis::owner ? 0 : stride;
    const Index owner_step = source.axis == Axis::pair ? source.array.col_stride : stride - item_step;
    const Entry* pairs = pairs_.data();
    source.array.visit([&](const auto* data) {
      const auto read = [&](const auto& place) {
        for (Index n = 0; n < size; ++n) use(n, static_cast<double>(data[place(pairs[n])]));
      };
      if (flat) return read([&](Entry pair) { return (pattern_.starts.index_at(pair.item) + pair.slot) * stride; });
      read([=](Entry pair) { return pair.item * item_step + pair.owner * owner_step; });
    });
  }

  /// Each pair's number in a source. The result lasts until the next call of this or `terms`.
  std::span<const double> values(const Source& source) {
    values_.resize(size_);
    double* out = values_.data();
    if (source.axis == Axis::computed) return compute(source);
    for_each(source, [out](Index n, double value) { out[n] = value; });
    return values_;
  }

  /// Each pair's term in one family. The result lasts until the next call of this or `values`.
  struct Terms {
    std::span<const Index> totals;
    std::span<const double> weights;
  };
  Terms terms(const Family& family) {
    totals_.resize(size_);
    const Index start = family.first + static_cast<Index>(family.groups.constant);
    const Index step = family.owner_step;
    for (Index n = 0, size = size_; n < size; ++n) totals_[n] = start + pairs_[n].owner * step;
    for (Index n = 0; family.owner_groups && n < size_; ++n) totals_[n] += family.offset(pairs_[n].owner);
    if (family.groups.axis != Axis::constant) {
      const std::span<const double> groups = values(family.groups);
      for (Index n = 0; n < size_; ++n) totals_[n] += static_cast<Index>(groups[n]);
    }
    return {totals_, values(family.weights)};
  }

  /// Each pair's terms, one for each family.
  void read_terms(std::vector<Term>& out) {
    const Index families = std::ssize(model_.families);
    out.resize(size_ * families);
    for (Index f = 0; f < families; ++f) {
      const Terms read = terms(model_.families[f]);
      for (Index n = 0; n < size_; ++n) out[n * families + f] = {read.totals[n], read.weights[n]};
    }
  }

  /// What taking each pair whole adds to the minimised objective; infinite if it is forbidden.
  void read_costs(std::vector<double>& out) {
    out.resize(size_);
    const double sign = model_.sign;
    const std::span<const double> given = values(model_.cost);
    for (Index n = 0, size = size_; n < size; ++n) out[n] = is_forbidden(sign * given[n]) ? kInfinity : sign * given[n];
    if (model_.curved()) {
      const std::span<const double> curvatures = values(model_.curvature);
      for (Index n = 0; n < size_; ++n) out[n] += curvatures[n] / 2;
    }
    if (model_.capped()) {
      const std::span<const double> caps = values(model_.pair_max);
      for (Index n = 0; n < size_; ++n) out[n] = caps[n] > 0 ? out[n] : kInfinity;
    }
    if (!any_closed_) return;
    const Terms curve = terms(model_.families[0]);
    for (Index n = 0; n < size_; ++n) {
      if (curve.weights[n] != 0 && model_.curve->closed(curve.totals[n])) out[n] = kInfinity;
    }
  }

  /// Replaces the list by all pairs of the items from `begin` on, until it is long enough or `end` is reached.
  /// Returns the first item that is left.
  Index assign_all(Index begin, Index end) {
    clear();
    for (; begin < end && !is_long(); ++begin) add_all(begin);
    return begin;
  }
  /// Whether the list is long enough for its loops to be efficient. Much longer ones leave the cache.
  [[nodiscard]] bool is_long() const { return size_ >= 2 * kItemsPerBlock; }

 private:
  void reserve(Index more) {
    if (size_ + more > std::ssize(pairs_)) pairs_.resize(2 * size_ + more);
  }
  std::span<const double> compute(const Source& source) {
    for (Index first = 0; first < size_; first += std::ssize(owners_)) {
      const Index item = pairs_[first].item;
      owners_.clear();
      for (Index n = first; n < size_ && pairs_[n].item == item; ++n) owners_.push_back(pairs_[n].owner);
      source.formula->row(source.formula_item(item), owners_.data(), std::ssize(owners_), values_.data() + first);
    }
    return values_;
  }
  void find_owners(Index first) {
    for (Index n = first; pattern_.sparse && n < size_; ++n) {
      pairs_[n].owner = static_cast<std::int32_t>(pattern_.owner(pairs_[n].item, pairs_[n].slot));
    }
  }

  const Model& model_;
  const Pattern& pattern_;
  bool any_closed_ = false;
  std::vector<Entry> pairs_;
  Index size_ = 0;
  std::vector<Entry> sorted_;
  std::vector<Index> ends_;
  std::vector<Index> totals_;
  std::vector<double> values_;
  std::vector<std::int32_t> owners_;
};

}  // namespace badmm::detail
