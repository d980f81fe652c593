#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <set>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "badmm/io/detail/tables/layout.hpp"

// People type a dash for a missing number, and a spreadsheet's accounting format writes one for 0. The spaces around it
// tell them apart: the format pads a dash as it pads a number, and adds a space for each decimal.

namespace badmm::io::detail {

enum class Dash : std::uint8_t { blank, zero, unclear };

/// Tells what the dashes of one table mean, from its first rows.
class DashReader {
 public:
  /// `columns` are those that hold numbers.
  DashReader(const Layout& layout, const std::vector<std::size_t>& columns) : content_(layout.content) {
    const auto rows = std::span(layout.rows).subspan(layout.header + 1);
    const auto spaced = [&](const Row& row) {
      const auto [before, after] = padding(row.cells[0]);
      return before == 0 && after > 0;
    };
    typed_ = layout.start.separator() == '|' || 2 * std::count_if(rows.begin(), rows.end(), spaced) > std::ssize(rows);
    for (const Row& row : rows) {
      for (const std::size_t column : columns) learn(row.cells[column]);
    }
  }

  /// `dash` is a cell of the table.
  [[nodiscard]] Dash meaning(std::string_view dash) const {
    const Padding spaces = padding(dash);
    if (typed_ || spaces.first == 0 || spaces.second == 0) return Dash::blank;
    return zeros_.contains(spaces) ? Dash::zero : Dash::unclear;
  }

 private:
  /// The spaces before and after a cell.
  using Padding = std::pair<std::size_t, std::size_t>;

  [[nodiscard]] Padding padding(std::string_view cell) const {
    // The cursor copies cells that have quotes or line ends in them, so these do not lie in the text.
    if (cell.empty() || cell.find_first_of("\"\n") != std::string_view::npos) return {};
    const auto start = static_cast<std::size_t>(cell.data() - content_.data());
    const std::string_view head = content_.substr(0, start);
    const std::string_view tail = content_.substr(start + cell.size());
    return {head.size() - (head.find_last_not_of(' ') + 1), std::min(tail.find_first_not_of(' '), tail.size())};
  }

  /// Notes how the format of a number would pad 0. Without decimals that is how it pads a typed dash, so tells nothing.
  void learn(std::string_view cell) {
    const auto [before, after] = padding(cell);
    if (before == 0 || after == 0 || !decimal_shown(cell)) return;
    const std::string_view decimals = cell.substr(cell.find_last_of(".,") + 1);
    if (std::all_of(decimals.begin(), decimals.end(), is_digit)) zeros_.emplace(before, after + decimals.size());
  }

  std::string_view content_;
  bool typed_ = false;  ///< The table is laid out with spaces, as no spreadsheet saves one.
  std::set<Padding> zeros_;
};

}  // namespace badmm::io::detail
