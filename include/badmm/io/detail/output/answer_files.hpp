#pragma once

#include <algorithm>
#include <filesystem>
#include <optional>
#include <ostream>
#include <string>
#include <string_view>
#include <vector>

#include "badmm/io/detail/npy/npy_writer.hpp"
#include "badmm/io/input.hpp"
#include "badmm/result.hpp"

// The files of an output folder that grow with the items.

namespace badmm::io::detail {

inline constexpr const char* kResultFile = "result.json";
inline constexpr const char* kReportFile = "report.html";
inline constexpr const char* kFractionsFile = "x.npy";
inline constexpr const char* kAssignmentFile = "assignment.npy";
inline constexpr const char* kAssignmentTable = "assignment.csv";

inline bool has_ids(const Input& input) { return !input.item_ids.empty() || !input.owner_ids.empty(); }

/// Whether a spreadsheet could take a cell for a formula. Leading apostrophes are looked past, so that a reader can
/// always undo the guard by dropping one.
inline bool looks_like_formula(std::string_view cell) {
  const bool negative_number =
      cell.size() > 1 && cell[0] == '-' && cell.find_first_not_of("0123456789", 1) == std::string_view::npos;
  const std::size_t first = cell.find_first_not_of("' ");
  return !negative_number && first != std::string_view::npos &&
         std::string_view("=+-@\t\r\n").find(cell[first]) != std::string_view::npos;
}

/// An id as a CSV cell that stays text.
inline std::string csv_cell(const std::string& id) {
  std::string cell = looks_like_formula(id) ? "'" + id : id;
  if (cell.find_first_of(",;\"\t\r\n") == std::string::npos && !cell.starts_with(' ') && !cell.ends_with(' ')) {
    return cell;
  }
  std::string quoted = "\"";
  for (const char c : cell) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

/// A row for each chosen pair, and one with an empty owner for each item that has none.
inline void write_assignment_table(std::ostream& out, const Input& input, const Array& owners) {
  const auto cell = [](const std::vector<std::string>& ids, Index n) {
    return ids.empty() ? std::to_string(n) : csv_cell(ids[n]);
  };
  out << "item,owner\n";
  for (Index item = 0; item < owners.rows; ++item) {
    const std::string start = cell(input.item_ids, item) + ',';
    for (Index column = 0; column < owners.cols; ++column) {
      const auto owner = static_cast<Index>(owners.at(item, column));
      if (owner >= 0 || column == 0) out << start << (owner >= 0 ? cell(input.owner_ids, owner) : "") << '\n';
    }
  }
}

/// The items on all ranks that have an owner. Empty if `result` holds no assignment of them all. Collective.
inline std::optional<Index> count_assigned(const Input& input, const Result& result, Ranks& ranks) {
  if (!result.integer) return std::nullopt;
  const Owners& owners = result.integer->owners;
  const Index placed = owners.size() == 0 ? 0 : (owners.col(0).array() >= 0).count();
  if (total_count(ranks, owners.rows()) != input.total_items) return std::nullopt;
  return total_count(ranks, placed);
}

/// Collective.
inline void write_assignment(const std::filesystem::path& path, const Input& input, const Owners& owners,
                             Ranks& ranks) {
  std::vector<Index> shape{input.total_items};
  if (owners.cols() > 1) shape.push_back(owners.cols());
  write_npy_together(path, shape, input.first_item * owners.cols(), owners.data(), owners.size(), ranks);
}

/// The shape of the input's pair values.
inline std::vector<Index> fractions_shape(const Input& input) {
  if (badmm::detail::Access::inside(input.problem).pattern.sparse) return {input.total_pairs};
  return {input.total_items, input.problem.owners()};
}

/// Collective. With a pairs table, which every rank holds whole, the first rank then puts them in the table's order.
inline void write_fractions(const std::filesystem::path& path, const Input& input, const Eigen::VectorXd& x,
                            Ranks& ranks) {
  write_npy_together(path, fractions_shape(input), input.first_pair, x.data(), x.size(), ranks);
  if (input.pair_rows.empty() || ranks.rank() > 0) return;
  std::vector<double> by_row(input.total_pairs);
  const Array by_item = NpyFile(path).all();
  const auto* shares = static_cast<const double*>(by_item.data);
  for (Index pair = 0; pair < input.total_pairs; ++pair) by_row[input.pair_rows[pair]] = shares[pair];
  Ranks alone;
  write_npy_together(path, fractions_shape(input), 0, by_row.data(), input.total_pairs, alone);
}

}  // namespace badmm::io::detail
