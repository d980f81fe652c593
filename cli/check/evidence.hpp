#pragma once

#include <optional>
#include <vector>

#include "sum.hpp"

namespace badmm::cli {

/// A whole answer as it is stored: a row of owners for each item, padded with -1, or else sorted rows of (item, owner).
struct WholeAnswer {
  detail::Array array;
  bool listed = false;

  void owners_of(Index item, std::vector<Index>& out) const {
    out.clear();
    const auto whole = [&](Index row, Index column) { return static_cast<Index>(array.at(row, column)); };
    for (Index column = 0; !listed && column < array.cols; ++column) {
      if (whole(item, column) != -1) out.push_back(whole(item, column));
    }
    if (!listed) return;
    Index row = 0;
    for (Index end = array.rows; row < end;) {
      const Index middle = (row + end) / 2;
      whole(middle, 0) < item ? row = middle + 1 : end = middle;
    }
    for (; row < array.rows && whole(row, 0) == item; ++row) out.push_back(whole(row, 1));
  }
};

/// What an output folder offers to be recounted. Each part is optional.
struct Evidence {
  std::optional<Vector> prices;       ///< Of all totals.
  std::optional<Vector> multipliers;  ///< Of a conflict, for all totals.
  std::optional<detail::Array> x;
  const std::vector<Index>* pair_rows = nullptr;  ///< Where each pair is in a flat `x`, if not in order.
  std::optional<WholeAnswer> whole;
  double slack = 0;  ///< How far a fraction, or an item's sum, may stray outside its limits.
};

}  // namespace badmm::cli
