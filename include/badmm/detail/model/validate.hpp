#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "badmm/detail/base/shards.hpp"
#include "badmm/detail/base/text.hpp"
#include "badmm/detail/model/model.hpp"
#include "badmm/options.hpp"

// Checks of options, shapes and indices. After them it is safe to read every number of a model.

namespace badmm::detail {

inline void validate(const Options& options) {
  const auto positive = [](const char* name, std::optional<double> value) {
    if (value && !(*value > 0 && std::isfinite(*value))) {
      reject("option ", name, " is ", *value, ", but must be finite and above 0");
    }
  };
  if (!(options.tolerance > 0 && options.tolerance < 1)) {
    reject("option tolerance is ", options.tolerance, ", but must be above 0 and below 1");
  }
  if (options.time_limit && !(*options.time_limit >= 0)) {
    reject("option time_limit is ", *options.time_limit, ", but must be at least 0");
  }
  if (options.max_iterations.value_or(1) < 1) {
    reject("option max_iterations is ", *options.max_iterations, ", but must be at least 1");
  }
  if (options.threads.value_or(1) < 1) reject("option threads is ", *options.threads, ", but must be at least 1");
  positive("rho", options.rho);
  positive("beta", options.beta);
  if (options.beta && !options.rho) reject("option beta is set without rho; give both, or rho alone");
  if (options.rho && options.method == Method::newton) {
    reject("option rho is set, but belongs to the bregman method; newton takes no parameter");
  }
}

inline std::string weights_name(const Family& family) {
  return family.name.empty() ? "objective: weights" : "constraint '" + family.name + "': weights";
}

inline void validate_starts(const Pattern& pattern, Index first_item) {
  if (pattern.starts.cols != 1 || pattern.indices.cols != 1) {
    reject("eligible pairs: indptr and indices must be vectors");
  }
  if (pattern.first_pair(0) != 0) reject("eligible pairs: indptr[0] is ", pattern.first_pair(0), ", but must be 0");
  for (Index item = 0; item < pattern.items; ++item) {
    if (pattern.first_pair(item + 1) < pattern.first_pair(item)) {
      reject("eligible pairs: indptr[", first_item + item + 1, "] is ", pattern.first_pair(item + 1),
             ", below the entry before it, which is ", pattern.first_pair(item));
    }
  }
  if (pattern.pairs() != pattern.indices.size()) {
    reject("eligible pairs: indptr ends at ", pattern.pairs(), ", but indices has ", pattern.indices.size(),
           " entries");
  }
}

/// Returns the most slots of any item.
inline Index validate_pattern(const Pattern& pattern, Index first_item, int threads) {
  if (!pattern.sparse) return pattern.owners;
  validate_starts(pattern, first_item);
  const Shards shards(pattern, pattern.owners);
  std::vector<Index> longest(shards.count() + 1, 0);
  parallel_for(shards.count(), threads, [&](Index shard, int /*thread*/) {
    std::vector<Index> last_item(pattern.owners, -1);
    Index most = 0;
    for (Index item = shards.begin(shard); item < shards.end(shard); ++item) {
      most = std::max(most, pattern.slots(item));
      for (Index n = pattern.first_pair(item), end = pattern.first_pair(item + 1); n < end; ++n) {
        const Index owner = pattern.indices.index_at(n);
        if (owner < 0 || owner >= pattern.owners) {
          reject("eligible pairs: indices[", n, "], of item ", first_item + item, ", is ", owner,
                 ", but owners run from 0 to ", pattern.owners - 1);
        }
        if (std::exchange(last_item[owner], item) == item) {
          reject("eligible pairs: the pair of item ", first_item + item, " and owner ", owner, " is listed twice");
        }
      }
    }
    longest[shard] = most;
  });
  return *std::max_element(longest.begin(), longest.end());
}

/// The values of a sparse matrix are used by position, so it must list the problem's pairs in the problem's order.
inline void validate_same_pairs(const Pattern& pattern, const Pattern& own, const std::string& name) {
  if (!pattern.sparse) reject(name, " is a sparse matrix, but the problem is dense; make the Problem from the matrix");
  if (own.items != pattern.items || own.owners != pattern.owners) {
    reject(name, " is ", own.items, " x ", own.owners, ", but the problem is ", pattern.items, " x ", pattern.owners);
  }
  if (own.starts.data == pattern.starts.data && own.indices.data == pattern.indices.data) return;
  for (Index item = 0; item < pattern.items; ++item) {
    bool same = own.slots(item) == pattern.slots(item);
    for (Index j = 0; same && j < pattern.slots(item); ++j) same = own.owner(item, j) == pattern.owner(item, j);
    if (!same) reject(name, ": the entries of row ", item, " are not that item's eligible pairs, in the same order");
  }
}

inline void validate_shape(const Pattern& pattern, const Source& source, const std::string& name) {
  if (source.axis == Axis::constant) return;
  if (source.axis == Axis::computed) reject(name, " must be stored; only an objective's coefficients can be computed");
  if (source.pattern) validate_same_pairs(pattern, *source.pattern, name);
  const Array& array = source.array;
  const auto require = [&](Index rows, Index cols, const char* what) {
    if (array.rows != rows || array.cols != cols) {
      reject(name, " is ", array.rows, " x ", array.cols, ", but must be ", rows, " x ", cols, " (", what, ")");
    }
  };
  if (source.axis == Axis::item) require(pattern.items, 1, "one value per item");
  if (source.axis == Axis::owner) require(pattern.owners, 1, "one value per owner");
  if (source.axis == Axis::pair && pattern.sparse) require(pattern.pairs(), 1, "one value per eligible pair");
  if (source.axis == Axis::pair && !pattern.sparse) require(pattern.items, pattern.owners, "items x owners");
}

/// Checks a constant or per-item source of whole numbers from 0 to `most`, and returns the largest.
inline double validate_counts(const Pattern& pattern, const Source& source, double most, Index first_item,
                              const std::string& name) {
  if (source.axis != Axis::constant && source.axis != Axis::item) reject(name, " must be a number, or one per item");
  validate_shape(pattern, source, name);
  double largest = 0;
  for (Index item = 0, end = source.axis == Axis::item ? pattern.items : 1; item < end; ++item) {
    const double value = source.of_item(item);
    if (!(value >= 0 && value <= most && value == std::floor(value))) {
      reject(name, source.axis == Axis::item ? text("[", first_item + item, "]") : "", " is ", value,
             ", but must be a whole number ", most < 1e18 ? text("from 0 to ", most) : "of at least 0");
    }
    largest = std::max(largest, value);
  }
  return largest;
}

/// Returns the largest `max` of any item.
inline double validate_item_limits(const Model& model, Index first_item) {
  validate_counts(model.pattern, model.item_min, std::numeric_limits<double>::max(), first_item, "each item: min");
  const double most = validate_counts(model.pattern, model.item_max, kInfinity, first_item, "each item: max");
  const bool per_item = model.item_min.axis == Axis::item || model.item_max.axis == Axis::item;
  for (Index item = 0; item < (per_item ? model.items() : 1); ++item) {
    if (model.item_min.of_item(item) > model.item_max.of_item(item)) {
      reject("each item: min", per_item ? text("[", first_item + item, "]") : "", " is ", model.item_min.of_item(item),
             ", above max, which is ", model.item_max.of_item(item));
    }
  }
  return most;
}

/// Where a pair's value is in a source, as in " of item 3".
inline std::string place_in(const Source& source, Index item, Index owner) {
  if (source.axis == Axis::constant) return "";
  if (source.axis == Axis::item) return text(" of item ", item);
  return source.axis == Axis::owner ? text(" of owner ", owner) : text(" of item ", item, " and owner ", owner);
}

/// Checks that all of a source's numbers lie from 0 to `most`.
inline void validate_range(const Pattern& pattern, const Source& source, double most, Index first_item,
                           const std::string& name) {
  validate_shape(pattern, source, name);
  const auto check = [&](double value, Index item, Index owner) {
    if (value >= 0 && value <= most) return;
    reject(name, ": the value", place_in(source, first_item + item, owner), " is ", value, ", but must be ",
           most < kInfinity ? text("from 0 to ", most) : "at least 0");
  };
  if (source.axis == Axis::constant) check(source.constant, 0, 0);
  for (Index n = 0; (source.axis == Axis::item || source.axis == Axis::owner) && n < source.array.rows; ++n) {
    check(source.array.at(n), n, n);
  }
  for (Index item = 0; source.axis == Axis::pair && item < pattern.items; ++item) {
    for (Index slot = 0; slot < pattern.slots(item); ++slot) {
      check(source.at(pattern, item, slot), item, pattern.owner(item, slot));
    }
  }
}

/// Checks the coordinates of `distances`, so that no distance needs checking.
inline void validate_distances(const Pattern& pattern, const Formula& formula, Index first_item) {
  constexpr double kLargest = 1e30;  // A square of this, times as much again, is still a cost.
  const auto check = [&](const Array& array, Index rows, Index first, const char* what, const char* row, bool angles) {
    if (array.rows != rows)
      reject("distances: there are ", array.rows, " rows of ", what, ", but ", rows, " ", row, "s");
    array.visit([&](const auto* data) {
      for (Index i = 0; i < rows; ++i) {
        for (Index d = 0; d < array.cols; ++d) {
          const auto value = static_cast<double>(data[i * array.row_stride + d * array.col_stride]);
          const double most = angles && d == 0 ? 90 : kLargest;
          if (std::abs(value) <= most) continue;
          reject("distances: ", angles && d == 0 ? "the latitude" : text("entry ", d, " in the ", what), " of ", row,
                 " ", first + i, " is ", value, ", but its size must be at most ", most);
        }
      }
    });
  };
  const bool angles = formula.metric == Metric::great_circle;
  check(formula.points, pattern.items, first_item, "coordinates", "item", angles);
  check(formula.centres, pattern.owners, 0, "coordinates", "owner", angles);
  if (formula.times.data != nullptr) check(formula.times, pattern.items, first_item, "times", "item", false);
  if (!(std::abs(formula.factor) <= kLargest)) reject("distances: times is ", formula.factor, ", but must be finite");
}

inline void validate_shapes(const Model& model, Index first_item) {
  const Pattern& pattern = model.pattern;
  if (model.cost.axis != Axis::computed) {
    validate_shape(pattern, model.cost, "objective: coefficients");
  } else if (!model.cost.formula->function) {
    validate_distances(pattern, *model.cost.formula, first_item);
  }
  for (const Family& family : model.families) {
    validate_shape(pattern, family.weights, weights_name(family));
    validate_counts(pattern, family.groups, static_cast<double>(family.group_count - 1), first_item,
                    family.name.empty() ? "objective: groups" : "constraint '" + family.name + "': item_groups");
  }
  if (model.item_penalty.axis != Axis::constant && model.item_penalty.axis != Axis::item) {
    reject("each item: penalty must be a number, or one per item");
  }
  validate_range(pattern, model.item_penalty, kInfinity, first_item, "each item: penalty");
  validate_range(pattern, model.pair_max, 1, first_item, "pair_max");
  validate_range(pattern, model.curvature, kLargestInput, first_item, "objective: curvature");
  if (model.local && (model.capped() || model.soft_items())) {
    reject("pair_max and a penalty for each item cannot be combined with a local constraint of your own");
  }
  if (model.curved() && !model.made_of_totals()) {
    reject("objective: curvature needs an objective made of totals and limits on each item's sum");
  }
}

/// Throws at the first number of a run of items that is not usable. A number of the sign `may_be_huge` is, whatever its
/// size; but with `finite`, not an infinity.
inline void reject_bad_number(const Pattern& pattern, const Source& source, double may_be_huge, bool finite,
                              Index begin, Index end, Index first_item, const std::string& name) {
  for (Index item = begin; item < end; ++item) {
    for (Index slot = 0; slot < pattern.slots(item); ++slot) {
      const double value = source.at(pattern, item, slot);
      if (std::abs(value) <= kLargestInput || (may_be_huge * value > 0 && !(finite && std::isinf(value)))) continue;
      const std::string place = place_in(source, first_item + item, pattern.owner(item, slot));
      if (std::isnan(value)) reject(name, ": the value", place, " is NaN");
      reject(name, ": the value", place, " is ", value, ", but its size must be at most ", kLargestInput);
    }
  }
}

}  // namespace badmm::detail
