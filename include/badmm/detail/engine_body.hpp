#pragma once

#include "badmm/detail/engine.hpp"
#include "badmm/detail/model/stages.hpp"
#include "badmm/detail/objective_checks.hpp"
#include "badmm/detail/presolve/presolve.hpp"
#include "badmm/detail/relax/choose_method.hpp"
#include "badmm/detail/relax/respond.hpp"

// NOLINTBEGIN(misc-definitions-in-headers): inline, unless compiled once
namespace badmm::detail {

/// The caller's model, with its vectors in memory that is aligned as this side expects.
inline Model own_copy(const Model& model) {
  const auto copy = [](const Vector& values) -> Vector { return Vector::Map(values.data(), values.size()); };
  return {model, copy(model.low), copy(model.high), copy(model.penalty), {}};
}

inline Prices public_prices(const Model& model, const Vector& prices, const Vector& tie_break) {
  Prices named{by_constraint(model, prices), prices.head(model.curve_totals), tie_break};
  for (Index k = 0; k < model.curve_totals; ++k) named.objective[k] *= model.curve->unit(k);
  return named;
}

inline Result result_of(const Model& model, const Statistics& stats, const Relaxation& relaxation,
                        const Context& context) {
  Result result;
  static_cast<Quality&>(result) = quality_of(model, stats, relaxation.totals, relaxation.objective, relaxation.bound,
                                             relaxation.floor, relaxation.terms);
  result.penalty += relaxation.missing_cost;
  result.missing = relaxation.missing;
  result.status = relaxation.status;
  result.method = relaxation.method;
  result.tolerance = context.options.tolerance;
  result.message = relaxation.message;
  result.bound = model.sign * relaxation.bound + 0.0;
  result.prices = public_prices(model, relaxation.prices, relaxation.tie_break);
  result.conflict = relaxation.conflict;
  result.iterations = context.iterations;
  result.sweeps = context.sweeps;
  result.solve_seconds = context.seconds();
  return result;
}

/// The paper's iteration takes the limits as they stand, since its checkpoints hold a state for each.
inline Relaxation presolve_and_relax(const Model& model, const Opened& opened, const Statistics& stats,
                                     Context& context) {
  const Method method = choose_method(model, context.options);
  std::optional<Relaxation> refuted = stats.stuck_item ? std::nullopt : refute_by_room(model, stats, context);
  context.record("presolve", refuted ? refuted->message : text("dropped ", opened.limits, " limits that cannot bind"));
  if (!refuted) return relax(method == Method::bregman ? model : opened.model, stats, context);
  refuted->method = method;
  return *refuted;
}

inline Statistics survey_alone(const Model& model) {
  const Options options;
  Ranks alone;
  Context context(options, alone);
  return survey(model, context);
}

namespace engine {

BADMM_DETAIL_ENTRY void solve(const Model& given, const Options& options, Ranks& ranks, Checkpoints* checkpoints,
                              const TakeResult& take) {
  const Model model = own_copy(given);
  Context context(options, ranks);
  context.checkpoints = checkpoints;
  const Statistics stats = survey(model, context);
  context.record("survey", text("checked ", stats.pairs, " pairs and ", model.totals(), " totals"));
  const Opened opened(model, stats);
  const Relaxation relaxation = presolve_and_relax(model, opened, stats, context);
  Result result = result_of(model, stats, relaxation, context);
  if (options.rounding != Rounding::none && relaxation.x && relaxation.status != Status::infeasible) {
    result.integer = round_items(opened.model, stats, relaxation, context);
    opened.restore(*result.integer);
    result.round_seconds = context.seconds() - result.solve_seconds;
  }
  result.stages = std::move(context.stages);
  take(result, options.keep_x ? relaxation.x.get() : nullptr, context.threads);
}

BADMM_DETAIL_ENTRY void assign(const Model& given, const Prices& prices, std::uint64_t key,
                               const std::function<void(Owners&)>& take) {
  const Model model = own_copy(given);
  Ranks alone;
  const Options options{.rounding = Rounding::sample, .threads = 1, .seed = key, .owner_table = true};
  Context context(options, alone);
  const Statistics stats = survey(model, context);
  Owners owners = round_items(model, stats, respond(model, stats, prices), context).owners;
  take(owners);
}

BADMM_DETAIL_ENTRY void validate(const Model& model) { survey_alone(own_copy(model)); }

BADMM_DETAIL_ENTRY std::vector<std::string> check_objective(const Model& given) {
  const Model model = own_copy(given);
  return ObjectiveChecks(model, survey_alone(model)).run();
}

}  // namespace engine
}  // namespace badmm::detail
// NOLINTEND(misc-definitions-in-headers)
