#pragma once

#include "badmm/detail/base/linkage.hpp"
#include "badmm/detail/model/context.hpp"
#include "badmm/detail/model/relaxation.hpp"

// The stages of a solve. The compiled engine builds each once, from a file of src/; in header-only use they are inline.

namespace badmm::detail {

struct Start;

/// Checks the options and every number of the model, and throws `InvalidInput` at the first fault.
BADMM_DETAIL_STAGE Statistics survey(const Model& model, Context& context);

/// Solves the problem in which items may be split.
BADMM_DETAIL_STAGE Relaxation relax(const Model& model, const Statistics& stats, Context& context);

/// The methods that `relax` chooses between. The flow gives nothing for a problem that does not suit it, and
/// no `tie_break` where many items are tied.
BADMM_DETAIL_STAGE std::optional<Relaxation> solve_flow(const Model& model, const Statistics& stats, const Start& start,
                                                        Context& context);
BADMM_DETAIL_STAGE Relaxation solve_bregman(const Model& model, const Statistics& stats, Context& context);

/// The `Prices::tie_break` under which optimal prices share out tied items so as to keep the limits, or nearly.
BADMM_DETAIL_STAGE Vector share_out_ties(const Model& model, const Statistics& stats, const Start& start,
                                         const Vector& prices, Context& context);

/// Makes whole assignments from `relaxation.x`, as `context.options.rounding` says, or says why it refuses to.
BADMM_DETAIL_STAGE Assignment round_items(const Model& model, const Statistics& stats, const Relaxation& relaxation,
                                          Context& context);

}  // namespace badmm::detail
