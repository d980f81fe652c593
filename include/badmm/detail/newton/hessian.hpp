#pragma once

#include <span>
#include <vector>

#include "badmm/detail/base/cholesky.hpp"
#include "badmm/detail/model/owner_blocks.hpp"
#include "badmm/detail/newton/dual.hpp"

namespace badmm::detail {

using Mask = Eigen::Array<bool, Eigen::Dynamic, 1>;

/// The matrix `scale * H + diag(diagonal)`, where H is the curvature that the split items give the dual. It is formed
/// and factored when there are few totals. Otherwise it is only applied, inside conjugate gradients, and all that is
/// stored is one small block for each owner, as the preconditioner.
class Hessian {
 public:
  explicit Hessian(Dual& dual)
      : dual_(dual), totals_(dual.model().totals()), width_(std::ssize(dual.model().families)), owners_(dual.model()) {}

  double scale = 1;
  Vector diagonal;

  [[nodiscard]] bool dense() const { return dense_; }
  /// The part of the totals that is in proportion to 1 / step, as long as no item's support changes.
  [[nodiscard]] const Vector& drift() const { return drift_; }

  /// About the diagonal of H.
  [[nodiscard]] const Vector& own() const { return own_; }

  /// The same at another point. Collective.
  [[nodiscard]] Vector own_at(const Point& point) const {
    Vector own = dual_.weight() * add_up(point).segment(totals_, totals_);
    dual_.context.ranks.sum(own);
    return own;
  }

  /// Takes H from a point, which must stay as it is while this is in use. Collective.
  void build(const Point& point) {
    split_ = point.split;
    Vector sums = add_up(point);
    dual_.context.ranks.sum(sums);
    drift_ = dual_.weight() * sums.head(totals_);
    own_ = dual_.weight() * sums.segment(totals_, totals_);
    dense_ = prefers_dense(sums[2 * totals_], sums[2 * totals_ + 1]);
    if (dense_) {
      build_dense();
    } else {
      groups_ = std::clamp<Index>(static_cast<Index>(sums[2 * totals_]) / std::max<Index>(20000, 8 * totals_), 1, 8);
      if (owners_.size > 1) build_blocks();
    }
  }

  /// Collective.
  Vector times(const Vector& vector) {
    if (dense_) return scale * (matrix_ * vector) + full_diagonal().cwiseProduct(vector);
    return (scale * dual_.weight()) * items_times(vector) + full_diagonal().cwiseProduct(vector);
  }

  /// Solves the system of the free rows and columns; the other entries of the answer are 0. Collective.
  Vector solve(const Mask& free, const Vector& right) { return dense_ ? factor(free, right) : iterate(free, right); }

 private:
  using Item = SplitItems::Item;
  using Pair = SplitItems::Pair;
  using Entry = SplitItems::Entry;
  using Place = OwnerBlocks::Place;

  template <class Use>
  void for_each_item(std::span<const SplitItems> shards, const Use& use) const {
    for (const SplitItems& shard : shards) {
      Index pair = 0;
      for (const Item& item : shard.items) {
        if (item.pairs == 0) continue;
        use(item, std::span(shard.entries).subspan(pair * width_, item.pairs * width_), &shard.pairs[pair]);
        pair += item.pairs;
      }
    }
  }

  /// This rank's drift and diagonal; then the work of one product with H, and of forming H.
  [[nodiscard]] Vector add_up(const Point& point) const {
    Vector sums = Vector::Zero(2 * totals_ + 2);
    for_each_item(point.split, [&](const Item& item, std::span<const Entry> run, const Pair* pairs) {
      const auto size = static_cast<double>(run.size());
      sums[2 * totals_] += size;
      sums[2 * totals_ + 1] += item.binds ? size * size / 2 : size * static_cast<double>(width_);
      const double stiffness = item.stiffness * (item.binds ? 1 - 1.0 / item.pairs : 1);
      for (Index n = 0, pair = 0; pair < item.pairs; ++pair) {
        for (Index f = 0; f < width_; ++f, ++n) {
          sums[run[n].total] += item.count * run[n].weight * pairs[pair].lean;
          sums[totals_ + run[n].total] += stiffness * run[n].weight * run[n].weight;
        }
      }
    });
    return sums;
  }

  /// Compares the work of factoring with what conjugate gradients took when they last ran.
  [[nodiscard]] bool prefers_dense(double entries, double products) {
    constexpr Index kMostDenseTotals = 1500;
    const auto size = static_cast<double>(totals_);
    if (!dense_) usual_products_ = std::max(products_, usual_products_ / 2);
    products_ = 0;
    const double factoring = products + size * size * size / 10;
    // Factoring is exact where conjugate gradients struggle, so it may cost a fixed amount more.
    return totals_ <= kMostDenseTotals && factoring < 1e6 + usual_products_ * (2 * entries + 8 * size);
  }

  /// A little of H's own diagonal keeps the matrix definite under rounding errors.
  [[nodiscard]] Vector full_diagonal() const { return diagonal + 1e-12 * scale * own_; }

  void build_dense() {
    matrix_.setZero(totals_, totals_);
    // Adds to one triangle or the other, whichever the order of the entries gives; they are merged below.
    for_each_item(split_, [&](const Item& item, std::span<const Entry> run, const Pair* /*pairs*/) {
      const double shared = item.binds ? -item.stiffness / item.pairs : 0;
      const Index size = std::ssize(run);
      for (Index pair_end = width_, a = 0; a < size; ++a) {
        if (a == pair_end) pair_end += width_;
        double* column = matrix_.col(run[a].total).data();
        const double within = (item.stiffness + shared) * run[a].weight;
        const double across = shared * run[a].weight;
        column[run[a].total] += within * run[a].weight / 2;
        for (Index b = a + 1; b < pair_end; ++b) column[run[b].total] += within * run[b].weight;
        for (Index b = item.binds ? pair_end : size; b < size; ++b) column[run[b].total] += across * run[b].weight;
      }
    });
    matrix_ = (dual_.weight() * (matrix_ + matrix_.transpose())).eval();
    dual_.context.ranks.sum(Eigen::Map<Vector>(matrix_.data(), matrix_.size()));
  }

  void build_blocks() {
    matrix_.setZero(owners_.size, owners_.size * dual_.model().pattern.owners);
    for_each_item(split_, [&](const Item& item, std::span<const Entry> run, const Pair* /*pairs*/) {
      const double stiffness = dual_.weight() * item.stiffness * (item.binds ? 1 - 1.0 / item.pairs : 1);
      for (Index pair = 0; pair < item.pairs; ++pair) {
        const auto entries = run.subspan(pair * width_, width_);
        for (const Entry& a : entries) {
          for (const Entry& b : entries) {
            const Place row = owners_.places[a.total];
            const Place column = owners_.places[b.total];
            if (row.block < 0 || column.block < 0) continue;
            matrix_(row.row, column.block * owners_.size + column.row) += stiffness * a.weight * b.weight;
          }
        }
      }
    });
    dual_.context.ranks.sum(Eigen::Map<Vector>(matrix_.data(), matrix_.size()));
  }

  /// H times the vector, with each item counted once. It holds until the next call.
  Eigen::Ref<const Vector> items_times(const Vector& vector) {
    ++products_;
    partial_.setZero(totals_, groups_);
    const Index shards = std::ssize(split_);
    parallel_for(groups_, dual_.context.threads, [&](Index group, int /*thread*/) {
      const Index first = group * shards / groups_;
      double* out = partial_.col(group).data();
      for_each_item(split_.subspan(first, (group + 1) * shards / groups_ - first),
                    [&](const Item& item, std::span<const Entry> run, const Pair* /*pairs*/) {
                      add_product(item, run, vector.data(), out);
                    });
    });
    for (Index group = 1; group < groups_; ++group) partial_.col(0) += partial_.col(group);
    dual_.context.ranks.sum(partial_.col(0));
    return partial_.col(0);
  }

  void add_product(const Item& item, std::span<const Entry> run, const double* vector, double* out) const {
    double mean = 0;
    if (item.binds) {
      for (const Entry& entry : run) mean += entry.weight * vector[entry.total];
      mean /= item.pairs;
    }
    if (width_ == 1) {
      for (const Entry& e : run) out[e.total] += item.stiffness * e.weight * (e.weight * vector[e.total] - mean);
      return;
    }
    for (Index pair = 0; pair < item.pairs; ++pair) {
      const auto entries = run.subspan(pair * width_, width_);
      double change = -mean;
      for (const Entry& entry : entries) change += entry.weight * vector[entry.total];
      for (const Entry& entry : entries) out[entry.total] += item.stiffness * entry.weight * change;
    }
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
    const Vector extra = full_diagonal();
    const Vector inverse = free.select((scale * own_ + extra).cwiseInverse(), 0);
    const Eigen::MatrixXd blocks = owners_.size > 1 ? invert_blocks(free, extra) : Eigen::MatrixXd();
    Vector by_block = Vector::Zero(blocks.cols());
    Vector residual = free.select(right, 0);
    Vector next(totals_);
    const auto precondition = [&] {
      next = inverse.cwiseProduct(residual);
      if (owners_.size > 1) apply_blocks(blocks, residual, by_block, next);
      return residual.dot(next);
    };
    const Vector factors = (scale * dual_.weight()) * free.cast<double>();
    Vector answer = Vector::Zero(totals_);
    Vector product(totals_);
    double energy = precondition();
    Vector direction = next;
    const double enough = 1e-7 * energy;
    constexpr int kMostSteps = 300;
    for (int n = 0; n < kMostSteps && energy > enough; ++n) {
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
  Index width_;  ///< Entries for each pair.
  OwnerBlocks owners_;
  std::span<const SplitItems> split_;
  bool dense_ = true;
  Index groups_ = 1;
  double products_ = 0;  ///< Products with H since the last `build`.
  double usual_products_ = 20;
  Vector drift_;
  Vector own_;              ///< About the diagonal of H.
  Eigen::MatrixXd matrix_;  ///< H, or its blocks side by side.
  Eigen::MatrixXd partial_;
  Cholesky factors_;
};

}  // namespace badmm::detail
