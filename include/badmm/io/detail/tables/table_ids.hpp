#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "badmm/io/detail/tables/pair_rows.hpp"
#include "badmm/io/detail/tables/table.hpp"
#include "badmm/io/detail/tables/totals.hpp"

// Loads the two kinds of table: a list with a row for each id, and one with a row for each pair of ids.

namespace badmm::io::detail {

/// Throws if the column has an id that was not known before it was read. `home` says where ids are listed.
inline void require_known(const Table& table, const IdColumn& column, const std::string& home) {
  if (column.known() == 0 || column.ids().size() == column.known()) return;
  const auto& numbers = column.numbers();
  const Index row = std::find(numbers.begin(), numbers.end(), column.known()) - numbers.begin();
  const std::span<const std::string> names = column.ids().names();
  const std::string& id = names[column.known()];
  reject(table.place(row, column.column()), ": the id ", in_quotes(id), " is not in ", home,
         suggestion(id, names.first(column.known())));
}

/// Loads a table in which no id may stand twice, and returns the number of each row's id. If `ids` is not empty, the
/// table may only use those. `alike` is as for `Table::load`.
inline std::vector<std::int32_t> load_list(Table& table, std::size_t id_column, const std::vector<std::size_t>& numeric,
                                           Ids& ids, const std::string& home = {}, std::size_t alike = 1) {
  IdColumn column(id_column, ids);
  table.load({&column, 1}, numeric, alike);
  require_known(table, column, home);
  std::vector<Index> row_of(ids.size(), -1);
  for (Index row = 0; row < table.rows(); ++row) {
    const std::int32_t id = column.numbers()[row];
    if (row_of[id] >= 0) {
      reject(table.place(row, id_column), ": the id ", in_quotes(ids.names()[id]), " is already on line ",
             table.line_of(row_of[id]));
    }
    row_of[id] = row;
  }
  refuse_total_rows(table, column, numeric);
  return column.take_numbers();
}

inline void refuse_repeated_pairs(const Table& table, const PairRows& pairs, const IdColumn& items,
                                  const IdColumn& owners) {
  const Pattern& pattern = pairs.pattern;
  std::vector<Index> last_pair(pattern.owners, -1);
  for (Index item = 0; item < pattern.items; ++item) {
    const Index first = pattern.first_pair(item);
    for (Index pair = first, end = pattern.first_pair(item + 1); pair < end; ++pair) {
      const Index owner = pattern.indices.index_at(pair);
      if (last_pair[owner] >= first) {
        reject(table.place(pairs.row_of(pair), items.column()), ": the pair of ", in_quotes(items.ids().names()[item]),
               " and ", in_quotes(owners.ids().names()[owner]), " is already on line ",
               table.line_of(pairs.row_of(last_pair[owner])));
      }
      last_pair[owner] = pair;
    }
  }
}

/// Ids that no list vouches for may be slips of the hand, which would make two items or owners of one. They may also
/// be meant, so this only warns. Tables with very many ids were not typed, and are spared the time.
inline void warn_of_lookalikes(const Table& table, const IdColumn& column, std::vector<std::string>& warnings) {
  constexpr Index kMostTyped = 100'000;
  if (column.known() > 0 || column.ids().size() > kMostTyped) return;
  const auto row_of = [&](Index id) {
    return std::find(column.numbers().begin(), column.numbers().end(), id) - column.numbers().begin();
  };
  const std::vector<std::string>& names = column.ids().names();
  Ids seen;
  for (Index id = 0; id < std::ssize(names); ++id) {
    const Index first = seen.add(appearance(names[id]));
    if (first == id) continue;
    warnings.push_back(text("Warning: ", table.place(row_of(id), column.column()), ": the id ", in_quotes(names[id]),
                            " looks like ", in_quotes(names[first]), " on line ", table.line_of(row_of(first)),
                            ", but differs in case, spaces, accents or a period, so it counts as another."));
    return;
  }
}

inline std::string note_of_blanks(Index count) {
  return count == 1 ? "1 cost is blank, so that pair is forbidden."
                    : text(count, " costs are blank, so those pairs are forbidden.");
}

/// One side of a pairs table. If its ids are not empty, they come from `home`, and the table may only use those.
struct PairSide {
  std::size_t column;
  Ids& ids;
  std::string home;
};

inline PairRows load_pairs(Table& table, const PairSide& items, const PairSide& owners,
                           const std::vector<std::size_t>& numeric) {
  if (items.column == owners.column) {
    reject(table.place(table.header(), items.column), ": one column cannot hold both the items and the owners");
  }
  std::array ids{IdColumn(items.column, items.ids), IdColumn(owners.column, owners.ids)};
  table.load(ids, numeric);
  for (const std::size_t column : numeric) {
    if (!table.ends_before_cell(column)) continue;
    reject(table.place(table.rows() - 1, column), ": the cell is empty, and the file ends there; is it cut short?");
  }
  require_known(table, ids[0], items.home);
  require_known(table, ids[1], owners.home);
  if (!numeric.empty()) {
    refuse_total_pairs(table, ids[0], ids[1], numeric[0]);
    refuse_total_pairs(table, ids[1], ids[0], numeric[0]);
  }
  std::vector<std::string> warnings;
  for (const IdColumn& column : ids) warn_of_lookalikes(table, column, warnings);
  PairRows pairs = group_by_item(ids[0].numbers(), items.ids.size(), ids[1].take_numbers(), owners.ids.size());
  pairs.warnings = std::move(warnings);
  refuse_repeated_pairs(table, pairs, ids[0], ids[1]);
  return pairs;
}

}  // namespace badmm::io::detail
