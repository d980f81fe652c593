#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "badmm/io/detail/tables/number.hpp"
#include "badmm/io/detail/tables/vocabulary.hpp"

// Cells that a person takes for numbers, though they are not read as such.

namespace badmm::io::detail {

/// Those that may stand before a number, besides the dollar sign.
inline constexpr WordSet kCurrencies{
    " € £ ¥ ₹ ₩ ₽ ₺ usd eur gbp jpy chf cad aud inr cny sek nok dkk pln kr zł rs "};
inline constexpr WordSet kUnits{" h hr hour m min minute s sec d day g t l ml km mi cm mm ft m2 m² m³ k x pcs fte "};

/// Takes digits, with the marks and single spaces that stand between them.
inline std::string_view take_numeral(std::string_view& cell) {
  const auto joins = [&](std::size_t at) {
    return std::string_view(".,' ").find(cell[at]) != std::string_view::npos && at + 1 < cell.size() &&
           is_digit(cell[at + 1]);
  };
  std::size_t length = 0;
  while (length < cell.size() && (is_digit(cell[length]) || joins(length))) ++length;
  const std::string_view numeral = cell.substr(0, length);
  cell.remove_prefix(length);
  return numeral;
}

/// Takes all that comes before the next digit, and returns it in lower case.
inline std::string take_affix(std::string_view& cell) {
  const std::string_view affix = cell.substr(0, cell.find_first_of("0123456789"));
  cell.remove_prefix(affix.size());
  return lowered(affix);
}

/// Whether a cell is a number, or an amount such as 50%, 1:30, (3), 1/2, <5, CHF 12, 12 kg or 1h 30m. Dates, phone
/// numbers, addresses and codes such as A12 are not.
inline bool is_quantity(std::string_view cell) {
  if (is_number(cell)) return true;
  const auto only = [](std::string_view affix, std::string_view marks) {
    return affix.find_first_not_of(marks) == std::string_view::npos;
  };
  const auto units = [](const std::string& affix, bool leading) {
    const std::vector<std::string> words = words_of(affix);
    return !words.empty() && std::all_of(words.begin(), words.end(), [&](const std::string& word) {
      return kCurrencies.has(word) || (!leading && (kUnits.has(word) || kAmounts.has(word) || kTimes.has(word)));
    });
  };
  if (std::count(cell.begin(), cell.end(), '/') > 1) return false;
  const std::string prefix = take_affix(cell);
  if (!only(prefix, "(<>=~+-$., ") && !units(prefix, true)) return false;
  while (is_number(take_numeral(cell))) {
    // Any one word in lower case after a space is a unit, as in "12 crates".
    if (cell.starts_with(' ') && only(cell.substr(1), "abcdefghijklmnopqrstuvwxyz")) return true;
    const std::string affix = take_affix(cell);
    if (cell.empty()) return only(affix, "%)+-$ ") || units(affix, false);
    if (affix != ":" && affix != "/" && !units(affix, false)) return false;
  }
  return false;
}

}  // namespace badmm::io::detail
