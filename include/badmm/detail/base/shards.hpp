#pragma once

#include <omp.h>

#include <algorithm>
#include <exception>
#include <mutex>

#include "badmm/detail/base/source.hpp"

namespace badmm::detail {

/// Calls `work(task, thread)` for each task below `tasks`. The exception of the lowest task reaches the caller.
template <class Work>
void parallel_for(Index tasks, int threads, const Work& work) {
  threads = static_cast<int>(std::min<Index>(threads, tasks));
  if (threads <= 1) {
    for (Index task = 0; task < tasks; ++task) work(task, 0);
    return;
  }
  std::exception_ptr error;
  Index failed = tasks;
  std::mutex guard;  // Not `omp critical`: Clang makes its lock a common symbol, which the compiled engine cannot hide.
#pragma omp parallel for schedule(dynamic) num_threads(threads)
  for (Index task = 0; task < tasks; ++task) {
    try {
      work(task, omp_get_thread_num());
    } catch (...) {
      const std::lock_guard<std::mutex> lock(guard);
      if (task < failed) {
        failed = task;
        error = std::current_exception();
      }
    }
  }
  if (error) std::rethrow_exception(error);
}

/// Cuts the items into ranges that depend on the problem alone. Adding their partial sums in order then gives the same
/// bits on any number of threads.
class Shards {
 public:
  /// Every shard but the last holds a multiple of this many items.
  static constexpr Index kAlignment = 16;

  /// `totals` is the length of each shard's partial sums, which must stay small beside its pairs.
  Shards(const Pattern& pattern, Index totals) : items_(pattern.items) {
    constexpr Index kLeastPairs = 8192;
    constexpr Index kMostShards = 256;
    const Index wanted = std::clamp<Index>(pattern.pairs() / std::max(kLeastPairs, 32 * totals), 1, kMostShards);
    size_ = std::max<Index>(1, (items_ + wanted * kAlignment - 1) / (wanted * kAlignment)) * kAlignment;
  }

  [[nodiscard]] Index count() const { return (items_ + size_ - 1) / size_; }
  [[nodiscard]] Index begin(Index shard) const { return shard * size_; }
  [[nodiscard]] Index end(Index shard) const { return std::min(items_, (shard + 1) * size_); }

 private:
  Index items_;
  Index size_;
};

}  // namespace badmm::detail
