#pragma once

#include <utility>

#include "badmm/detail/base/random_stream.hpp"
#include "badmm/detail/rounding/evaluator/evaluator.hpp"

namespace badmm::detail {

/// The best assignment that some searches have found.
struct Best : Solution {
  Index version = 0;  ///< Rises with each change, so that a search can tell when to load it.

  void take(Solution solution) {
    static_cast<Solution&>(*this) = std::move(solution);
    ++version;
  }

  /// Returns whether it was better.
  bool offer(const Pool& pool, const Rules& rules, Holding holding) {
    Solution solution = Solution::of(pool, rules, std::move(holding));
    const bool better = solution.score.beats(score);
    if (better) take(std::move(solution));
    return better;
  }
};

/// A way to look for better assignments of a pool. Work is counted and not timed, so that answers repeat. Its unit is
/// about a nanosecond of a slow core.
class Search {
 public:
  Search(const Pool& pool, const Rules& rules, std::uint64_t seed) : pool_(pool), rules_(rules), random_(seed) {}
  Search(const Search&) = delete;
  Search& operator=(const Search&) = delete;
  virtual ~Search() = default;

  /// Whether it has anything to try from here.
  [[nodiscard]] virtual bool ready(const Best& best) const = 0;
  /// The favour that it deserves even while it gains nothing, from 0 to 1. 1 says that it is in the middle of a first
  /// attempt, which is likely to gain at its end.
  [[nodiscard]] virtual double promise(const Best& /*best*/) const { return 0; }
  /// Goes on for about so much work, and offers what it finds. Returns the work that it did.
  virtual double step(Best& best, double work) = 0;

 protected:
  /// Whether another search has changed the best since the last call, or the last `offer`.
  bool overtaken(const Best& best) { return std::exchange(seen_, best.version) != best.version; }

  bool offer(Best& best, Holding holding) {
    const bool taken = best.offer(pool_, rules_, std::move(holding));
    if (taken) seen_ = best.version;
    return taken;
  }

  /// The work of reading a whole holding, as loading or offering one does.
  [[nodiscard]] double pass_work() const {
    return 3.0 * pool_.option_count() + 10.0 * pool_.choice_starts.back() + 20.0 * pool_.row_count();
  }

  // NOLINTBEGIN(readability-identifier-naming)
  const Pool& pool_;
  const Rules& rules_;
  RandomStream random_;
  // NOLINTEND(readability-identifier-naming)

 private:
  Index seen_ = -1;
};

}  // namespace badmm::detail
