#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "badmm/detail/base/buffer.hpp"
#include "badmm/detail/base/random.hpp"
#include "badmm/detail/base/shards.hpp"
#include "badmm/detail/model/model.hpp"

namespace badmm::detail {

/// Copies some of a model's items into a model of their own, with the same totals and limits.
class Subset {
 public:
  static Model of(const Model& whole, const std::vector<Index>& items, int threads) {
    Subset subset(whole, items, threads);
    Model& part = subset.part_;
    for (Source* source : {&part.cost, &part.item_min, &part.item_max}) subset.narrow(*source);
    for (Family& family : part.families) {
      subset.narrow(family.weights);
      subset.narrow(family.groups);
    }
    return std::move(part);
  }

 private:
  Subset(const Model& whole, const std::vector<Index>& items, int threads)
      : whole_(whole), items_(items), threads_(threads), part_(whole) {
    part_.pattern.items = std::ssize(items);
    if (!whole.pattern.sparse) return;
    const auto starts = allocate<Index>(std::ssize(items) + 1);
    starts.get()[0] = 0;
    for (std::size_t n = 0; n < items.size(); ++n) {
      starts.get()[n + 1] = starts.get()[n] + whole.pattern.slots(items[n]);
    }
    part_.pattern.starts = view(starts.get(), std::ssize(items) + 1, starts);
    part_.pattern.indices = copy_pairs(whole.pattern.indices);
  }

  void narrow(Source& source) {
    if (source.axis != Axis::item && source.axis != Axis::pair) return;
    const auto known =
        std::find_if(done_.begin(), done_.end(), [&](auto& old) { return same_numbers(old.first, source); });
    if (known != done_.end()) {
      source.array = known->second;
      return;
    }
    const bool flat = source.axis == Axis::pair && whole_.pattern.sparse;
    done_.emplace_back(source, flat ? copy_pairs(source.array) : copy_rows(source.array));
    source.array = done_.back().second;
  }

  template <std::invocable<Index, Index> Copy>
  void in_runs(Index length, const Copy& copy) const {
    const Index count = std::ssize(items_);
    parallel_for((count + length - 1) / length, threads_,
                 [&](Index run, int /*thread*/) { copy(run * length, std::min(count, (run + 1) * length)); });
  }

  /// The copy is column-major, which is quickest to sweep.
  [[nodiscard]] Array copy_rows(const Array& from) const {
    return from.visit([&]<class T>(const T* data) {
      const Index rows = std::ssize(items_);
      const auto out = allocate<T>(rows * from.cols);
      in_runs(from.row_stride == 1 ? 4096 : 128, [&](Index begin, Index end) {
        for (Index j = 0; j < from.cols; ++j) {
          const T* column = data + j * from.col_stride;
          for (Index n = begin; n < end; ++n) out.get()[j * rows + n] = column[items_[n] * from.row_stride];
        }
      });
      return Array{out.get(), from.type, rows, from.cols, 1, rows, out};
    });
  }

  [[nodiscard]] Array copy_pairs(const Array& from) const {
    return from.visit([&]<class T>(const T* data) {
      const auto out = allocate<T>(part_.pattern.pairs());
      in_runs(4096, [&](Index begin, Index end) {
        for (Index n = begin; n < end; ++n) {
          const T* row = data + whole_.pattern.first_pair(items_[n]) * from.row_stride;
          T* to = out.get() + part_.pattern.first_pair(n);
          for (Index j = 0, slots = part_.pattern.slots(n); j < slots; ++j) to[j] = row[j * from.row_stride];
        }
      });
      return view(out.get(), part_.pattern.pairs(), out);
    });
  }

  const Model& whole_;
  const std::vector<Index>& items_;
  int threads_;
  Model part_;
  std::vector<std::pair<Source, Array>> done_;
};

/// One item in `ratio`: a random run of `run` neighbours from each stretch of the input, so that sorted input is
/// sampled as fairly as shuffled. Longer runs touch less memory.
inline std::vector<Index> sample_items(Index items, Index ratio, Index run) {
  std::vector<Index> chosen;
  chosen.reserve(items / ratio + run);
  for (Index stretch = 0; stretch < items; stretch += ratio * run) {
    const Index first = stretch + run * static_cast<Index>(uniform(items, stretch) * static_cast<double>(ratio));
    for (Index item = first; item < std::min(first + run, items); ++item) chosen.push_back(item);
  }
  return chosen;
}

}  // namespace badmm::detail
