#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "badmm/io/detail/tables/table.hpp"

// Tells what the columns of a table are for, when the user has not said.

namespace badmm::io::detail {

struct Role {
  std::string what;
  std::string flag;                ///< The option that names the column.
  std::string given;               ///< Its value.
  std::vector<std::string> words;  ///< That usually stand in its header; the likeliest first.
  bool numeric = false;

  /// 0 for a header that has none of the words. A header that is one of them ranks above one that only holds one.
  [[nodiscard]] std::size_t rank(std::string_view header) const {
    const std::string whole = folded(header);
    const std::vector<std::string> parts = words_of(header);
    const auto is = [](std::string_view a, const std::string& word) { return a == word || a == word + "s"; };
    for (std::size_t k = 0; k < words.size(); ++k) {
      // Two kinds of number are a real choice, which is the user's; of two kinds of id, either serves.
      const std::size_t precedence = numeric ? (k == 0 ? 1 : 0) : words.size() - k;
      if (is(whole, words[k]) || (!numeric && whole == words[k] + "id")) return 2 + 2 * precedence;
      if (std::any_of(parts.begin(), parts.end(), [&](const auto& part) { return is(part, words[k]); })) {
        return 1 + 2 * precedence;
      }
    }
    return 0;
  }

  /// Whether a row has a cell that could head this column.
  [[nodiscard]] bool headed_in(const Row& row) const {
    if (!given.empty()) return !columns_named(row, given).empty();
    return std::any_of(row.cells.begin(), row.cells.end(), [&](std::string_view cell) { return rank(cell) > 0; });
  }
};

/// Hands out the columns of a table, each at most once, and keeps a record of it.
class Columns {
 public:
  explicit Columns(const Table& table) : table_(table), taken_(table.header().cells.size()) {
    for (std::size_t k = 0; k < taken_.size(); ++k) {
      const auto empty = [&](const Row& row) { return row.cells[k].empty(); };
      taken_[k] = header(k).empty() && std::all_of(table.sample().begin(), table.sample().end(), empty);
    }
  }

  [[nodiscard]] std::string_view header(std::size_t column) const { return table_.header().cells[column]; }

  /// Whether at least half of a column's first cells pass a test, so that one slip does not hide what it is for.
  template <class Test>
  [[nodiscard]] bool mostly(std::size_t column, Test test) const {
    const auto rows = table_.sample();
    return 2 * std::count_if(rows.begin(), rows.end(), [&](const Row& row) { return test(row.cells[column]); }) >=
           std::ssize(rows);
  }
  [[nodiscard]] bool holds_numbers(std::size_t column) const { return mostly(column, is_number); }

  /// The free columns that pass a test.
  template <class Test>
  [[nodiscard]] std::vector<std::size_t> free(Test test) const {
    std::vector<std::size_t> found;
    for (std::size_t k = 0; k < taken_.size(); ++k) {
      if (!taken_[k] && test(k)) found.push_back(k);
    }
    return found;
  }
  [[nodiscard]] std::vector<std::size_t> free_numeric() const {
    return free([&](std::size_t k) { return holds_numbers(k); });
  }

  void set_aside(std::size_t column) { taken_[column] = true; }

  /// The column that the user named, if any.
  std::optional<std::size_t> given(const Role& role) {
    if (role.given.empty()) return {};
    const std::size_t column = table_.column(role.given);
    if (taken_[column]) {
      reject(table_.place(table_.header(), column), ": ", role.flag, " names a column that is in use");
    }
    return take(role, column);
  }

  /// The free column whose header fits best, if any does.
  std::optional<std::size_t> by_header(const Role& role) {
    std::size_t best = 0;
    for (const std::size_t k : free([](std::size_t) { return true; })) best = std::max(best, role.rank(header(k)));
    if (best == 0) return {};
    return one_of(role, free([&](std::size_t k) { return role.rank(header(k)) == best; }));
  }

  /// Throws unless there is exactly one candidate.
  std::size_t one_of(const Role& role, const std::vector<std::size_t>& candidates) {
    if (candidates.size() != 1) {
      reject(table_.name(), ", line ", table_.header().line, ": ",
             candidates.empty() ? text("none of the columns ", listed(table_.header().cells), " seems to hold the ")
                                : text("any of the columns ", names(candidates), " could hold the "),
             role.what, "; name the column with ", role.flag);
    }
    if (role.numeric && is_number(header(candidates[0]))) {
      reject(table_.place(table_.header(), candidates[0]),
             ": a number stands where the header should; add a header row");
    }
    return take(role, candidates[0]);
  }

  /// For ids with no telling header: the first free column if it holds text, or if all hold numbers; and otherwise the
  /// only one that holds text.
  std::size_t leftover_ids(const Role& role) {
    const std::vector<std::size_t> all = free([](std::size_t) { return true; });
    std::vector<std::size_t> candidates = free([&](std::size_t k) { return !holds_numbers(k); });
    if (!all.empty() && (candidates.empty() || candidates[0] == all[0])) candidates = {all[0]};
    return one_of(role, candidates);
  }

  void note(const std::string& part) { record_ += (record_.empty() ? "" : ", ") + part; }

  /// What was taken for what, in plain words.
  [[nodiscard]] std::string record() const {
    const std::vector<std::size_t> unused = free([](std::size_t) { return true; });
    return text(table_.name(), ": ", record_, unused.empty() ? "" : "; not used: " + names(unused));
  }

 private:
  std::size_t take(const Role& role, std::size_t column) {
    set_aside(column);
    note(role.what + " from " + (header(column).empty() ? text("column ", column + 1) : in_quotes(header(column))));
    return column;
  }

  [[nodiscard]] std::string names(const std::vector<std::size_t>& columns) const {
    std::vector<std::string_view> headers(columns.size());
    std::transform(columns.begin(), columns.end(), headers.begin(), [&](std::size_t k) { return header(k); });
    return listed(headers);
  }

  const Table& table_;
  std::vector<bool> taken_;
  std::string record_;
};

}  // namespace badmm::io::detail
