#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <string>
#include <vector>

#include "badmm/io/detail/table.hpp"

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
/// table may only use those.
inline std::vector<std::int32_t> load_list(Table& table, std::size_t id_column, const std::vector<std::size_t>& numeric,
                                           Ids& ids, const std::string& home = {}) {
  IdColumn column(id_column, ids);
  table.load({&column, 1}, numeric);
  require_known(table, column, home);
  std::vector<Index> row_of(ids.size(), -1);
  for (Index row = 0; row < table.rows(); ++row) {
    const std::int32_t id = column.numbers()[row];
    if (row_of[id] >= 0) {
      reject(table.place(row, id_column), ": the id ", in_quotes(ids.names()[id]), " is already on line ",
             table.row_at(row_of[id]).line);
    }
    row_of[id] = row;
  }
  const std::string last = folded(ids.names()[column.numbers().back()]);
  constexpr std::array kTotals{"total", "totals", "total:", "grandtotal", "sum", "summe", "gesamt", "totaal", "totale"};
  if (std::find(kTotals.begin(), kTotals.end(), last) != kTotals.end() && table.last_row_sums()) {
    reject(table.place(table.rows() - 1, id_column), ": this is a row of totals; delete it");
  }
  return column.numbers();
}

/// The rows of a pairs table, grouped by item. An item's pairs keep their order.
struct PairRows {
  Pattern pattern;
  std::vector<Index> rows;  ///< The row of each pair; empty if the table was in that order.

  /// From numbers that lie row by row, those of `count` pairs.
  [[nodiscard]] Array gather(const Array& by_row, Index first, Index count) const {
    if (rows.empty()) return slice(by_row, first, count);
    return by_row.visit([&]<class T>(const T* from) {
      std::vector<T> values(count);
      for (Index k = 0; k < count; ++k) values[k] = from[rows[first + k] * by_row.row_stride];
      return owned(std::move(values));
    });
  }

  [[nodiscard]] Index row_of(Index pair) const { return rows.empty() ? pair : rows[pair]; }
};

inline PairRows group_by_item(const IdColumn& items, const IdColumn& owners) {
  const std::vector<std::int32_t>& item = items.numbers();
  std::vector<Index> starts(items.ids().size() + 1);
  for (const std::int32_t i : item) ++starts[i + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  PairRows pairs;
  if (!std::is_sorted(item.begin(), item.end())) {
    std::vector<Index> next = starts;
    pairs.rows.resize(item.size());
    for (Index row = 0; row < std::ssize(item); ++row) pairs.rows[next[item[row]]++] = row;
  }
  const Index count = std::ssize(item);
  const Array indices = pairs.rows.empty()
                            ? owned(owners.numbers())
                            : pairs.gather(badmm::detail::view(owners.numbers().data(), count), 0, count);
  pairs.pattern = {items.ids().size(), owners.ids().size(), true, owned(std::move(starts)), indices};
  return pairs;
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
               table.row_at(pairs.row_of(last_pair[owner])).line);
      }
      last_pair[owner] = pair;
    }
  }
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
  require_known(table, ids[0], items.home);
  require_known(table, ids[1], owners.home);
  PairRows pairs = group_by_item(ids[0], ids[1]);
  refuse_repeated_pairs(table, pairs, ids[0], ids[1]);
  return pairs;
}

}  // namespace badmm::io::detail
