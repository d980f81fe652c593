#pragma once

#ifndef XXH_INLINE_ALL
#define XXH_INLINE_ALL
#endif
#include <xxhash.h>

#include <bit>
#include <cmath>
#include <cstdint>
#include <string_view>

namespace badmm::io::detail {

inline std::uint64_t checksum(std::string_view bytes, std::uint64_t seed = 0) {
  return XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

/// The same for both zeros.
inline std::uint64_t bits_of(double value) { return std::bit_cast<std::uint64_t>(value + 0.0); }

/// A computed number without its last bits, which can differ between compilers and processors.
inline double coarse(double value) {
  if (std::isnan(value)) return 0;
  int exponent = 0;
  const double digits = std::round(std::ldexp(std::frexp(value, &exponent), 32));
  return std::ldexp(digits, exponent - 32);
}

/// The checksum of a sequence of numbers and names.
class Digest {
 public:
  Digest& text(std::string_view words) {
    value_ = checksum(words, value_);
    return *this;
  }
  Digest& word(std::uint64_t bits) { return text({reinterpret_cast<const char*>(&bits), sizeof(bits)}); }
  Digest& number(double real) { return word(bits_of(real)); }
  template <class Range>
  Digest& numbers(const Range& reals) {
    for (const double real : reals) number(real);
    return word(reals.size());
  }

  [[nodiscard]] std::uint64_t value() const { return value_; }

 private:
  std::uint64_t value_ = 0;
};

}  // namespace badmm::io::detail
