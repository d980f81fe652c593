// The engine's entry points, and the choice of kernels for the CPU.

#include <algorithm>
#include <cstdlib>
#include <string_view>
#include <vector>

#include "badmm/detail/engine_body.hpp"
#include "badmm/detail/sweep/survey.hpp"

extern "C" {
const badmm::detail::Kernels* badmm_kernels_avx512();
const badmm::detail::Kernels* badmm_kernels_avx2();
const badmm::detail::Kernels* badmm_kernels_plain();
}

namespace badmm::detail {
namespace {

struct Variant {
  std::string_view name;
  bool runs;
  const Kernels* (*kernels)();
};

/// The best first. The features are those of the flags in cmake/engine.cmake.
std::vector<Variant> variants() {
  std::vector<Variant> built;
#ifdef BADMM_WITH_X86_KERNELS
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi");
  const bool avx512 = avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                      __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
  built = {{"avx512", avx512, badmm_kernels_avx512}, {"avx2", avx2, badmm_kernels_avx2}};
#endif
  built.push_back({"plain", true, badmm_kernels_plain});
  return built;
}

const Kernels& choose_kernels() {
  const char* set = std::getenv("BADMM_SIMD");  // NOLINT(concurrency-mt-unsafe)
  const std::string_view wanted = set != nullptr ? set : "";
  std::string usable;
  for (const Variant& variant : variants()) {
    if (!variant.runs) continue;
    if (wanted.empty() || wanted == variant.name) return *variant.kernels();
    usable += text(usable.empty() ? "" : ", ", variant.name);
  }
  reject("the environment variable BADMM_SIMD is '", wanted, "', but this build on this CPU can run only: ", usable);
}

}  // namespace

const Kernels& kernels() {
  static const Kernels& chosen = choose_kernels();
  return chosen;
}

}  // namespace badmm::detail
