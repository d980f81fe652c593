#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <filesystem>
#include <map>
#include <numeric>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "badmm/io/detail/cell_reader.hpp"
#include "badmm/io/detail/decode.hpp"
#include "badmm/io/detail/ids.hpp"
#include "badmm/io/detail/layout.hpp"

namespace badmm::io::detail {

/// The columns of a row that are named `name`: exactly so or, if none is, apart from case and spaces.
inline std::vector<std::size_t> columns_named(const Row& row, std::string_view name) {
  std::vector<std::size_t> exact;
  std::vector<std::size_t> loose;
  const std::string wanted = folded(name);
  for (std::size_t k = 0; k < row.cells.size(); ++k) {
    if (row.cells[k] == name) exact.push_back(k);
    if (!wanted.empty() && folded(row.cells[k]) == wanted) loose.push_back(k);
  }
  return exact.empty() ? loose : exact;
}

/// A CSV file. Look at its header, `load` the columns that matter in one pass, and then take their numbers.
class Table {
 public:
  Table(const std::filesystem::path& path, const HeaderTest& is_header, std::optional<char> decimal)
      : name_(path.string()),
        content_(read_text(File(path))),
        layout_(find_layout(content_.data, is_header, name_)),
        header_(layout_.rows[layout_.header]),
        decimal_(decimal) {
    if (header_.fault != nullptr) reject(place(header_, header_.cells.size() - 1), ": ", header_.fault);
    while (header_.cells.back().empty()) header_.cells.pop_back();
    if (Row row; !layout_.body().next(row)) reject(name_, " has no rows below its header, on line ", header_.line);
    for (const Row& row : sample()) check_shape(row);
  }

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] const Row& header() const { return header_; }
  /// The first rows of data. Each has at least as many cells as the header.
  [[nodiscard]] std::span<const Row> sample() const { return std::span(layout_.rows).subspan(layout_.header + 1); }
  [[nodiscard]] Index rows() const { return rows_; }

  [[nodiscard]] std::size_t column(std::string_view name) const {
    const std::vector<std::size_t> found = columns_named(header_, name);
    if (found.empty()) {
      reject(name_, ", line ", header_.line, ": there is no column ", in_quotes(name), suggestion(name, header_.cells),
             "; the header has ", listed(header_.cells));
    }
    if (found.size() > 1) reject(place(header_, found[1]), ": column ", found[0] + 1, " has this name too");
    return found[0];
  }

  /// Reads every row: the ids of some columns, and the numbers of others.
  void load(std::span<IdColumn> ids, const std::vector<std::size_t>& numeric) {
    CsvCursor cursor = layout_.body();
    CellReader reader(cursor, numeric, decimal_);
    std::vector<std::vector<double>> values(numeric.size());
    const Index bytes = cursor.bytes_left();
    for (Row row; cursor.next(row);) {
      check_shape(row);
      for (IdColumn& column : ids) {
        if (row.cells[column.column()].empty()) reject(place(row, column.column()), ": the id is empty");
        column.push(row.cells[column.column()]);
      }
      for (std::size_t k = 0; k < numeric.size(); ++k) {
        const auto value = reader.read(row.cells[numeric[k]]);
        if (!value) reject(place(row, numeric[k]), ": ", reader.fault(row.cells[numeric[k]]));
        values[k].push_back(*value);
      }
      if (++rows_ == kRowsToEstimate) reserve(ids, values, bytes / (bytes - cursor.bytes_left()) + 1);
    }
    for (IdColumn& column : ids) column.flush();
    for (std::size_t k = 0; k < numeric.size(); ++k) numbers_[numeric[k]] = owned(std::move(values[k]));
  }

  /// The numbers of a loaded column, with each null replaced by the open end.
  [[nodiscard]] Array numbers(std::size_t column, OpenEnd open) const {
    const std::span<const double> values = loaded(column);
    std::vector<double> copy;
    for (Index row = 0; row < rows_; ++row) {
      if (std::isfinite(values[row])) continue;
      if (const auto fault = open_end_fault(values[row], open)) reject(place(row, column), ": ", *fault);
      if (copy.empty()) copy.assign(values.begin(), values.end());
      copy[row] = open.value_or(kNull);
    }
    return copy.empty() ? numbers_.at(column) : owned(std::move(copy));
  }

  /// Whether, in some loaded column, the last row is the sum of the others, give or take rounding.
  [[nodiscard]] bool last_row_sums() const {
    return rows_ > 1 && std::any_of(numbers_.begin(), numbers_.end(), [&](const auto& entry) {
             const std::span<const double> values = loaded(entry.first);
             const double sum = std::accumulate(values.begin(), values.end() - 1, 0.0);
             return std::abs(sum - values.back()) <= 0.01 * std::abs(values.back());
           });
  }

  /// Finds a row of data again, for a message.
  [[nodiscard]] Row row_at(Index number) const {
    CsvCursor cursor = layout_.body();
    Row row;
    for (Index k = 0; k <= number; ++k) cursor.next(row);
    return row;
  }

  [[nodiscard]] std::string place(const Row& row, std::size_t column) const {
    const bool named = column < header_.cells.size() && !header_.cells[column].empty();
    return text(name_, ", line ", row.line, ", column ", column + 1,
                named ? " (" + in_quotes(header_.cells[column]) + ")" : "");
  }
  [[nodiscard]] std::string place(Index row, std::size_t column) const { return place(row_at(row), column); }

 private:
  static constexpr Index kRowsToEstimate = 1000;

  [[nodiscard]] std::span<const double> loaded(std::size_t column) const {
    return {static_cast<const double*>(numbers_.at(column).data), static_cast<std::size_t>(rows_)};
  }

  void check_shape(const Row& row) const {
    const std::size_t width = header_.cells.size();
    if (row.fault != nullptr) reject(place(row, row.cells.size() - 1), ": ", row.fault);
    if (row.cells.size() < width) {
      reject(place(row, row.cells.size()), ": the row ends after ", row.cells.size(), " of the header's ", width,
             " columns; is it cut short?");
    }
    for (std::size_t k = width; k < row.cells.size(); ++k) {
      if (row.cells[k].empty()) continue;
      reject(place(row, k), ": ", in_quotes(row.cells[k]), " lies beyond the ", width,
             " columns of the header on line ", header_.line, "; a cell that holds the separator needs quotes");
    }
  }

  /// Makes room for `factor` times the rows read so far, or refuses a table that memory cannot hold.
  void reserve(std::span<IdColumn> ids, std::vector<std::vector<double>>& values, Index factor) const {
    const Index rows = rows_ * factor;
    require_memory(static_cast<double>(rows) * static_cast<double>(8 * values.size() + 4 * ids.size()),
                   text("the rows of ", name_));
    for (IdColumn& column : ids) column.reserve(rows);
    for (std::vector<double>& column : values) column.reserve(rows);
  }

  std::string name_;
  Bytes content_;
  Layout layout_;
  Row header_;
  std::optional<char> decimal_;
  Index rows_ = 0;
  std::map<std::size_t, Array> numbers_;
};

}  // namespace badmm::io::detail
