#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "badmm/io/detail/short_form/draft.hpp"
#include "badmm/io/detail/tables/table_ids.hpp"

namespace badmm::io::detail {

/// A table of costs with a row for each eligible pair.
class CostPairs {
 public:
  CostPairs(Draft& draft, Table& table, Columns& columns)
      : draft_(draft), roles_(draft.roles), table_(table), columns_(columns) {}

  void read() {
    Column item = columns_.given(roles_.item);
    Column owner = columns_.given(roles_.owner);
    Column cost = columns_.given(roles_.cost);
    Column size = draft_.given_size(columns_);
    if (!cost) cost = columns_.by_header(roles_.cost);
    if (!owner) owner = columns_.by_header(roles_.owner);
    if (!owner) owner = owners_by_content();
    if (!size && cost) size = draft_.size_by_header(columns_);
    if (!item) item = columns_.by_header(roles_.item);
    if (!item) item = columns_.leftover_items(roles_.item, cost ? 0 : 1, *owner);
    if (!cost && !size && columns_.free_numeric().size() > 1) size = draft_.size_by_header(columns_);
    if (!cost) cost = leftover_costs();

    ColumnList numeric{*cost};
    if (size) numeric.push_back(*size);
    draft_.item_header = columns_.header(*item);
    draft_.pairs = load_pairs(table_, {*item, draft_.items, {}}, {*owner, draft_.owners, draft_.owners_home}, numeric);
    refuse_row_ids(*item);
    refuse_unused(*cost, size.has_value());
    draft_.costs = by_item(table_.numbers(*cost, draft_.forbidden()));
    draft_.blank_costs = table_.blanks(*cost);
    if (!size) return;
    draft_.sizes = by_item(sizes(*size, *cost));
    draft_.size_header = columns_.header(*size);
  }

 private:
  [[nodiscard]] Array by_item(const Array& by_row) const { return draft_.pairs.gather(by_row, 0, table_.rows()); }

  std::size_t owners_by_content() {
    const auto known = [&](std::size_t k) {
      return most_cells(table_, k, [&](std::string_view cell) { return draft_.owners.contains(cell); });
    };
    ColumnList candidates = columns_.free(known);
    if (candidates.empty()) candidates = columns_.row_numbers(known);
    if (candidates.empty()) {
      columns_.fail(text("the ids in ", draft_.owners_home, " (", listed(draft_.owners.names()),
                         ") stand neither in this header nor in a column; see --owner-id-column and --owner-column"));
    }
    return columns_.one_of(roles_.owner, candidates);
  }

  /// If only text is left, that is taken, so that the refusal names the first word in it.
  std::size_t leftover_costs() {
    const ColumnList numeric = columns_.free_numeric();
    return columns_.one_of(roles_.cost, numeric.empty() ? columns_.free() : numeric);
  }

  /// A forbidden pair needs no size.
  [[nodiscard]] Array sizes(std::size_t size, std::size_t cost) const {
    if (table_.blanks(size) == 0) return table_.numbers(size, {});
    std::vector<double> values(table_.rows());
    for (Index row = 0; row < table_.rows(); ++row) {
      const Gaps gaps{{}, std::isfinite(table_.loaded(cost)[row]) ? OpenEnd{} : 0.0};
      values[row] = table_.fill_gap(table_.loaded(size)[row], row, size, gaps);
    }
    return owned(std::move(values));
  }

  /// Ids that differ in every row, as a database's keys do, leave no item a choice.
  void refuse_row_ids(std::size_t item) const {
    if (!roles_.item.given.empty() || draft_.items.size() < table_.rows() || names_things(columns_.header(item)))
      return;
    const auto repeats = [&](std::size_t k) {
      return has_repeats(table_, k) && (!columns_.numeric(k) || all_cells(table_, k, is_whole)) &&
             count_cells(table_, k, is_blank) == 0;
    };
    const ColumnList rivals = columns_.free(repeats);
    if (rivals.empty()) return;
    columns_.refuse_data_as_header();
    reject(columns_.place(rivals[0]), ": this column may hold the items' ids, since column ", item + 1,
           " differs in every row and would leave no item a choice; name the column of the ids with --item-column");
  }

  void refuse_unused(std::size_t cost, bool sized) const {
    const auto is_limit = [&](std::string_view header) {
      const bool copy = folded(header) == folded(draft_.most.header) || folded(header) == folded(draft_.least.header);
      return (header.empty() || !copy) && (limit_in(header, table_.header().cells) == Limit::least ||
                                           kMost.any_in(header) || kCapacities.any_in(header));
    };
    columns_.refuse_unused(
        [&](std::size_t k) {
          return kConditions.any_in(columns_.header(k)) || (columns_.quantitative(k) && is_limit(columns_.header(k)));
        },
        "limits belong in the owners table, and a pair is forbidden by a blank cost; move it there");

    const std::vector<std::string> cost_words = words_of(without_unit(columns_.header(cost)));
    const auto part_of_cost = [&](std::size_t k) {
      const std::vector<std::string> words = words_of(columns_.header(k));
      return roles_.cost.given.empty() && columns_.quantitative(k) &&
             std::any_of(cost_words.begin(), cost_words.end(), [&](const std::string& word) {
               return kCosts.has(word) && std::find(words.begin(), words.end(), word) != words.end();
             });
    };
    columns_.refuse_unused(part_of_cost, "name the one column of " + roles_.cost.what + " with --cost-column");

    const auto may_be_sizes = [&](std::size_t k) {
      const std::string_view header = columns_.header(k);
      if (draft_.sizes_named() || !columns_.quantitative(k) || only_labels(header) || names_things(header))
        return false;
      if (kAmounts.any_in(header) || kWanted.any_in(header)) return true;
      const bool known = kCosts.ends(header) || roles_.cost.rank(header) > 0 || roles_.capacity.rank(header) > 0 ||
                         roles_.least.is(header);
      return !known && !sized && roles_.cost.given.empty();
    };
    columns_.refuse_unused(may_be_sizes, "if it holds the sizes, name it with --size-column");
  }

  Draft& draft_;
  const Roles& roles_;
  Table& table_;
  Columns& columns_;
};

}  // namespace badmm::io::detail
