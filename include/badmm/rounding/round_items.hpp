#pragma once

#include <utility>

#include "badmm/detail/stages.hpp"
#include "badmm/rounding/draw.hpp"
#include "badmm/rounding/verdict.hpp"

namespace badmm::detail {

// NOLINTNEXTLINE(misc-definitions-in-headers): inline unless compiled once as a stage
BADMM_DETAIL_STAGE Assignment round_items(const Model& model, const Facts& facts, const Relaxation& relaxation,
                                          Context& context) {
  Draft draft = draw(model, facts, *relaxation.x, 0, context);
  Assignment result = verdict(model, facts, relaxation, publish(model, draft.picks, context), context);
  result.owners = std::move(draft.picks);
  return result;
}

}  // namespace badmm::detail
