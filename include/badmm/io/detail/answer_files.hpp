#pragma once

#include <algorithm>
#include <filesystem>
#include <ostream>
#include <string>
#include <string_view>
#include <vector>

#include "badmm/io/detail/npy_writer.hpp"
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

inline void write_assignment(const std::filesystem::path& path, const Assignment& whole) {
  std::vector<Index> shape{whole.owners.rows()};
  if (whole.owners.cols() > 1) shape.push_back(whole.owners.cols());
  NpyWriter<std::int32_t> file(path, shape);
  file.write({whole.owners.data(), static_cast<std::size_t>(whole.owners.size())});
  file.close();
}

/// The shape of the input's pair values.
inline std::vector<Index> fractions_shape(const Input& input) {
  if (badmm::detail::Access::inside(input.problem).pattern.sparse) return {input.total_pairs};
  return {input.total_items, input.problem.owners()};
}

inline void write_fractions(const std::filesystem::path& path, const Input& input, const Eigen::VectorXd& x) {
  NpyWriter<double> file(path, fractions_shape(input));
  if (input.pair_rows.empty()) {
    file.write({x.data(), static_cast<std::size_t>(x.size())});
  } else {
    std::vector<double> by_row(x.size());
    for (Index pair = 0; pair < x.size(); ++pair) by_row[input.pair_rows[pair]] = x[pair];
    file.write(by_row);
  }
  file.close();
}

}  // namespace badmm::io::detail
