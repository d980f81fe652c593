#pragma once

#include <algorithm>
#include <iterator>
#include <vector>

#include "badmm/detail/relax/interior/program.hpp"
#include "badmm/detail/sweep/cholesky.hpp"

namespace badmm::detail {

/// The Cholesky factors of [A, -I] diag(give) [A, -I]'. The blocks of eliminated rows are factored one by one, and
/// what they leave of the kept rows is dense. Each block has a *panel*: its entries in the kept rows that it touches.
class NormalEquations {
 public:
  NormalEquations(const InteriorProgram& program, int threads)
      : program_(program),
        threads_(threads),
        order_(program.order),
        width_(program.rows.cols()),
        full_(3 * program.pairs() * order_.block * (width_ - order_.leading) > order_.kept * order_.eliminated),
        targets_(program.pairs(), width_ * (width_ + 1) / 2) {
    full_ ? list_all_rows() : list_touched_rows();
    for (Index pair = 0; pair < program.pairs(); ++pair) find_targets(pair);
  }

  /// `give` has an entry for each pair, and then for each row.
  void factor(const Numbers& give) {
    add_pairs(give);
    const auto own = give.tail(program_.low.size());
    // A little of the diagonal keeps rows that repeat each other apart. A row of no pair gets any pivot.
    const auto finish = [](double& entry, double more) { entry = entry + more > 0 ? entry * (1 + 1e-13) + more : 1; };
    for (Index row = 0; row < order_.kept; ++row) finish(dense_(row, row), own[order_.eliminated + row]);
    for (Index a = 0; a < order_.block; ++a) {
      for (Index row = a; row < order_.eliminated; row += order_.block) finish(blocks_(a, row), own[row]);
    }
    if (order_.block == 1 && !full_) {
      blocks_ = blocks_.array().rsqrt();
      for (std::size_t n = 0; n < entries_.size(); ++n) panels_.data()[n] *= blocks_(entries_[n].eliminated);
    } else {
      for (Index block = 0; block < blocks(); ++block) factor_block(block);
    }
    constexpr std::size_t kLongRun = 4;  // From this mean length on, vector instructions pay.
    if (full_) {
      kernels().subtract_square(dense_, panels_.data(), order_.eliminated);
    } else if (entries_.size() / kLongRun < runs_.size()) {
      eliminate_entries();
    } else {
      eliminate_runs();
    }
    factors_.factor(dense_);
  }

  [[nodiscard]] Numbers solve(Vector right) const {
    auto eliminated = right.head(order_.eliminated);
    auto kept = right.tail(order_.kept);
    substitute_forward(right);
    if (full_) {
      kept.noalias() -= all_panels() * eliminated;
      kept = factors_.solve(kept);
      eliminated.noalias() -= all_panels().transpose() * kept;
    } else {
      const double* values = panels_.data();
      for (std::size_t n = 0; n < entries_.size(); ++n)
        kept[entries_[n].kept] -= values[n] * eliminated[entries_[n].eliminated];
      kept = factors_.solve(kept);
      for (std::size_t n = 0; n < entries_.size(); ++n)
        eliminated[entries_[n].eliminated] -= values[n] * kept[entries_[n].kept];
    }
    substitute_back(right);
    return right;
  }

 private:
  [[nodiscard]] Index blocks() const { return std::ssize(starts_) - 1; }
  [[nodiscard]] Eigen::Map<const Eigen::ArrayXi> touched(Index block) const {
    return {touched_.data() + starts_[block], starts_[block + 1] - starts_[block]};
  }
  [[nodiscard]] Index column_start(Index block, Index row) const {
    return starts_[block] * order_.block + row * touched(block).size();
  }
  [[nodiscard]] Eigen::Map<const Eigen::MatrixXd> all_panels() const {
    return {panels_.data(), order_.kept, order_.eliminated};
  }

  // These two take the same row of every block at once.
  void substitute_forward(Vector& right) const {
    for (Index a = 0, size = order_.block; a < size; ++a) {
      for (Index row = a; row < order_.eliminated; row += size) right[row] *= blocks_(a, row);
      for (Index b = a + 1; b < size; ++b) {
        for (Index row = a; row < order_.eliminated; row += size) right[row + b - a] -= blocks_(b, row) * right[row];
      }
    }
  }
  void substitute_back(Vector& right) const {
    for (Index size = order_.block, a = size - 1; a >= 0; --a) {
      for (Index b = a + 1; b < size; ++b) {
        for (Index row = a; row < order_.eliminated; row += size) right[row] -= blocks_(b, row) * right[row + b - a];
      }
      for (Index row = a; row < order_.eliminated; row += size) right[row] *= blocks_(a, row);
    }
  }

  void list_all_rows() {
    for (Index block = 0; block < order_.eliminated / order_.block; ++block) {
      for (int row = 0; row < order_.kept; ++row) touched_.push_back(row);
      starts_.push_back(std::ssize(touched_));
    }
  }

  void list_touched_rows() {
    std::vector<std::vector<int>> rows(order_.eliminated / order_.block);
    for (Index pair = 0; pair < program_.pairs(); ++pair) {
      auto& list = rows[program_.rows(pair, 0) / order_.block];
      for (Index n = order_.leading; n < width_; ++n) list.push_back(kept_row(pair, n));
    }
    for (std::vector<int>& list : rows) {
      std::sort(list.begin(), list.end());
      std::unique_copy(list.begin(), list.end(), std::back_inserter(touched_));
      starts_.push_back(std::ssize(touched_));
    }
    for (int row = 0; row < order_.eliminated; ++row) {
      for (const int kept : touched(row / order_.block)) {
        const bool follows = std::ssize(runs_) > run_starts_.back() && runs_.back().first + runs_.back().count == kept;
        follows ? void(++runs_.back().count) : runs_.push_back({kept, 1, std::ssize(entries_)});
        entries_.push_back({row, kept});
      }
      run_starts_.push_back(std::ssize(runs_));
    }
  }

  [[nodiscard]] int kept_row(Index pair, Index entry) const {
    return program_.rows(pair, entry) - static_cast<int>(order_.eliminated);
  }

  void find_targets(Index pair) {
    const int block = program_.rows(pair, 0) / static_cast<int>(order_.block);
    const Index first = block * order_.block;
    const auto rows = touched(block);
    for (Index b = 0, product = 0; b < width_; ++b) {
      Index place = b < order_.leading ? program_.rows(pair, b) - first : kept_row(pair, b);
      if (b >= order_.leading && !full_) place = std::lower_bound(rows.begin(), rows.end(), place) - rows.begin();
      for (Index a = 0; a <= b; ++a, ++product) {
        const Index row = program_.rows(pair, a);
        targets_(pair, product) =
            static_cast<int>(b < order_.leading   ? row * order_.block + place
                             : a < order_.leading ? column_start(block, row - first) + place
                                                  : kept_row(pair, a) * order_.kept + kept_row(pair, b));
      }
    }
  }

  void add_pairs(const Numbers& give) {
    blocks_.setZero(order_.block, order_.eliminated);
    panels_.setZero(std::ssize(touched_) * order_.block);
    dense_.setZero(order_.kept, order_.kept);
    for (Index b = 0, product = 0; b < width_; ++b) {
      shares_ = give.head(program_.pairs()) * program_.weights.col(b);
      for (Index a = 0; a <= b; ++a, ++product) {
        double* out = b < order_.leading ? blocks_.data() : a < order_.leading ? panels_.data() : dense_.data();
        scatter(targets_.col(product).data(), program_.weights.col(a).data(), shares_.data(), shares_.size(), out);
      }
    }
  }

  /// Leaves the inverse of each pivot on the diagonal.
  void factor_block(Index block) {
    const Index size = order_.block;
    const Index length = touched(block).size();
    for (Index a = 0; a < size; ++a) {
      double* own = &blocks_(0, block * size + a);
      double* panel = panels_.data() + column_start(block, a);
      const double inverse = own[a] = 1 / std::sqrt(std::abs(own[a]));
      for (Index n = 0; n < length; ++n) panel[n] *= inverse;
      for (Index b = a + 1; b < size; ++b) own[b] *= inverse;
      for (Index b = a + 1; b < size; ++b) {
        const double factor = own[b];
        if (factor == 0) continue;
        for (Index c = b; c < size; ++c) own[(b - a) * size + c] -= factor * own[c];
        for (Index n = 0; n < length; ++n) panel[(b - a) * length + n] -= factor * panel[n];
      }
    }
  }

  void eliminate_entries() {
    const double* values = panels_.data();
    for (std::size_t a = 0; a < entries_.size(); ++a) {
      double* out = dense_.col(entries_[a].kept).data();
      const double factor = values[a];
      for (std::size_t b = a; b < entries_.size() && entries_[b].eliminated == entries_[a].eliminated; ++b) {
        out[entries_[b].kept] -= factor * values[b];
      }
    }
  }

  /// Each task has a strip of columns that stays in the cache.
  void eliminate_runs() {
    constexpr Index kStripEntries = 40'000;
    constexpr Index kMostStrips = 16;  // Each looks at every run.
    const Index strips = std::clamp<Index>(order_.kept * order_.kept / kStripEntries, 1, kMostStrips);
    parallel_for(strips, threads_, [&](Index strip, int /*thread*/) {
      for (Index row = 0; row < order_.eliminated; ++row) {
        const std::span runs(runs_.data() + run_starts_[row], runs_.data() + run_starts_[row + 1]);
        kernels().subtract_square(dense_, runs, panels_.data(), strip * order_.kept / strips,
                                  (strip + 1) * order_.kept / strips);
      }
    });
  }

  /// The two rows of a panel's entry, each counted among its own kind.
  struct Entry {
    int eliminated;
    int kept;
  };

  const InteriorProgram& program_;
  int threads_;
  const RowOrder& order_;
  Index width_;  ///< A pair's entries.
  bool full_;    ///< Whether every panel has all kept rows, so that together they are one matrix.
  std::vector<int> touched_;
  std::vector<Index> starts_{0};      ///< Each block's part of `touched_`.
  std::vector<Entry> entries_;        ///< In the order of `panels_`, unless they are full.
  std::vector<RowRun> runs_;          ///< The same, with neighbours joined.
  std::vector<Index> run_starts_{0};  ///< For each eliminated row.
  Eigen::ArrayXXi targets_;           ///< For each pair: where the product of each two of its entries goes.
  Numbers shares_;
  Eigen::MatrixXd blocks_;  ///< Side by side.
  Vector panels_;
  Eigen::MatrixXd dense_;
  Cholesky factors_;
};

}  // namespace badmm::detail
