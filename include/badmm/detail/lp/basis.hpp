#pragma once

#include <algorithm>
#include <cassert>
#include <cmath>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "badmm/detail/lp/domain.hpp"
#include "badmm/detail/lp/inverse.hpp"
#include "badmm/detail/lp/scaling.hpp"

namespace badmm::detail {

/// A simplex basis with as many positions as the program has rows, however many items there are (Dantzig and Van
/// Slyke's generalized upper bounding, 1967). Most items are *whole*: they take their options of least reduced cost.
/// A *split* item has a *key* option, whose value is what its other options leave, and further basic options, each at
/// a position, with its weights less the key's as the column. The other positions hold rows' totals.
class Basis {
 public:
  /// How far a variable may be outside its bounds, in scaled units.
  static constexpr double kFeasible = 1e-8;

  /// Where a row's total lies. At a limit it is not basic; only a soft row is ever below or above.
  enum class Place : std::uint8_t { below, at_low, inside, at_high, above };
  enum class Role : std::uint8_t { left, taken, basic };

  /// All that a later solve needs to go on from this basis.
  struct State {
    Inverse inverse;
    std::vector<int> basic;  ///< At each position: an option, or ~row.
    std::vector<Place> places;
    std::vector<Role> roles;
    std::vector<int> keys;  ///< For each item; -1 if it is whole.
    int pivots = 0;         ///< Since the inverse was made afresh.
  };
  /// An item with its options that are free or basic.
  struct OpenItem {
    int item, begin, end;
  };
  struct Leaving {
    int position = -1;
    bool too_high = false;
    double distance = 0;
  };
  struct Share {
    int option;
    double value;
  };

  explicit Basis(const Core& program)
      : original_(program),
        scales_(row_scales(program)),
        program_(scaled_for_simplex(program, scales_)),
        size_(program.row_count()),
        state_{Inverse(size_), std::vector<int>(size_), std::vector(size_, Place::inside),
               std::vector<Role>(program.options.size()), std::vector(program.item_count(), -1)},
        reduced_(program.options.size()),
        rest_(program.item_count()),
        open_at_(program.item_count()),
        values_(size_) {
    for (int k = 0; k < size_; ++k) state_.basic[k] = ~k;
  }

  double work = 0;

  [[nodiscard]] const State& state() const { return state_; }
  void restore(const State& state) {
    state_ = state;
    work += static_cast<double>(size_ * size_ + program_.option_count()) / 4;
  }

  /// Finds the basis's prices, and puts every other variable at the bound that they favour within the domain.
  void prepare(const Domain& domain) {
    if (is_worn()) invert_afresh();
    find_prices(program_, prices_);
    load_.assign(size_, 0);
    cost_ = program_.offset;
    open_.clear();
    listed_.clear();
    pass_work_ = 8 * size_;
    for (int item = 0; item < program_.item_count(); ++item) prepare_item(domain, item);
    for (int k = 0; k < size_; ++k) {
      if (!at_limit(k)) continue;
      if (prices_[k] != 0) state_.places[k] = prices_[k] > 0 ? Place::at_high : Place::at_low;
      load_[k] -= limit(k);
    }
    work += pass_work_ + 3 * program_.option_count();
  }
  /// Whether the updates have left enough rounding error in the inverse to make it afresh.
  [[nodiscard]] bool is_worn() const { return state_.pivots > kLeastLife + 2 * size_; }

  /// Finds the values of the basic variables, and `shares()`.
  void find_values() {
    shares_.clear();
    for (int position = 0; position < size_; ++position) {
      values_[position] = -state_.inverse.dot(position, load_);
      if (state_.basic[position] >= 0) shares_.push_back({state_.basic[position], values_[position]});
    }
    std::sort(shares_.begin(), shares_.end(), [](Share a, Share b) { return a.option < b.option; });
    for (std::size_t n = 0, others = shares_.size(); n < others;) {
      const int item = item_of(shares_[n].option);
      double value = rest_[item];
      for (; n < others && item_of(shares_[n].option) == item; ++n) value -= shares_[n].value;
      shares_.push_back({key(item), value});
    }
    work += size_ * (size_ / 2.0 + 20);
  }
  /// The basic options with their values. All others are 1 if `is_taken`, and else 0.
  [[nodiscard]] const std::vector<Share>& shares() const { return shares_; }

  /// The dual objective, with the noise in the costs.
  [[nodiscard]] double objective() const {
    double value = cost_;
    for (int k = 0; k < size_; ++k) {
      value += prices_[k] * load_[k];
      if (state_.places[k] == Place::below || state_.places[k] == Place::above) value -= prices_[k] * limit(k);
    }
    return value;
  }

  /// The basis's prices for the costs without noise, in the program's units.
  void true_prices(std::vector<double>& out) {
    find_prices(original_, out);
    for (int k = 0; k < size_; ++k) out[k] /= scales_[k];
  }

  /// The variable that is furthest outside its bounds, by the rule of the steepest edge. A key first changes roles
  /// with another option of its item.
  Leaving most_infeasible(const Domain& domain) {
    Leaving best;
    double best_score = 0;
    bool is_key = false;
    const auto consider = [&](int position, double value, std::pair<double, double> bounds, bool key) {
      const double distance = std::max(bounds.first - value, value - bounds.second);
      if (!(distance > kFeasible)) return;
      work += size_ / 2.0;
      const double score = distance * distance / state_.inverse.dot(position, state_.inverse.row(position));
      if (score <= best_score) return;
      best = {position, value > bounds.second, distance};
      best_score = score;
      is_key = key;
    };
    const auto bounds_of = [&](int option) {
      return std::pair<double, double>(domain[option] == Fixed::in ? 1 : 0, domain[option] == Fixed::out ? 0 : 1);
    };
    for (int position = 0; position < size_; ++position) {
      const int variable = state_.basic[position];
      consider(position, values_[position], variable >= 0 ? bounds_of(variable) : range(~variable), false);
    }
    for (auto share = shares_.rbegin(); share != shares_.rend() && key(item_of(share->option)) == share->option;
         ++share) {
      const auto [low, high] = bounds_of(share->option);
      if (share->value >= low - kFeasible && share->value <= high + kFeasible) continue;
      consider(position_of(item_of(share->option)), share->value, {low, high}, true);
    }
    if (is_key) make_key(best.position);
    return best;
  }

  // A pivot: `direction`, `begin_leaving`, any trades and flips, `move_prices`, and one of the two `enter`s.

  void direction(const Leaving& leaving, std::vector<double>& out) const {
    out.assign(size_, 0);
    state_.inverse.add_row(leaving.position, leaving.too_high ? -1 : 1, out);
  }
  /// A leaving total is at its limit during the step, so that it may enter again on the other side.
  void begin_leaving(const Leaving& leaving) {
    if (const int row = ~state_.basic[leaving.position]; row >= 0) {
      shift_place(row, leaving.too_high ? 1 : -1);
      load_[row] -= limit(row);
    }
  }
  void cancel_leaving(const Leaving& leaving) {
    if (const int row = ~state_.basic[leaving.position]; row >= 0) state_.places[row] = Place::inside;
  }

  /// How far a row's price can move in a direction before its total must leave the limit. Signed like `rate`.
  [[nodiscard]] double price_room(int row, double rate) const {
    if (!at_limit(row)) return std::copysign(kInfinity, rate);
    return (moves_inside(row, rate) ? 0 : std::copysign(program_.rows[row].penalty, rate)) - prices_[row];
  }
  /// How far the total could then move.
  [[nodiscard]] double width_ahead(int row, double rate) const {
    return moves_inside(row, rate) ? program_.rows[row].high - program_.rows[row].low : kInfinity;
  }
  void flip_row(int row) {
    load_[row] += limit(row);
    state_.places[row] = state_.places[row] == Place::at_low ? Place::at_high : Place::at_low;
    load_[row] -= limit(row);
  }
  /// Moves one unit from `out` to `in`, of which one may be the key.
  void trade(int out, int in) {
    add(out, -1);
    add(in, 1);
    const int item = item_of(in);
    if (key(item) == out) --rest_[item];
    if (key(item) == in) ++rest_[item];
    if (key(item) != out) state_.roles[out] = Role::left;
    if (key(item) != in) state_.roles[in] = Role::taken;
  }
  void move_prices(double step, const std::vector<double>& direction, const std::vector<double>& rates) {
    for (int k = 0; k < size_; ++k) prices_[k] += step * direction[k];
    for (const int option : listed_) reduced_[option] += step * rates[option];
  }

  void enter_row(const Domain& domain, const Leaving& leaving, int row, double rate) {
    load_[row] += limit(row);
    shift_place(row, rate > 0 ? 1 : -1);
    const Core::Entry unit{row, -1};
    product_.assign(size_, 0);
    state_.inverse.add_product({&unit, 1}, 1, product_);
    exchange(domain, leaving, ~row);
  }
  /// The item is indifferent between `out` and `in`, and will share them.
  void enter_option(const Domain& domain, const Leaving& leaving, int out, int in) {
    const int item = item_of(in);
    if (key(item) < 0) {
      state_.keys[item] = out;
      state_.roles[out] = Role::basic;
      rest_[item] = 1;
    }
    const int entering = key(item) == out ? in : out;
    if (entering == out) trade(out, in);
    state_.roles[entering] = Role::basic;
    find_product(entering);
    exchange(domain, leaving, entering);
  }

  [[nodiscard]] const std::vector<OpenItem>& open_items() const { return open_; }
  [[nodiscard]] const OpenItem& open_item(int item) const { return open_[open_at_[item]]; }
  [[nodiscard]] std::span<const int> options_of(const OpenItem& open) const {
    return {listed_.data() + open.begin, listed_.data() + open.end};
  }
  [[nodiscard]] int key(int item) const { return state_.keys[item]; }
  [[nodiscard]] bool is_basic(int option) const { return state_.roles[option] == Role::basic; }
  [[nodiscard]] bool is_taken(int option) const { return state_.roles[option] == Role::taken; }
  [[nodiscard]] double reduced(int option) const { return reduced_[option]; }
  [[nodiscard]] double scale(int row) const { return scales_[row]; }
  /// The work of reading all open options once.
  [[nodiscard]] double pass_work() const { return pass_work_; }
  [[nodiscard]] double dot(int option, const std::vector<double>& prices) const {
    double sum = 0;
    for (const auto& [row, weight] : program_.entries_of(option)) sum += prices[row] * weight;
    return sum;
  }

 private:
  static constexpr int kLeastLife = 100;
  /// A column is dropped from the basis if it has no larger pivot.
  static constexpr double kLeastPivot = 1e-9;

  [[nodiscard]] int item_of(int option) const { return program_.options[option].item; }
  [[nodiscard]] bool at_limit(int k) const {
    return state_.places[k] == Place::at_low || state_.places[k] == Place::at_high;
  }
  [[nodiscard]] double limit(int k) const {
    return state_.places[k] < Place::inside ? program_.rows[k].low : program_.rows[k].high;
  }
  [[nodiscard]] bool moves_inside(int k, double rate) const {
    return (state_.places[k] == Place::at_low) == (rate > 0);
  }
  [[nodiscard]] std::pair<double, double> range(int k) const {
    const Core::Row& row = program_.rows[k];
    if (state_.places[k] == Place::inside) return {row.low, row.high};
    return state_.places[k] == Place::below ? std::pair(-kInfinity, row.low) : std::pair(row.high, kInfinity);
  }
  void shift_place(int k, int by) { state_.places[k] = static_cast<Place>(static_cast<int>(state_.places[k]) + by); }
  /// A position that holds an option of the item, or -1.
  [[nodiscard]] int position_of(int item) const {
    for (int position = 0; position < size_; ++position) {
      if (state_.basic[position] >= 0 && item_of(state_.basic[position]) == item) return position;
    }
    return -1;
  }

  void add(int option, double amount) {
    cost_ += amount * program_.options[option].cost;
    for (const auto& [row, weight] : program_.entries_of(option)) load_[row] += amount * weight;
  }

  void find_prices(const Core& costs, std::vector<double>& out) {
    out.assign(size_, 0);
    const auto price_of = [&](int k) {
      const Place place = state_.places[k];
      return place == Place::inside ? 0 : place == Place::below ? -program_.rows[k].penalty : program_.rows[k].penalty;
    };
    for (int position = 0; position < size_; ++position) {
      const int variable = state_.basic[position];
      const double cost = variable < 0 ? price_of(~variable)
                                       : costs.options[variable].cost - costs.options[key(item_of(variable))].cost;
      if (cost != 0) state_.inverse.add_row(position, -cost, out);
    }
    for (int k = 0; k < size_; ++k) out[k] = at_limit(k) ? out[k] : price_of(k);
    work += size_ * (size_ / 2.0 + 8);
  }

  void prepare_item(const Domain& domain, int item) {
    const auto begin = static_cast<int>(listed_.size());
    rest_[item] = program_.choices[item];
    for (int option = program_.starts[item]; option < program_.starts[item + 1]; ++option) {
      if (is_basic(option) || domain.is_free(option)) {
        listed_.push_back(option);
        reduced_[option] = program_.options[option].cost + dot(option, prices_);
        pass_work_ += 8 + 1.5 * static_cast<double>(program_.entries_of(option).size());
      } else {
        set_role(option, domain[option] == Fixed::in);
      }
    }
    if (std::ssize(listed_) == begin) return;
    open_at_[item] = static_cast<int>(open_.size());
    open_.push_back({item, begin, static_cast<int>(listed_.size())});
    if (key(item) < 0) return take_best(domain, open_.back());
    for (const int option : options_of(open_.back())) {
      if (!is_basic(option)) set_role(option, reduced_[option] < reduced_[key(item)]);
    }
    add(key(item), rest_[item]);
  }
  /// For an option that the load does not count yet.
  void set_role(int option, bool taken) {
    state_.roles[option] = taken ? Role::taken : Role::left;
    if (!taken) return;
    add(option, 1);
    --rest_[item_of(option)];
  }
  /// Makes an item whole. The load must count none of its open options.
  void take_best(const Domain& domain, const OpenItem& open) {
    for (const int option : options_of(open)) set_role(option, domain[option] == Fixed::in);
    for (int n = 0; n < domain.needed(open.item); ++n) {
      int best = -1;
      for (const int option : options_of(open)) {
        if (!domain.is_free(option) || is_taken(option)) continue;
        if (best < 0 || reduced_[option] < reduced_[best]) best = option;
      }
      set_role(best, true);
    }
  }

  /// The option at a position becomes its item's key, and the old key takes the position.
  void make_key(int position) {
    const int option = state_.basic[position];
    const int item = item_of(option);
    for (double& entry : state_.inverse.row(position)) entry = -entry;
    for (int other = 0; other < size_; ++other) {
      if (other == position || state_.basic[other] < 0 || item_of(state_.basic[other]) != item) continue;
      state_.inverse.add_row(other, -1, state_.inverse.row(position));
    }
    add(key(item), -rest_[item]);
    add(option, rest_[item]);
    state_.basic[position] = std::exchange(state_.keys[item], option);
  }

  void find_product(int option) {
    product_.assign(size_, 0);
    state_.inverse.add_product(program_.entries_of(option), 1, product_);
    state_.inverse.add_product(program_.entries_of(key(item_of(option))), -1, product_);
    work += 2 * size_ * static_cast<double>(program_.entries_of(option).size() + 1);
  }

  void exchange(const Domain& domain, const Leaving& leaving, int entering) {
    const int old = std::exchange(state_.basic[leaving.position], entering);
    ++state_.pivots;
    if (product_[leaving.position] != 0) {
      work += state_.inverse.replace(leaving.position, product_) * (size_ / 2.0 + 4);
    } else {
      state_.pivots = kLeastLife + 2 * size_ + 1;
    }
    if (old < 0) return;
    const int item = item_of(old);
    state_.roles[old] = Role::left;
    if (domain.is_free(old) ? leaving.too_high : domain[old] == Fixed::in) trade(key(item), old);
    if (position_of(item) >= 0) return;
    const int last = std::exchange(state_.keys[item], -1);
    if (domain.is_free(last) && (rest_[item] == 0 || rest_[item] == 1)) {
      state_.roles[last] = rest_[item] == 1 ? Role::taken : Role::left;
      return;
    }
    add(last, -rest_[item]);
    for (const int option : options_of(open_item(item))) {
      if (is_taken(option)) add(option, -1);
    }
    take_best(domain, open_item(item));
  }

  /// Brings the basic options into the basis of all totals, each by the largest pivot that is left.
  void invert_afresh() {
    const std::vector<int> wanted = state_.basic;
    state_.inverse.reset();
    state_.pivots = 0;
    for (int k = 0; k < size_; ++k) state_.basic[k] = ~k;
    for (const int option : wanted) {
      if (option < 0) continue;
      find_product(option);
      int best = -1;
      for (int k = 0; k < size_; ++k) {
        if (state_.basic[k] >= 0 || !at_limit(k)) continue;
        if (std::abs(product_[k]) > (best < 0 ? kLeastPivot : std::abs(product_[best]))) best = k;
      }
      if (best < 0) {
        state_.roles[option] = Role::left;
        continue;
      }
      work += state_.inverse.replace(best, product_) * (size_ / 2.0 + 4);
      state_.basic[best] = option;
    }
    for (int k = 0; k < size_; ++k) {
      if (state_.basic[k] < 0 && at_limit(k)) state_.places[k] = Place::inside;
    }
    for (const int option : wanted) {
      if (option < 0 || is_basic(option) || key(item_of(option)) < 0 || position_of(item_of(option)) >= 0) continue;
      state_.roles[std::exchange(state_.keys[item_of(option)], -1)] = Role::left;
    }
  }

  const Core& original_;
  std::vector<double> scales_;
  Core program_;
  int size_;
  State state_;

  std::vector<double> prices_, reduced_;
  std::vector<double> load_;  ///< The totals with all positions at 0, less the limits of the rows that are at one.
  double cost_ = 0;           ///< Of the same options.
  std::vector<int> rest_;     ///< For each split item: its choices, less its options that are taken.
  std::vector<OpenItem> open_;
  std::vector<int> open_at_, listed_;
  double pass_work_ = 0;
  std::vector<double> values_, product_;
  std::vector<Share> shares_;  ///< Keys come last.
};

}  // namespace badmm::detail
