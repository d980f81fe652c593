#pragma once

#include <concepts>
#include <string>
#include <vector>

#include "badmm/io/detail/memory.hpp"

namespace badmm::io::detail {

/// A sentence, and the lines that go under it.
struct Paragraph {
  std::string lead;
  std::vector<std::string> lines{};

  /// Adds `line(n)` for the first few n below `count`, and says how many are left.
  template <std::invocable<Index> Line>
  void add_first(Index count, const Line& line) {
    constexpr Index kShown = 6;
    const Index shown = count <= kShown + 1 ? count : kShown;
    for (Index n = 0; n < shown; ++n) lines.push_back(line(n));
    if (shown < count) lines.push_back(text("and ", count - shown, " more"));
  }
};

}  // namespace badmm::io::detail
