#pragma once

#include <utility>

#include "badmm/detail/stages.hpp"
#include "badmm/rounding/draw.hpp"
#include "badmm/rounding/improve.hpp"
#include "badmm/rounding/verdict.hpp"

namespace badmm::detail {

// NOLINTNEXTLINE(misc-definitions-in-headers): inline unless compiled once as a stage
BADMM_DETAIL_STAGE Assignment round_items(const Model& model, const Facts& facts, const Relaxation& relaxation,
                                          Context& context) {
  const double began = context.seconds();
  Draft draft = draw(model, facts, *relaxation.x, PoolSize(model, 0).items / 2, context);
  if (context.options.rounding == Rounding::balanced) {
    const double last_pass = (context.seconds() - began) / 2;
    Improver(model, facts, relaxation, draft, context).run(last_pass);
  }
  Assignment result = verdict(model, facts, relaxation, publish(model, draft.picks, context), context);
  result.owners = std::move(draft.picks);
  return result;
}

}  // namespace badmm::detail
