#pragma once

#include <utility>

#include "badmm/detail/model/model.hpp"

// The default method's answer at given prices: x_i = argmin (reduced costs) . x + smoothing * scale_i / 2 * |x|^2. It
// depends on the prices and one number alone, so no X is stored.

namespace badmm::detail {

/// Each item's weight beside an average item's: the larger of `least`, and the sum over the families of `factors` times
/// the item's largest |weight|. Smoothing in proportion to it makes a heavy item and a light one react alike to a
/// change of prices.
struct ItemScale {
  /// `given` holds each family's typical item weight, or 0 to leave the family out.
  explicit ItemScale(Vector given) : typical(std::move(given)) {
    constexpr double kWeightless = 1e-4;  // An item without weights must still be smoothed a little.
    const auto families = static_cast<double>((typical.array() > 0).count());
    factors = (typical.array() > 0).select(1 / (families * typical.array()), 0);
    least = families > 0 ? kWeightless : 1;
  }

  Vector typical;
  Vector factors;
  double least;
};

/// All that decides the smoothed answer.
struct Smoothing {
  const Vector& prices;
  double amount;  ///< Twice the paper's beta.
  const ItemScale& scale;
};

}  // namespace badmm::detail
