#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "badmm/io/detail/short_form/draft.hpp"
#include "badmm/io/detail/short_form/matrix.hpp"

// Tells where a table has its owners: in the header, down the side of a matrix, or in a row for each pair.

namespace badmm::io::detail {

/// Whether the header has owners above numbers, or all of the owners.
inline bool owners_across(const Columns& columns, const Labels& owners) {
  Index named = 0;
  for (const std::size_t k : columns.free()) {
    const Labels::Match label = owners.match(columns.header(k));
    if (label.id == Labels::kNone) continue;
    // A pairs table that lacks its header starts with one owner's id too, but then has more of them below.
    if (label.extra.empty() && columns.numeric(k)) return true;
    if (owners.size() > 1 || holds_numbers_or_nothing(columns.table(), k)) ++named;
  }
  return named >= owners.size();
}

/// The column that lists the owners, each once, if the table is a matrix with them down the side.
inline Column owners_down(const Draft& draft, const Columns& columns, const Labels& owners) {
  const Table& table = columns.table();
  const Roles& roles = draft.roles;
  if (!roles.cost.given.empty() || !roles.item.given.empty()) return {};
  const auto lists = [&](std::size_t k) {
    return !has_repeats(table, k) && most_cells(table, k, [&](std::string_view cell) {
      return owners.knows(cell) || margin_of(cell) != Margin::none;
    }) && count_cells(table, k, [&](std::string_view cell) { return owners.knows(cell); }) > 0;
  };
  const auto names_owners = [&](std::size_t k) {
    if (roles.owner.given.empty()) return roles.owner.rank(columns.header(k)) > 0;
    return folded(columns.header(k)) == folded(roles.owner.given) || roles.owner.given == text(k + 1);
  };
  const ColumnList all = columns.free();
  if (all.empty()) return {};
  ColumnList sides = columns.free(names_owners);
  if (sides.empty()) sides = columns.row_numbers(names_owners);
  const bool named = !sides.empty();
  if (!named) {
    // With owners in the header too, only the corner can say that they are the side.
    if (owners_across(columns, owners) || roles.item.is(columns.header(all[0]))) return {};
    const ColumnList numbering = columns.row_numbers();
    const bool first = numbering.empty() || !columns.numeric(all[0]) || names_things(columns.header(all[0]));
    sides = {first ? all[0] : numbering.back()};
  }
  const std::size_t side = sides[0];
  if (!lists(side) || !table.has_at_most(owners.size() + kMostMargins)) return {};

  // Other numbers, such as those of a pairs table's rows, may happen to be owners' ids too.
  const auto repeats_owners = [&](std::size_t k) {
    return has_repeats(table, k) && all_cells(table, k, [&](std::string_view cell) { return owners.knows(cell); });
  };
  if (!named && columns.numeric(side) && std::any_of(all.begin(), all.end(), repeats_owners)) return {};

  // A pairs table may also have just one row for each owner.
  Index numbers = 0;
  Index texts = 0;
  for (const std::size_t k : all) {
    const std::string_view header = columns.header(k);
    if (k == side) continue;
    if (roles.cost.is(header) || (!named && !header.empty() && draft.owner_aliases.contains(header))) return {};
    if (kThings.is(header) && k <= side + 1 && !kThings.is(columns.header(all.back()))) return {};
    ++(holds_numbers_or_nothing(table, k) || columns.quantitative(k) ? numbers : texts);
  }
  return numbers > 2 * texts ? Column{side} : Column{};
}

/// Whether the header has the owners too, and nothing else but sizes, while the user has not said which way is meant.
inline bool is_square(const Draft& draft, const Columns& columns, const Labels& owners, std::size_t side) {
  const ColumnList others = columns.free([&](std::size_t k) {
    return k != side && holds_numbers_or_nothing(columns.table(), k) &&
           (owners.knows(columns.header(k)) || draft.roles.size.rank(columns.header(k)) == 0);
  });
  return draft.roles.owner.given.empty() && std::ssize(others) == owners.size() &&
         std::all_of(others.begin(), others.end(), [&](std::size_t k) { return owners.knows(columns.header(k)); });
}

/// The owner of each row of a loaded table, or -1 for the rows that `skip` takes. Throws unless each owner has one.
template <class Skip>
RowPlaces owner_rows(const Table& table, std::size_t side, const Ids& labels, const Labels& owners, const Skip& skip) {
  RowPlaces places(table.rows(), -1);
  std::vector<Index> row_of(owners.size(), -1);
  std::string unit;
  for (Index row = 0; row < table.rows(); ++row) {
    const std::string& label = labels.names()[row];
    const Labels::Match owner = owners.match(label);
    if (owner.id == Labels::kNone) {
      if (!skip(row, label)) reject(table.place(row, side), ": ", owners.not_among(label));
      continue;
    }
    if (row_of[owner.id] >= 0) {
      reject(table.place(row, side), ": this owner is already on line ", table.line_of(row_of[owner.id]));
    }
    if (!owner.extra.empty() && owner.extra != unit) Labels::require_same_unit(owner, unit, table.place(row, side));
    row_of[owner.id] = row;
    places[row] = static_cast<std::int32_t>(owner.id);
  }
  const auto missing = std::find(row_of.begin(), row_of.end(), -1);
  if (missing != row_of.end()) {
    reject(table.name(), " has the owners down the side, but no row for the ",
           owners.describe(missing - row_of.begin()));
  }
  return places;
}

}  // namespace badmm::io::detail
