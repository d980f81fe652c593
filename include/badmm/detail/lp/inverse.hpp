#pragma once

#include <algorithm>
#include <cassert>
#include <span>
#include <vector>

#include "badmm/detail/core/core.hpp"

namespace badmm::detail {

/// The inverse of a square matrix whose columns are replaced one at a time. It is stored in full, which suits the few
/// rows that a search can afford. It starts as the inverse of minus the identity.
class Inverse {
 public:
  explicit Inverse(int size) : size_(size), values_(static_cast<std::size_t>(size) * size) { reset(); }

  void reset() {
    std::fill(values_.begin(), values_.end(), 0);
    for (int k = 0; k < size_; ++k) row(k)[k] = -1;
  }

  [[nodiscard]] std::span<double> row(int position) { return {values_.data() + start(position), width()}; }
  [[nodiscard]] std::span<const double> row(int position) const { return {values_.data() + start(position), width()}; }

  [[nodiscard]] double dot(int position, std::span<const double> vector) const {
    const double* entries = row(position).data();
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int k = 0; k < size_; ++k) sum += entries[k] * vector[k];
    return sum;
  }

  /// Adds `factor` times a row to `out`, which is not that row.
  void add_row(int position, double factor, std::span<double> out) const {
    const double* entries = row(position).data();
#pragma omp simd
    for (int k = 0; k < size_; ++k) out[k] += factor * entries[k];
  }

  /// Adds the inverse times `factor` times a sparse column to `out`.
  void add_product(std::span<const Core::Entry> column, double factor, std::span<double> out) const {
    for (int position = 0; position < size_; ++position) {
      const std::span<const double> entries = row(position);
      double sum = 0;
      for (const auto& [k, weight] : column) sum += entries[k] * weight;
      out[position] += factor * sum;
    }
  }

  /// Replaces a column of the matrix, given the inverse times the new one. Returns the number of rows that changed.
  int replace(int position, std::span<const double> product) {
    assert(product[position] != 0);
    const double factor = 1 / product[position];
    for (double& entry : row(position)) entry *= factor;
    int changed = 1;
    for (int other = 0; other < size_; ++other) {
      if (other == position || product[other] == 0) continue;
      add_row(position, -product[other], row(other));
      ++changed;
    }
    return changed;
  }

 private:
  [[nodiscard]] std::size_t width() const { return static_cast<std::size_t>(size_); }
  [[nodiscard]] std::size_t start(int position) const { return width() * position; }

  int size_;
  std::vector<double> values_;
};

}  // namespace badmm::detail
