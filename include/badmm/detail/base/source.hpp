#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "badmm/detail/base/array.hpp"
#include "badmm/detail/base/formula.hpp"

namespace badmm::detail {

/// Which pairs exist. An item's pairs are its *slots*, counted from 0; in a dense problem slot j is owner j.
struct Pattern {
  Index items = 0;
  Index owners = 0;
  bool sparse = false;
  Array starts;   ///< CSR row starts, items + 1 of them, from 0.
  Array indices;  ///< The owner of each pair.

  /// The position of an item's first pair when all pairs are listed item by item.
  [[nodiscard]] Index first_pair(Index item) const { return sparse ? starts.index_at(item) : item * owners; }
  [[nodiscard]] Index slots(Index item) const { return first_pair(item + 1) - first_pair(item); }
  [[nodiscard]] Index pairs() const { return first_pair(items); }
  [[nodiscard]] Index owner(Index item, Index slot) const {
    return sparse ? indices.index_at(starts.index_at(item) + slot) : slot;
  }
};

enum class Axis : std::uint8_t { constant, item, owner, pair, computed };

/// A number for every pair, stored along one axis. Pair arrays are items x owners if dense, and flat if sparse.
struct Source {
  Axis axis = Axis::constant;
  double constant = 0;
  Array array;
  std::optional<Pattern> pattern;  ///< The pairs of the sparse matrix that the numbers came from, if they did.
  /// For `Axis::computed`. In a subset of the items, `array` holds the numbers by which the formula knows them.
  std::shared_ptr<const Formula> formula{};

  [[nodiscard]] bool is(double value) const { return axis == Axis::constant && constant == value; }
  [[nodiscard]] Index formula_item(Index item) const { return array.data != nullptr ? array.index_at(item) : item; }

  /// For a constant or per-item source.
  [[nodiscard]] double of_item(Index item) const { return axis == Axis::constant ? constant : array.at(item); }

  [[nodiscard]] double at(const Pattern& pairs, Index item, Index slot) const {
    if (axis == Axis::pair) return pairs.sparse ? array.at(pairs.first_pair(item) + slot) : array.at(item, slot);
    if (axis == Axis::computed) return formula->at(formula_item(item), pairs.owner(item, slot));
    return axis == Axis::owner ? array.at(pairs.owner(item, slot)) : of_item(item);
  }
};

/// Whether two sources are views of the same numbers.
inline bool same_numbers(const Source& a, const Source& b) {
  return a.axis == b.axis && a.constant == b.constant && a.array.data == b.array.data && a.array.type == b.array.type &&
         a.array.row_stride == b.array.row_stride && a.array.col_stride == b.array.col_stride && a.formula == b.formula;
}

inline Source constant_source(double value) { return {Axis::constant, value, {}, {}}; }
inline Source array_source(Axis axis, Array array) { return {axis, 0, std::move(array), {}}; }

/// The library's own way into its public classes.
struct Access {
  template <class T>
  static const auto& inside(const T& object) {
    return object.inside_;
  }
  template <class T, class Inside>
  static T make(Inside inside) {
    return T(Access{}, std::move(inside));
  }
};

}  // namespace badmm::detail
