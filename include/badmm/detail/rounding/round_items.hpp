#pragma once

#include <cstdint>
#include <utility>

#include "badmm/detail/model/stages.hpp"
#include "badmm/detail/rounding/draw.hpp"
#include "badmm/detail/rounding/improve.hpp"
#include "badmm/detail/rounding/verdict.hpp"

namespace badmm::detail {

inline Assignment round_by_totals(const Model& model, const Statistics& stats, const Relaxation& relaxation,
                                  Context& context) {
  const double began = context.seconds();
  Draft draft = draw(model, stats, *relaxation.x, PoolSize(model, 0).items / 2, context);
  if (context.options.rounding == Rounding::balanced) {
    const double last_pass = (context.seconds() - began) / 2;
    Improver(model, stats, relaxation, draft, context).run(last_pass);
  }
  Assignment result = verdict(model, stats, relaxation, publish(model, draft.picks, context), context);
  result.owners = std::move(draft.picks);
  return result;
}

/// 1 for each pair that is taken and 0 for the others, item by item.
inline Vector as_fractions(const Pattern& pattern, const Owners& owners) {
  Vector x(pattern.pairs());
  for (Index item = 0; item < pattern.items; ++item) {
    for (Index slot = 0; slot < pattern.slots(item); ++slot) {
      const bool taken = (owners.row(item).array() == static_cast<std::int32_t>(pattern.owner(item, slot))).any();
      x[pattern.first_pair(item) + slot] = taken ? 1 : 0;
    }
  }
  return x;
}

/// Rounding knows totals only. Under another objective it keeps the limits alone, and the objective is measured after.
inline Assignment round_by_limits(const Model& model, const Statistics& stats, const Relaxation& relaxation,
                                  Context& context) {
  Relaxation unpriced = relaxation;
  unpriced.prices.tail(model.totals() - model.curve_totals).setZero();
  unpriced.objective = 0;
  Assignment whole = round_by_totals(model, stats, unpriced, context);
  whole.objective += context.ranks.sum_of(model.general->value(as_fractions(model.pattern, whole.owners)));
  whole.gap = relative_gap(whole.objective, relaxation.bound, relaxation.floor);
  return whole;
}

// NOLINTNEXTLINE(misc-definitions-in-headers): inline unless compiled once as a stage
BADMM_DETAIL_STAGE Assignment round_items(const Model& model, const Statistics& stats, const Relaxation& relaxation,
                                          Context& context) {
  if (model.made_of_totals()) return round_by_totals(model, stats, relaxation, context);
  if (!model.local) return round_by_limits(model, stats, relaxation, context);
  Assignment refused;
  refused.message = "not rounded: a whole assignment could break the custom local constraint. Use keep_x, and round x";
  return refused;
}

}  // namespace badmm::detail
