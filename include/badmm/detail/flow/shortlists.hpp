#pragma once

#include <algorithm>
#include <cassert>
#include <cstdint>
#include <limits>
#include <memory>
#include <span>
#include <vector>

#include "badmm/detail/base/buffer.hpp"
#include "badmm/detail/base/random.hpp"
#include "badmm/detail/flow/tuning.hpp"
#include "badmm/detail/model/scales.hpp"
#include "badmm/detail/sweep/kernels.hpp"

namespace badmm::detail::flow {

/// A pair, or a place at the *hub*: the node after the owners, which stands for an owner that an item does without.
/// Those have slots below 0.
using Option = ListedPair;

inline std::span<Option>::iterator find_slot(std::span<Option> options, std::int32_t slot) {
  return std::find_if(options.begin(), options.end(), [&](const Option& option) { return option.slot == slot; });
}

/// Each item's *seats*, the options that it holds, followed by its few best alternatives. An option's value is its cost
/// plus its node's potential. While potentials rise, a bound on the values of the unlisted pairs stays true.
class Shortlists {
 public:
  struct Item {
    Index first;  ///< Of its options.
    std::int32_t seats;
    std::int32_t size;
    double beyond;  ///< No allowed pair that is not listed has a lower value.
  };

  /// Each item lists about `width` pairs more than it has seats. `potentials` must outlive this.
  Shortlists(const Model& model, const Vector& potentials, Index width)
      : model_(model),
        potentials_(potentials),
        width_(width),
        hub_(static_cast<std::int32_t>(model.pattern.owners)),
        item_memory_(allocate<Item>(model.items())),
        items_(item_memory_.get()) {
    Index count = 0;
    for (Index item = 0; item < model.items(); ++item) {
      items_[item].first = count;
      const Index slots = model.pattern.slots(item);
      const Index seats = seats_of(item, slots);
      count += std::min(slots, seats + room()) + hub_places(item, seats);
    }
    option_memory_ = allocate<Option>(count);
    options_ = option_memory_.get();
  }

  [[nodiscard]] Index count() const { return model_.items(); }
  [[nodiscard]] const Item& operator[](Index item) const { return items_[item]; }
  [[nodiscard]] std::span<Option> seats(Index item) const {
    return {&options_[items_[item].first], static_cast<std::size_t>(items_[item].seats)};
  }
  [[nodiscard]] std::span<Option> alternatives(Index item) const {
    const Item& own = items_[item];
    return {&options_[own.first + own.seats], static_cast<std::size_t>(own.size - own.seats)};
  }
  [[nodiscard]] double value(const Option& option) const { return option.cost + potentials_[option.owner]; }

  /// What reading a whole row costs, in listed pairs.
  [[nodiscard]] double row_work() const {
    const bool scattered = model_.cost.axis == Axis::pair && model_.cost.array.col_stride > 1;
    return kSeatWork +
           static_cast<double>(model_.pattern.pairs()) / static_cast<double>(count() + 1) * (scattered ? 1 : kRowWork);
  }
  /// The same for filling all lists, and the heaps.
  [[nodiscard]] double sweep_work() const {
    return kSweepWork * static_cast<double>(model_.pattern.pairs()) + 2 * kSeatWork * static_cast<double>(count());
  }

  /// How far a typical item's worst seat lies below giving it up; 0 if most items may not.
  [[nodiscard]] double distance_to_hub() const {
    constexpr Index kItems = 64;  // Enough for a median.
    std::vector<double> distances;
    for (Index n = 0, items = std::min(kItems, count()); n < items; ++n) {
      const Index item = n * count() / items;
      const std::span<Option> listed = alternatives(item);
      const auto place =
          std::find_if(listed.begin(), listed.end(), [&](const Option& other) { return other.owner == hub_; });
      distances.push_back(place == listed.end() ? 0 : value(*place) - value(seats(item)[worst_seat(item)]));
    }
    return distances.empty() ? 0 : quantile_of(distances, 0.5);
  }

  /// The seat that the item would give up first.
  [[nodiscard]] std::int32_t worst_seat(Index item) const {
    const std::span<const Option> held = seats(item);
    const auto better = [&](const Option& a, const Option& b) { return value(a) < value(b); };
    return static_cast<std::int32_t>(std::max_element(held.begin(), held.end(), better) - held.begin());
  }

  /// Keeps the bounds true after potentials have fallen by up to `fall`. Returns the number of items for which an
  /// unlisted pair may now be better than a seat.
  Index allow_for_fall(double fall) {
    Index doubtful = 0;
    for (Index item = 0; item < count(); ++item) {
      const double beyond = items_[item].beyond -= fall;
      const std::span<const Option> held = seats(item);
      doubtful +=
          std::any_of(held.begin(), held.end(), [&](const Option& seat) { return value(seat) > beyond; }) ? 1 : 0;
    }
    return doubtful;
  }

  [[nodiscard]] bool holds(Index item, std::int32_t slot) const {
    return find_slot(seats(item), slot) != seats(item).end();
  }

  /// Gives every item its best options, by one sweep. `prices` are the rows' that match the potentials; the hub's is 0.
  void fill(Sweeper& sweeper, const Vector& prices) {
    sweeper.shortlist(prices, width_, [&](Index item, std::span<Option> pairs, double beyond) {
      Item& own = items_[item];
      const Index seats = seats_of(item, std::ssize(pairs));
      own.seats = static_cast<std::int32_t>(seats);
      own.beyond = std::min(beyond, keep_best(item, pairs, seats + room()));
      Option* end = std::copy(pairs.begin(), pairs.end(), &options_[own.first]);
      const auto free_places = static_cast<std::int32_t>(seats - static_cast<Index>(model_.item_min.of_item(item)));
      for (std::int32_t n = 0; n < hub_places(item, seats); ++n)
        *end++ = {n < free_places ? 0 : model_.penalty_of(item), hub_, -1 - n};
      std::span all(&options_[own.first], end);
      own.size = static_cast<std::int32_t>(all.size());
      if (seats == 1) {
        std::iter_swap(all.begin(), std::min_element(all.begin(), all.end(), order(item)));
      } else {
        keep_best(item, all, seats);
      }
    });
  }

  /// Reads the item's whole row, and lists its best alternatives afresh.
  void refresh(Index item) {
    read_row(item);
    const std::span<Option> listed = alternatives(item);
    const auto first = std::partition(listed.begin(), listed.end(), [](const Option& other) { return other.slot < 0; });
    const Index count = listed.end() - first;
    collect(item, cutoff(count + 1));
    std::span<Option> best(row_);
    items_[item].beyond = keep_best(item, best, count);
    std::copy(best.begin(), best.end(), first);
  }

  /// After `refresh`: the allowed pairs that the item does not hold, up to a value.
  std::span<const Option> pairs_up_to(Index item, double most) {
    collect(item, most);
    return row_;
  }

  /// Puts `option`, which the item does not hold, in one of its seats.
  void move(Index item, Index seat, const Option& option) {
    const std::span<Option> listed = alternatives(item);
    auto place = find_slot(listed, option.slot);
    if (place == listed.end()) {
      const auto key = [&](const Option& other) { return other.slot < 0 ? -kInfinity : value(other); };
      place = std::max_element(listed.begin(), listed.end(),
                               [&](const Option& a, const Option& b) { return key(a) < key(b); });
      assert(place != listed.end() && place->slot >= 0);
      items_[item].beyond = std::min(items_[item].beyond, value(*place));
    }
    *place = std::exchange(seats(item)[seat], option);
  }

  /// The potential of a seat's node at which the seat ties with another node, at the least.
  [[nodiscard]] double leaving_potential(Index item, Index seat) const {
    const Option& held = seats(item)[seat];
    double best = items_[item].beyond;
    for (const Option& other : alternatives(item))
      best = other.owner != held.owner ? std::min(best, value(other)) : best;
    return best - held.cost;
  }

 private:
  /// By value. Ties go by a hash, so that items with equal costs do not all choose the same owners.
  struct Order {
    const double* potentials;
    std::uint64_t salt;

    bool operator()(const Option& a, const Option& b) const {
      const double difference = (a.cost + potentials[a.owner]) - (b.cost + potentials[b.owner]);
      return difference != 0 ? difference < 0 : mix(salt + a.slot) < mix(salt + b.slot);
    }
  };
  [[nodiscard]] Order order(Index item) const { return {potentials_.data(), mix(item)}; }

  /// A sweep hands over a few more pairs than it is asked for.
  [[nodiscard]] Index room() const { return width_ + (width_ + 3) / 4; }

  [[nodiscard]] Index seats_of(Index item, Index pairs) const {
    const double soft = model_.penalty_of(item) < kInfinity ? model_.item_min.of_item(item) : 0;
    return static_cast<Index>(std::min(model_.item_max.of_item(item), std::max(static_cast<double>(pairs), soft)));
  }
  [[nodiscard]] Index hub_places(Index item, Index seats) const {
    return model_.penalty_of(item) < kInfinity ? seats : seats - static_cast<Index>(model_.item_min.of_item(item));
  }

  /// Sets the cost and value of each slot. The value is beyond any cutoff if it is forbidden or held.
  void read_row(Index item) {
    const Pattern& pattern = model_.pattern;
    costs_.resize(pattern.slots(item));
    kernels().read_costs(model_, item, costs_.data());
    costs_ *= model_.sign;
    if (pattern.sparse) {
      values_ =
          costs_ + Vector::NullaryExpr(costs_.size(), [&](Index j) { return potentials_[pattern.owner(item, j)]; });
    } else {
      values_ = costs_ + potentials_.head(hub_);
    }
    for (const Option& seat : seats(item)) {
      if (seat.slot >= 0) values_[seat.slot] = kInfinity;
    }
  }

  /// A value that at least `count` slots do not exceed, and few more; see `Collector::cutoff`.
  double cutoff(Index count) {
    const Index classes = 2 * count;
    if (values_.size() < 2 * classes) return kInfinity;
    minima_ = values_.head(classes);
    for (Index first = classes; first < values_.size(); first += classes) {
      const Index size = std::min(classes, values_.size() - first);
      minima_.head(size) = minima_.head(size).cwiseMin(values_.segment(first, size));
    }
    std::nth_element(minima_.begin(), minima_.begin() + count - 1, minima_.end());
    return minima_[count - 1];
  }

  void collect(Index item, double most) {
    most = std::min(most, std::numeric_limits<double>::max());
    row_.clear();
    const double* values = values_.data();
    for (std::int32_t slot = 0, end = static_cast<std::int32_t>(values_.size()); slot < end; ++slot) {
      if (values[slot] > most || is_forbidden(costs_[slot])) continue;
      row_.push_back({costs_[slot], static_cast<std::int32_t>(model_.pattern.owner(item, slot)), slot});
    }
  }

  /// Moves the `count` options of least value to the front, and shortens `options` to them. Returns the next value.
  double keep_best(Index item, std::span<Option>& options, Index count) const {
    if (std::ssize(options) <= count) return kInfinity;
    std::nth_element(options.begin(), options.begin() + count, options.end(), order(item));
    const double next = value(options[count]);
    options = options.first(count);
    return next;
  }

  const Model& model_;
  const Vector& potentials_;
  Index width_;
  std::int32_t hub_;
  std::shared_ptr<Item> item_memory_;
  std::shared_ptr<Option> option_memory_;
  Item* items_;
  Option* options_ = nullptr;
  Vector costs_;  // Of the row that was last read.
  Vector values_;
  Vector minima_;
  std::vector<Option> row_;
};

}  // namespace badmm::detail::flow
