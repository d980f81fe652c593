#pragma once

#include <stdexcept>

namespace badmm {

/// Bad input or misuse. The message names the place and the cause.
class InvalidInput : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

}  // namespace badmm
