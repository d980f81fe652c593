#pragma once

#include <locale>
#include <sstream>
#include <string>

#include "badmm/error.hpp"

namespace badmm::detail {

/// Joins its arguments as a stream prints them, whatever the global locale.
template <class... Parts>
std::string text(const Parts&... parts) {
  std::ostringstream out;
  out.imbue(std::locale::classic());
  out.precision(10);
  (out << ... << parts);
  return out.str();
}

template <class... Parts>
[[noreturn]] void reject(const Parts&... parts) {
  throw InvalidInput(text(parts...));
}

}  // namespace badmm::detail
