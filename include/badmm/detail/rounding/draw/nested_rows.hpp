#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "badmm/detail/rounding/base/picks.hpp"

namespace badmm::detail {

/// The hard rows that only count some split pairs, as a tree: two such rows either share no pair, or one has all the
/// pairs of the other, and is above it. Counts of such *nested* sets can all be kept at once in a random draw; those of
/// sets that cross in general cannot (Budish, Che, Kojima and Milgrom, 2013), so the later of two such families is left
/// out.
class NestedRows {
 public:
  /// `terms` has one for each family and each of this rank's split pairs. Collective.
  NestedRows(const Model& model, std::span<const Term> terms, Ranks& ranks)
      : model_(model),
        terms_(terms),
        ranks_(ranks),
        families_(std::ssize(model.families)),
        parents_(model.totals(), root()) {
    find_counting_rows();
    for (Index family = 0; family < families_; ++family) {
      kept_.push_back(family);
      if (!find_parents()) kept_.pop_back();
    }
    find_parents();
  }

  /// The node above all rows. Each total is the node of its own number.
  [[nodiscard]] Index root() const { return model_.totals(); }
  [[nodiscard]] Index parent(Index row) const { return parents_[row]; }
  /// The one weight of a row that is in the tree.
  [[nodiscard]] double weight(Index row) const { return weights_[row]; }
  /// The smallest row that counts a pair, or the root.
  [[nodiscard]] Index lowest(Index pair) {
    find_chain(pair);
    return chain_.front();
  }

 private:
  void find_counting_rows() {
    const Index totals = model_.totals();
    Vector extremes = Vector::Constant(2 * totals, -kInfinity);
    counts_.setZero(totals);
    for (const auto& [k, weight] : terms_) {
      if (weight == 0) continue;
      extremes[k] = std::max(extremes[k], weight);
      extremes[totals + k] = std::max(extremes[totals + k], -weight);
      ++counts_[k];
    }
    ranks_.max(extremes);
    ranks_.sum(counts_);
    weights_.setZero(totals);
    for (Index k = model_.curve_totals; k < totals; ++k) {
      const bool limited = !model_.soft(k) && (std::isfinite(model_.low[k]) || std::isfinite(model_.high[k]));
      if (limited && extremes[k] == -extremes[totals + k]) weights_[k] = extremes[k];
    }
  }

  /// The kept rows of a pair, smallest first, and then the root.
  void find_chain(Index pair) {
    chain_.clear();
    for (const Index family : kept_) {
      const auto [k, weight] = terms_[pair * families_ + family];
      if (weight != 0 && weights_[k] != 0) chain_.push_back(k);
    }
    std::sort(chain_.begin(), chain_.end(),
              [&](Index a, Index b) { return std::pair(counts_[a], a) < std::pair(counts_[b], b); });
    chain_.push_back(root());
  }

  /// The kept rows are nested if each is followed by the same row in the chains of all its pairs.
  bool find_parents() {
    const Index totals = model_.totals();
    Vector extremes = Vector::Constant(2 * totals, -kInfinity);
    for (Index pair = 0; pair * families_ < std::ssize(terms_); ++pair) {
      find_chain(pair);
      for (Index n = 0; n + 1 < std::ssize(chain_); ++n) {
        extremes[chain_[n]] = std::max(extremes[chain_[n]], static_cast<double>(chain_[n + 1]));
        extremes[totals + chain_[n]] = std::max(extremes[totals + chain_[n]], -static_cast<double>(chain_[n + 1]));
      }
    }
    ranks_.max(extremes);
    for (Index k = 0; k < totals; ++k) {
      if (extremes[k] >= 0 && extremes[k] != -extremes[totals + k]) return false;
      parents_[k] = extremes[k] >= 0 ? static_cast<Index>(extremes[k]) : root();
    }
    return true;
  }

  const Model& model_;
  std::span<const Term> terms_;
  Ranks& ranks_;
  Index families_;
  std::vector<Index> kept_;  ///< Families.
  Vector weights_;           ///< 0 for a row that does more than count.
  Vector counts_;            ///< Of each row's split pairs.
  std::vector<Index> parents_, chain_;
};

}  // namespace badmm::detail
