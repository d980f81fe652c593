#pragma once

#include "badmm/detail/model/context.hpp"

namespace badmm::detail {

inline Method choose_method(const Model& model, const Options& options) {
  if (options.method == Method::newton && !model.made_of_totals()) {
    reject("option method is newton, which needs an objective made of totals and limits on each item's sum; ",
           "use bregman or automatic");
  }
  if (options.method != Method::automatic) return options.method;
  return model.made_of_totals() && !options.rho ? Method::newton : Method::bregman;
}

}  // namespace badmm::detail
