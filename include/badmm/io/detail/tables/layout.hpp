#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "badmm/io/detail/tables/csv.hpp"
#include "badmm/io/detail/tables/number.hpp"

// Finds a table's separator and its header row, from its first rows.

namespace badmm::io::detail {

/// Whether a row holds the names that the header is expected to.
using HeaderTest = std::function<bool(const Row&)>;

/// Whether a row has numbers, or marks that stand for missing ones.
inline bool holds_data(const Row& row) {
  return std::any_of(row.cells.begin(), row.cells.end(),
                     [](std::string_view cell) { return is_number(cell) || (!cell.empty() && is_blank(cell)); });
}

/// The first rows of a table, as one separator cuts them.
struct Layout {
  static constexpr std::size_t kRows = 100;

  Layout(std::string_view all, char separator) : content(all), start(all, separator) {
    CsvCursor cursor = start;
    std::map<std::size_t, std::size_t> rows_of_width;
    for (Row row; rows.size() < kRows && cursor.next(row);) {
      if (row.fault == nullptr && row.cells.size() > 1) even = std::max(even, ++rows_of_width[row.cells.size()]);
      rows.push_back(row);
    }
  }

  /// A new cursor, which shares nothing with others, at the rows after the header.
  [[nodiscard]] CsvCursor body() const {
    CsvCursor cursor(content, start.separator());
    Row row;
    for (std::size_t k = 0; k <= header; ++k) cursor.next(row);
    return cursor;
  }

  std::string_view content;
  CsvCursor start;
  std::vector<Row> rows;
  std::size_t even = 0;  ///< The most rows that have the same number of cells, above one.
  std::size_t header = 0;
};

/// The first row that is as full as the data, so no title. The corner of a matrix may be empty.
inline std::size_t first_full_row(const std::vector<Row>& rows) {
  std::vector<std::size_t> counts;
  for (std::size_t k = rows.size() / 2; k < rows.size(); ++k) counts.push_back(filled_cells(rows[k]));
  std::sort(counts.begin(), counts.end());
  const std::size_t usual = counts[counts.size() / 2];
  const auto full = [&](const Row& row) { return filled_cells(row) + (row.cells[0].empty() ? 1 : 0) >= usual; };
  return std::find_if(rows.begin(), rows.end(), full) - rows.begin();
}

/// Whether the row just above the header has numbers wherever the row below it has, as after a careless sort.
inline bool data_above_header(const Layout& layout) {
  const std::size_t header = layout.header;
  if (header == 0 || header + 1 == layout.rows.size() || layout.rows[header].after_gap) return false;
  const Row& above = layout.rows[header - 1];
  const Row& below = layout.rows[header + 1];
  const auto alike = [](std::string_view a, std::string_view b) { return is_number(a) == is_number(b); };
  return filled_cells(above) == filled_cells(below) && std::any_of(above.cells.begin(), above.cells.end(), is_number) &&
         std::equal(above.cells.begin(), above.cells.end(), below.cells.begin(), below.cells.end(), alike);
}

/// pandas writes a pivot of named values under three rows: that name over each column, the columns' ids, and the name
/// of the rows alone. This makes one header of them.
inline bool join_pivot_header(Layout& layout) {
  std::vector<Row>& rows = layout.rows;
  if (rows.size() < 4 || rows[0].cells.size() < 2 || rows[1].cells.size() != rows[0].cells.size()) return false;
  const auto& top = rows[0].cells;
  if (!top[0].empty() || top[1].empty() || std::count(top.begin(), top.end(), top[1]) + 1 != std::ssize(top) ||
      filled_cells(rows[2]) != 1 || rows[2].cells[0].empty() || (top.size() == 2 && holds_data(rows[1]))) {
    return false;
  }
  rows[1].cells[0] = rows[2].cells[0];
  rows[2] = rows[1];
  layout.header = 2;
  return true;
}

/// The possible layouts, likeliest first. Commas come last among equals, since they also stand inside numbers.
inline std::vector<Layout> possible_layouts(std::string_view content) {
  const bool declared = content.size() > 5 && lowered(content.substr(0, 4)) == "sep=" &&
                        std::string_view(",;\t|").find(content[4]) != std::string_view::npos;
  std::vector<Layout> layouts;
  for (const char separator : {'\t', ';', '|', ','}) {
    if (!declared || separator == content[4]) layouts.emplace_back(content, separator);
  }
  std::erase_if(layouts, [](const Layout& layout) { return layout.rows.empty(); });
  const auto merit = [](const Layout& layout) {
    return 2 * layout.even + (layout.even == 0 && layout.start.separator() == ',' ? 1 : 0);
  };
  std::stable_sort(layouts.begin(), layouts.end(), [&](const auto& a, const auto& b) { return merit(a) > merit(b); });
  return layouts;
}

/// The header is the first row that passes `is_header` or, failing that, the first full row.
inline Layout find_layout(std::string_view content, const HeaderTest& is_header, const std::string& name) {
  std::vector<Layout> layouts = possible_layouts(content);
  if (layouts.empty() || content.find_first_not_of(",;\t| \r\n") == std::string_view::npos) reject(name, " is empty");
  if (join_pivot_header(layouts[0])) return std::move(layouts[0]);
  for (Layout& layout : layouts) {
    layout.header = std::find_if(layout.rows.begin(), layout.rows.end(), is_header) - layout.rows.begin();
    if (layout.header == layout.rows.size()) continue;
    if (data_above_header(layout)) {
      reject(name, ", line ", layout.rows[layout.header - 1].line,
             ": this looks like data, but the header is below it; move it, or put an empty row after it");
    }
    return std::move(layout);
  }
  layouts[0].header = first_full_row(layouts[0].rows);
  return std::move(layouts[0]);
}

}  // namespace badmm::io::detail
