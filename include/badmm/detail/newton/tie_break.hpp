#pragma once

#include <optional>

#include "badmm/detail/model/context.hpp"
#include "badmm/detail/model/model.hpp"

namespace badmm::detail {

/// What `Prices::tie_break` holds. It is stored in users' files, so its layout is fixed for each version:
/// version, step, one typical weight for each family, and one offset for each total.
struct TieBreak {
  static constexpr double kVersion = 1;

  double step = 0;
  Vector typical;  ///< See `ItemScale`.
  Vector offsets;  ///< The prices that gave x, less those that gave the bound.

  [[nodiscard]] Vector pack() const {
    Vector packed(2 + typical.size() + offsets.size());
    packed << kVersion, step, typical, offsets;
    return packed;
  }

  /// As a checkpoint, whose offsets are the prices themselves. Collective.
  void save(const Context& context) const {
    context.checkpoints->save({Method::newton, context.iterations, context.sweeps, pack()}, nullptr);
  }

  /// Empty if it belongs to another version, or to a problem with other constraints.
  static std::optional<TieBreak> unpack(const Vector& packed, const Model& model) {
    const Index families = std::ssize(model.families);
    if (packed.size() != 2 + families + model.totals() || packed[0] != kVersion) return std::nullopt;
    if (!packed.allFinite() || packed[1] <= 0) return std::nullopt;
    return TieBreak{packed[1], packed.segment(2, families), packed.tail(model.totals())};
  }
};

}  // namespace badmm::detail
