#pragma once

#include "badmm/detail/certificate/conflict.hpp"
#include "badmm/detail/stages.hpp"

namespace badmm::detail {

inline Method choose_method(const Model& model, const Options& options) {
  if (options.method == Method::newton && !model.made_of_totals()) {
    reject("option method is newton, which needs an objective made of totals and limits on each item's sum; ",
           "use bregman or automatic");
  }
  if (options.method != Method::automatic) return options.method;
  return model.made_of_totals() && !options.rho ? Method::newton : Method::bregman;
}

// NOLINTNEXTLINE(misc-definitions-in-headers): inline, unless compiled once
BADMM_DETAIL_STAGE Relaxation relax(const Model& model, const Statistics& stats, Context& context) {
  const Method method = choose_method(model, context.options);
  if (auto conflict = plain_conflict(model, stats)) {
    conflict->method = method;
    return *conflict;
  }
  return method == Method::newton ? solve_newton(model, stats, context) : solve_bregman(model, stats, context);
}

}  // namespace badmm::detail
