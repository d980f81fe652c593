#pragma once

#include "badmm/detail/model/relaxation.hpp"
#include "badmm/detail/presolve/weight_ranges.hpp"
#include "badmm/detail/rounding/base/deadline.hpp"

namespace badmm::detail {

/// What every search reads, and none changes.
struct Setting {
  const Model& model;
  const Statistics& stats;
  const Relaxation& relaxation;
  const WholeRule& rule;
  const WeightRanges& ranges;
  const Deadline& deadline;
  Context& context;
};

}  // namespace badmm::detail
