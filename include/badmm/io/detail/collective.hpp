#pragma once

#include <cstdint>
#include <optional>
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

/// Which digest differs between the first rank and another.
struct Difference {
  Index place;
  int rank;
};

/// The first digest on which the ranks differ, and the lowest rank that differs there. All ranks give equally many.
inline std::optional<Difference> first_difference(const std::vector<std::uint64_t>& digests, Ranks& ranks) {
  Eigen::VectorXd own(digests.size());
  for (Index n = 0; n < own.size(); ++n) own[n] = static_cast<double>(digests[n] >> 11U);  // A double holds 53 bits.
  Eigen::VectorXd first = own * (ranks.rank() == 0 ? 1 : 0);
  ranks.sum(first);
  Eigen::VectorXd from_last = (own.array() != first.array()).cast<double>() * (ranks.size() - ranks.rank());
  ranks.max(from_last);
  for (Index n = 0; n < own.size(); ++n) {
    if (from_last[n] > 0) return Difference{n, ranks.size() - static_cast<int>(from_last[n])};
  }
  return std::nullopt;
}

}  // namespace badmm::io::detail
