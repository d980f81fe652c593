#pragma once

#include "badmm/detail/base/linkage.hpp"
#include "badmm/detail/sweep/kernel_interface.hpp"

#ifndef BADMM_COMPILED
#include "badmm/detail/sweep/simd/simd_kernels.hpp"
#endif

namespace badmm::detail {

/// The kernels for this CPU: chosen at run time by the compiled engine, and else by the compiler's flags.
BADMM_DETAIL_STAGE const Kernels& kernels();

#ifndef BADMM_COMPILED
inline const Kernels& kernels() {
  static const SimdKernels built;
  return built;
}
#endif

/// The smoothed answer at given prices, computed when it is read. `stats` must outlive it.
class SmoothedFractions final : public Fractions {
 public:
  SmoothedFractions(Model model, const Statistics& stats, const Smoothing& at)
      : model_(std::move(model)), stats_(stats), prices_(at.prices), amount_(at.amount), scale_(at.scale) {}

  void read(Index begin, Index end, Shares& out) const override {
    kernels().read_shares(model_, stats_, {prices_, amount_, scale_}, begin, end, out);
  }

 private:
  Model model_;
  const Statistics& stats_;
  Vector prices_;
  double amount_;
  ItemScale scale_;
};

}  // namespace badmm::detail
