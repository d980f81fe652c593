#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "badmm/assignment.hpp"
#include "badmm/detail/base/buffer.hpp"
#include "badmm/detail/core/pair_list.hpp"
#include "badmm/detail/model/count_limits.hpp"
#include "badmm/detail/model/statistics.hpp"

namespace badmm::detail {

/// A whole assignment while it is being made: a row for each item, with its *slots* in any order and then -1.
/// The rows are a table where they are of like length, and otherwise each is as long as its item needs.
class Picks {
 public:
  Picks(const Model& model, const Statistics& stats) {
    if (stats.most_owners > 1 && (model.pattern.sparse || model.item_max.axis != Axis::constant)) {
      starts_.resize(model.items() + 1);
      for (Index item = 0; item < model.items(); ++item) {
        starts_[item + 1] = starts_[item] + count_limits(model, item).most;
      }
      if (2 * starts_.back() >= model.items() * stats.most_owners) starts_ = std::vector<Index>();
    }
    is_table() ? table_.resize(model.items(), stats.most_owners) : table_.resize(starts_.back(), 1);
    prefer_huge_pages(table_.data(), table_.size() * sizeof(std::int32_t));
    if (is_table() && table_.cols() == 1 && model.item_min.axis == Axis::constant &&
        model.item_max.axis == Axis::constant && model.item_penalty.axis == Axis::constant) {
      const bool hard = model.penalty_of(0) == kInfinity;
      single_limits_ = {hard ? static_cast<Index>(std::min(model.item_min.constant, 2.0)) : 0,
                        model.item_max.constant >= 1 ? 1 : 0};
    }
  }

  [[nodiscard]] std::span<std::int32_t> row(Index item) { return {table_.data() + start(item), length(item)}; }
  [[nodiscard]] std::span<const std::int32_t> row(Index item) const {
    return {table_.data() + start(item), length(item)};
  }
  /// The part of an item's row before the first -1.
  [[nodiscard]] std::span<const std::int32_t> taken(Index item) const {
    const std::span<const std::int32_t> all = row(item);
    return {all.begin(), std::find(all.begin(), all.end(), -1)};
  }

  /// The limits of every item, if all share them and none may have two owners. Passes then take a shorter way, in
  /// which item i is entry i of `data()`.
  [[nodiscard]] const std::optional<CountLimits>& single_limits() const { return single_limits_; }
  [[nodiscard]] std::int32_t* data() { return table_.data(); }
  [[nodiscard]] const std::int32_t* data() const { return table_.data(); }

  /// The rows as a table, padded with -1.
  [[nodiscard]] Owners table(Index columns) && {
    if (is_table()) return std::move(table_);
    Owners padded = Owners::Constant(std::ssize(starts_) - 1, columns, -1);
    for (Index item = 0; item < padded.rows(); ++item) {
      const std::span<const std::int32_t> entries = taken(item);
      std::copy(entries.begin(), entries.end(), padded.data() + item * columns);
    }
    return padded;
  }

 private:
  [[nodiscard]] bool is_table() const { return starts_.empty(); }
  [[nodiscard]] Index start(Index item) const { return is_table() ? item * table_.cols() : starts_[item]; }
  [[nodiscard]] std::size_t length(Index item) const { return start(item + 1) - start(item); }

  Owners table_;               ///< One long column if `starts_` is in use.
  std::vector<Index> starts_;  ///< Of each item's row.
  std::optional<CountLimits> single_limits_;
};

}  // namespace badmm::detail
