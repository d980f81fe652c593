// Built once for each instruction set. BADMM_KERNELS names the one symbol that each build leaves visible.

#include "badmm/detail/sweep/simd/simd_kernels.hpp"

extern "C" const badmm::detail::Kernels* BADMM_KERNELS() {
  static const badmm::detail::SimdKernels built;
  return &built;
}
