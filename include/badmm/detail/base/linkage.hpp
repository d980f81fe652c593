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
