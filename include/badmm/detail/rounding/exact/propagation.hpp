#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "badmm/detail/lp/domain.hpp"

namespace badmm::detail::exact {

/// Finds the least and the greatest total that each row can still reach, and fixes the options that would put a hard
/// row out of reach of its limits. Totals are added afresh each time, so that a huge weight leaves no error behind.
class Propagator {
 public:
  /// A sum, and the sum of its terms' sizes.
  struct Sum {
    double value = 0;
    double size = 0;
    void add(double term) {
      value += term;
      size += std::abs(term);
    }
  };
  struct Reach {
    Sum fixed;        ///< Of the options that are fixed in.
    Sum least, most;  ///< With those.
    double span = 0;  ///< The most that one item can change the total.
    int items = 0;    ///< That have a free option in the row.
  };

  explicit Propagator(const Core& program)
      : program_(program), reach_(program.rows.size()), parts_(program.rows.size()), errors_(program.rows.size()) {
    for (const Core::Entry& entry : program.entries) errors_[entry.row] += 0x1p-52;
    for (int k = 0; k < program.row_count(); ++k) errors_[k] = program.rows[k].whole ? 0 : errors_[k] + 0x1p-51;
  }

  double work = 0;

  /// Returns false if it is proved that the domain holds no answer. Otherwise `reach` is that of the final domain.
  bool run(Domain& domain) {
    constexpr int kMostRounds = 8;  // Later rounds fix little, and the next node goes on from here.
    for (int round = 0;; ++round) {
      measure(domain);
      bool tight = false;
      for (int k = 0; k < program_.row_count(); ++k) {
        if (!program_.rows[k].hard()) continue;
        const double room = std::min(room_above(k), room_below(k));
        if (room < 0 || program_.rows[k].low > program_.rows[k].high) return false;
        tight |= room < reach_[k].span;
      }
      if (!tight || round == kMostRounds) return true;
      const std::size_t mark = domain.mark();
      for (int item = 0; item < program_.item_count(); ++item) {
        if (domain.free_options(item) > 0 && !narrow(item, domain)) return false;
      }
      if (domain.mark() == mark) return true;
    }
  }

  [[nodiscard]] const Reach& reach(int row) const { return reach_[row]; }
  /// How far rounding can have moved a sum of a row's weights.
  [[nodiscard]] double error(int row, const Sum& sum) const { return errors_[row] * sum.size; }

 private:
  /// What one item can add to one row.
  struct Part {
    double least = 0, most = 0;
    int options = 0;
  };

  /// How far the total may rise from its least, and fall from its greatest.
  [[nodiscard]] double room_above(int k) const {
    return room(k, program_.rows[k].high - reach_[k].least.value, reach_[k].least);
  }
  [[nodiscard]] double room_below(int k) const {
    return room(k, reach_[k].most.value - program_.rows[k].low, reach_[k].most);
  }
  [[nodiscard]] double room(int k, double difference, const Sum& sum) const {
    return std::isinf(difference) ? difference : difference + error(k, sum) + errors_[k] * std::abs(difference);
  }

  void measure(const Domain& domain) {
    std::fill(reach_.begin(), reach_.end(), Reach{});
    for (int item = 0; item < program_.item_count(); ++item) {
      for (int option = program_.starts[item]; option < program_.starts[item + 1]; ++option) {
        if (domain[option] != Fixed::in) continue;
        for (const auto& [row, weight] : program_.entries_of(option)) reach_[row].fixed.add(weight);
        work += static_cast<double>(program_.entries_of(option).size());
      }
      if (domain.free_options(item) == 0) continue;
      find_parts(item, domain);
      for (const int row : touched_) {
        const Part& part = parts_[row];
        Reach& reach = reach_[row];
        reach.least.add(part.least);
        reach.most.add(part.most);
        reach.span = std::max(reach.span, part.most - part.least);
        ++reach.items;
      }
    }
    for (Reach& reach : reach_) {
      reach.least = {reach.least.value + reach.fixed.value, reach.least.size + reach.fixed.size};
      reach.most = {reach.most.value + reach.fixed.value, reach.most.size + reach.fixed.size};
    }
    work += program_.option_count() + 4 * program_.row_count();
  }

  /// An item that takes one option adds one of its weights. One that takes several is treated as free to take any.
  void find_parts(int item, const Domain& domain) {
    for (const int row : touched_) parts_[row].options = 0;
    touched_.clear();
    const bool single = domain.needed(item) == 1;
    for (int option = program_.starts[item]; option < program_.starts[item + 1]; ++option) {
      if (!domain.is_free(option)) continue;
      for (const auto& [row, weight] : program_.entries_of(option)) {
        Part& part = parts_[row];
        if (part.options++ == 0) {
          touched_.push_back(row);
          part.least = part.most = single ? weight : 0;
        }
        part.least = single ? std::min(part.least, weight) : part.least + std::min(weight, 0.0);
        part.most = single ? std::max(part.most, weight) : part.most + std::max(weight, 0.0);
      }
      work += 4 + 5 * static_cast<double>(program_.entries_of(option).size());
    }
    for (const int row : touched_) {
      Part& part = parts_[row];
      if (part.options < domain.free_options(item))
        part = {std::min(part.least, 0.0), std::max(part.most, 0.0), part.options};
    }
  }

  bool narrow(int item, Domain& domain) {
    find_parts(item, domain);
    const bool single = domain.needed(item) == 1;
    fixings_.clear();
    for (int option = program_.starts[item]; option < program_.starts[item + 1]; ++option) {
      if (!domain.is_free(option)) continue;
      for (const auto& [row, weight] : program_.entries_of(option)) {
        if (!program_.rows[row].hard()) continue;
        const Part part = single ? parts_[row] : Part{std::min(weight, 0.0), std::max(weight, 0.0), 1};
        const auto passes = [&, k = row](double added) {
          return added - part.least > room_above(k) || part.most - added > room_below(k);
        };
        if (passes(weight)) fixings_.emplace_back(option, Fixed::out);
        if (part.options == 1 && passes(0)) fixings_.emplace_back(option, Fixed::in);
      }
      work += 6 * static_cast<double>(program_.entries_of(option).size());
    }
    return std::all_of(fixings_.begin(), fixings_.end(),
                       [&](auto fixing) { return domain.fix(fixing.first, fixing.second); });
  }

  const Core& program_;
  std::vector<Reach> reach_;
  std::vector<Part> parts_;  ///< Of the item at hand, at the rows `touched_`.
  std::vector<int> touched_;
  std::vector<double> errors_;  ///< Relative to the size of a sum.
  std::vector<std::pair<int, Fixed>> fixings_;
};

}  // namespace badmm::detail::exact
