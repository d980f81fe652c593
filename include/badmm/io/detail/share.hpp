#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "badmm/io/detail/memory.hpp"
#include "badmm/io/input.hpp"

namespace badmm::io::detail {

using Objective = decltype(Input::objective);

/// The items and pairs of one part, and where they lie in the whole problem.
struct Share {
  Pattern pattern;
  Index first_item = 0;
  Index total_items = 0;
  Index first_pair = 0;
  Index total_pairs = 0;
};

inline Share dense_share(Index items, Index owners, Part part) {
  if (part.index < 0 || part.index >= part.count) {
    reject("there is no part ", part.index, " of ", part.count, "; parts count from 0");
  }
  const auto first_of = [&](Index k) { return items / part.count * k + std::min(items % part.count, k); };
  Index pairs = 0;
  if (__builtin_mul_overflow(items, owners, &pairs)) reject(items, " items and ", owners, " owners are too many");
  const Index first = first_of(part.index);
  return {{first_of(part.index + 1) - first, owners, false, {}, {}}, first, items, first * owners, pairs};
}

/// `starts` and `indices` give `(first, count)` rows of the whole problem's CSR arrays. Only the part's are asked for.
template <class Starts, class Indices>
Share sparse_share(Index items, Index owners, Index pairs, Part part, Starts&& starts, Indices&& indices) {
  Share share = dense_share(items, owners, part);
  Pattern& pattern = share.pattern;
  pattern.sparse = true;
  pattern.starts = starts(share.first_item, pattern.items + 1);
  share.first_pair = pattern.starts.index_at(0);
  share.total_pairs = pairs;
  pattern.indices = indices(share.first_pair, pattern.starts.index_at(pattern.items) - share.first_pair);
  if (share.first_pair > 0) {
    std::vector<Index> rebased(pattern.items + 1);
    for (Index i = 0; i <= pattern.items; ++i) {
      rebased[i] = std::max<Index>(pattern.starts.index_at(i), 0) - share.first_pair;
    }
    pattern.starts = owned(std::move(rebased));
  }
  return share;
}

inline Share share_of(const Pattern& whole, Part part) {
  if (!whole.sparse) return dense_share(whole.items, whole.owners, part);
  return sparse_share(
      whole.items, whole.owners, whole.pairs(), part,
      [&](Index first, Index count) { return slice(whole.starts, first, count); },
      [&](Index first, Index count) { return slice(whole.indices, first, count); });
}

inline Values values_of(Axis axis, Array array) {
  return badmm::detail::Access::make<Values>(badmm::detail::array_source(axis, std::move(array)));
}

inline Eigen::MatrixXd matrix_of(const Array& array) {
  return Eigen::MatrixXd::NullaryExpr(array.rows, array.cols, [&](Index i, Index j) { return array.at(i, j); });
}

/// A problem with no constraints yet.
inline Input input_of(const Share& share, Objective objective, BoundedSum each_item) {
  return {badmm::detail::Access::make<Problem>(share.pattern),
          std::move(objective),
          std::move(each_item),
          share.first_item,
          share.total_items,
          share.first_pair,
          share.total_pairs};
}

/// Each item goes to exactly one owner, within its capacity.
inline Input assignment_of(const Share& share, const Array& costs, Sense sense, const Values& sizes,
                           const Array& capacities) {
  Input input = input_of(share, Linear(values_of(Axis::pair, costs), sense), BoundedSum(1, 1));
  input.problem.add_at_most("capacity", sizes, matrix_of(capacities));
  return input;
}

}  // namespace badmm::io::detail
