#pragma once

#include <algorithm>
#include <cmath>
#include <ostream>
#include <string>
#include <string_view>
#include <vector>

#include "badmm/io/detail/output/placement.hpp"

// The CSV files of an output folder. Each is made from an array as the folder stores it.

namespace badmm::io::detail {

/// Whether a spreadsheet could take a cell for a formula. Leading apostrophes are looked past, so that a reader can
/// always undo the guard by dropping one.
inline bool looks_like_formula(std::string_view cell) {
  const bool negative_number =
      cell.size() > 1 && cell[0] == '-' && cell.find_first_not_of("0123456789", 1) == std::string_view::npos;
  const std::size_t first = cell.find_first_not_of("' ");
  return !negative_number && first != std::string_view::npos &&
         std::string_view("=+-@\t\r\n").find(cell[first]) != std::string_view::npos;
}

/// An id as a CSV cell that stays text.
inline std::string csv_cell(const std::string& id) {
  std::string cell = looks_like_formula(id) ? "'" + id : id;
  if (cell.find_first_of(",;\"\t\r\n") == std::string::npos && !cell.starts_with(' ') && !cell.ends_with(' ')) {
    return cell;
  }
  std::string quoted = "\"";
  for (const char c : cell) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

inline std::string id_cell(const std::vector<std::string>& ids, Index n) {
  return ids.empty() ? std::to_string(n) : csv_cell(ids[n]);
}

/// From assignment.npy: a row for each chosen pair, and one with an empty owner for each item that has none.
inline void write_assignment_table(std::ostream& out, const Input& input, const Array& owners) {
  out << "item,owner\n";
  for (Index item = 0; item < owners.rows; ++item) {
    const std::string start = id_cell(input.item_ids, item) + ',';
    for (Index column = 0; column < owners.cols; ++column) {
      const auto owner = static_cast<Index>(owners.at(item, column));
      if (owner >= 0 || column == 0) out << start << (owner >= 0 ? id_cell(input.owner_ids, owner) : "") << '\n';
    }
  }
}

/// The same from pairs.npy.
inline void write_pairs_table(std::ostream& out, const Input& input, const Array& pairs) {
  out << "item,owner\n";
  Index row = 0;
  for (Index item = 0; item < input.total_items; ++item) {
    const std::string start = id_cell(input.item_ids, item) + ',';
    const Index first = row;
    for (; row < pairs.rows && static_cast<Index>(pairs.at(row, 0)) == item; ++row) {
      out << start << id_cell(input.owner_ids, static_cast<Index>(pairs.at(row, 1))) << '\n';
    }
    if (row == first) out << start << '\n';
  }
}

/// From x.npy: a row for each pair that gets a part of its item's amount. `input` must be the whole problem.
inline void write_amounts_table(std::ostream& out, const Input& input, const Array& x) {
  const Pattern& pattern = pattern_of(input);
  out << "item,owner,amount\n";
  for (Index item = 0; item < pattern.items; ++item) {
    for (Index slot = 0; slot < pattern.slots(item); ++slot) {
      const Index pair = pattern.first_pair(item) + slot;
      const Index place = input.pair_rows.empty() ? pair : input.pair_rows[pair];
      const double amount =
          amount_of(x.at(place / x.cols, place % x.cols), constraints_of(input)[0].weights.of_item(item));
      if (amount == 0) continue;
      // Twelve digits hide the errors of adding up amounts that are not whole.
      out << id_cell(input.item_ids, item) << ',' << id_cell(input.owner_ids, pattern.owner(item, slot)) << ','
          << figure(amount, amount == std::floor(amount) ? 17 : 12) << '\n';
    }
  }
}

/// Excel takes a CSV file for the local code page, unless it starts with this.
inline constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";

inline bool needs_byte_order_mark(const Input& input) {
  const auto beyond_ascii = [](const std::string& id) {
    return std::any_of(id.begin(), id.end(), [](unsigned char c) { return c > 0x7F; });
  };
  return std::any_of(input.item_ids.begin(), input.item_ids.end(), beyond_ascii) ||
         std::any_of(input.owner_ids.begin(), input.owner_ids.end(), beyond_ascii);
}

}  // namespace badmm::io::detail
