#pragma once

#include <algorithm>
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

/// A name in lower case (for Latin-1, Greek and Cyrillic letters), with every kind of space as ' '.
inline std::string lowered(std::string_view name) {
  std::string out;
  for (std::size_t at = 0; at < name.size(); ++at) {
    const auto byte = static_cast<unsigned char>(name[at]);
    if ((byte & 0xE0U) != 0xC0U || at + 1 == name.size()) {
      out += byte <= ' ' ? ' ' : static_cast<char>(byte >= 'A' && byte <= 'Z' ? byte + 32 : byte);
      continue;
    }
    unsigned code = (byte & 0x1FU) << 6U | (static_cast<unsigned char>(name[++at]) & 0x3FU);
    const auto within = [&](unsigned first, unsigned last) { return code >= first && code <= last; };
    if (within(0xC0, 0xD6) || within(0xD8, 0xDE) || within(0x391, 0x3A9) || within(0x410, 0x42F)) code += 32;
    if (code == 0xA0) {
      out += ' ';
    } else {
      out += {static_cast<char>(0xC0U | code >> 6U), static_cast<char>(0x80U | (code & 0x3FU))};
    }
  }
  return out;
}

/// What is left of a header when case, spaces, '_' and '-' do not count.
inline std::string folded(std::string_view name) {
  std::string out = lowered(name);
  std::erase_if(out, [](char c) { return c == ' ' || c == '_' || c == '-'; });
  return out;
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
    return folded(name.substr(std::min(name.find_first_not_of('0'), name.size()), kLongest));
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
