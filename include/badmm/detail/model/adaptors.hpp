#pragma once

#include <utility>
#include <vector>

#include "badmm/concepts.hpp"
#include "badmm/detail/model/model.hpp"

// Users' policies behind the engine's interfaces, with a default for each optional member.

namespace badmm::detail {

template <TotalsObjective Objective>
class PolicyCurve final : public Curve {
 public:
  PolicyCurve(const Objective& f, [[maybe_unused]] Index totals) : f_(f) {
    if constexpr (kHasUnits) units_ = Vector::NullaryExpr(totals, [&](Index k) -> double { return f.unit(k); });
  }

  [[nodiscard]] double value(Index k, double total) const override { return f_.value(k, total / unit(k)); }
  [[nodiscard]] double slope(Index k, double total) const override { return f_.slope(k, total / unit(k)) / unit(k); }
  [[nodiscard]] double curvature(Index k, double total) const override {
    return f_.curvature(k, total / unit(k)) / (unit(k) * unit(k));
  }
  [[nodiscard]] double domain_min([[maybe_unused]] Index k) const override {
    if constexpr (requires { f_.domain_min(k); }) return f_.domain_min(k) * unit(k);
    return -kInfinity;
  }
  [[nodiscard]] double domain_max([[maybe_unused]] Index k) const override {
    if constexpr (requires { f_.domain_max(k); }) return f_.domain_max(k) * unit(k);
    return kInfinity;
  }
  [[nodiscard]] double surrogate_curvature([[maybe_unused]] Index k) const override {
    if constexpr (requires { f_.surrogate_curvature(k); }) return f_.surrogate_curvature(k) / (unit(k) * unit(k));
    return kInfinity;
  }
  [[nodiscard]] double unit(Index k) const override { return kHasUnits ? units_[k] : 1; }
  [[nodiscard]] bool closed([[maybe_unused]] Index k) const override {
    if constexpr (requires { f_.closed(k); }) return f_.closed(k);
    return false;
  }

 private:
  static constexpr bool kHasUnits = requires(const Objective& f, Index k) { f.unit(k); };

  const Objective& f_;
  Vector units_;
};

template <GeneralObjective Objective>
class PolicyGeneral final : public General {
 public:
  PolicyGeneral(const Objective& f, Pattern pattern) : f_(f), pattern_(std::move(pattern)) {}

  [[nodiscard]] double value(VectorIn x) const override {
    if constexpr (ItemObjective<Objective>) {
      double sum = 0;
      for (Index item = 0; item < pattern_.items; ++item) sum += f_.item_value(item, row(x, item));
      return sum;
    } else {
      return f_.value(x);
    }
  }
  void gradient(VectorIn x, Index item, VectorOut out) const override {
    if constexpr (ItemObjective<Objective>) {
      f_.item_gradient(item, row(x, item), out);
    } else {
      f_.gradient(x, item, out);
    }
  }
  [[nodiscard]] bool has_blocks() const override { return ItemObjective<Objective> || BlockObjective<Objective>; }
  void surrogate([[maybe_unused]] Index item, VectorOut out) const override {
    out.setZero();
    if constexpr (SmoothObjective<Objective>) f_.surrogate(item, out);
  }
  [[nodiscard]] Index block_count() const override {
    if constexpr (kOwnBlocks) return f_.block_count();
    return pattern_.items;
  }
  [[nodiscard]] std::vector<Index> block(Index k) const override {
    if constexpr (kOwnBlocks) return f_.block(k);
    return {k};
  }
  void block_gradient([[maybe_unused]] Index k, [[maybe_unused]] VectorIn x, VectorOut out) const override {
    out.setZero();
    if constexpr (kOwnBlocks) f_.block_gradient(k, x, out);
    if constexpr (ItemObjective<Objective>) f_.item_gradient(k, x, out);
  }
  [[nodiscard]] bool solve_block([[maybe_unused]] Index k, [[maybe_unused]] VectorIn linear,
                                 [[maybe_unused]] double beta, [[maybe_unused]] VectorIn centre,
                                 [[maybe_unused]] VectorOut x) const override {
    constexpr bool kHasSolver = requires { f_.solve_block(k, linear, beta, centre, x); };
    if constexpr (kHasSolver) f_.solve_block(k, linear, beta, centre, x);
    return kHasSolver;
  }

 private:
  static constexpr bool kOwnBlocks = BlockObjective<Objective> && !ItemObjective<Objective>;

  [[nodiscard]] auto row(VectorIn x, Index item) const {
    return x.segment(pattern_.first_pair(item), pattern_.slots(item));
  }

  const Objective& f_;
  Pattern pattern_;
};

template <LocalPolicy Local>
class PolicyLocal final : public LocalSet {
 public:
  explicit PolicyLocal(const Local& local) : local_(local) {}

  [[nodiscard]] bool has_solver() const override { return RowSolver<Local>; }
  void solve_row([[maybe_unused]] Index item, [[maybe_unused]] VectorIn gamma, [[maybe_unused]] VectorIn eta,
                 [[maybe_unused]] VectorOut x) const override {
    if constexpr (RowSolver<Local>) local_.solve_row(item, gamma, eta, x);
  }
  [[nodiscard]] double value([[maybe_unused]] Index item, [[maybe_unused]] VectorIn x) const override {
    if constexpr (ConvexConstraint<Local>) return local_.value(item, x);
    return 0;
  }
  void gradient([[maybe_unused]] Index item, [[maybe_unused]] VectorIn x, VectorOut out) const override {
    out.setZero();
    if constexpr (ConvexConstraint<Local>) local_.gradient(item, x, out);
  }

 private:
  const Local& local_;
};

}  // namespace badmm::detail
