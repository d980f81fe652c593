#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "badmm/io/detail/share.hpp"
#include "badmm/io/detail/tables/decode.hpp"
#include "badmm/io/detail/tables/number.hpp"

namespace badmm::io::detail {

/// A GAP text file: "owners items", the costs and then the sizes owner by owner, and the capacities. A file of several
/// instances starts with their count.
class GapText {
 public:
  explicit GapText(const std::filesystem::path& path) : name_(path.string()), content_(read_text(File(path))) {
    std::vector<double> numbers;
    std::size_t at = 0;
    for (std::string_view word = next_word(at); !word.empty(); word = next_word(at)) {
      const auto value = plain_number(word.substr(word.starts_with('+') && !word.starts_with("+-") ? 1 : 0));
      if (!value) reject(place(std::ssize(numbers)), ": ", in_quotes(word), " is not a finite number like 12 or 12.5");
      numbers.push_back(*value);
    }
    numbers_ = owned(std::move(numbers));
  }

  [[nodiscard]] Input read(const GapOptions& options, Part part) const {
    const std::vector<Instance> all = instances();
    const Index count = std::ssize(all);
    if (!options.instance && count > 1) {
      reject(name_, " holds ", count, " instances; choose one with --instance, counting from 1");
    }
    const Index chosen = options.instance.value_or(1);
    if (chosen < 1 || chosen > count) {
      reject(name_, " has no instance ", chosen, "; it holds ", count, ", counted from 1");
    }
    const auto [first, owners, items] = all[chosen - 1];
    const Share share = dense_share(items, owners, part);
    const auto matrix = [&](Index start) {
      Array array = column_major(slice(numbers_, start, share.total_items));
      array.cols = share.pattern.owners;
      return slice(array, share.first_item, share.pattern.items);
    };
    return assignment_of(share, matrix(first), options.sense, values_of(Axis::pair, matrix(first + items * owners)),
                         slice(numbers_, first + 2 * items * owners, owners));
  }

 private:
  struct Instance {
    Index first;  ///< The position of its first cost.
    Index owners;
    Index items;
  };

  std::string_view next_word(std::size_t& at) const {
    const std::string_view all = content_.data;
    const auto blank = [](char c) { return c == ' ' || (c >= '\t' && c <= '\r'); };
    while (at < all.size() && blank(all[at])) ++at;
    const std::size_t first = at;
    while (at < all.size() && !blank(all[at])) ++at;
    return all.substr(first, at - first);
  }

  [[nodiscard]] std::size_t offset_of(Index position) const {
    std::size_t at = 0;
    for (Index k = 0; k < position; ++k) next_word(at);
    return next_word(at).data() - content_.data.data();
  }
  [[nodiscard]] std::string place(Index position) const { return place_in(name_, content_.data, offset_of(position)); }

  [[nodiscard]] Index count_at(Index position, const char* what) const {
    if (position >= numbers_.rows) reject(name_, " is cut short: it ends before the number of ", what);
    const double value = numbers_.at(position);
    if (value < 1 || value > 1e15 || value != std::floor(value)) {
      reject(place(position), ": the number of ", what, " is ", value, ", but must be a whole number from 1 to 1e15");
    }
    return static_cast<Index>(value);
  }

  /// Reads the numbers as one instance, or as a count and so many instances. They must come out even.
  [[nodiscard]] std::vector<Instance> instances(bool counted) const {
    const Index count = counted ? count_at(0, "instances") : 1;
    std::vector<Instance> found;
    Index at = counted ? 1 : 0;
    while (std::ssize(found) < count) {
      const Instance next{at + 2, count_at(at, "owners"), count_at(at + 1, "items")};
      const double needed = static_cast<double>(next.owners) * (2 * static_cast<double>(next.items) + 1);
      if (needed > static_cast<double>(numbers_.rows - next.first)) {
        reject(place(at), ": ", next.owners, " owners and ", next.items, " items need ", needed, " numbers, but only ",
               numbers_.rows - next.first, " follow; is the file cut short?");
      }
      at = next.first + static_cast<Index>(needed);
      found.push_back(next);
    }
    if (at < numbers_.rows) {
      reject(place(at), ": the file goes on, although ", found.back().owners, " owners and ", found.back().items,
             " items need no more numbers");
    }
    return found;
  }

  /// A count stands alone on its line, and "owners items" does not. Only in a file without that clue, all on one line
  /// or with one number a line, are both readings tried.
  [[nodiscard]] std::vector<Instance> instances() const {
    const auto same_line = [&](Index a, Index b) {
      return content_.data.substr(0, offset_of(b)).find_first_of("\r\n", offset_of(a)) == std::string_view::npos;
    };
    const bool counted = !same_line(0, 1);
    if (same_line(1, 2) == counted) return instances(counted);
    try {
      return instances(false);
    } catch (const InvalidInput& as_one) {
      try {
        return instances(true);
      } catch (const InvalidInput&) {
        throw as_one;  // NOLINT(misc-throw-by-value-catch-by-reference): the first reading's fault says more
      }
    }
  }

  std::string name_;
  Bytes content_;
  Array numbers_;
};

}  // namespace badmm::io::detail
