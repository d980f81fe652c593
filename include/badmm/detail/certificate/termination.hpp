#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "badmm/detail/certificate/answer.hpp"
#include "badmm/detail/certificate/conflict.hpp"

namespace badmm::detail {

/// Why a method's loop ended.
enum class Termination : std::uint8_t { reached, infeasible, stopped, stalled, not_a_number };

inline const char* name_of(Termination termination) {
  constexpr std::array kNames{"reached the tolerance", "proved a conflict", "was stopped", "stalled", "met a NaN"};
  return kNames[static_cast<std::size_t>(termination)];
}

/// To two digits, for a message.
inline double rounded(double value) {
  const double unit = std::pow(10.0, std::floor(std::log10(value)) - 1);
  return std::isnormal(unit) ? std::ceil(value / unit) * unit : value;
}

inline Progress progress_of(const Model& model, Phase phase, const Answer& answer, double bound) {
  return {.phase = phase,
          .objective = model.sign * answer.objective,
          .bound = model.sign * bound,
          .gap = relative_gap(answer.objective, bound, answer.floor),
          .max_violation = answer.violation};
}

/// Fills in a relaxation's figures and status. This is the one place that says `optimal`: `answer` and `bound` must
/// come from sweeps of every item.
inline void conclude(const Model& model, Termination termination, const Answer& answer, const BestBound& bound,
                     const std::optional<Ray>& ray, const Context& context, Relaxation& out) {
  out.totals = answer.totals.size() > 0 ? answer.totals : Vector::Zero(model.totals());
  out.terms = answer.terms;
  out.missing = answer.missing;
  out.missing_cost = answer.missing_cost;
  out.objective = answer.objective;
  out.floor = answer.floor;
  out.bound = bound.value;
  out.prices = bound.prices.size() > 0 ? bound.prices : Vector::Zero(model.totals());
  const double error = answer.error(bound.value);
  const std::string shortfall =
      text("gap and violations reached ", rounded(error), ", not the tolerance of ", context.options.tolerance);
  if (termination == Termination::infeasible) {
    declare_infeasible(model, *ray, out);
  } else if (termination == Termination::not_a_number) {
    out.status = Status::numerical_error;
    out.message = "a NaN or an overflow arose: check that the objective is finite and convex where the items can reach";
    out.x = nullptr;
  } else if (error <= context.options.tolerance) {
    out.status = Status::optimal;
  } else if (termination == Termination::stopped) {
    out.status = context.stop().value_or(Status::iteration_limit);
    out.message = "stopped early: " + shortfall;
  } else {
    out.status = Status::numerical_error;
    out.message = "no more progress could be made: " + shortfall;
  }
}

}  // namespace badmm::detail
