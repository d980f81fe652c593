#pragma once

#include <algorithm>
#include <bit>
#include <charconv>
#include <cstddef>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "badmm/io/detail/file.hpp"

namespace badmm::io::detail {

struct NpyHeader {
  char kind = 'f';       ///< 'f', 'i', 'u' or 'b', as in NumPy.
  Index width = 8;       ///< The bytes of one number.
  bool swapped = false;  ///< Stored in the other byte order than this machine's.
  bool column_major = false;
  std::vector<Index> shape;
  Index offset = 0;  ///< Of the first number.
};

/// A shape as NumPy prints it.
inline std::string shape_text(const std::vector<Index>& shape) {
  std::string out;
  for (const Index extent : shape) out += text(out.empty() ? "" : ", ", extent);
  return "(" + out + (shape.size() == 1 ? ",)" : ")");
}

/// Reads the Python dictionary in a .npy header.
class NpyDictionary {
 public:
  NpyDictionary(std::string_view content, std::string name) : rest_(content), name_(std::move(name)) {}

  NpyHeader parse() {
    std::vector<std::string_view> keys;
    expect("{");
    while (!take("}")) {
      const std::string_view key = quoted();
      if (std::find(keys.begin(), keys.end(), key) != keys.end()) damaged("each key once");
      keys.push_back(key);
      expect(":");
      read_entry(key);
      if (!take(",") && !rest_.starts_with('}')) damaged("',' or '}'");
    }
    if (keys.size() != 3) damaged("the keys descr, fortran_order and shape");
    return header_;
  }

 private:
  static constexpr std::size_t kMostDimensions = 32;

  [[noreturn]] void damaged(std::string_view expected) const {
    reject(name_, ": the .npy header is damaged: expected ", expected);
  }

  void skip_space() { rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t\r\n"), rest_.size())); }
  bool take(std::string_view word) {
    skip_space();
    if (!rest_.starts_with(word)) return false;
    rest_.remove_prefix(word.size());
    return true;
  }
  void expect(std::string_view word) {
    if (!take(word)) damaged(text("'", word, "'"));
  }

  std::string_view quoted() {
    const char quote = take("\"") ? '"' : '\'';
    if (quote == '\'' && !take("'")) damaged("a quoted word");
    const std::size_t length = rest_.find(quote);
    if (length == std::string_view::npos) damaged("a closing quote");
    const std::string_view word = rest_.substr(0, length);
    if (std::any_of(word.begin(), word.end(), [](char c) { return c < ' ' || c > '~'; })) damaged("plain text");
    rest_.remove_prefix(length + 1);
    return word;
  }

  void read_entry(std::string_view key) {
    if (key == "descr") {
      if (take("[")) reject(name_, " holds records with named fields; save each field as an array of its own");
      read_type(quoted());
    } else if (key == "fortran_order") {
      header_.column_major = take("True");
      if (!header_.column_major) expect("False");
    } else if (key == "shape") {
      read_shape();
    } else {
      damaged("only the keys descr, fortran_order and shape");
    }
  }

  void read_type(std::string_view descr) {
    std::string_view code = descr;
    if (code.find_first_of("<>|=") == 0) code.remove_prefix(1);
    header_.swapped = descr.starts_with(std::endian::native == std::endian::little ? '>' : '<');
    for (const std::string_view known : {"f2", "f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "b1"}) {
      if (code != known) continue;
      header_.kind = code[0];
      header_.width = code[1] - '0';
      return;
    }
    reject(name_, " has the dtype '", descr.substr(0, 20),
           "', but must hold real numbers of at most 64 bits; convert it with astype(float)");
  }

  void read_shape() {
    expect("(");
    while (!take(")")) {
      Index extent = -1;
      const auto [end, error] = std::from_chars(rest_.data(), rest_.data() + rest_.size(), extent);
      if (error != std::errc{} || extent < 0) damaged("a count in the shape");
      if (header_.shape.size() == kMostDimensions) damaged(text("at most ", kMostDimensions, " dimensions"));
      header_.shape.push_back(extent);
      rest_.remove_prefix(end - rest_.data());
      take("L");  // Python 2's long integers
      if (!take(",") && !rest_.starts_with(')')) damaged("',' or ')'");
    }
  }

  std::string_view rest_;
  std::string name_;
  NpyHeader header_;
};

/// Throws unless the file holds exactly the numbers that its header claims.
inline void check_npy_size(const NpyHeader& header, const File& file) {
  Index bytes = header.width;  // Leaves out extents of 0, so that no product of extents can overflow later.
  for (const Index extent : header.shape) {
    if (__builtin_mul_overflow(bytes, std::max<Index>(extent, 1), &bytes)) {
      reject(file.name(), ": the header claims the shape ", shape_text(header.shape), ", which no file can hold");
    }
  }
  if (std::count(header.shape.begin(), header.shape.end(), 0) > 0) bytes = 0;
  const Index held = file.size() - header.offset;
  if (held != bytes) {
    reject(file.name(), held < bytes ? " is cut short" : " has more than one array's data", ": the shape ",
           shape_text(header.shape), " needs ", bytes, " bytes after the header, and the file has ", held);
  }
}

inline NpyHeader read_npy_header(const File& file) {
  constexpr Index kLongestHeader = 65535;
  constexpr std::string_view kMagic = "\x93NUMPY";
  const Bytes start = file.map(0, std::min(file.size(), kLongestHeader + 12));
  const std::string_view bytes = start.data;
  if (bytes.starts_with("PK")) reject(file.name(), " is a zip or .npz archive; save each array with numpy.save");
  if (!bytes.starts_with(kMagic)) reject(file.name(), bytes.empty() ? " is empty" : " is not a .npy file");
  const auto byte = [&](Index at) -> Index {
    if (at >= std::ssize(bytes)) reject(file.name(), " is cut short inside its header");
    return static_cast<unsigned char>(bytes[at]);
  };
  const Index version = byte(6);
  if (version < 1 || version > 3 || byte(7) != 0) {
    reject(file.name(), " has .npy version ", version, ".", byte(7), ", but only 1.0, 2.0 and 3.0 can be read");
  }
  const Index prefix = version == 1 ? 10 : 12;
  Index length = 0;
  for (Index at = prefix - 1; at >= 8; --at) length = length * 256 + byte(at);
  if (length > kLongestHeader) reject(file.name(), ": the header claims ", length, " bytes; the limit is 65535");
  byte(prefix + length - 1);
  NpyHeader header = NpyDictionary(bytes.substr(prefix, length), file.name()).parse();
  header.offset = prefix + length;
  check_npy_size(header, file);
  return header;
}

/// The bytes that come before the numbers in a .npy file. Their count is a multiple of 64.
template <badmm::detail::Storable T>
std::string npy_preamble(const std::vector<Index>& shape, bool column_major = false) {
  constexpr std::size_t kPrefix = 10;
  constexpr std::size_t kAlignment = 64;
  std::string header = text("{'descr': '", std::endian::native == std::endian::little ? '<' : '>',
                            std::is_floating_point_v<T> ? 'f' : 'i', sizeof(T),
                            "', 'fortran_order': ", column_major ? "True" : "False", ", 'shape': (");
  for (const Index extent : shape) header += text(extent, ", ");
  header += ")}";
  header.append(kAlignment - 1 - (kPrefix + header.size()) % kAlignment, ' ');
  header += '\n';
  return text("\x93NUMPY\x01", '\0', static_cast<char>(header.size() % 256), static_cast<char>(header.size() / 256),
              header);
}

}  // namespace badmm::io::detail
