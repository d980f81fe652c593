#pragma once

#include "badmm/values.hpp"

namespace badmm {

/// Each item goes to one owner or to none.
struct AtMostOne {
  [[nodiscard]] static Values min_sum() { return 0.0; }
  [[nodiscard]] static Values max_sum() { return 1.0; }
};

/// Each item goes to one owner.
struct ExactlyOne {
  [[nodiscard]] static Values min_sum() { return 1.0; }
  [[nodiscard]] static Values max_sum() { return 1.0; }
};

}  // namespace badmm
