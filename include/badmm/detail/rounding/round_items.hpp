#pragma once

#include <cstdint>
#include <utility>

#include "badmm/detail/model/stages.hpp"
#include "badmm/detail/rounding/by_network.hpp"
#include "badmm/detail/rounding/describe.hpp"
#include "badmm/detail/rounding/draw/dependent.hpp"
#include "badmm/detail/rounding/improve.hpp"

namespace badmm::detail {

/// 1 for each pair that is taken and 0 for the others, item by item.
inline Vector as_fractions(const Pattern& pattern, const Picks& picks) {
  Vector x = Vector::Zero(pattern.pairs());
  for (Index item = 0; item < pattern.items; ++item) {
    for (const std::int32_t slot : picks.taken(item)) x[pattern.first_pair(item) + slot] = 1;
  }
  return x;
}

/// Draws a first assignment, improves it unless it is to be a sample, and says what is known about it.
inline Assignment round_whole(const Model& model, const Statistics& stats, const Relaxation& relaxation,
                              Context& context) {
  const bool balanced = context.options.rounding == Rounding::balanced;
  const bool capped = has_partial_caps(model, context.ranks);
  const WholeRule rule(model, context.options.tolerance);
  const std::optional<CountedAnswer> counted =
      balanced && (capped || !relaxation.exact) ? solve_in_whole_counts(model, stats, relaxation, rule, capped, context)
                                                : std::nullopt;
  const Fractions& x = counted ? *counted->answer.x : *relaxation.x;
  const double began = context.seconds();
  Draft draft = capped && !balanced ? draw_dependently(model, stats, x, context)
                                    : draw(model, stats, x, PoolSize(model, 0).items / 2, context);
  const Deadline deadline(context, context.seconds() - began);

  WeightRanges ranges(model, stats, rule);
  Incumbent incumbent(model, stats, relaxation, rule, draft.picks, std::move(draft.tally), context);
  const bool exact = relaxation.exact && !capped && incumbent.judgement().exact;
  if ((balanced || exact) && !context.ranks.any(deadline.passed())) ranges.scan(context);
  if (!capped) incumbent.raise_bound(relaxed_bound(model, ranges, relaxation));
  if (exact) incumbent.raise_bound(incumbent.objective() - gain_from_misses(model, ranges, relaxation.prices));
  if (counted) counted->raise_bound(ranges, incumbent);
  if (balanced) Improver({model, stats, relaxation, rule, ranges, deadline, context}, draft, incumbent).run();

  Assignment result = describe(model, stats, relaxation, rule, incumbent, context);
  if (model.general) {  // Rounding knows totals only, so it kept the limits alone, and the objective is measured now.
    result.objective += context.ranks.sum_of(model.general->value(as_fractions(model.pattern, draft.picks)));
    result.gap = relative_gap(result.objective, relaxation.bound, relaxation.floor);
  }
  if (capped && balanced) {
    result.caps_ignored = true;
    result.message += text(result.message.empty() ? "" : ". Also, ",
                           "balanced rounding took each pair with a cap above 0 as allowed in full; to keep the caps "
                           "as chances, round by sampling");
  }
  hand_over(model, stats, std::move(draft.picks), context, result);
  return result;
}

// NOLINTNEXTLINE(misc-definitions-in-headers): inline unless compiled once as a stage
BADMM_DETAIL_STAGE Assignment round_items(const Model& model, const Statistics& stats, const Relaxation& relaxation,
                                          Context& context) {
  if (!model.local) return round_whole(model, stats, relaxation, context);
  Assignment refused;
  refused.bound = -model.sign * kInfinity;
  refused.message = "not rounded: a whole assignment could break the custom local constraint. Use keep_x, and round x";
  return refused;
}

}  // namespace badmm::detail
