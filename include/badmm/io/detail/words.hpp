#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <numeric>
#include <string>
#include <string_view>
#include <vector>

// Comparing and quoting the names that users write. All text is UTF-8.

namespace badmm::io::detail {

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
inline bool is_continuation(char c) { return (static_cast<unsigned char>(c) & 0xC0U) == 0x80U; }

/// The user's text in quotes, short and safe to print on a terminal.
inline std::string in_quotes(std::string_view word) {
  constexpr std::size_t kLongest = 60;
  std::size_t length = std::min(word.size(), kLongest);
  while (length > 0 && length < word.size() && is_continuation(word[length])) --length;
  std::string out(word.substr(0, length));
  std::replace_if(
      out.begin(), out.end(), [](unsigned char c) { return c < ' ' || c == 0x7F; }, '?');
  return "'" + out + (length < word.size() ? "...'" : "'");
}

/// The first few of some names, in quotes.
template <class Names>
std::string listed(const Names& names) {
  constexpr int kMost = 12;
  std::string out;
  int count = 0;
  for (const auto& name : names) {
    if (count++ == kMost) return out + ", ...";
    out += (out.empty() ? "" : ", ") + in_quotes(name);
  }
  return out;
}

inline void append_utf8(std::string& out, char32_t code) {
  const unsigned tail = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  out += static_cast<char>(tail == 0 ? code : (0xFF80U >> tail) | (code >> (6 * tail)));
  for (unsigned k = tail; k-- > 0;) out += static_cast<char>(0x80U | ((code >> (6 * k)) & 0x3FU));
}

/// Replaces each character by what `change` makes of it, and leaves it out if that is 0.
template <class Change>
std::string changed(std::string_view name, Change change) {
  std::string out;
  for (std::size_t at = 0; at < name.size();) {
    const auto lead = static_cast<unsigned char>(name[at++]);
    char32_t code = lead & (0x7FU >> std::countl_one(lead));
    while (at < name.size() && is_continuation(name[at])) code = code << 6U | (name[at++] & 0x3F);
    if (const char32_t result = change(code); result != 0) append_utf8(out, result);
  }
  return out;
}

/// A name in lower case (for Latin-1, Greek and Cyrillic letters), with ordinary spaces and no full-width forms.
inline std::string lowered(std::string_view name) {
  return changed(name, [](char32_t code) -> char32_t {
    const auto within = [&](char32_t first, char32_t last) { return code >= first && code <= last; };
    if (within(0xFF01, 0xFF5E)) code -= 0xFEE0;
    if (code < ' ' || code == 0xA0 || within(0x2000, 0x200D) || code == 0x202F || code == 0x3000 || code == 0xFEFF) {
      return ' ';
    }
    const bool latin = within('A', 'Z') || within(0xC0, 0xD6) || within(0xD8, 0xDE);
    return latin || within(0x391, 0x3A9) || within(0x410, 0x42F) ? code + 32 : code;
  });
}

/// What is left of a header when case, spaces, '_' and '-' do not count.
inline std::string folded(std::string_view name) {
  std::string out = lowered(name);
  std::erase_if(out, [](char c) { return c == ' ' || c == '_' || c == '-'; });
  return out;
}

/// The same for names that a reader would take for one: case, spaces, accents and a final period do not count.
inline std::string appearance(std::string_view name) {
  constexpr std::string_view kFrom0xE0 = "aaaaaa?ceeeeiiii?nooooo??uuuuy?y";
  std::string out = changed(lowered(name), [&](char32_t code) -> char32_t {
    if (code == ' ' || (code >= 0x300 && code <= 0x36F)) return 0;
    return code >= 0xE0 && code <= 0xFF && kFrom0xE0[code - 0xE0] != '?' ? kFrom0xE0[code - 0xE0] : code;
  });
  if (out.ends_with('.')) out.pop_back();
  return out;
}

/// A header up to a unit in brackets at its end: "Mill" for "Mill (EUR)".
inline std::string_view without_unit(std::string_view name) {
  if (!name.ends_with(')') && !name.ends_with(']')) return name;
  const std::size_t open = name.rfind(name.back() == ')' ? '(' : '[');
  if (open == std::string_view::npos || open == 0) return name;
  return name.substr(0, name.find_last_not_of(' ', open - 1) + 1);
}

/// The words of a header, in lower case: "unitCost (EUR)" has unit, cost and eur.
inline std::vector<std::string> words_of(std::string_view name) {
  std::vector<std::string> words(1);
  char last = ' ';
  for (const char c : name) {
    const bool upper = c >= 'A' && c <= 'Z';
    const bool letter = upper || (c >= 'a' && c <= 'z') || is_digit(c) || static_cast<unsigned char>(c) > 0x7F;
    if ((!letter || (upper && last >= 'a' && last <= 'z')) && !words.back().empty()) words.emplace_back();
    if (letter) words.back() += c;
    last = c;
  }
  if (words.back().empty()) words.pop_back();
  for (std::string& word : words) word = lowered(word);
  return words;
}

/// The fewest insertions, deletions, replacements and swaps of neighbours that turn one word into the other.
inline std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> before(b.size() + 1);
  std::vector<std::size_t> last(before);
  std::vector<std::size_t> row(before);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    before.swap(last);
    last.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({last[j] + 1, row[j - 1] + 1, last[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) row[j] = std::min(row[j], before[j - 2] + 1);
    }
  }
  return row.back();
}

/// " (did you mean 'x'?)" if one of `names` is near `word`, and otherwise nothing.
template <class Names>
std::string suggestion(std::string_view word, const Names& names) {
  constexpr std::size_t kLongest = 64;
  const auto essence = [](std::string_view name) {  // Spreadsheets drop leading zeros.
    return appearance(name.substr(std::min(name.find_first_not_of('0'), name.size()), kLongest));
  };
  const std::string wanted = essence(word);
  std::size_t least = (wanted.size() + 1) / 3 + 1;
  std::string out;
  for (const auto& name : names) {
    const std::string other = essence(name);
    const bool stem =
        std::min(wanted.size(), other.size()) >= 3 && (wanted.starts_with(other) || other.starts_with(wanted));
    const std::size_t distance = std::min(edit_distance(wanted, other), stem ? 1 : kLongest);
    if (distance >= least) continue;
    least = distance;
    out = " (did you mean " + in_quotes(name) + "?)";
  }
  return out;
}

}  // namespace badmm::io::detail
