#pragma once

#include <algorithm>
#include <cassert>
#include <span>
#include <vector>

#include "badmm/detail/rounding/pool/pool.hpp"

namespace badmm::detail {

/// One item's trade of two options.
struct Move {
  int first;
  int second;
};

/// The options that a pool's items hold, both as flags and item by item.
class Selection {
 public:
  explicit Selection(const Pool& pool) : pool_(&pool) { assign(pool.held); }

  void assign(const Holding& held) {
    held_ = held;
    choices_.clear();
    for (int option = 0; option < std::ssize(held); ++option) {
      if (held[option] != 0) choices_.push_back(option);
    }
  }
  [[nodiscard]] const Holding& held() const { return held_; }
  [[nodiscard]] bool holds(int option) const { return held_[option] != 0; }
  [[nodiscard]] std::span<const int> choices() const { return choices_; }

  /// Swaps two options of one item, of which it holds one.
  void trade(int out, int in) {
    assert(holds(out) != holds(in) && pool_->options[out].item == pool_->options[in].item);
    if (!holds(out)) std::swap(out, in);
    *std::find(choices_.begin() + pool_->choice_starts[pool_->options[out].item], choices_.end(), out) = in;
    held_[out] = 0;
    held_[in] = 1;
  }

  /// Calls `use(other, rise in regret)` for each option that `option` can be traded with at a rise below `most`.
  template <class Use>
  void for_each_trade(int option, double most, const Use& use) const {
    const Pool::Option* options = pool_->options.data();
    const int item = options[option].item;
    if (holds(option)) {
      for (int in = pool_->starts[item]; in < pool_->starts[item + 1]; ++in) {
        const double rise = options[in].regret - options[option].regret;
        if (rise >= most) break;
        if (!holds(in)) use(in, rise);
      }
    } else {
      for (int choice = pool_->choice_starts[item]; choice < pool_->choice_starts[item + 1]; ++choice) {
        const double rise = options[option].regret - options[choices_[choice]].regret;
        if (rise < most) use(choices_[choice], rise);
      }
    }
  }

 private:
  const Pool* pool_;
  Holding held_;
  std::vector<int> choices_;
};

}  // namespace badmm::detail
