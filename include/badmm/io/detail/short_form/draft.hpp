#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "badmm/io/detail/short_form/columns.hpp"
#include "badmm/io/detail/tables/pair_rows.hpp"

namespace badmm::io::detail {

/// The owners' capacities, or their least loads.
struct Limits {
  std::optional<Array> values;
  std::string header;
  std::string place;
};

/// What the tables of the short form have told so far. The arrays cover the whole problem, item by item.
struct Draft {
  explicit Draft(const Tables& options) : tables(options), roles(options) {}

  /// A table's columns, without those that the user said to ignore.
  Columns columns_of(const Table& table) {
    Columns columns(table);
    for (const std::string& name : tables.ignored_columns) {
      ColumnList found = columns_named(table.header(), name);
      for (const std::size_t k : columns.free([&](std::size_t c) { return columns.header(c).empty(); })) {
        if (name == text(k + 1)) found.push_back(k);
      }
      for (const std::size_t k : found) columns.ignore(k);
      if (!found.empty()) ignored.insert(name);
    }
    return columns;
  }

  /// In a cost, null and a blank both forbid the pair.
  [[nodiscard]] Gaps forbidden() const {
    const OpenEnd end = forbidding(tables.sense == Sense::maximize);
    return {end, end};
  }

  /// Whether the user has said where the sizes are.
  [[nodiscard]] bool sizes_named() const { return !tables.sizes.empty() || !tables.size_column.empty(); }
  /// The sizes among the costs, unless they have a file of their own.
  Column given_size(Columns& columns) const { return tables.sizes.empty() ? columns.given(roles.size) : Column{}; }
  Column size_by_header(Columns& columns) const {
    // Under "max papers", a column "paper" holds the items, and so does a column "papers" of text.
    const auto no_ids = [&](std::size_t k) {
      const std::string_view header = columns.header(k);
      const bool text_only =
          count_cells(columns.table(), k, is_quantity) == 0 && !all_cells(columns.table(), k, is_blank);
      return !names_things(header) && (!text_only || has_quantity(header));
    };
    return tables.sizes.empty() ? columns.by_header(roles.size, no_ids) : Column{};
  }

  const Tables& tables;
  Roles roles;
  std::set<std::string> ignored;  ///< The names in `Tables::ignored_columns` that were met.

  Ids owners;
  std::string owners_home;                           ///< Where they are listed, for messages.
  std::string owner_header;                          ///< What they are called there.
  std::set<std::string, std::less<>> owner_aliases;  ///< Some of the other text there, such as names beside numbers.
  Limits most, least;
  /// Set if `most` might also be the least loads.
  bool either_limit = false;

  Ids items;
  std::string item_header;
  PairRows pairs;
  Array costs;
  Index blank_costs = 0;

  std::optional<Array> sizes;
  Axis size_axis = Axis::pair;
  std::string size_header;

  std::vector<std::string> notes;
};

}  // namespace badmm::io::detail
