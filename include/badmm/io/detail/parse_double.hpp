#pragma once

#include <charconv>
#include <optional>
#include <string_view>
#include <system_error>
#include <version>

// libc++ has no `from_chars` for doubles before version 20, and does not announce it even then.
#ifndef __cpp_lib_to_chars
#include <fast_float/fast_float.h>
#endif

namespace badmm::io::detail {

/// The whole of a word as C writes a number, whatever the locale. It may be an infinity or a NaN.
inline std::optional<double> parse_double(std::string_view word) {
#ifdef __cpp_lib_to_chars
  using std::from_chars;
#else
  using fast_float::from_chars;
#endif
  double value = 0;
  const char* const last = word.data() + word.size();
  const auto [end, error] = from_chars(word.data(), last, value);
  if (error != std::errc{} || end != last) return {};
  return value;
}

}  // namespace badmm::io::detail
