#pragma once

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <vector>

#include "badmm/io/detail/npy/npy_writer.hpp"
#include "badmm/io/detail/output/answer_tables.hpp"
#include "badmm/io/detail/output/file_names.hpp"

// The .npy files of an output folder.

namespace badmm::io::detail {

/// Collective. A list of pairs is streamed, so that the table is never in memory.
inline void write_assignment(const std::filesystem::path& path, const Input& input, const Assignment& whole,
                             Index width, Ranks& ranks) {
  constexpr Index kCellsAtOnce = 1 << 20;
  const Index items = input.problem.items();
  std::vector<Index> shape{input.total_items};
  if (width > 1) shape.push_back(width);
  NpyWriter<std::int32_t> out(path, shape, input.first_item * width, items * width, ranks);
  out.append(whole.owners.data(), whole.owners.size());
  auto pair = whole.pair_list.begin();
  const Index step = kCellsAtOnce / width + 1;
  for (Index first = whole.owners.size() > 0 ? items : 0; first < items; first += step) {
    Owners block = Owners::Constant(std::min(step, items - first), width, -1);
    for (Index row = 0; row < block.rows(); ++row) {
      for (Index k = 0; pair != whole.pair_list.end() && pair->item == first + row; ++k, ++pair) {
        block(row, k) = static_cast<std::int32_t>(pair->owner);
      }
    }
    out.append(block.data(), block.size());
  }
  out.finish();
}

/// Collective.
inline void write_pairs(const std::filesystem::path& path, const Input& input, const Assignment& whole, Ranks& ranks) {
  constexpr std::size_t kNumbersAtOnce = 1 << 18;
  Index count = 0;
  for_each_pair(whole, [&](Index /*item*/, Index /*owner*/) { ++count; });
  const std::vector<Index> starts = starts_by_rank(ranks, count);
  NpyWriter<std::int64_t> out(path, {starts.back(), 2}, 2 * starts[ranks.rank()], 2 * count, ranks);
  std::vector<std::int64_t> numbers;
  for_each_pair(whole, [&](Index item, Index owner) {
    numbers.insert(numbers.end(), {input.first_item + item, owner});
    if (numbers.size() < kNumbersAtOnce) return;
    out.append(numbers.data(), std::ssize(numbers));
    numbers.clear();
  });
  out.append(numbers.data(), std::ssize(numbers));
  out.finish();
}

/// The shape of the input's pair values.
inline std::vector<Index> fractions_shape(const Input& input) {
  if (badmm::detail::Access::inside(input.problem).pattern.sparse) return {input.total_pairs};
  return {input.total_items, input.problem.owners()};
}

/// Collective. With a pairs table, which every rank holds whole, the first rank then puts them in the table's order.
inline void write_fractions(const std::filesystem::path& path, const Input& input, const Eigen::VectorXd& x,
                            Ranks& ranks) {
  write_npy_together(path, fractions_shape(input), input.first_pair, x.data(), x.size(), ranks);
  if (input.pair_rows.empty() || ranks.rank() > 0) return;
  std::vector<double> by_row(input.total_pairs);
  const Array by_item = NpyFile(path).all();
  const auto* shares = static_cast<const double*>(by_item.data);
  for (Index pair = 0; pair < input.total_pairs; ++pair) by_row[input.pair_rows[pair]] = shares[pair];
  Ranks alone;
  write_npy_together(path, fractions_shape(input), 0, by_row.data(), input.total_pairs, alone);
}

}  // namespace badmm::io::detail
