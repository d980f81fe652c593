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

  [[nodiscard]] const Values& coefficients() const { return coefficients_; }
  [[nodiscard]] Sense sense() const { return sense_; }

 private:
  Values coefficients_;
  Sense sense_;
};

}  // namespace badmm
