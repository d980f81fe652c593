#pragma once

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <algorithm>
#include <cassert>
#include <numeric>
#include <span>
#include <vector>

#include "badmm/detail/sweep/cholesky.hpp"

namespace badmm::detail {

/// The Cholesky factors of a sparse matrix. The *head* is eliminated column by column, and what it leaves of the *tail*
/// is factored as a dense matrix. Work is counted in scattered multiply-adds, which take about a nanosecond each.
class SparseCholesky {
 public:
  /// A place off the diagonal, which stands for its mirror image too.
  struct Cell {
    int row;
    int column;
  };

  /// A longer tail could take a second to factor, during which nothing can interrupt it.
  static constexpr int kLongestTail = 2000;

  static double dense_work(double size) {
    constexpr double kDenseSpeed = 8;  // Of a matrix product, over scattered additions.
    return size * size * (size / 6 / kDenseSpeed + 1);
  }

  /// Prepares for matrices with these distinct cells. With `reorder` it eliminates by least degree, and otherwise in
  /// the given order. Returns false if factoring would take over `most_work`.
  bool analyse(int size, std::span<const Cell> cells, bool reorder, double most_work) {
    size_ = size;
    const Graph graph = graph_of(cells);
    order_.resize(size);
    std::iota(order_.begin(), order_.end(), 0);
    if (reorder) {
      Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> permutation;
      Eigen::AMDOrdering<int>()(graph.selfadjointView<Eigen::Lower>(), permutation);
      std::copy_n(permutation.indices().data(), size, order_.begin());
    }
    std::vector<int> parents(size, -1);
    std::vector<int> counts(size);
    head_ = size;
    work_ = 0;
    const auto count = [&](int node, int /*row*/) { ++counts[node]; };
    if (!for_each_factor_entry(graph, parents, most_work, count)) return false;
    choose_tail(parents, counts);
    if (work_ > most_work) return false;

    starts_.assign(1, 0);
    for (int column = 0; column < head_; ++column) starts_.push_back(starts_.back() + counts[order_[column]]);
    rows_.resize(starts_.back());
    std::vector<int> next(starts_);
    reaches_.clear();
    reach_starts_.assign(tail() + 1, 0);
    for_each_factor_entry(graph, parents, kInfinity, [&](int node, int row) {
      const int entry = next[places_[node]]++;
      rows_[entry] = row;
      if (row < head_) return;
      reaches_.emplace_back(entry, starts_[places_[node] + 1]);
      ++reach_starts_[row - head_ + 1];
    });
    std::partial_sum(reach_starts_.begin(), reach_starts_.end(), reach_starts_.begin());
    slots_.clear();
    for (const Cell& cell : cells) slots_.push_back(slot_of(cell));
    return true;
  }

  /// Of one `factor`, and of one `solve`.
  [[nodiscard]] double factor_work() const { return work_; }
  [[nodiscard]] double solve_work() const { return 2.0 * starts_.back() + 4.0 * size_ + std::pow(tail(), 2) / 2; }

  /// `values` belong to the cells. Returns false, with no usable factors, as soon as `interrupted()` is true.
  template <std::predicate Interrupted>
  bool factor(const Vector& diagonal, std::span<const double> values, const Interrupted& interrupted) {
    constexpr int kColumnsBetweenLooks = 64;
    assert(diagonal.size() == size_ && values.size() == slots_.size());
    fill(diagonal, values);
    Waiting waiting{std::vector(head_, -1), std::vector<int>(head_), starts_, std::vector<double>(size_)};
    for (int column = 0; column < size_; ++column) {
      if (column % kColumnsBetweenLooks == 0 && interrupted()) return false;
      column < head_ ? eliminate(column, diagonal[order_[column]], waiting) : update_tail(column - head_);
    }
    dense_factors_.factor(dense_);
    return true;
  }

  /// Replaces the right side by the solution.
  void solve(Vector& right) const {
    Vector x = right(order_);
    for (int column = 0; column < head_; ++column) {
      const double value = x[column] *= pivots_[column];
      for (int n = starts_[column]; n < starts_[column + 1]; ++n) x[rows_[n]] -= values_[n] * value;
    }
    x.tail(tail()) = dense_factors_.solve(x.tail(tail()));
    for (int column = head_ - 1; column >= 0; --column) {
      double value = x[column];
      for (int n = starts_[column]; n < starts_[column + 1]; ++n) value -= values_[n] * x[rows_[n]];
      x[column] = value * pivots_[column];
    }
    right(order_) = x;
  }

 private:
  using Graph = Eigen::SparseMatrix<char>;

  /// Of each diagonal entry. It is added, so that rows which repeat each other keep pivots above the rounding errors.
  static constexpr double kLeastPivot = 1e-14;

  /// For each column of the head, the linked list of earlier columns whose next entry lies in its row.
  struct Waiting {
    std::vector<int> first, next;
    std::vector<int> entries;  ///< Each column's next entry.
    std::vector<double> sums;  ///< Room for one column, by rows.
  };

  [[nodiscard]] int tail() const { return size_ - head_; }

  [[nodiscard]] Graph graph_of(std::span<const Cell> cells) const {
    Graph graph(size_, size_);
    graph.resizeNonZeros(size_ + 2 * std::ssize(cells));
    std::vector<int> ends(size_, 1);
    for (const Cell& cell : cells) ++ends[cell.row], ++ends[cell.column];
    std::partial_sum(ends.begin(), ends.end(), ends.begin());
    std::copy(ends.begin(), ends.end(), graph.outerIndexPtr() + 1);
    int* neighbours = graph.innerIndexPtr();
    for (int node = 0; node < size_; ++node) neighbours[--ends[node]] = node;
    for (const Cell& cell : cells) {
      neighbours[--ends[cell.row]] = cell.column;
      neighbours[--ends[cell.column]] = cell.row;
    }
    graph.coeffs().setOnes();
    return graph.transpose();  // The same, with each column in order.
  }

  /// Calls `use(the column's node, row)` for the head's entries below the diagonal, row by row, and builds the
  /// elimination tree on the way (Liu, 1986). Returns false once there are over `most`.
  template <std::invocable<int, int> Use>
  bool for_each_factor_entry(const Graph& graph, std::vector<int>& parents, double most, const Use& use) {
    places_.resize(size_);
    for (int place = 0; place < size_; ++place) places_[order_[place]] = place;
    std::vector<int> seen(size_, -1);
    Index entries = 0;
    for (int row = 0; row < size_; ++row) {
      for (Graph::InnerIterator neighbour(graph, order_[row]); neighbour; ++neighbour) {
        for (int node = neighbour.index(); places_[node] < std::min(row, head_) && seen[node] != row; ++entries) {
          if (parents[node] < 0) parents[node] = order_[row];
          seen[node] = row;
          use(node, row);
          node = parents[node];
        }
      }
      if (static_cast<double>(entries) > most) return false;
    }
    return true;
  }

  /// Moves the long columns and their ancestors to the end, which changes no fill, and cuts where the work is least.
  void choose_tail(const std::vector<int>& parents, const std::vector<int>& counts) {
    std::vector<int> longest = counts;
    for (const int node : order_) {
      if (parents[node] >= 0) longest[parents[node]] = std::max(longest[parents[node]], longest[node]);
    }
    std::stable_sort(order_.begin(), order_.end(), [&](int a, int b) { return longest[a] < longest[b]; });
    work_ = kInfinity;
    double sparse = 0;
    for (int head = 0; head <= size_; ++head) {
      const double work = sparse + dense_work(size_ - head);
      if (size_ - head <= kLongestTail && work < work_) {
        work_ = work;
        head_ = head;
      }
      if (head < size_) sparse += std::pow(counts[order_[head]] + 2, 2) / 2;
    }
  }

  /// Its position in `values_`, or the complement of that in `dense_`.
  [[nodiscard]] int slot_of(const Cell& cell) const {
    const int column = std::min(places_[cell.row], places_[cell.column]);
    const int row = std::max(places_[cell.row], places_[cell.column]);
    if (column >= head_) return ~((column - head_) * tail() + row - head_);
    const int* found = std::lower_bound(rows_.data() + starts_[column], rows_.data() + starts_[column + 1], row);
    assert(*found == row);
    return static_cast<int>(found - rows_.data());
  }

  void fill(const Vector& diagonal, std::span<const double> values) {
    pivots_ = (1 + kLeastPivot) * diagonal(order_);
    values_.assign(rows_.size(), 0);
    dense_.setZero(tail(), tail());
    dense_.diagonal() = pivots_.tail(tail());
    for (std::size_t n = 0; n < values.size(); ++n) {
      (slots_[n] >= 0 ? values_[slots_[n]] : dense_.data()[~slots_[n]]) = values[n];
    }
  }

  /// Finishes a column from the earlier ones that reach it.
  void eliminate(int column, double diagonal, Waiting& waiting) {
    const int begin = starts_[column];
    const int end = starts_[column + 1];
    const auto wait = [&](int earlier) {
      const int entry = waiting.entries[earlier];
      if (entry == starts_[earlier + 1] || rows_[entry] >= head_) return;
      waiting.next[earlier] = std::exchange(waiting.first[rows_[entry]], earlier);
    };
    std::vector<double>& sums = waiting.sums;
    for (int earlier = waiting.first[column]; earlier >= 0;) {
      const int entry = waiting.entries[earlier]++;
      const double factor = values_[entry];
      for (int n = entry, last = starts_[earlier + 1]; n < last; ++n) sums[rows_[n]] += factor * values_[n];
      wait(std::exchange(earlier, waiting.next[earlier]));
    }
    const double pivot = pivots_[column] - sums[column];
    const double inverse = pivots_[column] = 1 / std::sqrt(std::max(std::abs(pivot), kLeastPivot * diagonal));
    for (int n = begin; n < end; ++n) values_[n] = (values_[n] - std::exchange(sums[rows_[n]], 0)) * inverse;
    wait(column);
  }

  /// Takes the head's squares from one column of the tail, which meanwhile stays in the cache.
  void update_tail(int column) {
    double* out = dense_.col(column).data();
    for (int n = reach_starts_[column]; n < reach_starts_[column + 1]; ++n) {
      const auto [begin, end] = reaches_[n];
      const double factor = values_[begin];
      for (Index entry = begin, head = head_; entry < end; ++entry) out[rows_[entry] - head] -= factor * values_[entry];
    }
  }

  int size_ = 0;
  int head_ = 0;
  double work_ = 0;
  std::vector<int> order_;   ///< The node at each place,
  std::vector<int> places_;  ///< and each node's place.
  std::vector<int> starts_;  ///< These three hold the head's columns, below the diagonal.
  std::vector<int> rows_;
  std::vector<double> values_;
  std::vector<int> reach_starts_;  ///< For each row of the tail: the entries from it on, of the columns that reach it.
  std::vector<std::pair<int, int>> reaches_;
  std::vector<int> slots_;  ///< For each cell.
  Vector pivots_;           ///< Their inverses, for the head.
  Eigen::MatrixXd dense_;
  Cholesky dense_factors_;
};

}  // namespace badmm::detail
