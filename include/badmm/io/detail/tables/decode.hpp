#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <filesystem>
#include <string>
#include <string_view>

#include "badmm/io/detail/file.hpp"
#include "badmm/io/detail/tables/other_formats.hpp"
#include "badmm/io/detail/words.hpp"

// The one place where the bytes of a text file become UTF-8.

namespace badmm::io::detail {

/// "name, line L, column C" for a byte of a text. Lines end with LF, CRLF or CR.
inline std::string place_in(const std::string& name, std::string_view content, std::size_t offset) {
  Index line = 1;
  Index column = 1;
  for (std::size_t at = 0; at < std::min(offset, content.size()); ++at) {
    if (content[at] == '\n' || (content[at] == '\r' && content.substr(at + 1, 1) != "\n")) {
      ++line;
      column = 1;
    } else if (!is_continuation(content[at])) {
      ++column;
    }
  }
  return text(name, ", line ", line, ", column ", column);
}

/// The length of the well-formed UTF-8 character that `bytes` starts with, or 0.
inline std::size_t utf8_length(std::string_view bytes) {
  const auto lead = static_cast<unsigned char>(bytes[0]);
  if (lead < 0x80) return 1;
  const std::size_t length = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
  if (lead < 0xC2 || lead > 0xF4 || bytes.size() < length) return 0;
  if (!std::all_of(bytes.begin() + 1, bytes.begin() + length, is_continuation)) return 0;
  const auto second = static_cast<unsigned char>(bytes[1]);
  const bool overlong = (lead == 0xE0 && second < 0xA0) || (lead == 0xF0 && second < 0x90);
  const bool no_character = (lead == 0xED && second > 0x9F) || (lead == 0xF4 && second > 0x8F);
  return overlong || no_character ? 0 : length;
}

/// How many of the first bytes are well-formed UTF-8.
inline std::size_t utf8_prefix(std::string_view bytes) {
  std::size_t at = 0;
  while (at < bytes.size()) {
    std::array<std::uint64_t, 4> words{0x80, 0, 0, 0};
    if (bytes.size() - at >= sizeof(words)) std::memcpy(words.data(), bytes.data() + at, sizeof(words));
    const bool ascii = ((words[0] | words[1] | words[2] | words[3]) & 0x8080808080808080U) == 0;
    if (ascii) {
      at += sizeof(words);
      continue;
    }
    const std::size_t length = utf8_length(bytes.substr(at));
    if (length == 0) break;
    at += length;
  }
  return at;
}

inline std::string from_utf16(std::string_view bytes, bool little_endian, const std::string& name) {
  if (bytes.size() % 2 != 0) reject(name, " is cut short in the middle of a UTF-16 character");
  const auto unit = [&](std::size_t at) -> char32_t {
    if (at >= bytes.size()) return 0;
    const char32_t first = static_cast<unsigned char>(bytes[at]);
    const char32_t second = static_cast<unsigned char>(bytes[at + 1]);
    return little_endian ? second << 8U | first : first << 8U | second;
  };
  std::string out;
  out.reserve(bytes.size() / 2);
  for (std::size_t at = 0; at < bytes.size(); at += 2) {
    char32_t code = unit(at);
    if (code >> 10U == 0x36 && unit(at + 2) >> 10U == 0x37) {
      at += 2;
      code = 0x10000 + ((code & 0x3FFU) << 10U | (unit(at) & 0x3FFU));
    } else if (code >> 11U == 0x1B) {
      reject(place_in(name, out, out.size()), ": half of a UTF-16 character is missing");
    }
    append_utf8(out, code);
  }
  return out;
}

/// Refuses what is more likely another code page, whose ids would come out garbled: Western words do not have four
/// different characters from outside ASCII in a row.
inline std::string from_windows_1252(std::string_view bytes, const std::string& name) {
  constexpr std::u16string_view kFrom0x80 =
      u"\u20AC?\u201A\u0192\u201E\u2026\u2020\u2021\u02C6\u2030\u0160\u2039\u0152?"
      u"\u017D??\u2018\u2019\u201C\u201D\u2022\u2013\u2014\u02DC\u2122\u0161\u203A"
      u"\u0153?\u017E\u0178";
  std::string out;
  out.reserve(bytes.size());
  int run = 0;
  char last = 0;
  for (const char c : bytes) {
    const auto byte = static_cast<unsigned char>(c);
    const char32_t code = byte >= 0x80 && byte < 0xA0 ? kFrom0x80[byte - 0x80] : byte;
    if (c != last) run = byte < 0x80 || byte == 0xA0 ? 0 : run + 1;
    last = c;
    if (run == 4 || (byte >= 0x80 && code == '?')) {
      reject(place_in(name, out, out.size()),
             ": the encoding is not UTF-8, UTF-16 or Windows-1252; save the file as UTF-8");
    }
    append_utf8(out, code);
  }
  return out;
}

/// Whether bytes that are not all UTF-8 still hold as many UTF-8 letters as faults.
inline bool mostly_utf8(std::string_view bytes) {
  Index balance = 0;
  for (std::size_t at = 0; at < bytes.size();) {
    const std::size_t length = utf8_length(bytes.substr(at));
    if (length != 1) balance += length == 0 ? -1 : 1;
    at += std::max<std::size_t>(length, 1);
  }
  return balance >= 0;
}

inline Bytes to_utf8(Bytes bytes, const std::string& name) {
  std::string_view& data = bytes.data;
  if (data.starts_with("\xFF\xFE") || data.starts_with("\xFE\xFF")) {
    return owned_bytes(from_utf16(data.substr(2), data[0] == '\xFF', name));
  }
  if (data.size() >= 4 && data.size() % 2 == 0 && (data[0] == 0) != (data[1] == 0)) {
    return owned_bytes(from_utf16(data, data[1] == 0, name));
  }
  const bool marked = data.starts_with("\xEF\xBB\xBF");
  if (marked) data.remove_prefix(3);
  const std::size_t valid = utf8_prefix(data);
  if (valid == data.size() || data.find('\0') != std::string_view::npos) return bytes;
  if (marked || mostly_utf8(data)) {
    reject(place_in(name, data, valid), ": the encoding is UTF-8 only in part; retype this, or save the file as UTF-8");
  }
  return owned_bytes(from_windows_1252(data, name));
}

/// A text file as well-formed UTF-8, with no byte-order mark and no NUL. Clean files are mapped, not copied.
inline Bytes read_text(const File& file) {
  require_memory(static_cast<double>(file.size()), "reading " + file.name());
  const Bytes raw = file.map(0, file.size());
  refuse_other_formats(raw.data, file.name());
  Bytes bytes = to_utf8(raw, file.name());
  if (const std::size_t at = bytes.data.find('\0'); at != std::string_view::npos) {
    reject(place_in(file.name(), bytes.data, at), ": a NUL byte; the file is not text, or is damaged");
  }
  if (bytes.data.ends_with('\x1A')) bytes.data.remove_suffix(1);  // The end mark of DOS.
  const std::size_t first = bytes.data.find_first_not_of(" \t\r\n");
  if (first == std::string_view::npos) reject(file.name(), " is empty");
  if (bytes.data.substr(first, 3) == "```") {
    reject(place_in(file.name(), bytes.data, first), ": a Markdown code fence; delete the lines with ```");
  }
  return bytes;
}

}  // namespace badmm::io::detail
