#pragma once

#include <cmath>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "badmm/io/detail/tables/csv.hpp"
#include "badmm/io/detail/tables/number.hpp"

namespace badmm::io::detail {

/// Reads the numbers of one table, which share a decimal mark and at most one currency.
class CellReader {
 public:
  /// `body` and `columns` say where the table's numbers are.
  CellReader(CsvCursor body, std::vector<std::size_t> columns, std::optional<char> decimal)
      : body_(std::move(body)), columns_(std::move(columns)), decimal_(decimal.value_or(kUnknown)) {}

  /// Returns false if the cell is no number: `fault` then says why.
  bool append(std::string_view cell, std::vector<double>& values) {
    double value = short_number(cell, decimal_);
    if (std::isnan(value)) {
      const auto other = read_any(cell);
      if (!other) return false;
      value = *other;
    }
    values.push_back(value);
    return true;
  }

  [[nodiscard]] bool met_blank() const { return met_blank_; }

  [[nodiscard]] std::string fault(std::string_view cell) const {
    if (!is_number(cell)) {
      return text(in_quotes(cell), " is not a number; replace each word by a number like -12.5, or by null for a ",
                  "forbidden pair or no limit");
    }
    if (decimal_ == kUnknown && has_mark(cell)) {
      return text(in_quotes(cell), " is ambiguous: its mark may set off decimals or thousands. Give the decimal mark, ",
                  "with --decimal or with the table's \"decimal\" key");
    }
    if (cell_number(cell, decimal_)) return text(in_quotes(cell), " is not in ", currency_, ", as earlier numbers are");
    return text(in_quotes(cell), " does not fit the decimal mark '", decimal_, "', which ",
                shown_on_line_ > 0 ? text("line ", shown_on_line_, " uses") : "was given");
  }

 private:
  static constexpr char kUnknown = 0;

  std::optional<double> read_any(std::string_view cell) {
    if ((cell.empty() || !is_digit(cell.back())) && is_blank(cell)) {
      met_blank_ = true;
      return blank_number();
    }
    if (decimal_ == kUnknown && has_mark(cell)) {
      if (!is_number(cell) || !choose_decimal()) return {};
    }
    if (decimal_ != ',') {
      if (const auto value = plain_number(cell)) return value;
    }
    const auto number = cell_number(cell, decimal_ == kUnknown ? '.' : decimal_);
    if (!number) return {};
    if (currency_.empty()) currency_ = number->currency;
    if (!number->currency.empty() && number->currency != currency_) return {};
    return number->value;
  }

  /// Goes by the first number that can be read in one way only. If there is none, every mark must be the one that is
  /// usual with the separator.
  bool choose_decimal() {
    CsvCursor cursor = body_;
    const char usual = cursor.separator() == ';' ? ',' : '.';
    bool all_usual = true;
    for (Row row; cursor.next(row);) {
      for (const std::size_t column : columns_) {
        const std::string_view cell = column < row.cells.size() ? row.cells[column] : "";
        if (const auto shown = decimal_shown(cell)) {
          decimal_ = *shown;
          shown_on_line_ = row.line;
          return true;
        }
        if (cell.find(usual == '.' ? ',' : '.') != std::string_view::npos && is_number(cell)) all_usual = false;
      }
    }
    if (all_usual) decimal_ = usual;
    return all_usual;
  }

  CsvCursor body_;
  std::vector<std::size_t> columns_;
  char decimal_;
  bool met_blank_ = false;
  Index shown_on_line_ = 0;
  std::string_view currency_;
};

}  // namespace badmm::io::detail
