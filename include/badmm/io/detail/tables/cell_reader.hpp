#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "badmm/io/detail/tables/csv.hpp"
#include "badmm/io/detail/tables/number.hpp"
#include "badmm/io/detail/tables/padded_dash.hpp"
#include "badmm/io/detail/tables/quantity.hpp"

namespace badmm::io::detail {

/// Reads the numbers of one table, which share a decimal mark and at most one currency.
class CellReader {
 public:
  /// `columns` hold the table's numbers, and the first `alike` of them hold one quantity.
  CellReader(const Layout& layout, std::vector<std::size_t> columns, std::size_t alike, std::optional<char> decimal)
      : body_(layout.body()),
        columns_(std::move(columns)),
        dashes_(layout, columns_),
        alike_(alike),
        decimal_(decimal.value_or(kUnknown)) {}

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
    if (cell == "-") {
      return "this dash has spaces around it, so it may be the 0 of an accounting format or mark a missing number; "
             "write 0 or leave the cell empty, or save the sheet with its numbers in the General format";
    }
    if (!is_number(cell) && is_quantity(cell)) {
      return text(in_quotes(cell), " is not a number as it stands; write it like -12.5, with no unit. For percentages ",
                  "and amounts in brackets, save the sheet with its numbers in the General format");
    }
    if (!is_number(cell)) {
      return text(in_quotes(cell), " is not a number; replace each word by a number like -12.5, or by null for a ",
                  "forbidden pair or no limit");
    }
    if (decimal_ == kUnknown && has_mark(cell)) {
      const auto reading = [&](char mark) { return cell_number(cell, mark).value_or(CellNumber{}).value; };
      return text(in_quotes(cell), " is ambiguous: its mark may set off decimals or thousands. Give the decimal mark, ",
                  "with --decimal or with the table's \"decimal\" key: '.' makes it ", reading('.'),
                  ", and ',' makes it ", reading(','));
    }
    if (cell_number(cell, decimal_)) return text(in_quotes(cell), " is not in ", currency_, ", as earlier numbers are");
    return text(in_quotes(cell), " does not fit the decimal mark '", decimal_, "', which ",
                shown_on_line_ > 0 ? text("line ", shown_on_line_, " uses") : "was given");
  }

 private:
  static constexpr char kUnknown = 0;

  std::optional<double> read_any(std::string_view cell) {
    if ((cell.empty() || !is_digit(cell.back())) && is_blank(cell)) {
      const Dash dash = cell == "-" ? dashes_.meaning(cell) : Dash::blank;
      if (dash != Dash::blank) return dash == Dash::zero ? std::optional(0.0) : std::nullopt;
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

  /// How the numbers of one quantity are written. A program that writes 1.2 as 1.200 also writes 950 as 950.000, so a
  /// mark that stands beside a bare number, and before a final zero, is likely to set off thousands.
  struct Style {
    bool final_zero = false;
    bool bare = false;
  };

  /// Goes by the first number that can be read in one way only. If there is none, every mark must be the one that is
  /// usual with the separator, and the numbers must be written as decimals are.
  bool choose_decimal() {
    CsvCursor cursor = body_;
    const char usual = cursor.separator() == ';' ? ',' : '.';
    bool all_usual = true;
    std::vector<Style> styles(columns_.size());
    for (Row row; cursor.next(row);) {
      for (std::size_t k = 0; k < columns_.size(); ++k) {
        const std::string_view cell = columns_[k] < row.cells.size() ? row.cells[columns_[k]] : "";
        if (const auto shown = decimal_shown(cell)) {
          decimal_ = *shown;
          shown_on_line_ = row.line;
          return true;
        }
        const auto last_digit = std::find_if(cell.rbegin(), cell.rend(), is_digit);
        if (last_digit == cell.rend()) continue;
        Style& style = styles[k < alike_ ? 0 : k];
        if (has_mark(cell)) {
          style.final_zero = style.final_zero || *last_digit == '0';
        } else {
          style.bare = true;
        }
        if (cell.find(usual == '.' ? ',' : '.') != std::string_view::npos && is_number(cell)) all_usual = false;
      }
    }
    const auto mixed = [](const Style& style) { return style.final_zero && style.bare; };
    if (!all_usual || std::any_of(styles.begin(), styles.end(), mixed)) return false;
    decimal_ = usual;
    return true;
  }

  CsvCursor body_;
  std::vector<std::size_t> columns_;
  DashReader dashes_;
  std::size_t alike_;
  char decimal_;
  bool met_blank_ = false;
  Index shown_on_line_ = 0;
  std::string_view currency_;
};

}  // namespace badmm::io::detail
