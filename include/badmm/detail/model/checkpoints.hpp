#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "badmm/detail/model/relaxation.hpp"

namespace badmm::detail {

/// A method's state between two iterations, but for X. It is the same on every rank.
struct Snapshot {
  Method method = Method::newton;
  Index iterations = 0;
  double sweeps = 0;
  std::vector<double> state;  ///< Its first entry is the version of its layout.
};

/// Where a method saves its state. All calls but `saved_x` are collective.
class Checkpoints {
 public:
  virtual ~Checkpoints() = default;
  /// The latest snapshot, if there is one.
  virtual std::optional<Snapshot> load() = 0;
  /// This rank's rows of the X that was saved with the loaded snapshot.
  [[nodiscard]] virtual std::shared_ptr<const Fractions> saved_x() const = 0;
  /// Whether it is time to save.
  virtual bool due() = 0;
  /// `x` is null for the Newton method, which stores none.
  virtual void save(const Snapshot& snapshot, const Fractions* x) = 0;
};

}  // namespace badmm::detail
