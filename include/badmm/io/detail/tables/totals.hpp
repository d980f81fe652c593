#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "badmm/io/detail/tables/ids.hpp"
#include "badmm/io/detail/tables/table.hpp"

// Finds the totals that spreadsheets and pivot tables put among the items. A label alone seldom settles it, since a
// customer may be called Total, so the numbers must agree.

namespace badmm::io::detail {

/// The finite numbers that a total might stand for.
struct Tally {
  /// Totals are often computed from numbers with more digits than the table shows.
  static constexpr double kRounding = 0.01;

  void add(double value) {
    if (!std::isfinite(value)) return;
    varied = varied || (count > 0 && value != last);
    last = value;
    sum += value;
    ++count;
  }

  [[nodiscard]] bool has_sum(double value) const { return std::abs(sum - value) <= kRounding * std::abs(value); }
  [[nodiscard]] bool has_mean(double value) const { return has_sum(value * static_cast<double>(count)); }

  double sum = 0;
  double last = 0;
  Index count = 0;
  bool varied = false;
};

/// Whether a line with this label and these `values` is a total of the lines that `others` tally, number by number.
inline bool is_total(TotalLabel label, std::span<const double> values, std::span<const Tally> others) {
  Index compared = 0;
  Index sums = 0;
  Index means = 0;
  bool several = false;
  bool varied = false;
  for (std::size_t k = 0; k < values.size(); ++k) {
    if (!std::isfinite(values[k]) || others[k].count == 0) continue;
    if (label == TotalLabel::pivot) return true;
    if (values[k] == 0 && others[k].sum == 0) continue;
    ++compared;
    sums += others[k].has_sum(values[k]) ? 1 : 0;
    means += others[k].has_mean(values[k]) ? 1 : 0;
    several = several || others[k].count > 1;
    varied = varied || others[k].varied;
  }
  if (label == TotalLabel::plain && sums > 0) return true;
  return (several && sums == compared) || (varied && means == compared);
}

/// The first of some lines, which are rows or columns, that is a total of all others or a subtotal of those before it.
/// Each has a label and `width` numbers, which `number(line, k)` gives.
inline std::optional<Index> find_total(Index lines, const std::function<std::string_view(Index)>& label,
                                       std::size_t width, const std::function<double(Index, std::size_t)>& number) {
  // Longer tables are not made by hand or by pivoting, and are spared the time: only their edges are looked at.
  constexpr Index kMostSearched = 10'000;
  const auto at_edge = [&](Index line) { return line < kMostMargins || line >= lines - kMostMargins; };
  const auto totals = [&](Index line, TotalLabel kind, Index first, Index end) {
    std::vector<Tally> others(width);
    for (Index other = first; other < end; ++other) {
      if (other == line || (at_edge(other) && margin_of(label(other)) != Margin::none)) continue;
      for (std::size_t k = 0; k < width; ++k) others[k].add(number(other, k));
    }
    std::vector<double> values(width);
    for (std::size_t k = 0; k < width; ++k) values[k] = number(line, k);
    return is_total(kind, values, others);
  };
  Index group = 0;  // The line after the last one that had such a label.
  for (Index line = 0; line < lines; ++line) {
    if (lines > kMostSearched && !at_edge(line)) continue;
    const TotalLabel kind = total_label(label(line));
    // "Total demand" heads a margin of sizes.
    if (kind == TotalLabel::none || (kind == TotalLabel::possible && margin_of(label(line)) != Margin::none)) continue;
    if (totals(line, TotalLabel::possible, group, line) || (at_edge(line) && totals(line, kind, 0, lines))) return line;
    group = line + 1;
  }
  return {};
}

/// Throws if a loaded list has a row of totals. `numeric` are its columns of numbers.
inline void refuse_total_rows(const Table& table, const IdColumn& ids, const std::vector<std::size_t>& numeric) {
  const auto row = find_total(
      table.rows(), [&](Index line) -> std::string_view { return ids.ids().names()[ids.numbers()[line]]; },
      numeric.size(), [&](Index line, std::size_t k) { return table.loaded(numeric[k])[line]; });
  if (row) reject(table.place(*row, ids.column()), ": this is a row of totals; delete it, or rename it if it is not");
}

/// Throws if one of the loaded columns of a matrix holds totals of the others.
inline void refuse_total_columns(const Table& table, const std::vector<std::size_t>& columns) {
  const auto header = [&](Index line) { return table.header().cells[columns[line]]; };
  const auto found = find_total(std::ssize(columns), header, table.rows(),
                                [&](Index line, std::size_t row) { return table.loaded(columns[line])[row]; });
  if (!found) return;
  reject(table.place(table.header(), columns[*found]), ": this is a column of totals; leave it out with ",
         "--ignore-column ", in_quotes(header(*found)), ", or rename it if it is not");
}

/// Throws if the first or last id on one `side` of a loaded table of pairs has the totals of the `other` side's ids, as
/// when a pivot table is melted with its margins. Ids that a list vouches for are no totals.
inline void refuse_total_pairs(const Table& table, const IdColumn& side, const IdColumn& other, std::size_t numeric) {
  if (side.known() > 0) return;
  const std::span<const double> numbers = table.loaded(numeric);
  for (const Index id : {Index{0}, side.ids().size() - 1}) {
    const TotalLabel kind = total_label(side.ids().names()[id]);
    if (kind == TotalLabel::none) continue;
    std::vector<double> values(other.ids().size(), kNull);
    std::vector<Tally> others(values.size());
    for (Index row = 0; row < table.rows(); ++row) {
      if (side.numbers()[row] == id) {
        values[other.numbers()[row]] = numbers[row];
      } else {
        others[other.numbers()[row]].add(numbers[row]);
      }
    }
    if (!is_total(kind, values, others)) continue;
    const Index row = std::find(side.numbers().begin(), side.numbers().end(), id) - side.numbers().begin();
    reject(table.place(row, side.column()), ": this is a row of totals; delete the rows of ",
           in_quotes(side.ids().names()[id]), ", or rename it if they are not");
  }
}

}  // namespace badmm::io::detail
