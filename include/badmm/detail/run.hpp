#pragma once

#include <algorithm>
#include <utility>

#include "badmm/detail/base/shards.hpp"
#include "badmm/detail/certificate/measures.hpp"
#include "badmm/detail/stages.hpp"

#ifndef BADMM_DETAIL_PRECOMPILED
#include "badmm/detail/admm/bregman.hpp"
#include "badmm/detail/newton/newton.hpp"
#include "badmm/detail/relax.hpp"
#include "badmm/detail/rounding/round_items.hpp"
#include "badmm/detail/sweep/survey.hpp"
#endif

namespace badmm::detail {

/// Every pair's fraction, item by item.
inline Vector expand(const Model& model, const Fractions& fractions, int threads) {
  constexpr Index kItemsAtOnce = 1024;
  const Pattern& pattern = model.pattern;
  Vector x(pattern.pairs());
  parallel_for((pattern.items + kItemsAtOnce - 1) / kItemsAtOnce, threads, [&](Index task, int /*thread*/) {
    const Index begin = task * kItemsAtOnce;
    const Index end = std::min(begin + kItemsAtOnce, pattern.items);
    Shares shares;
    fractions.read(begin, end, shares);
    x.segment(pattern.first_pair(begin), pattern.first_pair(end) - pattern.first_pair(begin)).setZero();
    for (Index item = begin; item < end; ++item) {
      for (Index n = shares.starts[item - begin]; n < shares.starts[item - begin + 1]; ++n) {
        x[pattern.first_pair(item) + shares.slots[n]] = shares.values[n];
      }
    }
  });
  return x;
}

inline Prices public_prices(const Model& model, const Vector& prices, const Vector& tie_break) {
  Prices named{by_constraint(model, prices), prices.head(model.curve_totals), tie_break};
  for (Index k = 0; k < model.curve_totals; ++k) named.objective[k] *= model.curve->unit(k);
  return named;
}

/// The owners that saved prices give to a few new items.
inline Owners assign(const Model& model, const Prices& prices, std::uint64_t key) {
  Ranks alone;
  const Options options{.rounding = Rounding::sample, .threads = 1, .seed = key};
  Context context(options, alone);
  const Statistics stats = survey(model, context);
  return round_items(model, stats, respond(model, stats, prices), context).owners;
}

/// A whole solve of this rank's items.
inline Result run(const Model& model, const Options& options, Ranks& ranks, Checkpoints* checkpoints = nullptr) {
  Context context(options, ranks);
  context.checkpoints = checkpoints;
  const Statistics stats = survey(model, context);
  const Relaxation relaxation = relax(model, stats, context);

  Result result;
  static_cast<Quality&>(result) =
      quality_of(model, stats, relaxation.totals, relaxation.objective, relaxation.bound, relaxation.floor);
  result.status = relaxation.status;
  result.method = relaxation.method;
  result.tolerance = options.tolerance;
  result.message = relaxation.message;
  result.bound = model.sign * relaxation.bound + 0.0;
  result.prices = public_prices(model, relaxation.prices, relaxation.tie_break);
  result.conflict = relaxation.conflict;
  result.iterations = context.iterations;
  result.sweeps = context.sweeps;
  if (options.keep_x && relaxation.x) result.x = expand(model, *relaxation.x, context.threads);
  result.solve_seconds = context.seconds();

  if (options.rounding != Rounding::none && relaxation.x && relaxation.status != Status::infeasible) {
    result.integer = round_items(model, stats, relaxation, context);
    result.round_seconds = context.seconds() - result.solve_seconds;
  }
  return result;
}

}  // namespace badmm::detail
