#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <utility>

#include "badmm/io/detail/tables/quantity.hpp"
#include "badmm/io/detail/tables/table.hpp"

// What the first rows of a table show about its columns.

namespace badmm::io::detail {

template <class Test>
Index count_cells(const Table& table, std::size_t column, const Test& test) {
  const auto rows = table.sample();
  return std::count_if(rows.begin(), rows.end(), [&](const Row& row) { return test(row.cells[column]); });
}

template <class Test>
bool all_cells(const Table& table, std::size_t column, const Test& test) {
  return count_cells(table, column, test) == std::ssize(table.sample());
}

/// Whether at least half of the cells pass a test, so that one slip does not hide what a column is for.
template <class Test>
bool most_cells(const Table& table, std::size_t column, const Test& test) {
  return 2 * count_cells(table, column, test) >= std::ssize(table.sample());
}

/// Whether some cells pass a test, and at least half of those that are not blank.
template <class Test>
bool most_filled_cells(const Table& table, std::size_t column, const Test& test) {
  const Index passed = count_cells(table, column, test);
  return passed > 0 && 2 * passed >= std::ssize(table.sample()) - count_cells(table, column, is_blank);
}

inline bool holds_numbers(const Table& table, std::size_t column) {
  return most_filled_cells(table, column, is_number);
}

/// Numbers, or amounts such as 50% and 1:30.
inline bool holds_quantities(const Table& table, std::size_t column) {
  return most_filled_cells(table, column, is_quantity);
}

inline bool holds_numbers_or_nothing(const Table& table, std::size_t column) {
  return holds_numbers(table, column) || all_cells(table, column, is_blank);
}

inline bool is_digits(std::string_view cell) {
  return !cell.empty() && std::all_of(cell.begin(), cell.end(), is_digit);
}

/// pandas writes 7 as 7.0 in a column that ever had a gap.
inline bool is_whole(std::string_view cell) {
  const std::optional<double> number = plain_number(cell);
  return number && *number >= 0 && *number == std::floor(*number);
}

inline bool has_repeats(const Table& table, std::size_t column) {
  std::set<std::string_view> seen;
  return !all_cells(table, column, [&](std::string_view cell) { return seen.insert(cell).second; });
}

/// The same for the whole table, which is read for it.
inline bool repeats_anywhere(const Table& table, std::size_t column) {
  Ids seen;
  Index cells = 0;
  table.for_each_cell(column, [&](std::string_view cell) {
    if (seen.size() < cells) return;
    seen.add(cell);
    ++cells;
  });
  return seen.size() < cells;
}

/// Whether the cells are whole numbers, each one more than the last.
inline bool counts_up(const Table& table, std::size_t column) {
  double next = plain_number(table.sample()[0].cells[column]).value_or(0);
  return all_cells(table, column,
                   [&](std::string_view cell) { return is_whole(cell) && plain_number(cell) == next++; });
}

/// Whether rows that agree in one column always agree in the other.
inline bool determines(const Table& table, std::size_t column, std::size_t other) {
  std::map<std::string_view, std::string_view> seen;
  return std::all_of(table.sample().begin(), table.sample().end(), [&](const Row& row) {
    return seen.emplace(row.cells[column], row.cells[other]).first->second == row.cells[other];
  });
}

/// Whether a column could hold the items of a table of pairs: no cell is empty, no pair with the column of `owners`
/// stands twice, and some item has a choice.
inline bool pairs_up(const Table& table, std::size_t column, std::size_t owners) {
  std::set<std::pair<std::string_view, std::string_view>> seen;
  return has_repeats(table, column) && std::all_of(table.sample().begin(), table.sample().end(), [&](const Row& row) {
           return !row.cells[column].empty() && seen.emplace(row.cells[column], row.cells[owners]).second;
         });
}

/// Whether a column could be the row numbers that pandas, R or a spreadsheet puts first. They have gaps after a filter,
/// and repeats after tables are joined.
inline bool numbers_rows(const Table& table, std::size_t column) {
  const auto& headers = table.header().cells;
  const std::string header = folded(headers[column]);
  if (!all_cells(table, column, is_whole)) return false;
  if (header.empty() || header.starts_with("unnamed:") || header.starts_with("...")) return true;
  if (header == "x" || header == "x.1") {  // As R names them on reading, unless it is one of X, Y and Z.
    return column + 1 < headers.size() && folded(headers[column + 1]) != "y" && counts_up(table, column);
  }
  return WordSet{" index level0 row rowid rownames # no no. nr nr. "}.has(header) && !has_repeats(table, column);
}

}  // namespace badmm::io::detail
