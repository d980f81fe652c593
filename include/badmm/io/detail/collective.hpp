#pragma once

#include <string>
#include <vector>

#include "badmm/detail/base/ranks.hpp"

// Small exchanges that ranks need in order to share files. All are collective.

namespace badmm::io::detail {

using badmm::detail::Ranks;

inline void wait_for_all(Ranks& ranks) { static_cast<void>(ranks.any(false)); }

inline Index total_count(Ranks& ranks, Index count) {
  return static_cast<Index>(ranks.sum_of(static_cast<double>(count)));
}

inline Index first_ranks_number(Ranks& ranks, Index number) {
  return total_count(ranks, ranks.rank() == 0 ? number : 0);
}

inline std::string first_ranks_text(Ranks& ranks, const std::string& words) {
  Eigen::VectorXd codes = Eigen::VectorXd::Zero(first_ranks_number(ranks, std::ssize(words)));
  for (Index n = 0; ranks.rank() == 0 && n < codes.size(); ++n) codes[n] = words[n];
  ranks.sum(codes);
  return {codes.begin(), codes.end()};
}

/// Where each rank's `count` things start when all are listed in the order of the ranks, and then where they end.
inline std::vector<Index> starts_by_rank(Ranks& ranks, Index count) {
  Eigen::VectorXd counts = Eigen::VectorXd::Zero(ranks.size());
  counts[ranks.rank()] = static_cast<double>(count);
  ranks.sum(counts);
  std::vector<Index> starts{0};
  for (const double each : counts) starts.push_back(starts.back() + static_cast<Index>(each));
  return starts;
}

}  // namespace badmm::io::detail
