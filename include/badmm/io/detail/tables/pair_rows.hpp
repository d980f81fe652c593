#pragma once

#include <omp.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <functional>
#include <memory>
#include <numeric>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "badmm/detail/base/buffer.hpp"
#include "badmm/detail/base/shards.hpp"
#include "badmm/io/detail/memory.hpp"

namespace badmm::io::detail {

/// Starting threads for fewer rows than this costs more than it saves.
inline int threads_for(Index rows) { return rows < 200'000 ? 1 : omp_get_max_threads(); }

/// The rows of a pairs table, grouped by item. An item's pairs keep their order.
struct PairRows {
  Pattern pattern;
  std::vector<Index> rows;  ///< The row of each pair; empty if the table was in that order.
  std::vector<std::string> warnings{};

  /// From numbers that lie row by row, those of `count` pairs.
  [[nodiscard]] Array gather(const Array& by_row, Index first, Index count) const {
    if (rows.empty()) return slice(by_row, first, count);
    return by_row.visit([&]<class T>(const T* from) {
      const std::shared_ptr<T> values = badmm::detail::allocate<T>(count);
      T* const to = values.get();
#pragma omp parallel for num_threads(threads_for(count))
      for (Index k = 0; k < count; ++k) to[k] = from[rows[first + k] * by_row.row_stride];
      return badmm::detail::view(to, count, values);
    });
  }

  [[nodiscard]] Index row_of(Index pair) const { return rows.empty() ? pair : rows[pair]; }
};

/// A stable counting sort of rows by item, in two rounds so that neither scatters over more than the cache holds: first
/// into buckets of consecutive items, and then within each bucket.
class SortByItem {
 public:
  SortByItem(std::span<const std::int32_t> item, Index items)
      : item_(item),
        items_(items),
        shift_(std::max(0, static_cast<int>(std::bit_width(static_cast<std::uint64_t>(items))) - kBucketBits)),
        rows_(large_vector<Index>(item.size())),
        indices_(badmm::detail::allocate<std::int32_t>(std::ssize(item))),
        starts_(large_vector<Index>(items + 1)) {}

  PairRows sort(std::vector<std::int32_t> owner, Index owners) && {
    const Index pairs = std::ssize(item_);
    const int threads = threads_for(pairs);
    const Places ends = fill_buckets(owner, threads);
    owner = std::vector<std::int32_t>();
    badmm::detail::parallel_for(((items_ - 1) >> shift_) + 1, threads, [&](Index bucket, int /*thread*/) {
      sort_bucket(bucket, bucket == 0 ? 0 : ends[bucket - 1], ends[bucket]);
    });
    starts_.back() = pairs;
    const Array indices = badmm::detail::view(indices_.get(), pairs, indices_);
    return {{items_, owners, true, owned(std::move(starts_)), indices}, std::move(rows_)};
  }

 private:
  static constexpr int kBucketBits = 8;
  static constexpr Index kBuckets = Index{1} << kBucketBits;
  using Places = std::array<Index, kBuckets>;

  /// The bits of an item that its bucket does not tell. Between the rounds they are kept below the row's number.
  [[nodiscard]] Index low_bits(Index value) const { return value & ((Index{1} << shift_) - 1); }

  /// Each thread takes one range of the rows. Returns where the buckets end.
  Places fill_buckets(const std::vector<std::int32_t>& owner, int threads) {
    std::vector<Places> next(threads);
    const auto for_each_row = [&](const auto& use) {
      badmm::detail::parallel_for(threads, threads, [&](Index range, int /*thread*/) {
        const Index end = std::ssize(item_) * (range + 1) / threads;
        for (Index row = std::ssize(item_) * range / threads; row < end; ++row) {
          use(row, next[range][item_[row] >> shift_]++);
        }
      });
    };
    for_each_row([](Index /*row*/, Index /*place*/) {});
    Index taken = 0;
    for (Index bucket = 0; bucket < kBuckets; ++bucket) {
      for (Places& places : next) taken += std::exchange(places[bucket], taken);
    }
    const Index last = std::ssize(item_) - 1;
    for_each_row([&](Index row, Index place) {
      // There are more streams here than the processor follows by itself.
      const Index ahead = std::min(place + 16, last);
      __builtin_prefetch(&rows_[ahead], 1);
      __builtin_prefetch(indices_.get() + ahead, 1);
      rows_[place] = row << shift_ | low_bits(item_[row]);
      indices_.get()[place] = owner[row];
    });
    return next.back();
  }

  void sort_bucket(Index bucket, Index first, Index end) {
    const std::vector<Index> keys(rows_.begin() + first, rows_.begin() + end);
    const std::vector<std::int32_t> owner(indices_.get() + first, indices_.get() + end);
    const Index first_item = bucket << shift_;
    const auto starts = std::span(starts_).subspan(first_item, std::min(Index{1} << shift_, items_ - first_item));
    for (const Index key : keys) ++starts[low_bits(key)];
    // Each item is filled from its end, which leaves its start behind.
    std::inclusive_scan(starts.begin(), starts.end(), starts.begin(), std::plus{}, first);
    for (Index k = end - first - 1; k >= 0; --k) {
      const Index place = --starts[low_bits(keys[k])];
      rows_[place] = keys[k] >> shift_;
      indices_.get()[place] = owner[k];
    }
  }

  std::span<const std::int32_t> item_;
  Index items_;
  int shift_;  ///< From an item to its bucket.
  std::vector<Index> rows_;
  std::shared_ptr<std::int32_t> indices_;
  std::vector<Index> starts_;
};

/// `item` and `owner` have a number for each row.
inline PairRows group_by_item(const std::vector<std::int32_t>& item, Index items, std::vector<std::int32_t> owner,
                              Index owners) {
  if (!std::is_sorted(item.begin(), item.end())) return SortByItem(item, items).sort(std::move(owner), owners);
  auto starts = large_vector<Index>(items + 1);
  for (const std::int32_t i : item) ++starts[i + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  return {{items, owners, true, owned(std::move(starts)), owned(std::move(owner))}, {}};
}

}  // namespace badmm::io::detail
