#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <memory>
#include <type_traits>
#include <utility>

#include "badmm/detail/base/source.hpp"
#include "badmm/detail/base/text.hpp"

namespace badmm {

// NOLINTBEGIN(google-explicit-constructor): the classes of this file exist to be converted to.

/// A number for every pair of item and owner: a constant, or the result of `per_item`, `per_owner` or `per_pair`.
/// Arrays may hold float, double, or signed 32- or 64-bit integers, in either storage order.
class Values {
 public:
  Values(double constant) : inside_(detail::constant_source(constant)) {}

 private:
  friend struct detail::Access;
  Values(detail::Access /*key*/, detail::Source source) : inside_(std::move(source)) {}
  detail::Source inside_;
};

/// One number for all owners, or an Eigen vector with one for each. The numbers are copied.
class OwnerValues {
 public:
  OwnerValues(double constant) : inside_(detail::constant_source(constant)) {}

  template <class Derived>
  OwnerValues(const Eigen::DenseBase<Derived>& values) {
    auto copy = std::make_shared<const Eigen::MatrixXd>(values.derived().template cast<double>());
    inside_ = detail::array_source(detail::Axis::owner, detail::as_column(detail::view(*copy)));
    inside_.array.keep = std::move(copy);
  }

 private:
  friend struct detail::Access;
  detail::Source inside_;
};

namespace detail {

template <class T>
concept SparseInput = std::derived_from<std::remove_cvref_t<T>, Eigen::SparseCompressedBase<std::remove_cvref_t<T>>>;

/// The values and pairs of a sparse matrix. Borrows a compressed row-major one that outlives the call; copies others.
template <SparseInput T>
Source sparse_source(T&& matrix) {
  using Matrix = std::remove_cvref_t<T>;
  const auto describe = [](const auto& csr, const std::shared_ptr<const void>& keep) {
    Source source = array_source(Axis::pair, view(csr.valuePtr(), csr.nonZeros(), keep));
    source.pattern = Pattern{csr.rows(), csr.cols(), true, view(csr.outerIndexPtr(), csr.rows() + 1, keep),
                             view(csr.innerIndexPtr(), csr.nonZeros(), keep)};
    return source;
  };
  if constexpr (Matrix::IsRowMajor && std::is_lvalue_reference_v<T>) {
    if (matrix.isCompressed() && matrix.outerIndexPtr()[0] == 0) return describe(matrix, nullptr);
  }
  using Copy = Eigen::SparseMatrix<typename Matrix::Scalar, Eigen::RowMajor, typename Matrix::StorageIndex>;
  auto copy = std::make_shared<Copy>(matrix);
  copy->makeCompressed();
  return describe(*copy, copy);
}

}  // namespace detail

/// Borrows a vector with one number for each item.
template <detail::Borrowable T>
[[nodiscard]] Values per_item(T&& vector) {
  return detail::Access::make<Values>(
      detail::array_source(detail::Axis::item, detail::as_column(detail::view(vector))));
}

/// Copies a vector with one number for each owner.
[[nodiscard]] inline Values per_owner(const OwnerValues& vector) {
  return detail::Access::make<Values>(detail::Access::inside(vector));
}

/// Borrows an items x owners matrix or, for a sparse problem, a vector with one number for each eligible pair.
template <detail::Borrowable T>
[[nodiscard]] Values per_pair(T&& matrix) {
  return detail::Access::make<Values>(detail::array_source(detail::Axis::pair, detail::view(matrix)));
}

/// The entries of a sparse matrix, which must be the problem's eligible pairs. Borrowed if compressed and row-major.
template <detail::SparseInput T>
[[nodiscard]] Values per_pair(T&& matrix) {
  return detail::Access::make<Values>(detail::sparse_source(std::forward<T>(matrix)));
}

namespace detail {

/// What objectives take for their pair data: `Values`, or a matrix that stands for `per_pair(matrix)`.
class PairValues : public Values {
 public:
  PairValues(Values values) : Values(std::move(values)) {}
  PairValues(double constant) : Values(constant) {}
  template <class T>
  requires Borrowable<T> || SparseInput<T> PairValues(T&& matrix) : Values(per_pair(std::forward<T>(matrix))) {}
};

// NOLINTEND(google-explicit-constructor)

inline const Source& source_of(const Values& values) { return Access::inside(values); }
inline const Source& source_of(const OwnerValues& values) { return Access::inside(values); }

/// Throws unless `values` is a constant or has `count` numbers.
inline void require_count(const OwnerValues& values, Index count, const std::string& name) {
  const Source& source = source_of(values);
  if (source.axis != Axis::constant && (source.array.rows != count || source.array.cols != 1)) {
    reject(name, " has ", source.array.size(), " values, but needs ",
           count == 1 ? "1" : text(count, ", one per owner"));
  }
}

inline double value_of(const OwnerValues& values, Index owner) { return source_of(values).of_item(owner); }

}  // namespace detail
}  // namespace badmm
