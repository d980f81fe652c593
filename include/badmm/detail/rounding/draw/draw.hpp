#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "badmm/detail/base/random.hpp"
#include "badmm/detail/model/relaxation.hpp"
#include "badmm/detail/rounding/base/tally.hpp"

// The one pass that reads the fractional answer and makes a first whole one, by sampling or by balancing.

namespace badmm::detail {

/// Ends a row that has `count` slots. An iterate that stopped short may offer too few; any allowed ones then make up
/// the rest.
inline void complete_row(const Model& model, Index item, Index count, std::span<std::int32_t> row) {
  const Index least = std::min(count_limits(model, item).least, std::ssize(row));
  auto end = row.begin() + count;
  for (std::int32_t slot = 0; end - row.begin() < least && slot < model.pattern.slots(item); ++slot) {
    if (std::find(row.begin(), end, slot) == end && model.cost_at(item, slot) < kInfinity) *end++ = slot;
  }
  std::fill(end, row.end(), -1);
}

/// Rounds the items of one shard, block by block.
class Drawer {
 public:
  Drawer(const Model& model, const Statistics& stats, const Options& options)
      : model_(model),
        stats_(stats),
        options_(options),
        families_(std::ssize(model.families)),
        list_(model),
        error_(Vector::Zero(model.totals())),
        family_error_(Vector::Zero(families_)),
        scale_(model.totals()) {
    // A few huge weights would make the mean square useless. The sum of sizes leaves such spikes out.
    constexpr double kMostOverMean = 8;
    for (Index k = 0; k < model.totals(); ++k) {
      const double mean = stats.sizes[k] / stats.terms[k];
      const double square = std::min(stats.squares[k] / stats.terms[k], std::pow(kMostOverMean * mean, 2));
      scale_[k] = std::isnormal(square) ? 1 / std::sqrt(square) : 0;
    }
  }

  void round(const Fractions& x, Index begin, Index end, Picks& picks) {
    x.read(begin, end, shares_);
    split_.clear();
    if (const auto limits = picks.single_limits()) {
      copy_singles(begin, end, *limits, picks.data());
    } else {
      for (Index item = begin; item < end; ++item) {
        if (!copy_whole(item, item - begin, picks.row(item))) split_.push_back(item);
      }
    }
    if (options_.rounding == Rounding::balanced) read_split_terms(begin);
    const Term* terms = terms_.data();
    for (const Index item : split_) {
      const Index first = shares_.starts[item - begin];
      const auto size = static_cast<std::size_t>(shares_.starts[item - begin + 1] - first);
      const std::span<const double> values(shares_.values.data() + first, size);
      const CountLimits limits = count_limits(model_, item);
      taken_.assign(size, 0);
      if (options_.rounding == Rounding::balanced) {
        balance(values, terms, limits);
        terms += std::ssize(values) * families_;
      } else {
        sample(values, uniform(options_.seed, stats_.first_item + item), limits);
      }
      write(item, shares_.slots.data() + first, picks.row(item));
    }
  }

  /// The items of the last block that were not whole.
  [[nodiscard]] const std::vector<Index>& split() const { return split_; }

 private:
  /// A sum of fractions this near to a whole number is taken to be it.
  static constexpr double kNearlyWhole = 1e-6;

  /// `copy_whole` for items of one owner at most, without a branch on whether they have one.
  void copy_singles(Index begin, Index end, CountLimits limits, std::int32_t* picks) {
    shares_.slots.push_back(0);  // An item without shares reads the next entry, and ignores it.
    shares_.values.push_back(0);
    const Index* starts = shares_.starts.data();
    const std::int32_t* slots = shares_.slots.data();
    const double* values = shares_.values.data();
    const Index may_have_none = limits.admit(0) ? 1 : 0;
    const Index may_have_one = limits.admit(1) ? 1 : 0;
    for (Index at = 0; at < end - begin; ++at) {
      const Index count = starts[at + 1] - starts[at];
      const auto none = static_cast<std::int32_t>(count == 0);
      const Index one = static_cast<Index>(count == 1) & static_cast<Index>(values[starts[at]] >= 1);
      picks[begin + at] = slots[starts[at]] | -none;
      if (((none & may_have_none) | (one & may_have_one)) == 0) split_.push_back(begin + at);
    }
  }

  bool copy_whole(Index item, Index at, std::span<std::int32_t> row) const {
    const Index first = shares_.starts[at];
    const Index count = shares_.starts[at + 1] - first;
    if (count > std::ssize(row)) return false;
    for (Index n = 0; n < std::ssize(row); ++n) {
      if (n < count && shares_.values[first + n] != 1) return false;
      row[n] = n < count ? shares_.slots[first + n] : -1;
    }
    return count_limits(model_, item).admit(count);
  }

  void read_split_terms(Index begin) {
    list_.clear();
    for (const Index item : split_) {
      for (Index n = shares_.starts[item - begin]; n < shares_.starts[item - begin + 1]; ++n) {
        list_.add(item, shares_.slots[n]);
      }
    }
    list_.read_terms(terms_);
  }

  /// Systematic sampling: the fractions lie end to end, and those under the points `point`, `point` + 1, ... are taken.
  /// So each is taken with its own probability, and their number is their sum rounded down or up.
  void sample(std::span<const double> values, double point, CountLimits limits) {
    Index count = 0;
    double reach = 0;
    for (std::size_t n = 0; n < values.size() && count < limits.most; ++n) {
      reach += values[n];
      if (reach <= point + static_cast<double>(count)) continue;
      taken_[n] = 1;
      ++count;
    }
    for (; count < std::min(limits.least, std::ssize(values)); ++count) {  // Rounding errors left the sum short.
      taken_[least_untaken([&](Index n) { return -values[n]; }).first] = 1;
    }
  }

  /// Takes the pairs that keep the scaled squared error of all totals least.
  void balance(std::span<const double> values, const Term* terms, CountLimits limits) {
    double sum = 0;
    for (Index n = 0; n < std::ssize(values); ++n) {
      const bool whole = values[n] >= 1 && limits.most > 0;
      if (whole) {
        taken_[n] = 1;
        --limits.least;
        --limits.most;
      } else {
        sum += values[n];
        shift_error(terms + n * families_, -values[n]);
      }
    }
    const auto within_limits = [&](double count) {
      return std::min(std::max(static_cast<Index>(count), limits.least), limits.most);
    };
    const Index fewest = within_limits(sum + kNearlyWhole);
    const Index most = within_limits(sum + 1 - kNearlyWhole);
    for (Index count = 0; count < most; ++count) {
      const auto [best, growth] = least_untaken([&](Index n) { return error_growth(terms + n * families_); });
      if (best < 0 || (count >= fewest && growth + family_growth(terms + best * families_) >= 0)) break;
      taken_[best] = 1;
      shift_error(terms + best * families_, 1);
    }
  }

  template <class Key>
  [[nodiscard]] std::pair<Index, double> least_untaken(const Key& key) const {
    std::pair<Index, double> best{-1, kInfinity};
    for (Index n = 0; n < std::ssize(taken_); ++n) {
      if (taken_[n] != 0) continue;
      const double value = key(n);
      if (best.first < 0 || value < best.second) best = {n, value};
    }
    return best;
  }

  void shift_error(const Term* terms, double amount) {
    for (Index f = 0; f < families_; ++f) {
      const double change = amount * terms[f].weight * scale_[terms[f].total];
      error_[terms[f].total] += change;
      family_error_[f] += change;
    }
  }
  [[nodiscard]] double error_growth(const Term* terms) const {
    double growth = 0;
    for (Index f = 0; f < families_; ++f) {
      const double weight = terms[f].weight * scale_[terms[f].total];
      growth += weight * (2 * error_[terms[f].total] + weight);
    }
    return growth;
  }
  /// Whether an item gets an owner at all also looks at each family's sum. Otherwise a heavy item would wait until one
  /// owner lacks half its weight, and every owner would end short.
  [[nodiscard]] double family_growth(const Term* terms) const {
    double growth = 0;
    for (Index f = 0; f < families_; ++f) {
      const double weight = terms[f].weight * scale_[terms[f].total];
      growth += weight * (2 * family_error_[f] + weight);
    }
    return growth;
  }

  void write(Index item, const std::int32_t* slots, std::span<std::int32_t> row) const {
    Index count = 0;
    for (Index n = 0; n < std::ssize(taken_); ++n) {
      if (taken_[n] != 0) row[count++] = slots[n];
    }
    complete_row(model_, item, count, row);
  }

  const Model& model_;
  const Statistics& stats_;
  const Options& options_;
  Index families_;
  Shares shares_;
  std::vector<Index> split_;
  PairList list_;
  std::vector<Term> terms_;
  std::vector<int> taken_;
  Vector error_;  ///< The whole totals less the fractional ones, over the shard so far, times `scale_`.
  Vector family_error_;
  Vector scale_;  ///< One over each total's root mean square weight.
};

/// A first whole assignment.
struct Draft {
  Picks picks;
  Tally tally;               ///< Over all ranks.
  std::vector<Index> split;  ///< Items that were split, in rising order: all of them, or an even selection.
};

/// Keeps between `most` / 2 and `most` of a stream of items, evenly spread.
class EvenSample {
 public:
  explicit EvenSample(Index most) : most_(2 * (most / 2 + 1)) {}

  void add(Index item) {
    if ((seen_++ & (step_ - 1)) != 0) return;
    items.push_back(item);
    if (std::ssize(items) < most_) return;
    for (Index n = 0; n < most_ / 2; ++n) items[n] = items[2 * n];
    items.resize(most_ / 2);
    step_ *= 2;
  }

  std::vector<Index> items;

 private:
  Index most_;
  Index seen_ = 0;
  Index step_ = 1;
};

/// Rounds every item, and notes about `most_split` of those that were split.
inline Draft draw(const Model& model, const Statistics& stats, const Fractions& x, Index most_split, Context& context) {
  // Each shard leaves an error of about one weight in each total, so shards are long beside the number of totals.
  constexpr Index kLongShards = 64;
  const Shards shards(model.pattern, kLongShards * model.totals());
  Draft draft{Picks(model, stats), Tally(model), {}};
  std::vector<std::vector<Index>> split(shards.count());
  draft.tally = tally_shards(model, draft.picks, shards, context, [&](Index shard, Counter& counter) {
    Drawer drawer(model, stats, context.options);
    EvenSample noted(most_split / shards.count());
    for (Index begin = shards.begin(shard); begin < shards.end(shard); begin += kItemsPerBlock) {
      const Index end = std::min(begin + kItemsPerBlock, shards.end(shard));
      drawer.round(x, begin, end, draft.picks);
      counter.add(begin, end);
      for (const Index item : drawer.split()) noted.add(item);
    }
    split[shard] = std::move(noted.items);
  });
  for (const auto& part : split) draft.split.insert(draft.split.end(), part.begin(), part.end());
  return draft;
}

}  // namespace badmm::detail
