#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <filesystem>
#include <limits>
#include <vector>

#include "badmm/io/detail/npy/npy_header.hpp"

namespace badmm::io::detail {

/// An IEEE 754 16-bit float.
struct Half {
  std::uint16_t bits;

  explicit operator float() const {
    const auto exponent = static_cast<int>((bits >> 10U) & 31U);
    const auto fraction = static_cast<float>(bits & 1023U);
    float size = exponent == 0 ? std::ldexp(fraction, -24) : std::ldexp(1024 + fraction, exponent - 25);
    if (exponent == 31) {
      size = fraction == 0 ? std::numeric_limits<float>::infinity() : std::numeric_limits<float>::quiet_NaN();
    }
    return (bits >> 15U) != 0 ? -size : size;
  }
};

/// A .npy file, seen as a matrix: its first dimension by all the others, which are flattened with the last fastest.
class NpyFile {
 public:
  explicit NpyFile(const std::filesystem::path& path) : file_(path), header_(read_npy_header(file_)) {
    for (std::size_t d = 0; d < shape().size(); ++d) (d == 0 ? rows_ : cols_) *= shape()[d];
  }

  [[nodiscard]] const std::vector<Index>& shape() const { return header_.shape; }

  /// Maps `count` rows. Aligned float32, float64, int32 and int64 in this machine's byte order are borrowed from the
  /// mapping, untouched; the rest is converted. The result outlives this object.
  [[nodiscard]] Array rows(Index first, Index count) const {
    if (first < 0 || count < 0 || count > rows_ - first) {
      reject(file_.name(), " has ", rows_, " rows, so ", count, " cannot be read from row ", first);
    }
    const Index width = header_.width;
    if (header_.kind == 'f') {
      if (width == 2) return load<Half, float>(first, count);
      return width == 4 ? load<float>(first, count) : load<double>(first, count);
    }
    if (header_.kind == 'i') {
      if (width == 1) return load<std::int8_t, std::int32_t>(first, count);
      if (width == 2) return load<std::int16_t, std::int32_t>(first, count);
      return width == 4 ? load<std::int32_t>(first, count) : load<std::int64_t>(first, count);
    }
    if (width == 1) return load<std::uint8_t, std::int32_t>(first, count);
    if (width == 2) return load<std::uint16_t, std::int32_t>(first, count);
    return width == 4 ? load<std::uint32_t, std::int64_t>(first, count) : load<std::uint64_t, double>(first, count);
  }

  [[nodiscard]] Array all() const { return rows(0, rows_); }

 private:
  [[nodiscard]] Index row_stride() const { return header_.column_major ? 1 : cols_; }

  /// The distance, in numbers, from a row's first column to `col`.
  [[nodiscard]] Index column_offset(Index col) const {
    if (!header_.column_major) return col;
    Index offset = 0;
    for (std::size_t d = shape().size(); d-- > 1;) {
      offset = offset * shape()[d] + col % shape()[d];
      col /= shape()[d];
    }
    return offset * rows_;
  }

  template <class Stored, class Kept = Stored>
  [[nodiscard]] Array load(Index first, Index count) const {
    constexpr Type kType = badmm::detail::kTypeOf<Kept>;
    if (count == 0 || cols_ == 0) return {nullptr, kType, count, cols_, cols_, 1, {}};
    const Index span = (count - 1) * row_stride() + column_offset(cols_ - 1) + 1;
    const Bytes bytes = file_.map(header_.offset + first * row_stride() * header_.width, span * header_.width);
    const bool strided = !header_.column_major || shape().size() <= 2;
    if (std::is_same_v<Stored, Kept> && !header_.swapped && header_.offset % header_.width == 0 && strided) {
      return {bytes.data.data(), kType, count, cols_, row_stride(), header_.column_major ? rows_ : 1, bytes.keep};
    }
    return convert<Stored, Kept>(bytes.data.data(), count);
  }

  /// Keeps the file's order, so that both sides are read in sequence.
  template <class Stored, class Kept>
  [[nodiscard]] Array convert(const char* bytes, Index count) const {
    require_memory(static_cast<double>(count * cols_) * sizeof(Kept), "converting " + file_.name());
    auto values = large_vector<Kept>(count * cols_);
    const Index run = header_.column_major ? count : count * cols_;
    for (Index done = 0; done < count * cols_; done += run) {
      const char* from = bytes + column_offset(done / run) * header_.width;
      for (Index k = 0; k < run; ++k) {
        std::array<char, sizeof(Stored)> raw{};
        std::memcpy(raw.data(), from + k * header_.width, raw.size());
        if (header_.swapped) std::reverse(raw.begin(), raw.end());
        // NOLINTNEXTLINE(bugprone-signed-char-misuse): int8 is a number here
        values[done + k] = static_cast<Kept>(std::bit_cast<Stored>(raw));
      }
    }
    const Array array = owned(std::move(values), cols_);
    return header_.column_major ? column_major(array) : array;
  }

  File file_;
  NpyHeader header_;
  Index rows_ = 1;
  Index cols_ = 1;
};

}  // namespace badmm::io::detail
