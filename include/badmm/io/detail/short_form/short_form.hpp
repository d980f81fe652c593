#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "badmm/io/detail/short_form/cost_matrix.hpp"
#include "badmm/io/detail/short_form/cost_pairs.hpp"
#include "badmm/io/detail/short_form/job.hpp"
#include "badmm/io/detail/short_form/owner_table.hpp"
#include "badmm/io/detail/short_form/size_table.hpp"

namespace badmm::io::detail {

/// Reads costs, limits and sizes from tables, without a problem file.
class ShortForm {
 public:
  explicit ShortForm(const Tables& tables) : tables_(tables), draft_(tables) {
    if (tables.costs.empty()) reject("a table of costs is needed");
    if (tables.owners.empty() && !tables.split) {
      reject("a table of costs needs --owners FILE, a table with each owner's id and capacity; or --split, if it is ",
             "one sheet with supply and demand in its margins");
    }
    if (tables.decimal && tables.decimal != '.' && tables.decimal != ',') reject("--decimal must be '.' or ','");
  }

  Input read(Part part) && {
    read_tables();
    refuse_limit_in_items();
    if (draft_.either_limit && !limits_are_exact()) refuse_either_limit(draft_.most.place);
    if (tables_.split) make_sizes_amounts();
    if (!draft_.sizes) draft_.notes.emplace_back("There are no sizes, so a capacity counts items.");
    if (draft_.blank_costs > 0) draft_.notes.push_back(note_of_blanks(draft_.blank_costs));

    Input input = input_of(job(), part);
    input.short_form = true;
    input.item_ids = std::move(draft_.items).names();
    input.owner_ids = std::move(draft_.owners).names();
    input.pair_rows = std::move(draft_.pairs.rows);
    input.notes = std::move(draft_.notes);
    input.notes.insert(input.notes.end(), draft_.pairs.warnings.begin(), draft_.pairs.warnings.end());
    return input;
  }

 private:
  void read_tables() {
    if (tables_.owners.empty()) {
      read_sheet();
    } else {
      OwnerTable(draft_).read();
    }
    const Labels owners(draft_.owners, "owner", draft_.owners_home);
    if (!tables_.owners.empty()) read_costs(owners);
    if (!tables_.sizes.empty()) SizeTable(draft_, owners).read();
    for (const std::string& name : tables_.ignored_columns) {
      if (!draft_.ignored.contains(name)) reject("--ignore-column: no table has a column ", in_quotes(name));
    }
  }

  void read_sheet() {
    const auto is_header = [](const Row& row) {
      const auto is_margin = [](std::string_view cell) { return margin_of(cell) != Margin::none; };
      return filled_cells(row) >= 2 && !holds_data(row) && std::any_of(row.cells.begin(), row.cells.end(), is_margin);
    };
    Table table(tables_.costs, is_header, tables_.decimal);
    Columns columns = draft_.columns_of(table);
    CostMatrix(draft_, table, columns).read_sheet();
    draft_.notes.push_back(columns.record());
  }

  void read_costs(const Labels& owners) {
    const Roles& roles = draft_.roles;
    const bool across_allowed = tables_.owner_column.empty() && tables_.cost_column.empty();
    const auto is_header = [&](const Row& row) {
      return roles.cost.heads(row, 3) || roles.owner.heads(row, 3) || (across_allowed && owners.heads(row));
    };
    Table table(tables_.costs, is_header, tables_.decimal);
    Columns columns = draft_.columns_of(table);
    if (const Column side = owners_down(draft_, columns, owners)) {
      CostMatrix(draft_, table, columns).read_with_side(owners, *side);
    } else if (across_allowed && owners_across(columns, owners)) {
      CostMatrix(draft_, table, columns).read_across(owners);
    } else {
      CostPairs(draft_, table, columns).read();
    }
    draft_.notes.push_back(columns.record());
  }

  /// "max jobs" counts jobs, whatever their weight.
  void refuse_limit_in_items() const {
    if (!draft_.sizes || draft_.sizes_named()) return;
    const std::vector<std::string> size_words = words_of(draft_.size_header);
    for (const Limits* limits : {&draft_.most, &draft_.least}) {
      const std::vector<std::string> units = units_in(limits->header, draft_.owner_header);
      if (units.size() != 1 || std::find(size_words.begin(), size_words.end(), units[0]) != size_words.end()) continue;
      if (units[0] != "items" && units[0] != folded(draft_.item_header) + "s") continue;
      reject(limits->place, ": this seems to count items, but they have sizes in ", in_quotes(draft_.size_header),
             "; name that column with --size-column to use it, or with --ignore-column to count");
    }
  }

  /// Whether the items fill all capacities, so that it is the same whether these are the most or the least.
  [[nodiscard]] bool limits_are_exact() const {
    if (tables_.optional || (draft_.sizes && draft_.size_axis != Axis::item)) return false;
    const double load = draft_.sizes ? matrix_of(*draft_.sizes).sum() : static_cast<double>(draft_.items.size());
    return load * static_cast<double>(tables_.owners_per_item) == matrix_of(*draft_.most.values).sum();
  }

  /// An amount belongs to an item, though a pairs table repeats it in each row.
  void make_sizes_amounts() {
    if (!draft_.sizes) {
      reject(
          "--split needs each item's amount: a column or row headed 'demand', one named with --size-column, or "
          "--sizes");
    }
    const Pattern& pattern = draft_.pairs.pattern;
    const Source sizes = badmm::detail::array_source(draft_.size_axis, *draft_.sizes);
    const Source costs = badmm::detail::array_source(Axis::pair, draft_.costs);
    std::vector<double> amounts(pattern.items);
    for (Index item = 0; item < pattern.items; ++item) {
      double low = kInfinity;
      double high = 0;
      for (Index slot = 0; slot < pattern.slots(item); ++slot) {
        high = std::max(high, sizes.at(pattern, item, slot));
        if (std::isfinite(costs.at(pattern, item, slot))) low = std::min(low, sizes.at(pattern, item, slot));
      }
      if (low < high) {
        reject("with --split an item has one amount, of 0 or more, but ", in_quotes(draft_.items.names()[item]),
               " has ", low < 0 ? text(low) : text("both ", low, " and ", high));
      }
      amounts[item] = high;
    }
    draft_.sizes = owned(std::move(amounts));
    draft_.size_axis = Axis::item;
  }

  [[nodiscard]] Job job() const {
    Job job{draft_.pairs.pattern, badmm::detail::array_source(Axis::pair, draft_.costs), tables_.sense};
    if (draft_.sizes) job.sizes = badmm::detail::array_source(draft_.size_axis, *draft_.sizes);
    if (draft_.least.values) job.least = matrix_of(*draft_.least.values);
    if (draft_.most.values) job.most = matrix_of(*draft_.most.values);
    for (Index owner = 0; owner < draft_.owners.size(); ++owner) {
      const double least = badmm::detail::value_of(job.least, owner);
      const double most = badmm::detail::value_of(job.most, owner);
      if (least <= most) continue;
      reject(draft_.least.place, ": the least load of ", in_quotes(draft_.owners.names()[owner]), " is ", least,
             ", above its capacity of ", most);
    }
    job.owners_per_item = tables_.owners_per_item;
    job.optional = tables_.optional;
    job.split = tables_.split;
    return job;
  }

  const Tables& tables_;
  Draft draft_;
};

}  // namespace badmm::io::detail
