#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "badmm/detail/model/statistics.hpp"
#include "badmm/result.hpp"

namespace badmm::detail {

/// The fractions above 0 of a run of items, as CSR with rising slots. A whole share is exactly 1.
struct Shares {
  std::vector<Index> starts;
  std::vector<std::int32_t> slots;
  std::vector<double> values;
};

/// A fractional answer. It need not be stored: reading all of it may cost one sweep.
class Fractions {
 public:
  virtual ~Fractions() = default;
  /// Replaces `out` by the items from `begin` up to `end`. `begin` is a multiple of `Shards::kAlignment`. Threads may
  /// call it at once; a few thousand items a call keep its overhead small and `out` in cache.
  virtual void read(Index begin, Index end, Shares& out) const = 0;
};

/// What a method hands on. All figures belong to the minimisation, and to all ranks together.
struct Relaxation {
  Status status = Status::numerical_error;
  Method method = Method::newton;
  std::string message;
  std::shared_ptr<const Fractions> x;  ///< Of this rank's items. Null if there is no usable answer.
  Vector totals;                       ///< Of `x`.
  double objective = kInfinity;
  double floor = 0;  ///< See `objective_floor`.
  double bound = -kInfinity;
  Vector prices;  ///< Of all totals. They give `bound`, and are 0 for a total whose phi does not count.
  Vector tie_break;
  std::optional<Conflict> conflict;
};

}  // namespace badmm::detail
