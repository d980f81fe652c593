#pragma once

#include <cstdint>
#include <memory>

#include "badmm/detail/model/relaxation.hpp"
#include "badmm/detail/sweep/sums.hpp"

namespace badmm::detail {

/// The quadratic terms that tie the new X to the old. A pair's curvature, twice the paper's gamma, is
/// `base + curve[its total] * its weight^2`, plus `general` times the coefficient of a user's own g.
struct Proximal {
  double base = 0;
  Vector curve;
  double general = 1;
};

/// How the paper's X is stored.
enum class XStorage : std::uint8_t {
  flat,         ///< Doubles, item by item.
  tiled,        ///< Doubles, as a dense sweep reads them: tile by tile, then slot by slot.
  tiled_float,  ///< The same in half the memory.
};

/// Step 1 of the paper's algorithm. All members but `x` and `accept` are collective.
class XUpdate {
 public:
  virtual ~XUpdate() = default;
  [[nodiscard]] virtual std::shared_ptr<const Fractions> x() const = 0;
  /// Starts from `saved` if there is one; else from X = 0, or with `even` from as even a spread as the sets allow.
  virtual void start(const Fractions* saved, bool even, Sums& sums) = 0;
  /// Computes the next X and its sums. Returns whether they hold the least reduced cost too.
  virtual bool update(const Vector& prices, const Proximal& proximal, Sums& sums) = 0;
  /// Makes the next X the current one.
  virtual void accept() = 0;
  /// The items' part of the bound at `prices`; without `with_cost`, of a ray.
  virtual double least(const Vector& prices, bool with_cost) = 0;
};

}  // namespace badmm::detail
