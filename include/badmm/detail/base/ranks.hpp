#pragma once

#include <Eigen/Core>
#include <span>

#include "badmm/detail/base/array.hpp"

namespace badmm::detail {

/// The processes that share a problem's items. This base class is one process alone. Every rank makes the same calls
/// in the same order, from the thread that called `solve`, and gets the same bits back.
class Ranks {
 public:
  virtual ~Ranks() = default;
  [[nodiscard]] virtual int rank() const { return 0; }
  [[nodiscard]] virtual int size() const { return 1; }

  void sum(Eigen::Ref<Eigen::VectorXd> values) { combine(span_of(values), false); }
  void max(Eigen::Ref<Eigen::VectorXd> values) { combine(span_of(values), true); }
  [[nodiscard]] double sum_of(double value) { return combined(value, false); }
  [[nodiscard]] double max_of(double value) { return combined(value, true); }
  [[nodiscard]] bool any(bool value) { return max_of(value ? 1 : 0) > 0; }

 protected:
  /// Replaces each value by its sum, or its maximum, over all ranks.
  virtual void combine(std::span<double> /*values*/, bool /*maximum*/) {}

 private:
  static std::span<double> span_of(Eigen::Ref<Eigen::VectorXd>& values) {
    return {values.data(), static_cast<std::size_t>(values.size())};
  }
  double combined(double value, bool maximum) {
    combine({&value, 1}, maximum);
    return value;
  }
};

}  // namespace badmm::detail
