#pragma once

#include <algorithm>
#include <optional>

#include "badmm/detail/model/model.hpp"

namespace badmm::detail {

/// What one checking pass learns about a model's data, over all ranks.
struct Statistics {
  Index items = 0;        ///< On all ranks.
  Index pairs = 0;        ///< On all ranks.
  Index first_item = 0;   ///< The number of this rank's first item among them.
  Index most_slots = 0;   ///< Of any item on this rank.
  Index most_owners = 1;  ///< The most owners that any item may have.
  Vector largest;         ///< For each total: its largest |weight|, up to `kLargestInput`.
  Vector least;           ///< For each total: its least |weight| that is not 0, or 0 if all are.
  Vector spike;           ///< For each total: the size above which a weight is a spike, or infinity.
  Vector sums;            ///< For each total: the sum of its weights.
  Vector sizes;           ///< For each total: the sum of its |weights|, but for spikes (see scales.hpp).
  Vector squares;         ///< For each total: the sum of its squared weights.
  Vector terms;           ///< For each total: the number of pairs that belong to it.
  Vector item_weight;     ///< For each family: the mean over items of an item's largest |weight|.
  double least_cost = 0;  ///< The least cost or penalty that is not 0, in size; 0 if there is none, or it is not known.
  double small_cost = 0;  ///< The size of the smaller costs, which no placeholder sets.
  std::optional<Index> stuck_item;  ///< The first item with fewer allowed pairs than its minimum.
  double stuck_shortfall = 0;       ///< How many it lacks.

  /// The mean |weight| of a total's pairs, spikes aside.
  [[nodiscard]] double typical_weight(Index k) const { return sizes[k] / std::max(terms[k], 1.0); }
};

}  // namespace badmm::detail
