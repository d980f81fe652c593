#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

// The same text as different programs save it.

namespace badmm::test {

inline std::string replaced(std::string text, std::string_view from, std::string_view to) {
  for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size()) {
    text.replace(at, from.size(), to);
  }
  return text;
}

/// Each form with its name. Beside ASCII, `text` may hold the letter ë and the sign €.
inline std::vector<std::pair<std::string, std::string>> saved_forms(const std::string& text) {
  const std::string single = replaced(replaced(text, "ë", "\xEB"), "€", "\x80");
  std::string little;
  std::string big;
  for (const char c : single) {
    const char low = c == '\x80' ? '\xAC' : c;
    const char high = c == '\x80' ? '\x20' : '\0';
    little += {low, high};
    big += {high, low};
  }
  return {{"as it is", text},
          {"byte-order mark", "\xEF\xBB\xBF" + text},
          {"Windows-1252", single},
          {"UTF-16LE", "\xFF\xFE" + little},
          {"UTF-16BE", "\xFE\xFF" + big},
          {"UTF-16LE without a mark", little},
          {"UTF-16BE without a mark", big},
          {"CRLF", replaced(text, "\n", "\r\n")},
          {"CR", replaced(text, "\n", "\r")},
          {"trailing spaces", replaced(text, "\n", "  \n")},
          {"empty lines", "\n" + replaced(text, "\n", "\n \n")},
          {"no final line end", text.substr(0, text.size() - 1)},
          {"DOS end mark", text + "\x1A"}};
}

}  // namespace badmm::test
