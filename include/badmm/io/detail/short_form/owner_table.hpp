#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "badmm/io/detail/short_form/draft.hpp"
#include "badmm/io/detail/tables/table_ids.hpp"

namespace badmm::io::detail {

[[noreturn]] inline void refuse_either_limit(const std::string& place) {
  reject(place, ": these numbers may be the most or the least that an owner takes; name the column with ",
         "--capacity-column or --min-column, with both for exact loads, or with --ignore-column");
}

/// The table with a row for each owner: its id, and its capacity, its least load or both.
class OwnerTable {
 public:
  explicit OwnerTable(Draft& draft)
      : draft_(draft),
        roles_(draft.roles),
        table_(
            draft.tables.owners,
            [&](const Row& row) { return roles_.capacity.heads(row, 2) || roles_.least.heads(row, 2); },
            draft.tables.decimal),
        columns_(draft.columns_of(table_)) {}

  void read() {
    const std::size_t id = choose_columns();
    draft_.owner_header = columns_.header(id);
    draft_.owners_home = text("column ", in_quotes(draft_.owner_header), " of ", table_.name());
    ColumnList numeric;
    if (most_) numeric.push_back(*most_);
    if (least_ && least_ != most_) numeric.push_back(*least_);
    load_list(table_, id, numeric, draft_.owners);
    // A blank capacity may mean 0 or no limit. For a least load, these are the same.
    if (most_) draft_.most = limits(*most_, {kInfinity, {}});
    if (least_) draft_.least = limits(*least_, {-kInfinity, -kInfinity});
    refuse_unlike_units();
    refuse_unused(id);
    draft_.notes.push_back(columns_.record());
    learn_words();
    for (const std::size_t k : columns_.free([&](std::size_t c) { return !columns_.numeric(c); })) {
      for (const Row& row : table_.sample()) draft_.owner_aliases.emplace(row.cells[k]);
    }
  }

 private:
  [[nodiscard]] Limit limit(std::size_t k) const {
    const bool amounts = columns_.quantitative(k) || all_cells(table_, k, is_blank);
    return amounts ? limit_in(columns_.header(k), table_.header().cells) : Limit::none;
  }

  /// Returns the column of the ids.
  std::size_t choose_columns() {
    Column id = columns_.given(roles_.owner_id);
    most_ = columns_.given(roles_.capacity);
    const bool exact = most_ && folded(roles_.least.given) == folded(roles_.capacity.given);
    least_ = exact ? columns_.take(roles_.least, *most_) : columns_.given(roles_.least);
    const ColumnList leasts = columns_.free([&](std::size_t k) { return limit(k) == Limit::least; });
    if (!least_ && !leasts.empty()) least_ = columns_.one_of(roles_.least, leasts);
    if (!most_) most_ = columns_.by_header(roles_.capacity, [&](std::size_t k) { return limit(k) == Limit::none; });
    if (!id) id = columns_.by_header(roles_.owner_id);
    if (!id) id = columns_.leftover_ids(roles_.owner_id, most_ || least_ ? 0 : 1, true);
    if (!most_) most_ = leftover_capacity();
    return *id;
  }

  Column leftover_capacity() {
    if (least_) {
      const ColumnList found = columns_.free([&](std::size_t k) {
        const std::string_view header = columns_.header(k);
        return columns_.numeric(k) && limit(k) == Limit::none &&
               (kMost.any_in(header) || kCapacities.any_in(header) || kAmounts.ends(header));
      });
      return found.empty() ? Column{} : columns_.one_of(roles_.capacity, found);
    }
    ColumnList found = columns_.free_numeric();
    if (found.size() > 1) std::erase_if(found, [&](std::size_t k) { return only_labels(columns_.header(k)); });
    if (found.size() == 1 && kCosts.ends(columns_.header(found[0]))) found.clear();
    for (const std::size_t k : found) {
      if (limit(k) == Limit::either && found.size() > 1) refuse_either_limit(columns_.place(k));
      draft_.either_limit = limit(k) == Limit::either;
    }
    return columns_.one_of(roles_.capacity, found);
  }

  [[nodiscard]] Limits limits(std::size_t column, const Gaps& gaps) const {
    return {table_.numbers(column, gaps), std::string(columns_.header(column)), columns_.place(column)};
  }

  /// Both limits bound one load, which "min jobs" beside "max hours" would not, nor "min rating" beside anything.
  void refuse_unlike_units() const {
    if (!least_ || !roles_.least.given.empty()) return;
    const std::vector<std::string> low = units_in(draft_.least.header, draft_.owner_header);
    const std::vector<std::string> high = units_in(draft_.most.header, draft_.owner_header);
    if (low.empty() || low[0] == "load" ||
        std::find_first_of(low.begin(), low.end(), high.begin(), high.end()) != low.end())
      return;
    const bool load = std::any_of(low.begin(), low.end(), [](const std::string& word) {
      return (word.ends_with('s') || kAmounts.has(word) || kWanted.has(word)) && !kCosts.has(word);
    });
    if (load && high.empty()) return;
    reject(draft_.least.place, ": this may not be a least load",
           high.empty() ? "" : " in the unit of " + in_quotes(draft_.most.header),
           "; say that it is with --min-column, or leave it out with --ignore-column");
  }

  /// Whether a column's numbers all lie from 0 to the capacities, as least loads or loads already taken would.
  [[nodiscard]] bool within_capacities(std::size_t column) const {
    Index owner = 0;
    return all_cells(table_, column, [&](std::string_view cell) {
      const double most = draft_.most.values ? draft_.most.values->at(owner++) : kInfinity;
      const auto number = cell_number(cell, cell_number(cell, '.') ? '.' : ',');
      return !number || !(number->value < 0 || number->value > most);
    });
  }

  void refuse_unused(std::size_t id) const {
    for (const std::size_t k : columns_.free_quantitative()) {
      if (limit(k) == Limit::either && !(most_ && least_)) refuse_either_limit(columns_.place(k));
    }
    const auto same_ids_in_another_order = [&](std::size_t k) {
      return roles_.owner_id.given.empty() && names_things(columns_.header(k)) && !has_repeats(table_, k) &&
             all_cells(table_, k, [&](std::string_view cell) { return draft_.owners.contains(cell); }) &&
             std::any_of(table_.sample().begin(), table_.sample().end(),
                         [&](const Row& row) { return row.cells[k] != row.cells[id]; });
    };
    columns_.refuse_unused(same_ids_in_another_order, "if it holds the owners' ids, name it with --owner-id-column");

    const bool settled = !roles_.capacity.given.empty();
    const auto matters = [&](std::size_t k) {
      const std::string_view header = columns_.header(k);
      if (!columns_.quantitative(k)) return kConditions.any_in(header);
      if (kConditions.any_in(header) && !kTimes.any_in(header)) return true;
      if (only_labels(header) || names_things(header)) return false;
      const bool like_capacity = kCosts.any_in(header) || kAmounts.any_in(header) || kTimes.any_in(header) ||
                                 kMost.any_in(header) || kCapacities.any_in(header);
      // To name the capacity is to choose among such columns. It says nothing of least loads.
      if (settled) return !like_capacity && !least_ && within_capacities(k);
      return !most_ || like_capacity || limit(k) != Limit::none || within_capacities(k);
    };
    columns_.refuse_unused(matters, "if it limits the owners' loads, name it with --capacity-column or --min-column");
  }

  /// Owners listed as "van" are likely "van" among the pairs too, and "max hours" limits a column "hours".
  void learn_words() {
    for (const std::string& word : words_of(draft_.owner_header)) {
      if (word != "id" && word != "name") roles_.owner.words.push_back(word);
    }
    for (const std::string& word : units_in((most_ ? draft_.most : draft_.least).header, draft_.owner_header)) {
      roles_.size.words.push_back(word);
    }
  }

  Draft& draft_;
  Roles& roles_;
  Table table_;
  Columns columns_;
  Column most_, least_;
};

}  // namespace badmm::io::detail
