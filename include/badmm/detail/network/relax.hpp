#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

#include "badmm/detail/model/stages.hpp"
#include "badmm/detail/network/method.hpp"
#include "badmm/detail/presolve/network.hpp"

namespace badmm::detail {

// NOLINTNEXTLINE(misc-definitions-in-headers): inline, unless compiled once
BADMM_DETAIL_STAGE std::optional<Relaxation> solve_flow(const Model& model, const Statistics& stats, const Start& start,
                                                        Context& context) {
  // Newton's sweeps handle an item several times as fast as lists do, but its steps grow in number and cost with the
  // owners. From 10 to 100 owners, the two take about as long at this many items over the owners squared.
  constexpr double kItemsPerOwnerSquared = 10;
  constexpr double kFewItems = 1000;         // Either takes a millisecond for these, and the network's answer is exact.
  constexpr double kWorkPerIteration = 1e7;  // A few hundredths of a second.
  constexpr Index kManyTiesPerRow = 20;      // From here on, `assign` needs the proportions of the ties.
  const auto owners = static_cast<double>(model.pattern.owners);
  if (!context.uses("network") || context.ranks.size() > 1 || model.families.empty()) return std::nullopt;
  if (static_cast<double>(stats.items) > std::max(kItemsPerOwnerSquared * owners * owners, kFewItems))
    return std::nullopt;
  const std::optional<network::Shape> shape = find_network(model, stats, false);
  if (!shape) return std::nullopt;

  double work = kWorkPerIteration;
  bool stopped = false;
  std::function<void(const Vector&)> save;
  network::NetworkMethod method(model, stats, *shape, context, [&](double more, const network::Solver& solver) {
    if (stopped) return false;
    if ((work += more) < kWorkPerIteration) return !(stopped = context.interrupted());
    work = 0;
    if (context.checkpoints != nullptr && context.checkpoints->due()) save(solver.prices());
    const Progress progress{
        .phase = Phase::sample, .objective = std::nan(""), .bound = std::nan(""), .gap = std::nan("")};
    stopped = context.must_stop(progress, std::numeric_limits<Index>::max());
    context.iterations += stopped ? 0 : 1;
    return !stopped;
  });
  save = [&](const Vector& prices) {
    TieBreak{method.tie_smoothing(prices), start.scale.typical, prices}.save(model, context);
  };

  Relaxation out = method.solve(method.first_prices(start));
  context.record("network", text("a flow through ", shape->size() - 1, " limits: ", to_string(out.status)));
  if (out.status == Status::numerical_error) return std::nullopt;
  context.report(progress_of(model, Phase::solve, method.answer, out.bound));
  if (context.checkpoints != nullptr && out.status != Status::infeasible) save(out.prices);
  if (method.ties <= kManyTiesPerRow * std::max<Index>(shape->size(), model.pattern.owners)) {
    out.tie_break =
        TieBreak{method.tie_smoothing(out.prices), start.scale.typical, Vector::Zero(model.totals())}.for_prices(model);
  }
  return out;
}

}  // namespace badmm::detail
