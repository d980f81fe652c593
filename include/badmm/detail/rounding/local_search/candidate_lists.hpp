#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "badmm/detail/rounding/pool/selection.hpp"

namespace badmm::detail {

/// For each owner, the few options that chains look at: those of least margin, and those that are *displaced*, which
/// means held though not among their item's best, or the other way round. Putting these back wins regret.
class CandidateLists {
 public:
  CandidateLists(const Pool& pool, const Selection& selection)
      : pool_(pool), selection_(selection), lists_(pool.by_owner.size()) {}

  [[nodiscard]] const std::vector<int>& at(int owner) const { return lists_[owner]; }

  /// Makes the lists afresh.
  void reset() {
    listed_.assign(pool_.options.size(), 0);
    std::vector<std::uint8_t> is_displaced(pool_.options.size());  // Found in the order in which options are stored.
    for (int option = 0; option < std::ssize(is_displaced); ++option) is_displaced[option] = displaced(option) ? 1 : 0;
    for (int owner = 0; owner < std::ssize(lists_); ++owner) {
      const std::vector<int>& all = pool_.by_owner[owner];
      lists_[owner].assign(all.begin(), all.begin() + std::min(kLeastMargins, std::ssize(all)));
      for (const int option : lists_[owner]) listed_[option] = 1;
      for (Index n = std::ssize(all) - 1; n >= kLeastMargins && std::ssize(lists_[owner]) < kMost; --n) {
        if (is_displaced[all[n]] != 0) note(all[n]);
      }
    }
  }

  /// To be called for each option that has changed hands.
  void note(int option) {
    if (listed_[option] != 0 || !displaced(option)) return;
    std::vector<int>& list = lists_[pool_.options[option].owner];
    listed_[option] = 1;
    // It takes the place of one that is back or, if the list is full, of the one that has least to win.
    const auto worth = [&](int other) { return displaced(other) ? pool_.options[other].margin : -1; };
    const auto least =
        std::min_element(list.begin() + kLeastMargins, list.end(), [&](int a, int b) { return worth(a) < worth(b); });
    if (least == list.end() || (displaced(*least) && std::ssize(list) < kMost)) return list.push_back(option);
    listed_[std::exchange(*least, option)] = 0;
  }

 private:
  /// Every link of a chain reads one list, so lists are short: so many options of least margin, and so many in all.
  static constexpr Index kLeastMargins = 48;
  static constexpr Index kMost = 96;

  [[nodiscard]] bool displaced(int option) const {
    const int item = pool_.options[option].item;
    return selection_.holds(option) != (option - pool_.starts[item] < pool_.choices(item));
  }

  const Pool& pool_;
  const Selection& selection_;
  std::vector<std::vector<int>> lists_;
  std::vector<std::uint8_t> listed_;
};

}  // namespace badmm::detail
