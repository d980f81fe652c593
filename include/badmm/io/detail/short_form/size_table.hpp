#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <map>
#include <string_view>
#include <vector>

#include "badmm/io/detail/short_form/orientation.hpp"
#include "badmm/io/detail/tables/table_ids.hpp"

namespace badmm::io::detail {

/// A table of sizes of its own: one for each item, or a matrix either way round.
class SizeTable {
 public:
  SizeTable(Draft& draft, const Labels& owners)
      : draft_(draft),
        roles_(draft.roles),
        owners_(owners),
        table_(
            draft.tables.sizes, [&](const Row& row) { return roles_.size.heads(row, 2) || owners.heads(row); },
            draft.tables.decimal),
        columns_(draft.columns_of(table_)) {}

  void read() {
    const bool wide = roles_.size.given.empty() && std::ssize(table_.header().cells) > draft_.items.size();
    const Column side = wide ? owners_down(draft_, columns_, owners_) : Column{};
    if (side && is_square(draft_, columns_, owners_, *side)) {
      columns_.fail("the owners' ids stand both in the header and down the side; rename the first column as the items");
    }
    side ? read_down(*side) : read_across();
    draft_.notes.push_back(columns_.record());
  }

 private:
  void read_across() {
    Column size = columns_.given(roles_.size);
    const auto found = size ? std::map<Index, std::size_t>{} : owners_.take(columns_);
    if (!found.empty()) columns_.accept_header();
    if (!size && found.empty()) size = columns_.by_header(roles_.size);
    const std::size_t item = item_column(size || !found.empty() ? 0 : 1);
    if (!size && found.empty()) size = columns_.one_of(roles_.size, columns_.free_numeric());
    if (!size) columns_.note("sizes from a column for each owner");
    const ColumnList numeric = size ? ColumnList{*size} : owners_.complete(columns_, found);
    refuse_unused();

    const RowPlaces places =
        load_list(table_, item, numeric, draft_.items, draft_.tables.costs.string(), numeric.size());
    require_every_item(places);
    if (!size) return set_pair_sizes(side_by_side(table_, numeric, places, kBlanksKept));
    draft_.sizes = side_by_side(table_, numeric, places, {});
    draft_.size_axis = Axis::item;
  }

  void read_down(std::size_t side) {
    columns_.take(roles_.owner, side);
    const Labels items(draft_.items, "item", draft_.tables.costs.string());
    const ColumnList by_item = items.complete(columns_, items.take(columns_));
    columns_.note("sizes from a column for each item");
    Ids labels;
    load_list(table_, side, by_item, labels, {}, by_item.size());
    const RowPlaces places = owner_rows(table_, side, labels, owners_, [](Index, const std::string&) { return false; });
    set_pair_sizes(transposed(side_by_side(table_, by_item, places, kBlanksKept)));
  }

  std::size_t item_column(std::size_t spare) {
    if (!roles_.item.given.empty() && roles_.item.headed_in(table_.header())) return *columns_.given(roles_.item);
    const ColumnList same = columns_.free([&](std::size_t k) { return columns_.header(k) == draft_.item_header; });
    if (same.size() == 1) return columns_.one_of(roles_.item, same);
    const ColumnList listing = columns_.free([&](std::size_t k) {
      return most_cells(table_, k, [&](std::string_view cell) { return draft_.items.contains(cell); });
    });
    if (listing.size() == 1 && (!columns_.numeric(listing[0]) || columns_.free_numeric().size() > spare)) {
      return columns_.one_of(roles_.item, listing);
    }
    const Column item = columns_.by_header(roles_.item);
    return item ? *item : columns_.leftover_ids(roles_.item, spare, false);
  }

  void refuse_unused() const {
    const auto matters = [&](std::size_t k) {
      const std::string_view header = columns_.header(k);
      const bool amount = kAmounts.any_in(header) || kMost.any_in(header) || kWanted.any_in(header) ||
                          limit_in(header, table_.header().cells) != Limit::none;
      return kConditions.any_in(header) || (amount && columns_.quantitative(k) && roles_.size.given.empty());
    };
    columns_.refuse_unused(matters, "if it holds the sizes, name it with --size-column");
  }

  void require_every_item(RowPlaces present) const {
    if (std::ssize(present) == draft_.items.size()) return;
    std::sort(present.begin(), present.end());
    Index missing = 0;
    while (missing < std::ssize(present) && present[missing] == missing) ++missing;
    reject(table_.name(), " has no row for the item ", in_quotes(draft_.items.names()[missing]), " of ",
           draft_.tables.costs.string());
  }

  /// Keeps the sizes of the eligible pairs. A forbidden pair needs none.
  void set_pair_sizes(const Array& matrix) {
    const Pattern& pattern = draft_.pairs.pattern;
    const badmm::detail::Source costs = badmm::detail::array_source(Axis::pair, draft_.costs);
    std::vector<double> values;
    reserve_large(values, pattern.pairs());
    for (Index item = 0; item < pattern.items; ++item) {
      for (Index slot = 0; slot < pattern.slots(item); ++slot) {
        const Index owner = pattern.owner(item, slot);
        const double size = matrix.at(item, owner);
        if (std::isnan(size) && std::isfinite(costs.at(pattern, item, slot))) {
          reject(table_.name(), ": the size of ", in_quotes(draft_.items.names()[item]), " at ",
                 in_quotes(draft_.owners.names()[owner]), " is blank, but that pair has a cost");
        }
        values.push_back(std::isnan(size) ? 0 : size);
      }
    }
    draft_.sizes = owned(std::move(values), pattern.sparse ? 1 : pattern.owners);
    draft_.size_axis = Axis::pair;
  }

  static constexpr Gaps kBlanksKept{{}, kNull};

  Draft& draft_;
  const Roles& roles_;
  const Labels& owners_;
  Table table_;
  Columns columns_;
};

}  // namespace badmm::io::detail
