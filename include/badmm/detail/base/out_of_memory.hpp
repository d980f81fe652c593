#pragma once

#include <exception>
#include <new>
#include <stdexcept>
#include <system_error>

namespace badmm::detail {

/// Tells a rank that another has run out of memory.
class RankOutOfMemory : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Whether an allocation failed: by `new`, in a container, in a call to the system, or on another rank.
inline bool is_out_of_memory(const std::exception& error) {
  if (const auto* system = dynamic_cast<const std::system_error*>(&error)) {
    return system->code() == std::errc::not_enough_memory;
  }
  return dynamic_cast<const std::bad_alloc*>(&error) != nullptr ||
         dynamic_cast<const std::length_error*>(&error) != nullptr ||
         dynamic_cast<const RankOutOfMemory*>(&error) != nullptr;
}

}  // namespace badmm::detail
