#pragma once

#include <algorithm>
#include <cstddef>
#include <filesystem>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "badmm/io/detail/problem_file/problem_arrays.hpp"
#include "badmm/io/detail/tables/table_ids.hpp"

namespace badmm::io::detail {

/// The "tables" of a problem file, loaded with the columns that its values name.
class ProblemTables {
 public:
  ProblemTables(const std::optional<Node>& spec, const std::vector<Reference>& references,
                const std::filesystem::path& folder) {
    if (!spec) return;
    spec->allow({"pairs", "items", "owners"});
    for (const Axis axis : {Axis::item, Axis::owner, Axis::pair}) {
      if (const auto table = spec->find(name_of(axis))) load(axis, *table, references, folder);
    }
  }

  /// The numbers of the column that a value names, row by row.
  [[nodiscard]] Array column(const Reference& reference, const Gaps& gaps) const {
    const Table& table = table_of(reference);
    return table.numbers(table.column(reference.source.string()), gaps);
  }

  [[nodiscard]] Index blanks(const Reference& reference) const {
    const Table& table = table_of(reference);
    return table.blanks(table.column(reference.source.string()));
  }

  /// The number in `ids` of each row's name.
  [[nodiscard]] std::vector<std::int32_t> names(const Reference& reference, Ids& ids) const {
    const Table& table = table_of(reference);
    const std::size_t column = table.column(reference.source.string());
    std::vector<std::int32_t> numbers;
    table.for_each_cell(column, [&](std::string_view name) {
      if (name.empty()) reject(table.place(std::ssize(numbers), column), ": the name of the group is empty");
      numbers.push_back(ids.add(name));
    });
    return numbers;
  }

  Ids items;
  Ids owners;
  std::optional<PairRows> pairs;

 private:
  [[nodiscard]] const Table& table_of(const Reference& reference) const {
    const auto table = tables_.find(reference.axis);
    if (table == tables_.end()) {
      reference.source.fail(in_quotes(reference.source.string()), " does not end in .npy, so it names a column, but ",
                            "there is no tables.", name_of(reference.axis));
    }
    return table->second;
  }

  void load(Axis axis, const Node& spec, const std::vector<Reference>& references,
            const std::filesystem::path& folder) {
    std::vector<Node> names;  // The ids come first, then other text, then numbers.
    if (axis == Axis::pair) {
      spec.allow({"file", "item", "owner", "decimal"});
      names = {spec.at("item"), spec.at("owner")};
    } else {
      spec.allow({"file", "id", "decimal"});
      names = {spec.at("id")};
    }
    const auto add_columns = [&](bool of_names) {
      for (const Reference& reference : references) {
        if (reference.axis == axis && reference.names == of_names && names_column(reference.source)) {
          names.push_back(reference.source);
        }
      }
    };
    add_columns(true);
    const auto text_count = std::ssize(names);
    add_columns(false);
    Table& table = open(axis, spec, names, folder);
    std::vector<std::size_t> columns;
    for (const Node& name : names) {
      const std::string& header = name.string();
      columns.push_back(name.within([&] { return table.column(header); }));
    }
    const std::set<std::size_t> distinct(columns.begin() + text_count, columns.end());
    const std::vector<std::size_t> numeric(distinct.begin(), distinct.end());
    if (axis == Axis::pair) {
      pairs =
          load_pairs(table, {columns[0], items, home(Axis::item)}, {columns[1], owners, home(Axis::owner)}, numeric);
    } else {
      load_list(table, columns[0], numeric, axis == Axis::item ? items : owners);
    }
  }

  Table& open(Axis axis, const Node& spec, const std::vector<Node>& names, const std::filesystem::path& folder) {
    std::optional<char> decimal;
    if (const auto mark = spec.find("decimal")) decimal = mark->one_of({".", ","})[0];
    std::set<std::string> headers;
    for (const Node& name : names) headers.insert(name.string());
    const HeaderTest is_header = [&](const Row& row) {
      return std::none_of(headers.begin(), headers.end(),
                          [&](auto& name) { return columns_named_apart_from_unit(row, name).empty(); });
    };
    const Node file = spec.at("file");
    if (file.string().empty()) file.expected("the path of a CSV file");
    return tables_.try_emplace(axis, folder / file.string(), is_header, decimal).first->second;
  }

  [[nodiscard]] std::string home(Axis axis) const { return tables_.contains(axis) ? tables_.at(axis).name() : ""; }

  std::map<Axis, Table> tables_;
};

}  // namespace badmm::io::detail
