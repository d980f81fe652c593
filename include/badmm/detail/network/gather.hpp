#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "badmm/detail/base/ranks.hpp"

namespace badmm::detail::network {

/// Replaces each rank's values by those of all ranks, in their order. Returns where its own begin. Collective.
template <class T>
Index gather(std::vector<T>& values, Ranks& ranks) {
  if (ranks.size() == 1) return 0;
  Eigen::VectorXd counts = Eigen::VectorXd::Zero(ranks.size());
  counts[ranks.rank()] = static_cast<double>(values.size());
  ranks.sum(counts);
  const auto first = static_cast<Index>(counts.head(ranks.rank()).sum());
  // Ranks can only add doubles, which hold 32 bits exactly.
  const auto count = static_cast<std::size_t>(counts.sum());
  std::vector<std::uint32_t> words(count * sizeof(T) / 4 + 1);
  const std::span<std::byte> bytes = std::as_writable_bytes(std::span(words));
  std::copy_n(std::as_bytes(std::span(values)).begin(), values.size() * sizeof(T), bytes.begin() + first * sizeof(T));
  Eigen::VectorXd numbers(words.size());
  std::copy(words.begin(), words.end(), numbers.data());
  ranks.sum(numbers);
  std::copy_n(numbers.data(), words.size(), words.begin());
  values.resize(count);
  std::copy_n(bytes.begin(), count * sizeof(T), std::as_writable_bytes(std::span(values)).begin());
  return first;
}

}  // namespace badmm::detail::network
