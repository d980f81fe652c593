#pragma once

#include <span>
#include <vector>

#include "badmm/detail/model/owner_blocks.hpp"
#include "badmm/detail/relax/newton/tuning.hpp"
#include "badmm/detail/sweep/kernels.hpp"

// The curvature H that one rank's split items give the dual (see `SplitItems`), in each form that the Hessian needs.

namespace badmm::detail {

using SplitShards = std::span<const SplitItems>;
using SplitPairs = std::span<const SplitItems::Pair>;

struct CurvatureSums {
  enum Figure : std::uint8_t {
    entries,    ///< The work of one product with H.
    forming,    ///< The work of forming H.
    stiffness,  ///< These two as in `SplitItems`.
    smoothed_stiffness,
    figure_count,
  };

  CurvatureSums(SplitShards shards, Index totals) : all(Vector::Zero(2 * totals + figure_count)) {
    double* drift = all.data();
    double* diagonal = drift + totals;
    double* figures = diagonal + totals;
    for (const SplitItems& shard : shards) {
      figures[stiffness] += shard.stiffness;
      figures[smoothed_stiffness] += shard.smoothed_stiffness;
      shard.for_each([&](const SplitItems::Item& item, SplitPairs pairs, const SplitItems::Entry* entry) {
        const double size = item.entries;
        figures[entries] += size;
        figures[forming] += size * size / item.pairs + (item.coupling > 0 ? coupling_work(item, totals) : 0);
        for (const SplitItems::Pair& pair : pairs) {
          const double own = pair.stiffness * std::max(1 - item.coupling * pair.stiffness, 0.0);
          for (const auto* end = entry + pair.entries; entry != end; ++entry) {
            drift[entry->total] += pair.drift * entry->weight;
            diagonal[entry->total] += own * entry->weight * entry->weight;
          }
        }
      });
    }
  }

  /// Whether an item's coupling is quicker to add as a dense vector, by a matrix product.
  static bool is_wide(const SplitItems::Item& item, Index totals) {
    return kProductSpeed * item.entries * item.entries > static_cast<double>(totals * totals) &&
           item.entries > kLeastWide;
  }

  Vector all;

  [[nodiscard]] auto drift() const { return all.head(totals()); }
  [[nodiscard]] auto diagonal() const { return all.segment(totals(), totals()); }
  [[nodiscard]] double operator[](Figure figure) const { return all[2 * totals() + figure]; }

 private:
  static constexpr double kProductSpeed = 20;  ///< Of a matrix product, over scattered additions.
  static constexpr Index kLeastWide = 24;      ///< Shorter runs do not repay clearing a column.

  [[nodiscard]] Index totals() const { return (all.size() - figure_count) / 2; }
  static double coupling_work(const SplitItems::Item& item, Index totals) {
    const auto size = static_cast<double>(is_wide(item, totals) ? totals : item.entries);
    return size * size / (is_wide(item, totals) ? 2 * kProductSpeed : 2);
  }
};

/// H is this plus its transpose.
inline Eigen::MatrixXd half_curvature(SplitShards shards, Index totals) {
  constexpr Index kPanelColumns = 128;  // Enough for a matrix product to run at full speed.
  Eigen::MatrixXd half = Eigen::MatrixXd::Zero(totals, totals);
  Eigen::MatrixXd panel;
  Index columns = 0;
  const auto flush = [&] {
    half.diagonal() *= 2;
    kernels().subtract_square(half, panel.data(), std::exchange(columns, 0));
    half.diagonal() /= 2;
  };
  std::vector<SplitItems::Entry> pulls;  // Each weight times its pair's stiffness.
  const auto add_products = [&](const SplitItems::Entry* entry, const SplitItems::Entry* end, double factor) {
    for (; entry != end; ++entry) {
      double* column = half.col(entry->total).data();
      const double scaled = factor * entry->weight;
      column[entry->total] += scaled * entry->weight / 2;
      for (const auto* other = entry + 1; other != end; ++other) column[other->total] += scaled * other->weight;
    }
  };
  for (const SplitItems& shard : shards) {
    shard.for_each([&](const SplitItems::Item& item, SplitPairs pairs, const SplitItems::Entry* entry) {
      pulls.clear();
      for (const SplitItems::Pair& pair : pairs) {
        add_products(entry, entry + pair.entries, pair.stiffness);
        for (const auto* end = entry + pair.entries; entry != end; ++entry) {
          pulls.push_back({entry->total, pair.stiffness * entry->weight});
        }
      }
      if (item.coupling == 0) return;
      if (!CurvatureSums::is_wide(item, totals))
        return add_products(pulls.data(), pulls.data() + pulls.size(), -item.coupling);
      panel.resize(totals, kPanelColumns);
      double* column = panel.col(columns).setZero().data();
      const double root = std::sqrt(item.coupling);
      for (const SplitItems::Entry& pull : pulls) column[pull.total] += root * pull.weight;
      if (++columns == kPanelColumns) flush();
    });
  }
  if (columns > 0) flush();
  return half;
}

/// Each owner's block of H, side by side.
inline Eigen::MatrixXd block_curvature(SplitShards shards, const OwnerBlocks& blocks, Index owners) {
  Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(blocks.size, blocks.size * owners);
  for (const SplitItems& shard : shards) {
    shard.for_each([&](const SplitItems::Item& item, SplitPairs pairs, const SplitItems::Entry* first) {
      for (const SplitItems::Pair& pair : pairs) {
        const double stiffness = pair.stiffness * std::max(1 - item.coupling * pair.stiffness, 0.0);
        const std::span entries(std::exchange(first, first + pair.entries), pair.entries);
        for (const SplitItems::Entry& a : entries) {
          for (const SplitItems::Entry& b : entries) {
            const OwnerBlocks::Place row = blocks.places[a.total];
            const OwnerBlocks::Place column = blocks.places[b.total];
            if (row.block < 0 || column.block < 0) continue;
            matrix(row.row, column.block * blocks.size + column.row) += stiffness * a.weight * b.weight;
          }
        }
      }
    });
  }
  return matrix;
}

/// Adds H times `vector` to `out`.
inline void add_curvature_times(SplitShards shards, const double* vector, double* out) {
  std::vector<double> changes;  // Of each pair's reduced cost.
  for (const SplitItems& shard : shards) {
    shard.for_each([&](const SplitItems::Item& item, SplitPairs pairs, const SplitItems::Entry* first) {
      if (changes.size() < pairs.size()) changes.resize(pairs.size());
      double level = 0;
      const SplitItems::Entry* entry = first;
      for (std::size_t n = 0; n < pairs.size(); ++n) {
        double change = 0;
        for (const auto* end = entry + pairs[n].entries; entry != end; ++entry)
          change += entry->weight * vector[entry->total];
        level += pairs[n].stiffness * (changes[n] = change);
      }
      level *= item.coupling;
      entry = first;
      for (std::size_t n = 0; n < pairs.size(); ++n) {
        const double share = pairs[n].stiffness * (changes[n] - level);
        for (const auto* end = entry + pairs[n].entries; entry != end; ++entry)
          out[entry->total] += entry->weight * share;
      }
    });
  }
}

}  // namespace badmm::detail
