#pragma once

#include <cassert>
#include <cstdint>
#include <vector>

#include "badmm/detail/core/core.hpp"

namespace badmm::detail {

enum class Fixed : std::uint8_t { no, out, in };

/// Which options are still free, with a trail by which a search takes its fixings back. An item whose choices are
/// settled has no free option.
class Domain {
 public:
  explicit Domain(const Core& core)
      : core_(&core), fixed_(core.options.size()), needed_(core.choices), free_(core.choices.size()) {
    for (int item = 0; item < core.item_count(); ++item) {
      free_[item] = core.starts[item + 1] - core.starts[item];
      assert(needed_[item] >= 0 && needed_[item] <= free_[item]);
      settle(item);
    }
  }

  [[nodiscard]] Fixed operator[](int option) const { return fixed_[option]; }
  [[nodiscard]] bool is_free(int option) const { return fixed_[option] == Fixed::no; }
  /// How many of its free options an item has still to take. If any is free, it is at least 1 and not all of them.
  [[nodiscard]] int needed(int item) const { return needed_[item]; }
  [[nodiscard]] int free_options(int item) const { return free_[item]; }
  [[nodiscard]] int free_options() const { return core_->option_count() - static_cast<int>(trail_.size()); }

  /// Returns false if the option is already fixed the other way.
  bool fix(int option, Fixed value) {
    if (!is_free(option)) return fixed_[option] == value;
    set(option, value);
    settle(core_->options[option].item);
    return true;
  }

  [[nodiscard]] std::size_t mark() const { return trail_.size(); }
  void undo(std::size_t mark) {
    for (; trail_.size() > mark; trail_.pop_back()) {
      const int option = trail_.back();
      const int item = core_->options[option].item;
      ++free_[item];
      if (fixed_[option] == Fixed::in) ++needed_[item];
      fixed_[option] = Fixed::no;
    }
  }

 private:
  void set(int option, Fixed value) {
    const int item = core_->options[option].item;
    fixed_[option] = value;
    --free_[item];
    if (value == Fixed::in) --needed_[item];
    trail_.push_back(option);
  }
  void settle(int item) {
    if (needed_[item] != 0 && needed_[item] != free_[item]) return;
    const Fixed rest = needed_[item] == 0 ? Fixed::out : Fixed::in;
    for (int option = core_->starts[item]; free_[item] > 0; ++option) {
      if (is_free(option)) set(option, rest);
    }
  }

  const Core* core_;
  std::vector<Fixed> fixed_;
  std::vector<int> needed_, free_;
  std::vector<int> trail_;
};

}  // namespace badmm::detail
