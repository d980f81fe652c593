#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "badmm/io/detail/short_form/orientation.hpp"
#include "badmm/io/detail/tables/table_ids.hpp"

namespace badmm::io::detail {

/// A matrix of costs, either way round. Its margins may hold the items' sizes and the owners' limits.
class CostMatrix {
 public:
  CostMatrix(Draft& draft, Table& table, Columns& columns)
      : draft_(draft), roles_(draft.roles), table_(table), columns_(columns) {}

  /// A row for each item.
  void read_across(const Labels& owners) {
    Column item = columns_.given(roles_.item);
    Column size = draft_.given_size(columns_);
    const auto found = owners.take(columns_);
    if (std::ssize(found) == owners.size()) columns_.accept_header();
    if (!size) size = draft_.size_by_header(columns_);
    if (!item) item = columns_.by_header(roles_.item);
    if (!item) item = columns_.leftover_ids(roles_.item, 0, false);
    const ColumnList by_owner = owners.complete(columns_, found);
    if (roles_.item.given.empty()) refuse_item_as_corner(*item, by_owner);
    refuse_conditions();
    columns_.note(roles_.cost.what + " from a column for each owner");

    ColumnList numeric = by_owner;
    if (size) numeric.push_back(*size);
    RowPlaces places = load_list(table_, *item, numeric, draft_.items, {}, by_owner.size());
    take_margin_rows(*item, by_owner, places);
    draft_.item_header = columns_.header(*item);
    set_costs(side_by_side(table_, by_owner, places, draft_.forbidden(), &draft_.blank_costs));
    if (size) set_sizes(side_by_side(table_, {*size}, places, {}), columns_.header(*size));
  }

  /// The owners stand in the column `side`. Where they stand in the header too, either reading must do.
  void read_with_side(const Labels& owners, std::size_t side) {
    if (!is_square(draft_, columns_, owners, side)) return read_down(owners, side);
    read_across(owners);
    if (symmetric(owners)) return;
    reject(columns_.place(side), ": the owners' ids stand both in the header and down the side; name this column ",
           "with --owner-column if its rows are the owners, or with --item-column if they are the items");
  }

  /// A row for each owner.
  void read_down(const Labels& owners, std::size_t side) {
    columns_.take(roles_.owner, side);
    if (columns_.header(side).empty()) columns_.accept_header();
    const ColumnList margins = columns_.free([&](std::size_t k) { return limit_margin(columns_.header(k)); });
    for (const std::size_t k : margins) columns_.set_aside(k);
    const ColumnList by_item = take_item_columns(owners, side);
    columns_.note(roles_.cost.what + " from a column for each item");

    ColumnList numeric = by_item;
    numeric.insert(numeric.end(), margins.begin(), margins.end());
    Ids labels;
    load_list(table_, side, numeric, labels, {}, by_item.size());
    refuse_total_columns(table_, by_item);
    const RowPlaces places = owner_rows(table_, side, labels, owners, [&](Index row, const std::string& label) {
      return take_size_row(row, side, label, by_item);
    });
    for (const std::size_t k : margins) {
      set_limits(columns_.header(k), columns_.place(k),
                 [&](const Gaps& gaps) { return side_by_side(table_, {k}, places, gaps); });
    }
    set_costs(transposed(side_by_side(table_, by_item, places, draft_.forbidden(), &draft_.blank_costs)));
  }

  /// A sheet that lists its owners itself, beside a margin of their supplies.
  void read_sheet() {
    const ColumnList all = columns_.free();
    const ColumnList numbering = columns_.row_numbers();
    const ColumnList texts = columns_.free([&](std::size_t k) { return !holds_numbers_or_nothing(table_, k); });
    if (all.empty()) columns_.fail("no column holds costs");
    const std::size_t side = !texts.empty()                                             ? texts[0]
                             : numbering.empty() || kThings.is(columns_.header(all[0])) ? all[0]
                                                                                        : numbering.back();
    const bool down = std::any_of(all.begin(), all.end(), [&](auto k) { return limit_margin(columns_.header(k)); });
    if (down) {
      table_.for_each_cell(side, [&](std::string_view label) {
        if (!label.empty() && margin_of(label) == Margin::none && !names_sizes(label)) draft_.owners.add(label);
      });
    } else {
      for (const std::size_t k : columns_.free_numeric()) {
        const std::string_view header = columns_.header(k);
        const bool other = margin_of(header) != Margin::none || names_sizes(header) || roles_.size.is(header);
        if (k != side && !other && !header.empty()) draft_.owners.add(header);
      }
    }
    draft_.owners_home = table_.name();
    if (draft_.owners.size() > 0) {
      const Labels owners(draft_.owners, "owner", draft_.owners_home);
      const bool supplied = down || any_limit_row(side);
      if (supplied) return down ? read_down(owners, side) : read_across(owners);
    }
    columns_.fail("no row or column is headed 'supply' or 'capacity'; add one, or give the owners with --owners FILE");
  }

 private:
  static bool limit_margin(std::string_view label) {
    const Margin margin = margin_of(label);
    return margin == Margin::most || margin == Margin::least;
  }

  [[nodiscard]] bool names_sizes(std::string_view label) const {
    return !roles_.size.given.empty() && folded(label) == folded(roles_.size.given);
  }

  [[nodiscard]] bool any_limit_row(std::size_t side) const {
    bool found = false;
    table_.for_each_cell(side, [&](std::string_view label) { found = found || limit_margin(label); });
    return found;
  }

  void refuse_conditions() const {
    columns_.refuse_unused([&](std::size_t k) { return kConditions.any_in(columns_.header(k)); },
                           "forbid a pair with a blank cost");
  }

  /// Where owners are numbers, a first row of ranks passes for a header. Its item then stands in the corner.
  void refuse_item_as_corner(std::size_t item, const ColumnList& by_owner) const {
    const auto stem = [](std::string_view id) { return id.substr(0, id.find_last_not_of("0123456789") + 1); };
    const std::string_view corner = columns_.header(item);
    const std::string_view below = table_.sample()[0].cells[item];
    if (stem(corner) == corner || stem(corner) != stem(below) || !is_number(columns_.header(by_owner[0]))) return;
    reject(columns_.place(item), ": this looks like an item, so the header row seems to be missing; add one, or name ",
           "this column with --item-column");
  }

  /// Takes the limits from the first and last rows of a matrix of items, and leaves those rows out of the items.
  void take_margin_rows(std::size_t side, const ColumnList& by_owner, RowPlaces& places) {
    const Index rows = table_.rows();
    bool any = false;
    for (Index row = 0; row < rows; ++row) {
      if (row == kMostMargins) row = std::max(row, rows - kMostMargins);
      const std::string& label = draft_.items.names()[row];
      if (margin_of(label) == Margin::demand) {
        reject(table_.place(row, side), ": this is a row of demands, so the columns are the items. List those that ",
               "supply them in --owners, and use --split if a demand may come from several");
      }
      if (!limit_margin(label)) continue;
      set_limits(label, table_.place(row, side),
                 [&](const Gaps& gaps) { return along_row(table_, row, by_owner, gaps); });
      places[row] = -1;
      any = true;
    }
    if (!any) return;
    Ids items;
    for (Index row = 0; row < rows; ++row) {
      if (places[row] >= 0) places[row] = items.add(draft_.items.names()[row]);
    }
    if (items.size() == 0) reject(table_.name(), " has limits, but no row for an item");
    draft_.items = std::move(items);
  }

  /// Each column of numbers beside the owners is an item, unless its header says that it describes the owners.
  ColumnList take_item_columns(const Labels& owners, std::size_t side) {
    refuse_conditions();
    const auto describes_owners = [&](std::size_t k) {
      const std::string_view header = columns_.header(k);
      const bool limit = header != "Max" && header != "Min" &&
                         (limit_in(header, table_.header().cells) == Limit::least || kMost.any_in(header));
      return columns_.numeric(k) &&
             (header.empty() || limit || margin_of(header) != Margin::none || kCosts.is(header) ||
              kAmounts.is(header) || kTimes.is(header) || kLabels.is(header));
    };
    columns_.refuse_unused(describes_owners, "the owners are down the side, so rename it if it is an item");
    ColumnList by_item = columns_.free([&](std::size_t k) {
      return !columns_.header(k).empty() && !kRemarks.is(columns_.header(k)) && holds_numbers_or_nothing(table_, k);
    });
    if (owners.knows(columns_.header(side)) || table_.has_at_most(owners.size() - 1)) columns_.refuse_data_as_header();
    if (by_item.empty()) columns_.fail("the owners are down the side, but no column holds the costs of an item");
    columns_.refuse_unused(
        [&](std::size_t k) {
          const bool amounts =
              columns_.quantitative(k) && !only_labels(columns_.header(k)) && !kRemarks.is(columns_.header(k));
          return (amounts || (k > by_item[0] && k < by_item.back())) && !holds_numbers_or_nothing(table_, k);
        },
        "if it is an item, write its costs as numbers");
    for (const std::size_t k : by_item) {
      const Index before = draft_.items.size();
      const Index item = draft_.items.add(columns_.header(k));
      if (item < before) reject(columns_.place(k), ": this item already has column ", by_item[item] + 1);
      columns_.set_aside(k);
    }
    return by_item;
  }

  /// Whether a row that is no owner's holds the sizes.
  bool take_size_row(Index row, std::size_t side, const std::string& label, const ColumnList& by_item) {
    const Margin margin = margin_of(label);
    if (!names_sizes(label) && margin != Margin::demand && margin != Margin::size && !roles_.size.is(label))
      return false;
    if (draft_.sizes || !draft_.tables.sizes.empty()) {
      reject(table_.place(row, side), ": the sizes are given twice; delete this row, or the others");
    }
    if (margin == Margin::demand && !draft_.tables.split && !names_sizes(label)) {
      reject(table_.place(row, side), ": this is a row of demands. Use --split if a demand may come from several ",
             "owners, at a cost for each unit; or --size-column ", in_quotes(label), " to keep each whole");
    }
    set_sizes(along_row(table_, row, by_item, {}), label);
    columns_.note("sizes from the row " + in_quotes(label));
    return true;
  }

  /// Limits in a margin must agree with those of an owners table.
  void set_limits(std::string_view label, const std::string& place, const std::function<Array(const Gaps&)>& read) {
    const bool most = margin_of(label) == Margin::most;
    Limits& limits = most ? draft_.most : draft_.least;
    const Array values = read(most ? Gaps{kInfinity, {}} : Gaps{-kInfinity, -kInfinity});
    for (Index owner = 0; limits.values && owner < values.rows; ++owner) {
      if (values.at(owner) == limits.values->at(owner)) continue;
      reject(place, ": this gives ", in_quotes(draft_.owners.names()[owner]), " a limit of ", values.at(owner),
             ", but ", limits.place, " gives ", limits.values->at(owner),
             "; delete one, or use --split without --owners");
    }
    if (!limits.values) limits = {values, std::string(label), place};
    columns_.note((most ? roles_.capacity : roles_.least).what + " from " + in_quotes(label));
  }

  void set_costs(Array costs) {
    draft_.pairs.pattern = {costs.rows, costs.cols, false, {}, {}};
    draft_.costs = std::move(costs);
  }

  void set_sizes(Array sizes, std::string_view header) {
    draft_.sizes = std::move(sizes);
    draft_.size_axis = Axis::item;
    draft_.size_header = header;
  }

  [[nodiscard]] bool symmetric(const Labels& owners) const {
    std::vector<Index> as_owner;
    for (const std::string& item : draft_.items.names()) as_owner.push_back(owners.match(item).id);
    // Then the rows cannot be the owners.
    if (std::ssize(as_owner) != owners.size() || std::count(as_owner.begin(), as_owner.end(), Labels::kNone) > 0)
      return true;
    for (Index a = 0; a < std::ssize(as_owner); ++a) {
      for (Index b = 0; b < a; ++b) {
        if (draft_.costs.at(a, as_owner[b]) != draft_.costs.at(b, as_owner[a])) return false;
      }
    }
    return true;
  }

  Draft& draft_;
  const Roles& roles_;
  Table& table_;
  Columns& columns_;
};

}  // namespace badmm::io::detail
