#pragma once

#include <cstdint>
#include <utility>

#include "badmm/values.hpp"

namespace badmm {

enum class Sense : std::uint8_t { minimize, maximize };

/// f(X) = sum of c_ij x_ij. It is separable, so g = f. An infinity on the bad side forbids a pair.
class Linear {
 public:
  explicit Linear(detail::PairValues coefficients, Sense sense = Sense::minimize)
      : coefficients_(std::move(coefficients)), sense_(sense) {}

  /// With a ridge: adds 1/2 sum of q_ij x_ij^2, or takes it away when maximising. No q may be negative.
  [[nodiscard]] Linear with_curvature(const detail::PairValues& curvature) const {
    Linear curved = *this;
    curved.curvature_ = curvature;
    return curved;
  }

  [[nodiscard]] const Values& pair_curvature() const { return curvature_; }
  [[nodiscard]] const Values& coefficients() const { return coefficients_; }
  [[nodiscard]] Sense sense() const { return sense_; }

 private:
  Values coefficients_;
  Sense sense_;
  Values curvature_ = 0.0;
};

}  // namespace badmm
