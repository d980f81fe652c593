#pragma once

#include <Eigen/Core>
#include <concepts>
#include <cstdint>
#include <limits>
#include <memory>
#include <type_traits>

namespace badmm {

/// Counts and positions of items, owners and pairs.
using Index = Eigen::Index;

namespace detail {

static_assert(sizeof(Index) == 8,
              "badmm needs a 64-bit Eigen::Index: build for a 64-bit system, without EIGEN_DEFAULT_DENSE_INDEX_TYPE");
static_assert(Eigen::MatrixXd::IsRowMajor == 0,
              "badmm needs Eigen's usual storage order: leave EIGEN_DEFAULT_TO_ROW_MAJOR undefined, and write "
              "Eigen::RowMajor in your own matrix types, which badmm reads as they are");

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// Larger numbers could overflow when multiplied.
inline constexpr double kLargestInput = 1e100;

/// Whether a cost of the minimisation rules its pair out, or a penalty makes its limit hard.
constexpr bool is_forbidden(double cost) { return cost > kLargestInput; }

enum class Type : std::uint8_t { float32, float64, int32, int64 };

template <class T>
concept Storable = std::same_as<T, float> || std::same_as<T, double> ||
    (std::signed_integral<T> && (sizeof(T) == 4 || sizeof(T) == 8));

template <Storable T>
inline constexpr Type kTypeOf = std::is_floating_point_v<T> ? (sizeof(T) == 4 ? Type::float32 : Type::float64)
                                                            : (sizeof(T) == 4 ? Type::int32 : Type::int64);

/// A strided view of numbers. The element type is a run-time property, so that one engine serves any mix of inputs.
struct Array {
  const void* data = nullptr;
  Type type = Type::float64;
  Index rows = 0;
  Index cols = 1;
  Index row_stride = 1;  ///< In elements.
  Index col_stride = 0;
  std::shared_ptr<const void> keep;  ///< Set when the view owns its data.

  /// Calls `use` with a typed pointer to the first element.
  template <class Use>
  decltype(auto) visit(Use&& use) const {  // NOLINT(modernize-use-nodiscard): `use` may return nothing
    switch (type) {
      case Type::float32:
        return use(static_cast<const float*>(data));
      case Type::int32:
        return use(static_cast<const std::int32_t*>(data));
      case Type::int64:
        return use(static_cast<const std::int64_t*>(data));
      case Type::float64:
        break;
    }
    return use(static_cast<const double*>(data));
  }

  [[nodiscard]] double at(Index row, Index col = 0) const {
    return visit([&](const auto* first) { return static_cast<double>(first[row * row_stride + col * col_stride]); });
  }
  /// For arrays of indices, which are int32 or int64.
  [[nodiscard]] Index index_at(Index row) const {
    return type == Type::int32 ? static_cast<const std::int32_t*>(data)[row * row_stride]
                               : static_cast<const std::int64_t*>(data)[row * row_stride];
  }
  [[nodiscard]] Index size() const { return rows * cols; }
  [[nodiscard]] Index element_bytes() const { return type == Type::float32 || type == Type::int32 ? 4 : 8; }
};

template <Storable T>
Array view(const T* data, Index size, std::shared_ptr<const void> keep = {}) {
  return {data, kTypeOf<T>, size, 1, 1, 0, std::move(keep)};
}

/// Eigen data that lies in memory: a matrix, an array, a map, or a block of one.
template <class T>
concept InMemory = Storable<typename T::Scalar> && std::same_as<typename T::StorageKind, Eigen::Dense> &&
                   (static_cast<unsigned>(T::Flags) & Eigen::DirectAccessBit) != 0;

template <class T>
concept OwnsItsData = std::derived_from<T, typename T::PlainObject>;

/// What may be borrowed: anything in memory but a temporary that would take its data with it.
template <class T>
concept Borrowable = InMemory<std::remove_cvref_t<T>> &&
    (std::is_lvalue_reference_v<T> || !OwnsItsData<std::remove_cvref_t<T>>);

template <InMemory T>
Array view(const T& data) {
  return {data.data(), kTypeOf<typename T::Scalar>, data.rows(), data.cols(), data.rowStride(), data.colStride(), {}};
}

/// The same numbers as one column, if they are one row.
inline Array as_column(Array array) {
  if (array.rows == 1 && array.cols != 1) {
    std::swap(array.rows, array.cols);
    std::swap(array.row_stride, array.col_stride);
  }
  return array;
}

}  // namespace detail
}  // namespace badmm
