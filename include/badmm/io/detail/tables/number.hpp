#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <string_view>

#include "badmm/io/detail/memory.hpp"
#include "badmm/io/detail/parse_double.hpp"
#include "badmm/io/detail/words.hpp"

// Numbers as programs and spreadsheets write them. Nothing here depends on the locale.

namespace badmm::io::detail {

/// Stands for `null` until it is known what that means.
inline constexpr double kNull = std::numeric_limits<double>::quiet_NaN();

/// Likewise for a blank cell. It differs from `kNull` in its sign.
inline double blank_number() { return std::copysign(kNull, -1.0); }
inline bool stands_for_blank(double value) { return std::isnan(value) && std::signbit(value); }

/// Whether a cell is empty, or has what pandas, R, a spreadsheet or a person writes for a missing number.
inline bool is_blank(std::string_view cell) {
  constexpr std::array<std::string_view, 10> kMarks{"",     "na", "nan", "n/a",          "#n/a",
                                                    "<na>", "-",  "--",  "\xE2\x80\x93", "\xE2\x80\x94"};
  return cell.size() <= 4 && std::find(kMarks.begin(), kMarks.end(), lowered(cell)) != kMarks.end();
}

/// What `null` stands for in some numbers, which is also the one infinity that they may hold: +infinity in a maximum
/// or a cost, -infinity in a minimum or a gain. Empty where every number must be finite.
using OpenEnd = std::optional<double>;

/// What the cells of a table that hold no finite number stand for. Where one is empty, they are refused.
struct Gaps {
  OpenEnd open;
  std::optional<double> blank;
};

inline OpenEnd forbidding(bool maximize) { return maximize ? -kInfinity : kInfinity; }

/// Why a null or an infinity cannot stand here, or nothing if it can.
inline std::optional<std::string> open_end_fault(double value, OpenEnd open) {
  if (std::isfinite(value) || (open && (std::isnan(value) || value == *open))) return {};
  const char* found = std::isnan(value) ? "null" : value > 0 ? "inf" : "-inf";
  if (!open) return text("found ", found, ", but a finite number is needed here");
  return text("found ", found, ", but the only infinity allowed here is ", *open > 0 ? "inf" : "-inf");
}

/// A finite number as C writes it, such as -12.5 or 1e-3.
inline std::optional<double> plain_number(std::string_view word) {
  const std::optional<double> value = parse_double(word);
  return value && std::isfinite(*value) ? value : std::nullopt;
}

/// The commonest cells, quickly: up to 15 digits, with perhaps a minus and a decimal mark. The digits and the power of
/// ten are both exact in a double, so their quotient is correctly rounded. Gives NaN for any other cell.
inline double short_number(std::string_view cell, char decimal) {
  static constexpr std::array kPowers{1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                      1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
  const bool negative = cell.starts_with('-');
  if (negative) cell.remove_prefix(1);
  if (cell.empty() || cell.size() > 15 || cell.back() == decimal) return kNull;
  std::int64_t digits = 0;
  std::size_t decimals = 0;
  for (std::size_t k = 0; k < cell.size(); ++k) {
    if (is_digit(cell[k])) {
      digits = 10 * digits + (cell[k] - '0');
    } else if (cell[k] == decimal && decimals == 0) {
      decimals = cell.size() - k - 1;
    } else {
      return kNull;
    }
  }
  const double size = static_cast<double>(digits) / kPowers[decimals];
  return negative ? -size : size;
}

/// Removes the first of `options` that `word` starts with, and returns it.
inline std::string_view take_prefix(std::string_view& word, std::initializer_list<std::string_view> options) {
  for (const std::string_view option : options) {
    if (!word.starts_with(option)) continue;
    word.remove_prefix(option.size());
    return option;
  }
  return {};
}

inline std::string_view take_digits(std::string_view& word) {
  const std::string_view digits = word.substr(0, std::find_if_not(word.begin(), word.end(), is_digit) - word.begin());
  word.remove_prefix(digits.size());
  return digits;
}

inline std::string_view take_space(std::string_view& word) {
  return take_prefix(word, {" ", "\xC2\xA0", "\xE2\x80\xAF", "\xE2\x80\x89"});
}
inline void skip_spaces(std::string_view& word) {
  while (!take_space(word).empty()) {
  }
}
inline std::string_view take_sign(std::string_view& word) { return take_prefix(word, {"+", "-", "\xE2\x88\x92"}); }
/// Dollar, euro, pound or yen.
inline std::string_view take_currency(std::string_view& word) {
  return take_prefix(word, {"$", "\xE2\x82\xAC", "\xC2\xA3", "\xC2\xA5"});
}

/// Takes whole digits, which may be grouped in threes.
inline std::string take_grouped_digits(std::string_view& word, char decimal) {
  std::string digits(take_digits(word));
  if (digits.empty() || digits.size() > 3 || digits[0] == '0') return digits;
  for (std::string_view rest = word;; word = rest) {
    const bool gap =
        !take_prefix(rest, {decimal == '.' ? "," : ".", "'", "\xE2\x80\x99"}).empty() || !take_space(rest).empty();
    const std::string_view group = take_digits(rest);
    if (!gap || group.size() != 3) return digits;
    digits += group;
  }
}

struct CellNumber {
  double value = 0;
  std::string_view currency;
};

/// Reads a cell such as -1 234,5 or $1,234.50, or one of the words inf, infinity and null. A dash with a currency is 0,
/// as accounting formats write it.
inline std::optional<CellNumber> cell_number(std::string_view cell, char decimal) {
  std::string_view sign = take_sign(cell);
  std::string_view currency = take_currency(cell);
  skip_spaces(cell);
  if (sign.empty()) sign = take_sign(cell);
  if (sign == "-" && (cell.empty() || !is_digit(cell[0]))) {
    std::string_view rest = cell;
    skip_spaces(rest);
    const std::string_view symbol = currency.empty() ? take_currency(rest) : currency;
    if (rest.empty() && !symbol.empty()) return CellNumber{0, symbol};
  }
  const double unit = sign.empty() || sign == "+" ? 1 : -1;
  if (!cell.empty() && !is_digit(cell[0]) && cell[0] != decimal) {
    const std::string word = lowered(cell.substr(0, 9));
    if (word == "inf" || word == "infinity") return CellNumber{unit * kInfinity, {}};
    return word == "null" && sign.empty() ? std::optional(CellNumber{kNull, {}}) : std::nullopt;
  }
  std::string plain = take_grouped_digits(cell, decimal);
  if (!take_prefix(cell, {{&decimal, 1}}).empty()) plain.append(".").append(take_digits(cell));
  if (!take_prefix(cell, {"e", "E"}).empty()) {
    plain.append("e").append(take_prefix(cell, {"+", "-"}));
    plain.append(take_digits(cell));
  }
  skip_spaces(cell);
  if (currency.empty()) currency = take_currency(cell);
  const auto value = plain_number(plain);
  if (!value || !cell.empty()) return {};
  return CellNumber{unit * *value, currency};
}

inline bool has_mark(std::string_view cell) { return cell.find_first_of(".,") != std::string_view::npos; }
inline bool is_number(std::string_view cell) { return cell_number(cell, '.') || cell_number(cell, ','); }

/// The decimal mark without which a cell is no number, if there is one: '.' for 12.5, but neither for 1.234.
inline std::optional<char> decimal_shown(std::string_view cell) {
  if (!has_mark(cell)) return {};
  const bool point = cell_number(cell, '.').has_value();
  if (point == cell_number(cell, ',').has_value()) return {};
  return point ? '.' : ',';
}

}  // namespace badmm::io::detail
