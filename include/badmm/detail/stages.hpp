#pragma once

#include "badmm/detail/model/context.hpp"
#include "badmm/detail/model/relaxation.hpp"

// The stages of a solve. This project's own programs define BADMM_DETAIL_PRECOMPILED and link the stages as a library,
// so that each is compiled once; for everyone else they are inline.

#ifdef BADMM_DETAIL_PRECOMPILED
#define BADMM_DETAIL_STAGE
#else
#define BADMM_DETAIL_STAGE inline
#endif

namespace badmm::detail {

/// Checks the options and every number of the model, and throws `InvalidInput` at the first fault.
BADMM_DETAIL_STAGE Statistics survey(const Model& model, Context& context);

/// Solves the problem in which items may be split.
BADMM_DETAIL_STAGE Relaxation relax(const Model& model, const Statistics& stats, Context& context);

/// The two methods that `relax` chooses between.
BADMM_DETAIL_STAGE Relaxation solve_newton(const Model& model, const Statistics& stats, Context& context);
BADMM_DETAIL_STAGE Relaxation solve_bregman(const Model& model, const Statistics& stats, Context& context);

/// The answer that saved prices give, without solving.
BADMM_DETAIL_STAGE Relaxation respond(const Model& model, const Statistics& stats, const Prices& prices);

/// Makes whole assignments from `relaxation.x`, as `context.options.rounding` says, or says why it refuses to.
BADMM_DETAIL_STAGE Assignment round_items(const Model& model, const Statistics& stats, const Relaxation& relaxation,
                                          Context& context);

}  // namespace badmm::detail
