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
  /// For each item, how many of `slots` it keeps.
  struct Pairs {
    const std::vector<std::int32_t>& counts;
    const std::vector<std::int32_t>& slots;
  };

  /// With `pairs`, the copy is sparse and has only those. A dense copy is column-major, which is quickest to sweep, or
  /// with `by_row` row-major, which is quickest to read item by item.
  static Model of(const Model& whole, const std::vector<Index>& items, int threads, const Pairs* pairs = nullptr,
                  bool by_row = false) {
    Subset subset(whole, items, threads, pairs, by_row);
    Model& part = subset.part_;
    for (Source* source : {&part.cost, &part.curvature, &part.pair_max, &part.item_min, &part.item_max,
                           &part.item_penalty, &part.scales}) {
      subset.narrow(*source);
    }
    for (Family& family : part.families) {
      subset.narrow(family.weights);
      subset.narrow(family.groups);
    }
    return std::move(part);
  }

 private:
  Subset(const Model& whole, const std::vector<Index>& items, int threads, const Pairs* pairs, bool by_row)
      : whole_(whole), items_(items), pairs_(pairs), by_row_(by_row), threads_(threads), part_(whole) {
    part_.pattern.items = std::ssize(items);
    if (!whole.pattern.sparse && pairs == nullptr) return;
    const auto starts = allocate<Index>(std::ssize(items) + 1);
    starts.get()[0] = 0;
    for (std::size_t n = 0; n < items.size(); ++n) {
      starts.get()[n + 1] = starts.get()[n] + (pairs != nullptr ? pairs->counts[n] : whole.pattern.slots(items[n]));
    }
    part_.pattern.sparse = true;
    part_.pattern.starts = view(starts.get(), std::ssize(items) + 1, starts);
    part_.pattern.indices =
        gather_pairs<std::int32_t>([&](Index item, Index slot) { return whole.pattern.owner(item, slot); });
  }

  void narrow(Source& source) {
    if (source.axis == Axis::computed && pairs_ != nullptr) {
      source = array_source(Axis::pair, gather_pairs<double>([&](Index item, Index slot) {
                              return source.at(whole_.pattern, item, slot);
                            }));
      return;
    }
    if (source.axis == Axis::computed) {
      const auto numbers = allocate<Index>(std::ssize(items_) + 1);
      for (std::size_t n = 0; n < items_.size(); ++n) numbers.get()[n] = source.formula_item(items_[n]);
      source.array = view(numbers.get(), std::ssize(items_), numbers);
    }
    if (source.axis != Axis::item && source.axis != Axis::pair) return;
    const auto known =
        std::find_if(done_.begin(), done_.end(), [&](auto& old) { return same_numbers(old.first, source); });
    if (known != done_.end()) {
      source.array = known->second;
      return;
    }
    const bool flat = source.axis == Axis::pair && part_.pattern.sparse;
    done_.emplace_back(source, flat ? copy_pairs(source.array) : copy_rows(source.array));
    source.array = done_.back().second;
  }

  template <std::invocable<Index, Index> Copy>
  void in_runs(Index length, const Copy& copy) const {
    const Index count = std::ssize(items_);
    parallel_for((count + length - 1) / length, threads_,
                 [&](Index run, int /*thread*/) { copy(run * length, std::min(count, (run + 1) * length)); });
  }

  [[nodiscard]] Array copy_rows(const Array& from) const {
    return from.visit([&]<class T>(const T* data) {
      const Index rows = std::ssize(items_);
      const auto out = allocate<T>(rows * from.cols);
      if (by_row_) {
        in_runs(kShortRun, [&](Index begin, Index end) {
          for (Index n = begin; n < end; ++n) {
            const T* row = data + items_[n] * from.row_stride;
            for (Index j = 0; j < from.cols; ++j) out.get()[n * from.cols + j] = row[j * from.col_stride];
          }
        });
        return Array{out.get(), from.type, rows, from.cols, from.cols, 1, out};
      }
      in_runs(from.row_stride == 1 ? kLongRun : kShortRun, [&](Index begin, Index end) {
        for (Index j = 0; j < from.cols; ++j) {
          const T* column = data + j * from.col_stride;
          for (Index n = begin; n < end; ++n) out.get()[j * rows + n] = column[items_[n] * from.row_stride];
        }
      });
      return Array{out.get(), from.type, rows, from.cols, 1, rows, out};
    });
  }

  [[nodiscard]] Array copy_pairs(const Array& from) const {
    const Pattern& pattern = whole_.pattern;
    return from.visit([&]<class T>(const T* data) {
      return gather_pairs<T>([&](Index item, Index slot) {
        return data[pattern.sparse ? (pattern.first_pair(item) + slot) * from.row_stride
                                   : item * from.row_stride + slot * from.col_stride];
      });
    });
  }

  /// `at(item, slot)` for each pair that is kept.
  template <Storable T, std::invocable<Index, Index> At>
  [[nodiscard]] Array gather_pairs(const At& at) const {
    const auto out = allocate<T>(part_.pattern.pairs());
    in_runs(kLongRun, [&](Index begin, Index end) {
      for (Index n = begin; n < end; ++n) {
        const Index first = part_.pattern.first_pair(n);
        for (Index j = 0, slots = part_.pattern.slots(n); j < slots; ++j) {
          out.get()[first + j] = static_cast<T>(at(items_[n], pairs_ != nullptr ? pairs_->slots[first + j] : j));
        }
      }
    });
    return view(out.get(), part_.pattern.pairs(), out);
  }

  static constexpr Index kLongRun = 4096;  ///< Items for one task.
  static constexpr Index kShortRun = 128;  ///< Rows that stay in cache while each of their columns is copied.

  const Model& whole_;
  const std::vector<Index>& items_;
  const Pairs* pairs_;
  bool by_row_;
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
