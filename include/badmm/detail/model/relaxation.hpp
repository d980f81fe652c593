#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "badmm/detail/base/shards.hpp"
#include "badmm/detail/model/statistics.hpp"
#include "badmm/result.hpp"

namespace badmm::detail {

/// A fraction above this is 1 but for rounding errors.
inline constexpr double kNearlyOne = 1 - 1e-15;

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

/// Fractions that are held in memory.
class StoredFractions final : public Fractions {
 public:
  explicit StoredFractions(Shares all) : all_(std::move(all)) {}

  /// From every pair's fraction, item by item.
  StoredFractions(const Pattern& pattern, const double* x) : all_{{0}, {}, {}} {
    for (Index item = 0; item < pattern.items; ++item) {
      for (Index slot = 0, slots = pattern.slots(item); slot < slots; ++slot, ++x) {
        if (!(*x > 0)) continue;
        all_.slots.push_back(static_cast<std::int32_t>(slot));
        all_.values.push_back(*x > kNearlyOne ? 1 : *x);
      }
      all_.starts.push_back(std::ssize(all_.slots));
    }
  }

  void read(Index begin, Index end, Shares& out) const override {
    const Index first = all_.starts[begin];
    out.starts.resize(end - begin + 1);
    for (Index item = begin; item <= end; ++item) out.starts[item - begin] = all_.starts[item] - first;
    out.slots.assign(all_.slots.begin() + first, all_.slots.begin() + all_.starts[end]);
    out.values.assign(all_.values.begin() + first, all_.values.begin() + all_.starts[end]);
  }

 private:
  Shares all_;
};

/// Writes every pair's fraction, item by item.
inline void expand(const Pattern& pattern, const Fractions& fractions, int threads, double* x) {
  constexpr Index kItemsAtOnce = 1024;
  parallel_for((pattern.items + kItemsAtOnce - 1) / kItemsAtOnce, threads, [&](Index task, int /*thread*/) {
    const Index begin = task * kItemsAtOnce;
    const Index end = std::min(begin + kItemsAtOnce, pattern.items);
    Shares shares;
    fractions.read(begin, end, shares);
    std::fill(x + pattern.first_pair(begin), x + pattern.first_pair(end), 0.0);
    for (Index item = begin; item < end; ++item) {
      for (Index n = shares.starts[item - begin]; n < shares.starts[item - begin + 1]; ++n) {
        x[pattern.first_pair(item) + shares.slots[n]] = shares.values[n];
      }
    }
  });
}

/// What a method hands on. All figures belong to the minimisation, and to all ranks together.
struct Relaxation {
  Status status = Status::numerical_error;
  Method method = Method::newton;
  std::string message;
  std::shared_ptr<const Fractions> x;  ///< Of this rank's items. Null if there is no usable answer.
  Vector totals;                       ///< Of `x`.
  Vector terms;                        ///< Each total's largest |weight x|, where that can matter; else 0.
  double missing = 0;                  ///< The owners that items lack,
  double missing_cost = 0;             ///< and the penalty for them.
  bool exact = false;                  ///< x is whole, and is proved optimal but for rounding errors.
  double objective = kInfinity;
  double floor = 0;  ///< See `objective_floor`.
  double bound = -kInfinity;
  Vector prices;  ///< Of all totals. They give `bound`, and are 0 for a total whose phi does not count.
  Vector tie_break;
  std::optional<Conflict> conflict;
};

}  // namespace badmm::detail
