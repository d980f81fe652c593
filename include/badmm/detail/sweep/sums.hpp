#pragma once

#include <cstdint>

#include "badmm/detail/model/model.hpp"

namespace badmm::detail {

/// What a sweep gathers from the items: every total, a few tallies, and a few maxima.
class Sums {
 public:
  enum Tally : std::uint8_t {
    linear,        ///< What the items cost: cost . x, the ridge, and the penalties for missing owners.
    gross,         ///< The size of that, item by item.
    lowest,        ///< The least reduced cost of each item's local set.
    proximal,      ///< The method's own quadratic term in the row problems.
    bend,          ///< For a user's own f: the change of f' times the change of x.
    split,         ///< The items that are not at a vertex,
    loose,         ///< and their pairs that lie strictly between their bounds.
    missing,       ///< The owners that items lack, at a penalty.
    missing_cost,  ///< That penalty.
    tally_count,
  };

  explicit Sums(Index totals = 0) : all(Vector::Zero(totals + tally_count)), peaks(Vector::Zero(totals + 1)) {}

  Vector all;    ///< Added up over the items.
  Vector peaks;  ///< The largest of any item.

  [[nodiscard]] auto totals() const { return all.head(all.size() - tally_count); }
  [[nodiscard]] double operator[](Tally tally) const { return all[all.size() - tally_count + tally]; }
  double& operator[](Tally tally) { return all[all.size() - tally_count + tally]; }
  /// Each total's largest |weight x|. It is 0 where it cannot be the largest of the row's scales.
  [[nodiscard]] auto terms() const { return peaks.head(peaks.size() - 1); }
  /// The most by which an item's sum is outside its hard limits.
  [[nodiscard]] double item_excess() const { return peaks[peaks.size() - 1]; }
};

}  // namespace badmm::detail
