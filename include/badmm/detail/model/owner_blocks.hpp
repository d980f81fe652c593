#pragma once

#include <vector>

#include "badmm/detail/model/model.hpp"

namespace badmm::detail {

/// The totals, arranged owner by owner. A pair adds to one owner's block only, and to totals that owners share.
struct OwnerBlocks {
  struct Place {
    Index block;  ///< The owner, or -1 for a total that owners share.
    Index row;
  };

  explicit OwnerBlocks(const Model& model) : places(model.totals()) {
    for (const Family& family : model.families) {
      for (Index k = 0; k < family.count; ++k) {
        places[family.first + k] =
            family.owner_step == 0 ? Place{-1, shared++} : Place{k / family.group_count, size + k % family.group_count};
      }
      size += family.owner_step;
    }
  }

  std::vector<Place> places;  ///< For each total.
  Index size = 0;             ///< The totals of one owner.
  Index shared = 0;           ///< The totals that owners share.
};

}  // namespace badmm::detail
