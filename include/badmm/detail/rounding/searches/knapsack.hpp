#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <vector>

#include "badmm/detail/base/array.hpp"

namespace badmm::detail {

/// One row's side of belief propagation. Given independent odds that it holds each of its options, it finds by
/// dynamic programming over its total how much likelier each option becomes once the total's limits and loss count.
class Knapsack {
 public:
  struct Entry {
    double weight;
    double odds;
    double factor;  ///< What the odds are to be multiplied by. In: the last answer. Out: the new one.
  };
  struct Setting {
    double total;  ///< Without the entries.
    double low, high;
    double price;
    std::array<double, 2> penalties;  ///< For each unit below and above.
    double temperature;               ///< The loss that makes a total less likely by a factor of e.
    double grain;                     ///< The finest step of the table of totals.
  };

  double work = 0;

  /// The table only spans the totals that the odds make likely, so `tilt`, an extra price on weight that cancels in the
  /// result, steers them towards the limits. It is updated for the next call.
  void weigh(std::span<Entry> entries, const Setting& setting, double& tilt) {
    const double total = set_flips(entries, setting, tilt);
    forward();
    set_ends(setting, total, tilt);
    const auto last = table_.segment(std::ssize(likely_) * stride_ + pad_, cells_);
    const auto ends = back_.segment(pad_, cells_);
    const float mass = (last * ends).sum();
    const double wanted = (last * ends * steps_).sum() / mass * grain_;
    for (const Flip& flip : unlikely_) {
      const float flipped = (last * back_.segment(pad_ + flip.shift, cells_)).sum();
      scale(entries[flip.entry], flip, flipped / mass);
    }
    backward(entries);
    const double newton_step = (wanted - mean_) / (variance_ + 0.1 * heaviest_ * heaviest_);
    tilt -= std::clamp(newton_step / 2, -1 / heaviest_, 1 / heaviest_);
    const Index table_work = (8 + 3 * std::ssize(likely_) + std::ssize(unlikely_)) * cells_ / 4;
    work += static_cast<double>(500 + 100 * std::ssize(entries) + table_work);
  }

 private:
  /// An entry's departure from its likelier state.
  struct Flip {
    Index entry;
    double chance;
    double change;  ///< In the total.
    bool adds;
    Index shift;  ///< `change` in cells.
  };
  /// Added to every cell, so that no ratio is 0 / 0 and no product is subnormal, which is slow.
  static constexpr float kFloor = 1e-15F;
  /// A flip of a lower chance gets no row of the table.
  static constexpr double kUnlikely = 1e-3;
  /// The table spans this many standard deviations of the total on each side, in at most so many cells.
  static constexpr double kDeviations = 2.5;
  static constexpr double kMostCells = 128;

  /// Returns the total with every entry in its likelier state.
  double set_flips(std::span<Entry> entries, const Setting& setting, double tilt) {
    likely_.clear();
    unlikely_.clear();
    double total = setting.total;
    mean_ = variance_ = 0;
    heaviest_ = setting.grain;
    for (Index n = 0; n < std::ssize(entries); ++n) {
      Entry& entry = entries[n];
      const double belief = entry.odds * entry.factor;
      entry.factor = std::exp(std::clamp(static_cast<float>(-tilt * entry.weight), -60.0F, 60.0F));
      const double odds = entry.odds * entry.factor;
      const bool adds = odds < 1;
      const Flip flip{n, (adds ? odds : 1) / (1 + odds), adds ? entry.weight : -entry.weight, adds, 0};
      const bool unlikely = flip.chance < kUnlikely && (adds ? belief : 1 / belief) < kUnlikely;
      (unlikely ? unlikely_ : likely_).push_back(flip);
      if (!adds) total += entry.weight;
      mean_ += flip.chance * flip.change;
      variance_ += flip.chance * (1 - flip.chance) * flip.change * flip.change;
      heaviest_ = std::max(heaviest_, std::abs(entry.weight));
    }
    const double span = heaviest_ + std::abs(mean_) + kDeviations * std::sqrt(variance_);
    grain_ = std::max(setting.grain, 2 * span / kMostCells);
    cells_ = 32 * static_cast<Index>(std::ceil(span / grain_ / 16));
    pad_ = 16 * (static_cast<Index>(heaviest_ / grain_) / 16 + 1);
    stride_ = cells_ + pad_;
    for (auto* flips : {&likely_, &unlikely_}) {
      for (Flip& flip : *flips) flip.shift = static_cast<Index>(std::floor(flip.change / grain_ + 0.5));
    }
    return total;
  }

  /// Row n of the table is the distribution of the change in the total from the first n flips.
  void forward() {
    const Index size = (std::ssize(likely_) + 1) * stride_ + pad_;
    if (table_.size() < size) table_.resize(2 * size);
    table_.head(stride_ + pad_).setZero();
    table_[pad_ + cells_ / 2] = 1;
    Index at = pad_;
    for (const Flip& flip : likely_) {
      const auto chance = static_cast<float>(flip.chance);
      table_.segment(at + stride_, cells_) =
          (1 - chance) * table_.segment(at, cells_) + chance * table_.segment(at - flip.shift, cells_) + kFloor;
      at += stride_;
      table_.segment(at + cells_, pad_).setZero();
    }
  }

  /// How likely each cell is as the final total, with the tilt taken back.
  void set_ends(const Setting& setting, double total, double tilt) {
    const auto single = [](double value) { return static_cast<float>(std::clamp(value, -1e9, 1e9)); };
    const auto half = static_cast<float>(cells_) / 2;
    steps_.setLinSpaced(cells_, -half, half - 1);
    const double per_cell = grain_ / setting.temperature;
    const auto inside = steps_.max(single((setting.low - total) / grain_)).min(single((setting.high - total) / grain_));
    back_.setZero(cells_ + 2 * pad_);
    auto ends = back_.segment(pad_, cells_);
    ends = single(tilt * grain_) * steps_ + single(setting.price * per_cell) * inside -
           single(setting.penalties[0] * per_cell) * (inside - steps_).max(0.0F) -
           single(setting.penalties[1] * per_cell) * (steps_ - inside).max(0.0F);
    ends = (ends - ends.maxCoeff()).max(-34.0F).exp();
  }

  void backward(std::span<Entry> entries) {
    next_.setZero(back_.size());
    for (Index n = std::ssize(likely_) - 1; n >= 0; --n) {
      const Flip& flip = likely_[n];
      const auto chance = static_cast<float>(flip.chance);
      const float* before = table_.data() + n * stride_ + pad_;
      const float* stay = back_.data() + pad_;
      const float* go = stay + flip.shift;
      float* next = next_.data() + pad_;
      float kept = 0;
      float flipped = 0;
#pragma omp simd reduction(+ : kept, flipped)
      for (Index cell = 0; cell < cells_; ++cell) {
        kept += before[cell] * stay[cell];
        flipped += before[cell] * go[cell];
        next[cell] = (1 - chance) * stay[cell] + chance * go[cell] + kFloor;
      }
      scale(entries[flip.entry], flip, flipped / kept);
      back_.swap(next_);
    }
  }

  static void scale(Entry& entry, const Flip& flip, double gain) {
    gain = std::clamp(gain, 1e-12, 1e12);
    entry.factor *= flip.adds ? gain : 1 / gain;
  }

  std::vector<Flip> likely_, unlikely_;  ///< The unlikely ones get a factor, but do not affect the others'.
  double mean_ = 0, variance_ = 0;       ///< Of the change in the total.
  double heaviest_ = 0;
  double grain_ = 1;
  Index cells_ = 0, pad_ = 0, stride_ = 0;
  Eigen::ArrayXf table_, back_, next_, steps_;
};

}  // namespace badmm::detail
