#pragma once

#include <vector>

#include "badmm/detail/relax/dual.hpp"
#include "badmm/detail/relax/newton/curvature.hpp"
#include "badmm/detail/sweep/cholesky.hpp"

namespace badmm::detail {

using Mask = Eigen::Array<bool, Eigen::Dynamic, 1>;

/// The matrix `scale * H + diag(diagonal)`, where H is the curvature that the split items give the dual. It is formed
/// and factored when there are few totals. Otherwise it is only applied, inside conjugate gradients, and all that is
/// stored is one small block for each owner, as the preconditioner.
class Hessian {
 public:
  explicit Hessian(Dual& dual) : dual_(dual), totals_(dual.model().totals()), owners_(dual.model()) {}

  double scale = 1;
  double energy_left = newton::kEnergyLeft;  ///< Where conjugate gradients stop.
  Vector diagonal;

  [[nodiscard]] bool dense() const { return dense_; }
  /// How fast the totals rise as the logarithm of the smoothing falls, as long as no item's support changes.
  [[nodiscard]] const Vector& drift() const { return drift_; }
  /// The smoothing's share of the loose pairs' curvature; a ridge has the rest.
  [[nodiscard]] double smoothed_share() const { return smoothed_share_; }
  /// The `scale` of H at `factor` times the smoothing. Only a ridge keeps it from being 1 / factor.
  [[nodiscard]] double scale_at(double factor) const { return 1 / (1 - smoothed_share_ + smoothed_share_ * factor); }

  /// About the diagonal of H.
  [[nodiscard]] const Vector& own() const { return own_; }

  /// Takes H from a point, which must stay as it is while this is in use. Collective.
  void build(const Point& point) {
    constexpr Index kMostGroups = 8;  // Each has a vector of its own, which is added up after every product.
    split_ = point.split;
    CurvatureSums sums(split_, totals_);
    dual_.context.ranks.sum(sums.all);
    drift_ = dual_.weight() * sums.drift();
    own_ = dual_.weight() * sums.diagonal();
    const bool ridge = dual_.model().curved() && sums[CurvatureSums::stiffness] > 0;
    smoothed_share_ = ridge ? sums[CurvatureSums::smoothed_stiffness] / sums[CurvatureSums::stiffness] : 1;
    smoothed_share_ = std::max(smoothed_share_, 1e-200);  // It can underflow, and is divided by.
    dense_ = prefers_dense(sums[CurvatureSums::entries], sums[CurvatureSums::forming]);
    product_work_ = 3 * sums[CurvatureSums::entries] + 8 * static_cast<double>(totals_);
    dual_.work += dense_ ? sums[CurvatureSums::forming] : 3 * product_work_;
    const auto entries = static_cast<Index>(sums[CurvatureSums::entries]);
    groups_ = std::clamp<Index>(entries / std::max(newton::kEntriesPerThread, kMostGroups * totals_), 1, kMostGroups);
    if (!dense_ && !has_blocks()) return;
    matrix_ =
        dense_ ? form(sums[CurvatureSums::forming]) : block_curvature(split_, owners_, dual_.model().pattern.owners);
    matrix_ *= dual_.weight();
    dual_.context.ranks.sum(Eigen::Map<Vector>(matrix_.data(), matrix_.size()));
  }

  /// Collective.
  Vector times(const Vector& vector) {
    if (dense_) return scale * (matrix_ * vector) + full_diagonal().cwiseProduct(vector);
    return (scale * dual_.weight()) * items_times(vector) + full_diagonal().cwiseProduct(vector);
  }

  /// Solves the system of the free rows and columns; the other entries of the answer are 0. Collective.
  Vector solve(const Mask& free, const Vector& right) { return dense_ ? factor(free, right) : iterate(free, right); }

 private:
  /// Whether the preconditioner has a block for each owner. Large ones would be mostly zeros, and cost more than they
  /// save.
  [[nodiscard]] bool has_blocks() const {
    constexpr Index kLargestBlock = 64;
    return owners_.size > 1 && owners_.size <= kLargestBlock;
  }

  /// Compares the work of factoring with what conjugate gradients took when they last ran.
  [[nodiscard]] bool prefers_dense(double entries, double forming) {
    const auto size = static_cast<double>(totals_);
    if (!dense_) usual_products_ = std::max(products_, usual_products_ / 2);
    products_ = 0;
    const double factoring = forming + size * size * size / 10;  // A few factorisations, with vector instructions.
    const double product = 2 * entries + 8 * size;               // Two passes over the entries, and the vector updates.
    const double iterating = usual_products_ * product;
    return totals_ <= newton::kMostDenseTotals && factoring < newton::kFreeFactoring + iterating;
  }

  /// A little of H's own diagonal keeps the matrix definite under rounding errors.
  [[nodiscard]] Vector full_diagonal() const { return diagonal + 1e-12 * scale * own_; }

  [[nodiscard]] SplitShards shards_of(Index group, Index groups) const {
    const Index first = group * std::ssize(split_) / groups;
    return split_.subspan(first, (group + 1) * std::ssize(split_) / groups - first);
  }

  /// This rank's part of H, with each item counted once.
  [[nodiscard]] Eigen::MatrixXd form(double work) const {
    constexpr double kWorkPerEntry = 20;  // Repays clearing and adding a group's own matrix.
    const double least =
        std::max<double>(kWorkPerEntry * static_cast<double>(totals_ * totals_), 10 * newton::kEntriesPerThread);
    std::vector<Eigen::MatrixXd> parts(work > 4 * least ? 4 : work > 2 * least ? 2 : 1);
    parallel_for(std::ssize(parts), dual_.context.threads, [&](Index group, int /*thread*/) {
      parts[group] = half_curvature(shards_of(group, std::ssize(parts)), totals_);
    });
    for (std::size_t group = 1; group < parts.size(); ++group) parts[0] += parts[group];
    return parts[0] + parts[0].transpose();
  }

  /// H times the vector, with each item counted once. It holds until the next call.
  Eigen::Ref<const Vector> items_times(const Vector& vector) {
    ++products_;
    dual_.work += product_work_;
    partial_.setZero(totals_, groups_);
    parallel_for(groups_, dual_.context.threads, [&](Index group, int /*thread*/) {
      add_curvature_times(shards_of(group, groups_), vector.data(), partial_.col(group).data());
    });
    for (Index group = 1; group < groups_; ++group) partial_.col(0) += partial_.col(group);
    dual_.context.ranks.sum(partial_.col(0));
    return partial_.col(0);
  }

  Vector factor(const Mask& free, const Vector& right) {
    std::vector<Index> rows;
    rows.reserve(totals_);
    for (Index k = 0; k < totals_; ++k) {
      if (free[k]) rows.push_back(k);
    }
    const Index size = std::ssize(rows);
    Eigen::MatrixXd part = Eigen::MatrixXd::Zero(size, size);
    for (Index a = 0; a < size; ++a) {
      const double* column = matrix_.col(rows[a]).data();
      for (Index b = a; b < size; ++b) part(b, a) = scale * column[rows[b]];
    }
    part.diagonal() += full_diagonal()(rows);
    factors_.factor(part);
    dual_.work += std::pow(size, 2) * (4 + static_cast<double>(size) / 40);
    Vector answer = Vector::Zero(totals_);
    answer(rows) = factors_.solve(right(rows));
    return answer;
  }

  /// The inverse of each owner's block, side by side, with the rows that are not free left out.
  [[nodiscard]] Eigen::MatrixXd invert_blocks(const Mask& free, const Vector& extra) {
    Eigen::MatrixXd blocks = scale * matrix_;
    for (Index k = 0; k < totals_; ++k) {
      const auto [block, row] = owners_.places[k];
      if (block < 0) continue;
      auto part = blocks.middleCols(block * owners_.size, owners_.size);
      if (!free[k]) {
        part.row(row).setZero();
        part.col(row).setZero();
      }
      part(row, row) += free[k] ? extra[k] : 1;
    }
    Eigen::MatrixXd part;
    for (Index first = 0; first < blocks.cols(); first += owners_.size) {
      part = blocks.middleCols(first, owners_.size);
      factors_.factor(part);
      for (Index n = 0; n < owners_.size; ++n) blocks.col(first + n) = factors_.solve(Vector::Unit(owners_.size, n));
    }
    return blocks;
  }

  /// `by_block` is room for the residual in the blocks' order.
  void apply_blocks(const Eigen::MatrixXd& blocks, const Vector& residual, Vector& by_block, Vector& out) const {
    const Index size = owners_.size;
    for (Index k = 0; k < totals_; ++k) {
      const auto [block, row] = owners_.places[k];
      if (block >= 0) by_block[block * size + row] = residual[k];
    }
    for (Index k = 0; k < totals_; ++k) {
      const auto [block, row] = owners_.places[k];
      if (block >= 0) out[k] = blocks.col(block * size + row).dot(by_block.segment(block * size, size));
    }
  }

  Vector iterate(const Mask& free, const Vector& right) {
    constexpr int kProductsBetweenLooks = 8;  // At the clock, on which all ranks must agree.
    const Vector extra = full_diagonal();
    const Vector inverse = free.select((scale * own_ + extra).cwiseInverse(), 0);
    const Eigen::MatrixXd blocks = has_blocks() ? invert_blocks(free, extra) : Eigen::MatrixXd();
    Vector by_block = Vector::Zero(blocks.cols());
    Vector residual = free.select(right, 0);
    Vector next(totals_);
    const auto precondition = [&] {
      next = inverse.cwiseProduct(residual);
      if (has_blocks()) apply_blocks(blocks, residual, by_block, next);
      return residual.dot(next);
    };
    const Vector factors = (scale * dual_.weight()) * free.cast<double>();
    Vector answer = Vector::Zero(totals_);
    Vector product(totals_);
    double energy = precondition();
    Vector direction = next;
    const double enough = energy_left * energy;
    for (int n = 0; n < newton::kMostProducts && energy > enough; ++n) {
      if (n % kProductsBetweenLooks == 0 && dual_.context.interrupted()) break;
      product = factors.cwiseProduct(items_times(direction)) + extra.cwiseProduct(direction);
      const double length = energy / direction.dot(product);
      if (!(length > 0 && std::isfinite(length))) break;
      answer += length * direction;
      residual -= length * product;
      const double before = std::exchange(energy, precondition());
      direction = next + (energy / before) * direction;
    }
    return answer;
  }

  Dual& dual_;
  Index totals_;
  OwnerBlocks owners_;
  SplitShards split_;
  bool dense_ = true;
  Index groups_ = 1;
  double products_ = 0;  ///< Products with H since the last `build`.
  double usual_products_ = newton::kUsualProducts;
  double product_work_ = 0;
  double smoothed_share_ = 1;
  Vector drift_;
  Vector own_;              ///< About the diagonal of H.
  Eigen::MatrixXd matrix_;  ///< H, or its blocks side by side.
  Eigen::MatrixXd partial_;
  Cholesky factors_;
};

}  // namespace badmm::detail
