#pragma once

// The CMake target badmm::compiled defines BADMM_COMPILED, and brings the stages of a solve as a library; see src/.
// Without it they are inline.

#ifdef BADMM_COMPILED
#define BADMM_DETAIL_STAGE
#define BADMM_DETAIL_ENTRY __attribute__((visibility("default")))
#else
#define BADMM_DETAIL_STAGE inline
#define BADMM_DETAIL_ENTRY inline
#endif

namespace badmm::detail {

/// How often a result is in memory at once. A compiled engine lends its own to the caller, who copies it.
#ifdef BADMM_COMPILED
inline constexpr int kResultCopies = 2;
#else
inline constexpr int kResultCopies = 1;
#endif

}  // namespace badmm::detail

#if defined(BADMM_COMPILED) && !defined(BADMM_DETAIL_INSIDE_ENGINE)
#include "badmm/detail/base/build_settings.hpp"
#endif
