#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "badmm/io/detail/tables/columns.hpp"

// Tables with a column for each owner.

namespace badmm::io::detail {

/// Matches headers with owners' ids: exactly or, where that leaves no doubt, apart from case and spaces.
class OwnerHeaders {
 public:
  static constexpr Index kNone = -1;

  OwnerHeaders(const Ids& owners, std::string home) : names_(owners.names()), home_(std::move(home)) {
    for (Index j = 0; j < owners.size(); ++j) {
      exact_[names_[j]] = j;
      const auto [entry, added] = loose_.emplace(folded(names_[j]), j);
      if (!added || entry->first.empty()) entry->second = kNone;
    }
  }

  [[nodiscard]] Index owner_of(std::string_view header) const {
    if (const auto found = exact_.find(header); found != exact_.end()) return found->second;
    const auto found = loose_.find(folded(header));
    return found == loose_.end() ? kNone : found->second;
  }

  [[nodiscard]] std::size_t count_in(const Row& row) const {
    return std::count_if(row.cells.begin(), row.cells.end(), [&](auto cell) { return owner_of(cell) != kNone; });
  }

  /// Whether a row is surely a header of owners. One with numbers may be data, and is left to be found by its place.
  [[nodiscard]] bool heads(const Row& row) const {
    return names_.size() > 1 && count_in(row) >= names_.size() &&
           std::none_of(row.cells.begin(), row.cells.end(), is_number);
  }

  /// Takes the column of each owner that has one.
  [[nodiscard]] std::map<Index, std::size_t> take(const Table& table, Columns& columns) const {
    std::map<Index, std::size_t> found;
    for (const std::size_t k : columns.free([&](std::size_t c) { return owner_of(columns.header(c)) != kNone; })) {
      const auto [entry, added] = found.emplace(owner_of(columns.header(k)), k);
      if (!added) reject(table.place(table.header(), k), ": this owner already has column ", entry->second + 1);
      columns.set_aside(k);
    }
    return found;
  }

  /// The columns in the order of the owners. Throws if one is missing, or if numbers are left under another header.
  [[nodiscard]] std::vector<std::size_t> complete(const Table& table, const Columns& columns,
                                                  const std::map<Index, std::size_t>& found) const {
    for (const std::size_t k : columns.free_numeric()) {
      reject(table.place(table.header(), k), ": this is not an owner in ", home_, suggestion(columns.header(k), names_),
             "; if the column holds sizes, name it with --size-column");
    }
    std::vector<std::size_t> ordered;
    for (Index j = 0; j < std::ssize(names_); ++j) {
      if (!found.contains(j)) {
        reject(table.name(), ", line ", table.header().line, ": there is no column for the owner ",
               in_quotes(names_[j]), " of ", home_);
      }
      ordered.push_back(found.at(j));
    }
    return ordered;
  }

 private:
  const std::vector<std::string>& names_;
  std::string home_;
  std::map<std::string, Index, std::less<>> exact_;
  std::map<std::string, Index> loose_;
};

/// Loaded columns side by side. Row r of the table becomes row `items[r]`.
inline Array side_by_side(const Table& table, const std::vector<std::size_t>& columns,
                          const std::vector<std::int32_t>& items, OpenEnd open) {
  auto values = large_vector<double>(items.size() * columns.size());
  for (std::size_t j = 0; j < columns.size(); ++j) {
    const Array column = table.numbers(columns[j], open);
    for (Index row = 0; row < column.rows; ++row) values[j * items.size() + items[row]] = column.at(row);
  }
  return column_major(owned(std::move(values), std::ssize(columns)));
}

}  // namespace badmm::io::detail
