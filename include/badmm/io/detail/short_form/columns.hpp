#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "badmm/io/detail/short_form/roles.hpp"
#include "badmm/io/detail/tables/sample.hpp"

// Tells what the columns of a table are for, when the user has not said.

namespace badmm::io::detail {

using Column = std::optional<std::size_t>;
using ColumnList = std::vector<std::size_t>;
using ColumnTest = std::function<bool(std::size_t)>;

/// Hands out the columns of a table, each at most once, and keeps a record of it.
class Columns {
 public:
  explicit Columns(const Table& table) : table_(table), uses_(table.header().cells.size(), Use::free) {
    bool leading = true;
    for (std::size_t k = 0; k < uses_.size(); ++k) {
      if (header(k).empty() && all_cells(table, k, [](std::string_view cell) { return cell.empty(); })) {
        uses_[k] = Use::taken;
      } else if (leading && numbers_rows(table, k)) {
        uses_[k] = Use::row_numbers;
      } else {
        leading = false;
      }
    }
  }

  [[nodiscard]] const Table& table() const { return table_; }
  [[nodiscard]] std::string_view header(std::size_t column) const { return table_.header().cells[column]; }
  [[nodiscard]] std::string place(std::size_t column) const { return table_.place(table_.header(), column); }
  [[nodiscard]] bool numeric(std::size_t column) const { return holds_numbers(table_, column); }
  /// Whether a column holds numbers, or amounts that are not read as such. It must not be dropped as text is.
  [[nodiscard]] bool quantitative(std::size_t column) const { return holds_quantities(table_, column); }

  /// The free columns that pass a test. Row numbers are not among them: they serve only as ids, and as a last resort.
  [[nodiscard]] ColumnList free(const ColumnTest& test = {}) const { return with(Use::free, test); }
  [[nodiscard]] ColumnList free_numeric() const {
    return free([&](std::size_t k) { return numeric(k); });
  }
  [[nodiscard]] ColumnList free_quantitative() const {
    return free([&](std::size_t k) { return quantitative(k); });
  }
  [[nodiscard]] ColumnList row_numbers(const ColumnTest& test = {}) const { return with(Use::row_numbers, test); }

  void set_aside(std::size_t column) { uses_[column] = Use::taken; }
  void ignore(std::size_t column) { uses_[column] = Use::ignored; }

  /// The column that the user named, by its header or else by its number.
  Column given(const Role& role) {
    if (role.given.empty()) return {};
    const double number = is_digits(role.given) ? plain_number(role.given).value_or(0) : 0;
    const bool by_number = number >= 1 && number <= static_cast<double>(uses_.size()) &&
                           columns_named(table_.header(), role.given).empty();
    const std::size_t column = by_number ? static_cast<std::size_t>(number) - 1 : table_.column(role.given);
    if (uses_[column] == Use::taken || uses_[column] == Use::ignored) {
      reject(place(column), ": ", role.flag, " names a column that is ",
             uses_[column] == Use::taken ? "in use" : "ignored");
    }
    return take(role, column);
  }

  /// The free column whose header fits best, if any does, among those that pass a test.
  Column by_header(const Role& role, const ColumnTest& test = {}) {
    const auto rank = [&](std::size_t k) {
      const std::size_t found = role.rank(header(k));
      return found > 0 && (role.numeric || !numeric(k) || !measures(k)) && (!test || test(k)) ? found : 0;
    };
    std::size_t best = 0;
    for (const std::size_t k : free()) best = std::max(best, rank(k));
    if (best == 0) return {};
    return one_of(role, free([&](std::size_t k) { return rank(k) == best; }));
  }

  /// Throws unless there is exactly one candidate.
  std::size_t one_of(const Role& role, const ColumnList& candidates) {
    if (candidates.size() != 1) {
      fail(text(candidates.empty() ? text("none of the columns ", listed(table_.header().cells), " seems to hold the ")
                                   : text("any of the columns ", names(candidates), " could hold the "),
                role.what, "; name the column with ", role.flag));
    }
    if (role.numeric && is_number(header(candidates[0]))) {
      reject(place(candidates[0]), ": a number stands where the header should; add a header row");
    }
    return take(role, candidates[0]);
  }

  /// For ids with no telling header. `spare` columns of numbers are still needed for something else. `sure` says that
  /// the column after the row numbers can be nothing but ids.
  std::size_t leftover_ids(const Role& role, std::size_t spare, bool sure) {
    const ColumnList all = possible_ids();
    const ColumnList texts = among(all, [&](std::size_t k) { return !numeric(k); });
    const bool numbers_to_spare = free_numeric().size() > spare;
    if (!texts.empty()) {
      // As in "customer, city": the numbers are the ids, unless the text tells the same rows apart.
      const bool named = all[0] != texts[0] && names_things(header(all[0])) &&
                         (!numbers_to_spare || quantitative(texts[0]) || !determines(table_, texts[0], all[0]));
      return one_of(role, named || all[0] == texts[0] ? ColumnList{all[0]} : texts);
    }
    const ColumnList numbering = row_numbers();
    if (numbering.empty()) return one_of(role, all.empty() ? all : ColumnList{all[0]});
    const ColumnList things = among(all, [&](std::size_t k) { return names_things(header(k)); });
    if (!things.empty()) return one_of(role, {things[0]});
    if (all.empty() || !numbers_to_spare) return one_of(role, {numbering.back()});
    const bool next = all[0] == numbering.back() + 1 && all_cells(table_, all[0], is_whole);
    const bool labels = only_labels(header(all[0]));
    if (next && (labels || ((sure || counts_up(table_, all[0])) && !has_repeats(table_, numbering.back())))) {
      return one_of(role, {all[0]});
    }
    const ColumnList rivals = among(all, [&](std::size_t k) { return !only_labels(header(k)); });
    return one_of(role, rivals.empty() ? ColumnList{numbering.back()} : ColumnList{numbering.back(), rivals[0]});
  }

  /// For the items of a table of pairs, with no telling header. Whole numbers that come first and pair up with the
  /// `owners` are the ids, if the text beside them does not.
  std::size_t leftover_items(const Role& role, std::size_t spare, std::size_t owners) {
    const ColumnList all = possible_ids();
    const ColumnList texts = among(all, [&](std::size_t k) { return !numeric(k); });
    const bool numbered = !texts.empty() && all_cells(table_, all[0], is_whole) && pairs_up(table_, all[0], owners) &&
                          free_numeric().size() > spare && !names_things(header(all[0]));
    const auto names_items = [&](std::size_t k) {
      return names_things(header(k)) ||
             (!quantitative(k) && determines(table_, k, all[0]) && determines(table_, all[0], k));
    };
    if (!numbered || !among(texts, names_items).empty()) return leftover_ids(role, spare, true);
    // In a table that is sorted by owner, the items may repeat only after the first rows.
    const auto rival = [&](std::size_t k) {
      return pairs_up(table_, k, owners) || (!has_repeats(table_, k) && repeats_anywhere(table_, k));
    };
    ColumnList candidates = among(texts, rival);
    candidates.insert(candidates.begin(), all[0]);
    return one_of(role, candidates);
  }

  /// Throws if a free column passes the test, which says that it might change the problem.
  void refuse_unused(const ColumnTest& test, const std::string& advice) const {
    const ColumnList found = free(test);
    if (found.empty()) return;
    refuse_data_as_header();
    const std::string name = header(found[0]).empty() ? text(found[0] + 1) : in_quotes(header(found[0]));
    reject(place(found[0]), ": this column would not be used, but might change the problem; ", advice,
           advice.empty() ? "" : plain_numbers_advice(found[0]), advice.empty() ? "" : ", or ",
           "leave it out with --ignore-column ", name);
  }

  /// What a column of amounts such as 50% needs before it can be used; nothing for any other column.
  [[nodiscard]] const char* plain_numbers_advice(std::size_t column) const {
    return quantitative(column) && !numeric(column) ? " (without units or signs such as %)" : "";
  }

  /// Throws with a cause that lies in the header, or says that there is none.
  [[noreturn]] void fail(const std::string& cause) const {
    refuse_data_as_header();
    reject(table_.name(), ", line ", table_.header().line, ": ", cause);
  }

  void refuse_data_as_header() const {
    if (!matched_numbers_) table_.refuse_data_as_header();
  }
  /// Says that the numbers in the header are known to be ids.
  void accept_header() { matched_numbers_ = true; }

  void note(const std::string& part) { record_ += (record_.empty() ? "" : ", ") + part; }

  /// What was taken for what, in plain words.
  [[nodiscard]] std::string record() const {
    ColumnList unused;
    for (std::size_t k = 0; k < uses_.size(); ++k) {
      if (uses_[k] == Use::free || uses_[k] == Use::ignored) unused.push_back(k);
    }
    const ColumnList numbering = row_numbers();
    return text(table_.name(), ": ", record_, unused.empty() ? "" : "; not used: " + names(unused),
                numbering.empty() ? "" : "; row numbers in " + names(numbering));
  }

  std::size_t take(const Role& role, std::size_t column) {
    set_aside(column);
    note(role.what + " from " + names({column}));
    return column;
  }

 private:
  enum class Use : std::uint8_t { free, row_numbers, taken, ignored };

  static ColumnList among(ColumnList columns, const ColumnTest& test) {
    std::erase_if(columns, std::not_fn(test));
    return columns;
  }

  [[nodiscard]] ColumnList with(Use use, const ColumnTest& test) const {
    ColumnList found;
    for (std::size_t k = 0; k < uses_.size(); ++k) {
      if (uses_[k] == use && (!test || test(k))) found.push_back(k);
    }
    return found;
  }

  /// The free columns that could hold ids. Remarks are among them only if nothing else is.
  [[nodiscard]] ColumnList possible_ids() const {
    const ColumnList all = free([&](std::size_t k) { return !measures(k) && !all_cells(table_, k, is_blank); });
    const ColumnList others = among(all, [&](std::size_t k) { return !kRemarks.is(header(k)); });
    return others.empty() ? all : others;
  }

  /// Whether a column holds costs, amounts or opinions, and so no ids.
  [[nodiscard]] bool measures(std::size_t k) const {
    if (numeric(k)) {
      const std::string_view name = header(k);
      return (kCosts.any_in(name) || kAmounts.any_in(name) || kTimes.any_in(name)) && !kLabels.ends(name);
    }
    return kCosts.is(header(k)) || all_cells(table_, k, [](std::string_view cell) { return kVerdicts.is(cell); });
  }

  [[nodiscard]] std::string names(const ColumnList& columns) const {
    constexpr std::size_t kMostNamed = 12;
    std::string out;
    for (std::size_t n = 0; n < std::min(columns.size(), kMostNamed); ++n) {
      const std::size_t k = columns[n];
      out += (n == 0 ? "" : ", ") + (header(k).empty() ? text("column ", k + 1) : in_quotes(header(k)));
    }
    return columns.size() > kMostNamed ? out + ", ..." : out;
  }

  const Table& table_;
  std::vector<Use> uses_;
  bool matched_numbers_ = false;
  std::string record_;
};

}  // namespace badmm::io::detail
