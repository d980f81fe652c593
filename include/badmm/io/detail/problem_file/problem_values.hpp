#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <filesystem>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "badmm/io/detail/problem_file/problem_tables.hpp"
#include "badmm/io/detail/share.hpp"

namespace badmm::io::detail {

/// The least that the limits, the total and the price of one row take.
inline constexpr double kBytesPerTotal = 64;

/// Finds a problem file's items, owners and pairs, and reads its values for one part of them.
class ProblemValues {
 public:
  /// `references` are all the arrays that the file's values name.
  ProblemValues(const Node& root, const std::vector<Reference>& references, std::filesystem::path folder, Part part)
      : folder_(std::move(folder)), tables_(root.find("tables"), references, folder_) {
    const auto eligible = root.find("eligible");
    if (eligible && tables_.pairs) eligible->fail("tables.pairs lists the eligible pairs too; give only one of them");
    share_ = eligible        ? csr_share(*eligible, part)
             : tables_.pairs ? share_of(tables_.pairs->pattern, part)
                             : share_of(dense_pattern(root, references), part);
    for (const auto& [axis, ids, count] : {std::tuple(Axis::item, tables_.items.size(), share_.total_items),
                                           std::tuple(Axis::owner, tables_.owners.size(), owners())}) {
      if (ids > 0 && ids != count) {
        root.fail("tables.", name_of(axis), " has ", ids, " rows, but eligible has ", count, " ", name_of(axis));
      }
    }
  }

  [[nodiscard]] const Share& share() const { return share_; }
  [[nodiscard]] Index owners() const { return share_.pattern.owners; }

  /// A value along any axis.
  Values any(const Node& value, const Gaps& gaps = {}) {
    const OpenEnd open = gaps.open;
    if (Node::number_in(value.json())) return value.number(open);
    const Reference reference = reference_in(value);
    const Stored numbers = stored(reference, gaps);
    if (gaps.blank && names_column(reference.source)) blank_costs_ = tables_.blanks(reference);
    if (!reference.source.json().is_string()) return values_of(reference.axis, part_of(reference.axis, numbers));
    // What is named twice is kept once, and the solver can see that it is the same.
    const bool by_open_end = names_column(reference.source) && !all_finite(numbers.all());
    Array& array = shared_[{reference.axis, reference.source.string(), by_open_end ? open : OpenEnd{}}];
    if (!array.keep) array = part_of(reference.axis, numbers);
    return values_of(reference.axis, array);
  }

  Values per_item(const Node& value, OpenEnd open = {}) {
    require_axis(value, Axis::item);
    return any(value, {open, {}});
  }

  /// `count` numbers. Where there is an open end, a NaN in a .npy file stands for it.
  [[nodiscard]] Eigen::VectorXd per_owner(const Node& value, Index count, OpenEnd open = {}) const {
    if (Node::number_in(value.json())) return Eigen::VectorXd::Constant(count, value.number(open));
    require_axis(value, Axis::owner);
    const Stored numbers = stored(reference_in(value), {open, open == -kInfinity ? open : OpenEnd{}});
    numbers.require_shape({count}, count == owners() ? "one for each owner" : "one for all owners together");
    const Eigen::VectorXd vector = matrix_of(numbers.all());
    return vector.array().isNaN().select(open.value_or(kNull), vector);
  }

  /// A row of numbers for each owner.
  [[nodiscard]] Eigen::MatrixXd rows_per_owner(const Node& value) const {
    if (!value.json().is_object()) value.expected(R"({"owners": ...}, with a row for each owner)");
    require_axis(value, Axis::owner);
    const Stored numbers = stored(reference_in(value), {});
    const Index groups = numbers.shape().size() > 1 ? std::max<Index>(numbers.shape()[1], 1) : 1;
    numbers.require_shape({owners(), groups}, "a row for each owner and a column for each group");
    return matrix_of(numbers.all());
  }

  /// A row of coordinates for each of the part's items, or for each owner. A vector has one for each.
  [[nodiscard]] Array coordinates(const Reference& reference) const {
    const Stored numbers = stored(reference, {});
    const bool items = reference.axis == Axis::item;
    std::vector<Index> shape{items ? share_.total_items : owners()};
    if (numbers.shape().size() > 1) shape.push_back(std::max<Index>(numbers.shape()[1], 1));
    numbers.require_shape(shape, items ? "a row of coordinates for each item" : "a row of coordinates for each owner");
    return items ? numbers.rows(share_.first_item, share_.pattern.items) : numbers.all();
  }

  /// An inline array or a .npy file.
  [[nodiscard]] Stored array(const Node& source, OpenEnd open) const { return {source, folder_, open}; }

  /// The same, or one or more columns of a table.
  [[nodiscard]] Stored stored(const Reference& reference, const Gaps& gaps) const {
    if (names_column(reference.source)) return {reference.source, tables_.column(reference, gaps)};
    if (!names_columns(reference.source)) return array(reference.source, gaps.open);
    std::vector<double> all;
    const std::vector<Node> headers = column_names(reference.source);
    for (const Node& header : headers) {
      const Array column = tables_.column({reference.axis, header}, gaps);
      require_memory(16.0 * static_cast<double>(column.rows) * static_cast<double>(headers.size()), "the columns");
      for (Index row = 0; row < column.rows; ++row) all.push_back(column.at(row));
    }
    return {reference.source, column_major(owned(std::move(all), std::ssize(headers)))};
  }

  /// For a column of names: the number in `ids` of each row's.
  [[nodiscard]] std::vector<std::int32_t> names(const Reference& reference, Ids& ids) const {
    return tables_.names(reference, ids);
  }

  void move_ids_to(Input& input) && {
    input.item_ids = std::move(tables_.items).names();
    input.owner_ids = std::move(tables_.owners).names();
    if (blank_costs_ > 0) input.notes.push_back(note_of_blanks(blank_costs_));
    if (!tables_.pairs) return;
    input.pair_rows = std::move(tables_.pairs->rows);
    input.notes.insert(input.notes.end(), tables_.pairs->warnings.begin(), tables_.pairs->warnings.end());
  }

 private:
  static constexpr Index kMostOwners = std::numeric_limits<std::int32_t>::max();

  static bool all_finite(const Array& column) {
    const auto* first = static_cast<const double*>(column.data);
    return std::all_of(first, first + column.rows, [](double value) { return std::isfinite(value); });
  }

  static void require_axis(const Node& value, Axis axis) {
    if (Node::number_in(value.json()) || (value.json().is_object() && reference_in(value).axis == axis)) return;
    value.expected(text("a number or {\"", name_of(axis), "\": ...}"));
  }

  [[nodiscard]] Array part_of(Axis axis, const Stored& numbers) const {
    if (axis == Axis::owner) {
      numbers.require_shape({owners()}, "one for each owner");
      return numbers.all();
    }
    if (axis == Axis::item) {
      numbers.require_shape({share_.total_items}, "one for each item");
    } else if (!share_.pattern.sparse) {
      numbers.require_shape({share_.total_items, owners()}, "a row for each item and a column for each owner");
    } else {
      numbers.require_shape({share_.total_pairs}, "one for each eligible pair");
      const Index count = share_.pattern.pairs();
      return tables_.pairs ? tables_.pairs->gather(numbers.all(), share_.first_pair, count)
                           : numbers.rows(share_.first_pair, count);
    }
    return numbers.rows(share_.first_item, share_.pattern.items);
  }

  /// Takes the counts from the tables, or else from the first arrays that show them.
  [[nodiscard]] Pattern dense_pattern(const Node& root, const std::vector<Reference>& references) const {
    std::optional<Index> items;
    std::optional<Index> owners;
    if (tables_.items.size() > 0) items = tables_.items.size();
    if (tables_.owners.size() > 0) owners = tables_.owners.size();
    for (const Reference& reference : references) {
      if ((items || reference.axis == Axis::owner) && (owners || reference.axis == Axis::item)) continue;
      const auto shape =
          reference.source.json().is_array() ? inline_shape(reference.source) : stored(reference, {}).shape();
      if (shape.empty() || (reference.axis == Axis::pair && shape.size() != 2)) {
        reference.source.fail("the shape is ", shape_text(shape), ", but must be ",
                              reference.axis == Axis::pair
                                  ? "(items, owners); flat pair values need eligible or tables.pairs"
                                  : text("(", name_of(reference.axis), ",)"));
      }
      if (reference.axis != Axis::owner) items = items.value_or(shape[0]);
      if (reference.axis != Axis::item) owners = owners.value_or(shape[reference.axis == Axis::pair ? 1 : 0]);
    }
    if (!items || !owners) {
      root.fail("nothing tells the number of ", items ? "owners" : "items", "; give an array or a table along them");
    }
    if (*owners < 1 || *owners > kMostOwners) {
      root.fail("there are ", *owners, " owners; from 1 to ", kMostOwners, " are allowed");
    }
    return {*items, *owners, false, {}, {}};
  }

  [[nodiscard]] Share csr_share(const Node& spec, Part part) const {
    spec.allow({"indptr", "indices", "owners"});
    const auto vector = [&](const Node& source) {
      if (names_column(source)) source.expected("an array or the path of a .npy file");
      Stored numbers(source, folder_, {});
      numbers.require_shape({numbers.length()}, "a vector");
      return numbers;
    };
    const Stored starts = vector(spec.at("indptr"));
    const Stored indices = vector(spec.at("indices"));
    const Index items = starts.length() - 1;
    const Index pairs = indices.length();
    if (items < 0 || starts.indices(0, 1).index_at(0) != 0 || starts.indices(items, 1).index_at(0) != pairs) {
      starts.source().fail("it must start with 0 and end with the number of indices, which is ", pairs);
    }
    const auto checked_starts = [&](Index first, Index count) {
      Array array = starts.indices(first, count);
      if (array.index_at(0) < 0 || array.index_at(0) > array.index_at(count - 1) || array.index_at(count - 1) > pairs) {
        starts.source().fail("it must never fall, but goes from 0 by way of ", array.index_at(0), " and ",
                             array.index_at(count - 1), " to ", pairs);
      }
      return array;
    };
    return sparse_share(items, spec.at("owners").count(kMostOwners), pairs, part, checked_starts,
                        [&](Index first, Index count) { return indices.indices(first, count); });
  }

  std::filesystem::path folder_;
  ProblemTables tables_;
  Share share_;
  Index blank_costs_ = 0;
  std::map<std::tuple<Axis, std::string, OpenEnd>, Array> shared_;
};

}  // namespace badmm::io::detail
