#pragma once

#include <optional>

#include "badmm/detail/model/model.hpp"

namespace badmm::detail {

/// What one checking pass learns about a model's data, over all ranks.
struct Statistics {
  Index items = 0;                  ///< On all ranks.
  Index pairs = 0;                  ///< On all ranks.
  Index first_item = 0;             ///< The number of this rank's first item among them.
  Index most_slots = 0;             ///< Of any item on this rank.
  Index most_owners = 1;            ///< The most owners that any item may have.
  Vector largest;                   ///< For each total: its largest |weight|.
  Vector sums;                      ///< For each total: the sum of its weights.
  Vector sizes;                     ///< For each total: the sum of its |weights|, but for spikes (see scales.hpp).
  Vector squares;                   ///< For each total: the sum of its squared weights.
  Vector terms;                     ///< For each total: the number of pairs that belong to it.
  Vector item_weight;               ///< For each family: the mean over items of an item's largest |weight|.
  double small_cost = 0;            ///< The size of the smaller costs that are not 0, or 0 if all are.
  std::optional<Index> stuck_item;  ///< The first item with fewer allowed pairs than its minimum.
  double stuck_shortfall = 0;       ///< How many it lacks.
};

}  // namespace badmm::detail
