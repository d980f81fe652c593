#pragma once

#include <cstdint>
#include <vector>

#include "badmm/detail/model/model.hpp"

namespace badmm::detail {

/// A few thousand pairs of a model, whose numbers are then read one array at a time in typed loops.
class PairList {
 public:
  struct Pair {
    Index item;
    std::int32_t slot;
    std::int32_t owner;
  };

  explicit PairList(const Model& model) : model_(model), pattern_(model.pattern) {}

  void clear() { size_ = 0; }
  void add(Index item, std::int32_t slot) {
    if (size_ == std::ssize(pairs_)) pairs_.resize(2 * size_ + 64);
    pairs_[size_++] = {item, slot, static_cast<std::int32_t>(pattern_.owner(item, slot))};
  }
  /// Replaces the list by the slots in the rows of the items from `begin` up to `end`, where -1 is none.
  void assign(const std::int32_t* rows, Index columns, Index begin, Index end) {
    if (std::ssize(pairs_) < (end - begin) * columns) pairs_.resize((end - begin) * columns);
    Pair* next = pairs_.data();
    for (Index column = 0; column < columns; ++column) {
      for (Index item = begin; item < end; ++item) {  // Without a branch, which would often be mispredicted.
        const std::int32_t slot = rows[item * columns + column];
        *next = {item, slot, slot};
        next += static_cast<Index>(slot >= 0);
      }
    }
    size_ = next - pairs_.data();
    for (Index n = 0; pattern_.sparse && n < size_; ++n) {
      pairs_[n].owner = static_cast<std::int32_t>(pattern_.owner(pairs_[n].item, pairs_[n].slot));
    }
  }
  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] const Pair& operator[](Index n) const { return pairs_[n]; }

  /// Calls `use(n, value)` for each pair in turn.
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
    const Pair* pairs = pairs_.data();
    source.array.visit([&](const auto* data) {
      const auto read = [&](const auto& place) {
        for (Index n = 0; n < size; ++n) use(n, static_cast<double>(data[place(pairs[n])]));
      };
      if (flat) return read([&](Pair pair) { return (pattern_.starts.index_at(pair.item) + pair.slot) * stride; });
      read([=](Pair pair) { return pair.item * item_step + pair.owner * owner_step; });
    });
  }

  /// Calls `use(n, total, weight)` for each pair's term in one family.
  template <class Use>
  void for_each_term(const Family& family, const Use& use) {
    const Index first = family.first;
    const Index step = family.owner_step;
    const Pair* pairs = pairs_.data();
    if (!family.grouped()) {
      const Index start = first + static_cast<Index>(family.groups.constant);
      for_each(family.weights, [=](Index n, double weight) { use(n, start + pairs[n].owner * step, weight); });
      return;
    }
    groups_.resize(size_);
    for_each(family.groups, [&](Index n, double group) { groups_[n] = static_cast<Index>(group); });
    for_each(family.weights,
             [&](Index n, double weight) { use(n, first + pairs[n].owner * step + groups_[n], weight); });
  }

  /// What one pair adds to one total.
  struct Term {
    Index total;
    double weight;
  };

  /// Each pair's terms, one for each family.
  void read_terms(std::vector<Term>& terms) {
    const Index families = std::ssize(model_.families);
    terms.resize(size_ * families);
    for (Index f = 0; f < families; ++f) {
      for_each_term(model_.families[f], [&](Index n, Index total, double weight) {
        terms[n * families + f] = {total, weight};
      });
    }
  }

 private:
  const Model& model_;
  const Pattern& pattern_;
  std::vector<Pair> pairs_;
  Index size_ = 0;
  std::vector<Index> groups_;
};

using Term = PairList::Term;

}  // namespace badmm::detail
