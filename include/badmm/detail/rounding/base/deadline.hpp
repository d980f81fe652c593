#pragma once

#include <algorithm>

#include "badmm/detail/model/context.hpp"

namespace badmm::detail {

/// The time limit, as rounding sees it. An assignment that breaks limits is of little use, so repair may run past the
/// limit for about as long as one pass over the input takes.
class Deadline {
 public:
  /// `pass` is the seconds that such a pass took.
  Deadline(const Context& context, double pass) : context_(context) {
    constexpr double kLeastGrace = 0.05;  // Nobody notices this, and it repairs most small problems.
    if (!context.time_limit) return;
    limit_ = *context.time_limit;
    final_ = std::max(limit_, context.seconds()) + std::max(pass, kLeastGrace);
  }

  [[nodiscard]] bool exists() const { return limit_ < kInfinity; }
  [[nodiscard]] double limit() const { return limit_; }
  /// These read this rank's clock, and any thread may call them.
  [[nodiscard]] bool passed() const { return exists() && context_.seconds() >= limit_; }
  [[nodiscard]] bool grace_passed() const { return exists() && context_.seconds() >= final_; }
  /// Preparing a search may take half of the time that is left, which leaves the search the other half.
  [[nodiscard]] double halfway() const { return exists() ? (context_.seconds() + final_) / 2 : kInfinity; }
  [[nodiscard]] bool reached(double seconds) const { return seconds < kInfinity && context_.seconds() >= seconds; }

 private:
  const Context& context_;
  double limit_ = kInfinity;
  double final_ = kInfinity;
};

}  // namespace badmm::detail
