#pragma once

#include <algorithm>
#include <cassert>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "badmm/detail/base/random.hpp"
#include "badmm/detail/sweep/kernels.hpp"

namespace badmm::detail::flow {

/// A pair, or a place at the *hub*: the node after the owners, which stands for an owner that an item does without.
/// Those have slots below 0.
using Option = ListedPair;

/// Each item's *seats*, the options that it holds, followed by its few best alternatives. An option's value is its cost
/// plus its node's potential. Potentials never fall, so a bound on the values of the unlisted pairs stays true.
class Shortlists {
 public:
  struct Item {
    Index first;  ///< Of its options.
    std::int32_t seats;
    std::int32_t size;
    double beyond;  ///< No allowed pair that is not listed has a lower value.
  };

  /// Each item lists up to `width` pairs more than it has seats. `potentials` must outlive this.
  Shortlists(const Model& model, const Vector& potentials, Index width)
      : model_(model),
        potentials_(potentials),
        width_(width),
        hub_(static_cast<std::int32_t>(model.pattern.owners)),
        items_(model.items()) {
    Index count = 0;
    for (Index item = 0; item < model.items(); ++item) {
      items_[item].first = count;
      const Index slots = model.pattern.slots(item);
      const Index seats = seats_of(item, slots);
      count += std::min(slots, seats + width) + hub_places(item, seats);
    }
    options_ = std::make_unique_for_overwrite<Option[]>(count);  // NOLINT(modernize-avoid-c-arrays)
  }

  [[nodiscard]] Index count() const { return std::ssize(items_); }
  [[nodiscard]] const Item& operator[](Index item) const { return items_[item]; }
  [[nodiscard]] std::span<Option> seats(Index item) const {
    return {&options_[items_[item].first], static_cast<std::size_t>(items_[item].seats)};
  }
  [[nodiscard]] std::span<Option> alternatives(Index item) const {
    const Item& own = items_[item];
    return {&options_[own.first + own.seats], static_cast<std::size_t>(own.size - own.seats)};
  }
  [[nodiscard]] double value(const Option& option) const { return option.cost + potentials_[option.owner]; }

  [[nodiscard]] bool holds(Index item, std::int32_t slot) const {
    return std::ranges::any_of(seats(item), [&](const Option& seat) { return seat.slot == slot; });
  }

  /// Gives every item its best options, by one sweep. `prices` are the rows' that match the potentials; the hub's is 0.
  void fill(Sweeper& sweeper, const Vector& prices) {
    sweeper.shortlist(prices, width_ + 1, [&](Index item, std::span<Option> pairs, double beyond) {
      Item& own = items_[item];
      const Index seats = seats_of(item, std::ssize(pairs));
      own.seats = static_cast<std::int32_t>(seats);
      own.beyond = std::min(beyond, keep_best(item, pairs, seats + width_));
      Option* end = std::copy(pairs.begin(), pairs.end(), &options_[own.first]);
      const auto free_places = static_cast<std::int32_t>(seats - static_cast<Index>(model_.item_min.of_item(item)));
      for (std::int32_t n = 0; n < hub_places(item, seats); ++n)
        *end++ = {n < free_places ? 0 : model_.penalty_of(item), hub_, -1 - n};
      std::span all(&options_[own.first], end);
      own.size = static_cast<std::int32_t>(all.size());
      keep_best(item, all, seats);
    });
  }

  /// Reads the item's whole row, and lists its best alternatives afresh. Returns the allowed pairs that it leaves out.
  std::span<const Option> refresh(Index item) {
    const Pattern& pattern = model_.pattern;
    const Index slots = pattern.slots(item);
    costs_.resize(slots);
    row_.resize(slots);
    kernels().read_costs(model_, item, costs_.data());
    for (const Option& seat : seats(item)) {
      if (seat.slot >= 0) costs_[seat.slot] = model_.sign * kInfinity;
    }
    Option* next = row_.data();
    for (std::int32_t slot = 0; slot < slots; ++slot) {
      *next = {model_.sign * costs_[slot], static_cast<std::int32_t>(pattern.owner(item, slot)), slot};
      next += is_forbidden(next->cost) ? 0 : 1;
    }
    const std::span<Option> listed = alternatives(item);
    Option* const first =
        &*std::partition(listed.begin(), listed.end(), [](const Option& other) { return other.slot < 0; });
    std::span best(row_.data(), next);
    items_[item].beyond = keep_best(item, best, listed.data() + listed.size() - first);
    std::copy(best.begin(), best.end(), first);
    return {row_.data() + best.size(), next};
  }

  /// Puts `option`, which the item does not hold, in one of its seats.
  void move(Index item, Index seat, const Option& option) {
    const std::span<Option> listed = alternatives(item);
    auto place = std::ranges::find(listed, option.slot, &Option::slot);
    if (place == listed.end()) {
      place = std::ranges::max_element(listed, {},
                                       [&](const Option& other) { return other.slot < 0 ? -kInfinity : value(other); });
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
  [[nodiscard]] Index seats_of(Index item, Index pairs) const {
    const double soft = model_.penalty_of(item) < kInfinity ? model_.item_min.of_item(item) : 0;
    return static_cast<Index>(std::min(model_.item_max.of_item(item), std::max(static_cast<double>(pairs), soft)));
  }
  [[nodiscard]] Index hub_places(Index item, Index seats) const {
    return model_.penalty_of(item) < kInfinity ? seats : seats - static_cast<Index>(model_.item_min.of_item(item));
  }

  /// Moves the `count` options of least value to the front, and shortens `options` to them. Returns the next value.
  double keep_best(Index item, std::span<Option>& options, Index count) const {
    if (std::ssize(options) <= count) return kInfinity;
    // Ties go by a hash, so that items with equal costs do not all choose the same owners.
    const auto before = [&, salt = mix(item)](const Option& a, const Option& b) {
      const double difference = value(a) - value(b);
      return difference != 0 ? difference < 0 : mix(salt + a.slot) < mix(salt + b.slot);
    };
    constexpr Index kLongRow = 8;  // Over the count: most options then fail one comparison with a heap's top.
    if (std::ssize(options) > kLongRow * (count + 1)) {
      std::partial_sort(options.begin(), options.begin() + count + 1, options.end(), before);
    } else {
      std::nth_element(options.begin(), options.begin() + count, options.end(), before);
    }
    const double next = value(options[count]);
    options = options.first(count);
    return next;
  }

  const Model& model_;
  const Vector& potentials_;
  Index width_;
  std::int32_t hub_;
  std::vector<Item> items_;
  std::unique_ptr<Option[]>
      options_;  // NOLINT(modernize-avoid-c-arrays): not initialised, so that threads touch it first
  std::vector<double> costs_;
  std::vector<Option> row_;
};

}  // namespace badmm::detail::flow
