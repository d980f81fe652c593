#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "badmm/io/detail/short_form/columns.hpp"

// Matrices: tables with a column or a row for each of some ids.

namespace badmm::io::detail {

/// Matches labels with ids: exactly or, where that leaves no doubt, apart from case, spaces and punctuation, a unit as
/// in "Mill (EUR)", or a word as in "cost Mill".
class Labels {
 public:
  static constexpr Index kNone = -1;

  struct Match {
    Index id = kNone;
    std::string extra{};  ///< What the label has besides the id.
  };

  /// `kind` is "owner" or "item", and `home` says where the ids are listed.
  Labels(const Ids& ids, std::string kind, std::string home)
      : names_(ids.names()), kind_(std::move(kind)), home_(std::move(home)) {
    for (Index j = 0; j < ids.size(); ++j) {
      exact_[names_[j]] = j;
      add(loose_, folded(names_[j]), j);
      if (std::any_of(names_[j].begin(), names_[j].end(), is_mark)) add(punctuated_, joined(words_of(names_[j])), j);
    }
  }

  [[nodiscard]] Index size() const { return std::ssize(names_); }

  [[nodiscard]] Match match(std::string_view label) const {
    if (const Index id = find(exact_, label); id != kNone) return {id};
    if (const Index id = find(loose_, folded(label)); id != kNone) return {id};
    if (is_number(label)) return {};
    const std::string_view name = without_unit(label);
    const std::string unit = folded(label.substr(name.size()));
    const std::vector<std::string> words = words_of(name);
    if (const Index id = find_words(words); id != kNone) return {id, unit};
    // R puts an X before a header that starts with a digit.
    if (name.size() > 1 && name[0] == 'X' && is_digit(name[1])) return {find(exact_, name.substr(1)), "X"};
    if (words.size() < 2) return {};
    const auto is_extra = [](const std::string& word) { return kCosts.has(word) || kAmounts.has(word); };
    if (is_extra(words[0])) return {find_words({words.begin() + 1, words.end()}), words[0] + unit};
    if (is_extra(words.back())) return {find_words({words.begin(), words.end() - 1}), words.back() + unit};
    return {};
  }
  [[nodiscard]] bool knows(std::string_view label) const { return match(label).id != kNone; }

  /// Whether a row is surely a header of these ids. One with numbers may be data, and is left to be found by its place.
  [[nodiscard]] bool heads(const Row& row) const {
    return size() > 1 && std::ssize(row.cells) >= size() && !holds_data(row) &&
           std::count_if(row.cells.begin(), row.cells.end(), [&](auto cell) { return knows(cell); }) >= size();
  }

  /// Takes the column of each id that has one. Labels that are the ids themselves come first, so that "Mill" is not
  /// confused with "Mill (note)".
  [[nodiscard]] std::map<Index, std::size_t> take(Columns& columns) const {
    std::map<Index, std::size_t> found;
    const ColumnList named = columns.row_numbers([&](std::size_t k) { return knows(columns.header(k)); });
    ColumnList all = columns.free();
    all.insert(all.begin(), named.begin(), named.end());
    std::string first_extra;
    for (const std::size_t k : all) {
      const Match label = match(columns.header(k));
      if (label.id == kNone || (!label.extra.empty() && !holds_numbers_or_nothing(columns.table(), k))) continue;
      const auto [entry, added] = found.emplace(label.id, k);
      if (!added) {
        reject(columns.place(k), ": this ", kind_, " already has column ", entry->second + 1,
               label.extra.empty() ? "" : "; leave one out with --ignore-column");
      }
      require_same_unit(label, first_extra, columns.place(k));
      columns.set_aside(k);
    }
    return found;
  }

  /// `first` is the first unit that was seen, and is set by this call.
  static void require_same_unit(const Match& label, std::string& first, const std::string& place) {
    if (label.extra.empty() || label.extra == "X") return;
    if (first.empty()) first = label.extra;
    if (label.extra == first) return;
    reject(place, ": this has ", in_quotes(label.extra), " where an earlier one has ", in_quotes(first),
           "; all must be in one unit");
  }

  /// The columns in the order of the ids. Throws if one is missing, or if numbers are left under another header.
  [[nodiscard]] ColumnList complete(const Columns& columns, const std::map<Index, std::size_t>& found) const {
    for (const std::size_t k : columns.free_quantitative()) {
      const std::string_view header = columns.header(k);
      if (only_labels(header) && !kCoordinates.is(header)) continue;
      if (std::ssize(found) < size()) columns.refuse_data_as_header();
      if (total_label(header) == TotalLabel::pivot) {
        reject(columns.place(k), ": this is a column of totals; leave it out with --ignore-column ", in_quotes(header));
      }
      reject(columns.place(k), ": this is not an ", kind_, " in ", home_, suggestion(header, names_),
             margin_of(header) == Margin::most
                 ? "; for a sheet with its own supply and demand, use --split without --owners"
                 : text("; name it with --size-column if it holds sizes", columns.plain_numbers_advice(k),
                        ", with --item-column if it holds the items' ids, or with --ignore-column"));
    }
    ColumnList ordered;
    for (Index j = 0; j < size(); ++j) {
      if (!found.contains(j)) columns.fail(text("there is no column for the ", describe(j)));
      ordered.push_back(found.at(j));
    }
    return ordered;
  }

  [[nodiscard]] std::string describe(Index id) const { return text(kind_, " ", in_quotes(names_[id]), " of ", home_); }
  [[nodiscard]] std::string not_among(std::string_view label) const {
    return text("the id ", in_quotes(label), " is not in ", home_, suggestion(label, names_));
  }

 private:
  using Map = std::map<std::string, Index, std::less<>>;

  static void add(Map& map, std::string key, Index id) {
    const auto [entry, added] = map.emplace(std::move(key), id);
    if (!added || entry->first.empty()) entry->second = kNone;
  }
  static Index find(const Map& map, std::string_view key) {
    const auto found = map.find(key);
    return found == map.end() ? kNone : found->second;
  }
  static std::string joined(const std::vector<std::string>& words) {
    std::string out;
    for (const std::string& word : words) out += word;
    return out;
  }
  /// Punctuation that `folded` keeps.
  static bool is_mark(char c) { return std::string_view(".,:;/&'()+#").find(c) != std::string_view::npos; }

  [[nodiscard]] Index find_words(const std::vector<std::string>& words) const {
    const Index id = find(loose_, joined(words));
    return id != kNone ? id : find(punctuated_, joined(words));
  }

  const std::vector<std::string>& names_;
  std::string kind_;
  std::string home_;
  Map exact_, loose_, punctuated_;
};

/// Where each row of a table goes in a matrix, or -1 to leave it out.
using RowPlaces = std::vector<std::int32_t>;

/// Loaded columns side by side. Adds the number of blank cells to `blanks`, if that is given.
inline Array side_by_side(const Table& table, const ColumnList& columns, const RowPlaces& places, const Gaps& gaps,
                          Index* blanks = nullptr) {
  const auto height = std::count_if(places.begin(), places.end(), [](std::int32_t place) { return place >= 0; });
  auto values = large_vector<double>(height * columns.size());
  for (std::size_t j = 0; j < columns.size(); ++j) {
    const std::span<const double> column = table.loaded(columns[j]);
    for (Index row = 0; row < table.rows(); ++row) {
      if (places[row] < 0) continue;
      double value = column[row];
      if (!std::isfinite(value)) {
        if (blanks != nullptr && stands_for_blank(value)) ++*blanks;
        value = table.fill_gap(value, row, columns[j], gaps);
      }
      values[j * height + places[row]] = value;
    }
  }
  return column_major(owned(std::move(values), std::ssize(columns)));
}

inline Array transposed(Array array) {
  std::swap(array.rows, array.cols);
  std::swap(array.row_stride, array.col_stride);
  return array;
}

/// Some numbers of one row, as a vector.
inline Array along_row(const Table& table, Index row, const ColumnList& columns, const Gaps& gaps) {
  std::vector<double> values;
  for (const std::size_t k : columns) values.push_back(table.fill_gap(table.loaded(k)[row], row, k, gaps));
  return owned(std::move(values));
}

}  // namespace badmm::io::detail
