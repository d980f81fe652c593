#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "badmm/io/detail/tables/table.hpp"
#include "badmm/io/input.hpp"

namespace badmm::io::detail {

/// Something that a column can be for.
struct Role {
  std::string what;
  std::string flag;                ///< The option that names the column.
  std::string given;               ///< Its value.
  std::vector<std::string> words;  ///< That usually stand in its header; the likeliest first.
  bool numeric = false;

  /// 0 for a header that has none of the words. A header that is one of them ranks above one that only holds one.
  [[nodiscard]] std::size_t rank(std::string_view header) const {
    const std::string whole = folded(header);
    const std::vector<std::string> parts = words_of(header);
    const auto is = [](std::string_view a, const std::string& word) { return a == word || a == word + "s"; };
    for (std::size_t k = 0; k < words.size(); ++k) {
      // Two kinds of number are a real choice, which is the user's; of two kinds of id, either serves.
      const std::size_t precedence = numeric ? (k == 0 ? 1 : 0) : words.size() - k;
      if (is(whole, words[k]) || (!numeric && whole == words[k] + "id")) return 2 + 2 * precedence;
      if (std::any_of(parts.begin(), parts.end(), [&](const auto& part) { return is(part, words[k]); })) {
        return 1 + 2 * precedence;
      }
    }
    return 0;
  }

  /// Whether a header is one of the words, and nothing more.
  [[nodiscard]] bool is(std::string_view header) const {
    const std::size_t found = rank(without_unit(header));
    return found > 0 && found % 2 == 0;
  }

  /// Whether a row has a cell that could head this column.
  [[nodiscard]] bool headed_in(const Row& row) const {
    if (!given.empty()) return !columns_named(row, given).empty();
    return std::any_of(row.cells.begin(), row.cells.end(), [&](std::string_view cell) { return rank(cell) > 0; });
  }

  /// Whether a row is a header with this column: it has so many cells, no data, and the role's name.
  [[nodiscard]] bool heads(const Row& row, std::size_t cells) const {
    return filled_cells(row) >= cells && (!given.empty() || !holds_data(row)) && headed_in(row);
  }
};

/// The columns that the short form looks for.
struct Roles {
  explicit Roles(const Tables& tables)
      : item{"items", "--item-column", tables.item_column, {"item", "job", "task", "order", "id", "name"}},
        owner{"owners", "--owner-column", tables.owner_column, {"owner", "agent"}},
        owner_id{"owners", "--owner-id-column", tables.owner_id_column, {"owner", "agent", "id", "name"}},
        cost{tables.sense == Sense::maximize ? "gains" : "costs",
             "--cost-column",
             tables.cost_column,
             {"cost", "price", "distance", "profit", "score", "value", "gain", "benefit", "utility", "revenue"},
             true},
        size{"sizes", "--size-column", tables.size_column, {"size", "weight", "load", "demand", "volume"}, true},
        capacity{"capacities",
                 "--capacity-column",
                 tables.capacity_column,
                 {"capacity", "capacities", "cap", "max", "maximum", "limit"},
                 true},
        least{"least loads", "--min-column", tables.min_column, {"min", "minimum", "least"}, true} {
    // "cost" has no precedence over "profit" when the user maximizes.
    if (tables.sense == Sense::maximize) std::iter_swap(cost.words.begin(), cost.words.begin() + 3);
    if (tables.split) size.words.insert(size.words.end(), {"amount", "quantity", "qty", "requirement", "required"});
  }

  Role item, owner, owner_id, cost, size, capacity, least;
};

}  // namespace badmm::io::detail
