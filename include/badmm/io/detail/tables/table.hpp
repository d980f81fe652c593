#pragma once

#include <omp.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <exception>
#include <filesystem>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "badmm/detail/base/shards.hpp"
#include "badmm/io/detail/tables/cell_reader.hpp"
#include "badmm/io/detail/tables/decode.hpp"
#include "badmm/io/detail/tables/ids.hpp"
#include "badmm/io/detail/tables/layout.hpp"
#include "badmm/io/detail/tables/vocabulary.hpp"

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

/// The same or, if there are none, those that have the name before a unit.
inline std::vector<std::size_t> columns_named_apart_from_unit(Row row, std::string_view name) {
  if (columns_named(row, name).empty()) {
    for (std::string_view& cell : row.cells) cell = without_unit(cell);
  }
  return columns_named(row, name);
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
    for (Row& row : std::span(layout_.rows).subspan(layout_.header + 1)) fit_to_header(row);
  }

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] const Row& header() const { return header_; }
  /// The first rows of data. Each has at least as many cells as the header.
  [[nodiscard]] std::span<const Row> sample() const { return std::span(layout_.rows).subspan(layout_.header + 1); }
  [[nodiscard]] Index rows() const { return rows_; }

  /// A unit in the header, as in "cost (EUR)", may be left out of the name.
  [[nodiscard]] std::size_t column(std::string_view name) const {
    const std::vector<std::size_t> found = columns_named_apart_from_unit(header_, name);
    if (found.empty()) {
      refuse_data_as_header();
      reject(name_, ", line ", header_.line, ": there is no column ", in_quotes(name), suggestion(name, header_.cells),
             "; the header has ", listed(header_.cells));
    }
    if (found.size() > 1) reject(place(header_, found[1]), ": column ", found[0] + 1, " has this name too");
    return found[0];
  }

  /// Throws if the header looks like the row below it. For when the expected names were not found.
  void refuse_data_as_header() const {
    const auto& cells = header_.cells;
    const auto alike = [](std::string_view a, std::string_view b) {
      return is_blank(b) || (is_number(a) == is_number(b) && !kThings.is(a) && !kLabels.is(a));
    };
    if (cells[0].empty() || std::none_of(cells.begin(), cells.end(), is_number) ||
        !std::equal(cells.begin(), cells.end(), sample()[0].cells.begin(), alike)) {
      return;
    }
    reject(name_, ", line ", header_.line, ": this row (", listed(cells),
           ") looks like data, so the header is missing; ",
           "add a header row that names the columns or, in a matrix, the owners");
  }

  [[nodiscard]] bool has_at_most(Index rows) const {
    CsvCursor cursor = layout_.body();
    for (Row row; rows >= 0 && cursor.next(row);) --rows;
    return rows >= 0;
  }

  /// Calls `use` with each row's cell of one column, before the table is loaded.
  template <class Use>
  void for_each_cell(std::size_t column, const Use& use) const {
    CsvCursor cursor = layout_.body();
    for (Row row; cursor.next(row);) use(column < row.cells.size() ? row.cells[column] : std::string_view{});
  }

  /// Reads every row: the ids of one or more columns, and the numbers of others. While one thread cuts the next block
  /// of rows into cells, others turn the last block into numbers and ids. The first `alike` columns of numbers hold
  /// one quantity, as those of a matrix do.
  void load(std::span<IdColumn> ids, const std::vector<std::size_t>& numeric, std::size_t alike = 1) {
    std::vector<std::size_t> columns = numeric;
    for (const IdColumn& column : ids) columns.push_back(column.column());
    alignas(kCacheLine) CsvCursor cursor = layout_.body();
    alignas(kCacheLine) CellReader reader(layout_, numeric, alike, decimal_);
    std::vector<std::vector<double>> values(numeric.size());
    const Index bytes = cursor.bytes_left();
    Block block(columns.size());
    Block next(columns.size());
    cut(cursor, columns, numeric.size(), block);
    reserve(ids, values, block.rows * (bytes / (bytes - cursor.bytes_left()) + (cursor.bytes_left() > 0 ? 1 : 0)));
    for (; block.rows > 0; std::swap(block, next)) {
      const int threads = cursor.bytes_left() > 0 ? omp_get_max_threads() : 1;
      // The longest tasks start first. A fault in this block is still reported before one in the next.
      std::exception_ptr next_fault;
      badmm::detail::parallel_for(std::ssize(ids) + 2, threads, [&](Index task, int /*thread*/) {
        if (task == 2) return convert(block, numeric, reader, values);
        if (task > 0) {
          const Index k = task == 1 ? 0 : task - 2;
          return ids[k].append(block.column(numeric.size() + k));
        }
        try {
          cut(cursor, columns, numeric.size(), next);
        } catch (...) {
          next_fault = std::current_exception();
        }
      });
      if (next_fault) std::rethrow_exception(next_fault);
      rows_ += block.rows;
    }
    any_blank_ = reader.met_blank();
    for (std::size_t k = 0; k < numeric.size(); ++k) numbers_[numeric[k]] = owned(std::move(values[k]));
  }

  /// A loaded column, with `kNull` and `blank_number()` in it.
  [[nodiscard]] std::span<const double> loaded(std::size_t column) const {
    return {static_cast<const double*>(numbers_.at(column).data), static_cast<std::size_t>(rows_)};
  }

  /// What the value of a loaded cell stands for. Throws if it cannot stand there.
  [[nodiscard]] double fill_gap(double value, Index row, std::size_t column, const Gaps& gaps) const {
    if (stands_for_blank(value)) {
      if (gaps.blank) return *gaps.blank;
      reject(place(row, column), ": the cell is empty, or marked as missing; write a number",
             gaps.open ? ", or null for no limit" : "");
    }
    if (const auto fault = open_end_fault(value, gaps.open)) reject(place(row, column), ": ", *fault);
    return std::isfinite(value) ? value : gaps.open.value_or(kNull);
  }

  /// The numbers of a loaded column, with its gaps filled.
  [[nodiscard]] Array numbers(std::size_t column, const Gaps& gaps) const {
    const std::span<const double> values = loaded(column);
    std::vector<double> copy;
    for (Index row = 0; row < rows_; ++row) {
      if (std::isfinite(values[row])) continue;
      if (copy.empty()) copy.assign(values.begin(), values.end());
      copy[row] = fill_gap(values[row], row, column, gaps);
    }
    return copy.empty() ? numbers_.at(column) : owned(std::move(copy));
  }

  [[nodiscard]] Index blanks(std::size_t column) const {
    const std::span<const double> values = loaded(column);
    return any_blank_ ? std::count_if(values.begin(), values.end(), stands_for_blank) : 0;
  }

  /// Whether the file ends where the last cell of a row should start, as one that was cut short may.
  [[nodiscard]] bool ends_before_cell(std::size_t column) const {
    return column + 1 == header_.cells.size() && content_.data.ends_with(layout_.start.separator()) &&
           stands_for_blank(loaded(column).back());
  }

  /// Finds a row of data again, for a message.
  [[nodiscard]] Index line_of(Index number) const {
    CsvCursor cursor = layout_.body();
    Row row;
    for (Index k = 0; k <= number; ++k) cursor.next(row);
    return row.line;
  }

  [[nodiscard]] std::string place(const Row& row, std::size_t column) const {
    const bool named = column < header_.cells.size() && !header_.cells[column].empty();
    return text(name_, ", line ", row.line, ", column ", column + 1,
                named ? " (" + in_quotes(header_.cells[column]) + ")" : "");
  }
  [[nodiscard]] std::string place(Index row, std::size_t column) const { return place(Row{{}, line_of(row)}, column); }

 private:
  /// The cells of some rows, column by column.
  struct Block {
    static constexpr std::size_t kCells = 250'000;

    explicit Block(std::size_t columns) : capacity(kCells / columns + 1) {}

    [[nodiscard]] std::span<const std::string_view> column(std::size_t k) const {
      return std::span(cells).subspan(k * capacity, rows);
    }

    Index capacity;
    Index rows = 0;
    std::vector<std::string_view> cells;
  };

  /// Fills a block with the next rows. The `columns` from `first_id` on hold ids.
  void cut(CsvCursor& cursor, const std::vector<std::size_t>& columns, std::size_t first_id, Block& block) const {
    const Index capacity = block.capacity = std::min(block.capacity, cursor.bytes_left());
    block.cells.resize(capacity * columns.size());
    Index rows = 0;
    for (Row row; rows < capacity && cursor.next(row); ++rows) {
      if (row.cells.size() != header_.cells.size() || row.fault != nullptr) fit_to_header(row);
      for (std::size_t k = 0; k < columns.size(); ++k) {
        const std::string_view& cell = row.cells[columns[k]];
        const std::size_t size = cell.size();
        if (size == 0 && k >= first_id) refuse_empty_id(row, columns[k]);
        // Field by field: one wide load of what was just stored in two halves would stall.
        block.cells[k * capacity + rows] = {cell.data(), size};
      }
    }
    block.rows = rows;
  }

  [[noreturn]] void refuse_empty_id(const Row& row, std::size_t column) const {
    const bool total = total_label(row.cells[0]) != TotalLabel::none;
    reject(place(row, column), ": the id is empty", total ? "; if this is a row of totals, delete it" : "");
  }

  void convert(const Block& block, const std::vector<std::size_t>& numeric, CellReader& reader,
               std::vector<std::vector<double>>& values) const {
    for (std::size_t k = 0; k < numeric.size(); ++k) {
      for (const std::string_view cell : block.column(k)) {
        if (!reader.append(cell, values[k])) reject(place(std::ssize(values[k]), numeric[k]), ": ", reader.fault(cell));
      }
    }
  }

  /// Throws unless a row has the header's cells. A margin may leave out the corner where it meets the other.
  void fit_to_header(Row& row) const {
    const std::size_t width = header_.cells.size();
    if (row.fault != nullptr) reject(place(row, row.cells.size() - 1), ": ", row.fault);
    if (row.cells.size() + 1 == width && margin_of(row.cells[0]) != Margin::none &&
        margin_of(header_.cells.back()) != Margin::none) {
      row.cells.emplace_back();
    }
    if (row.cells.size() < width) {
      reject(place(row, row.cells.size()), ": the row ends after ", row.cells.size(), " of the header's ", width,
             " columns; is it cut short?");
    }
    for (std::size_t k = width; k < row.cells.size(); ++k) {
      if (row.cells[k].empty()) continue;
      reject(place(row, k), ": ", in_quotes(row.cells[k]), " lies beyond the ", width,
             " columns of the header on line ", header_.line,
             "; a cell that holds the separator needs quotes, and row names need a header cell, even an empty one");
    }
  }

  /// Makes room for the rows that are expected, or refuses a table that memory cannot hold.
  void reserve(std::span<IdColumn> ids, std::vector<std::vector<double>>& values, Index rows) const {
    require_memory(static_cast<double>(rows) * static_cast<double>(8 * values.size() + 4 * ids.size()),
                   text("the rows of ", name_));
    for (IdColumn& column : ids) column.reserve(rows);
    for (std::vector<double>& column : values) reserve_large(column, rows);
  }

  std::string name_;
  Bytes content_;
  Layout layout_;
  Row header_;
  std::optional<char> decimal_;
  Index rows_ = 0;
  bool any_blank_ = false;
  std::map<std::size_t, Array> numbers_;
};

}  // namespace badmm::io::detail
