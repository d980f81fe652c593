#pragma once

#include <algorithm>
#include <filesystem>
#include <optional>
#include <ostream>
#include <string>
#include <vector>

#include "badmm/io/detail/output/result_file.hpp"
#include "badmm/io/detail/output/shared_stage.hpp"
#include "badmm/io/detail/report/report.hpp"

// Which files an output folder has, and the order in which they are made.

namespace badmm::io::detail {

/// The files that go with result.json.
class OutputFiles {
 public:
  /// `answer` says that there is an assignment, with `width` columns, or that there are amounts. Collective.
  OutputFiles(const Input& input, const Run& run, bool answer, Index width, bool fractions, Ranks& ranks) {
    if (answer && !input.split) {
      const double bytes = 4.0 * static_cast<double>(input.problem.items()) * static_cast<double>(width);
      const bool too_large = ranks.any(width > 1 && bytes > memory_limit());
      if (!run.pairs_only && !too_large) names.emplace_back(kAssignmentFile);
      if (run.pairs_only || width > 1) names.emplace_back(kPairsFile);
    }
    if (answer && (input.split || has_ids(input))) {
      names.emplace_back(input.split ? kAmountsTable : kAssignmentTable);
      if (needs_byte_order_mark(input)) names.emplace_back(input.split ? kAmountsForExcel : kAssignmentForExcel);
    }
    if (fractions) names.emplace_back(kFractionsFile);
  }

  [[nodiscard]] bool has(const char* name) const { return std::find(names.begin(), names.end(), name) != names.end(); }

  std::vector<std::string> names{kReportFile};
};

/// The CSV files, from the arrays that all ranks have written to `stage`.
inline void write_tables(const std::filesystem::path& stage, const Input& input, const OutputFiles& files) {
  const auto fill = [&](std::ostream& out) {
    if (input.split) return write_amounts_table(out, input, NpyFile(stage / kFractionsFile).all());
    if (files.has(kPairsFile)) return write_pairs_table(out, input, NpyFile(stage / kPairsFile).all());
    write_assignment_table(out, input, NpyFile(stage / kAssignmentFile).all());
  };
  for (const char* name : {kAssignmentTable, kAmountsTable}) {
    if (files.has(name)) write_file(stage / name, fill);
  }
  for (const char* name : {kAssignmentForExcel, kAmountsForExcel}) {
    if (files.has(name)) write_file(stage / name, [&](std::ostream& out) { fill(out << kByteOrderMark); });
  }
}

/// Collective.
inline std::vector<std::string> write_folder(const std::filesystem::path& folder, const Input& input,
                                             const Result& result, const Run& run, Ranks& ranks) {
  const Index fractions = total_count(ranks, result.x.size());
  if (fractions > 0 && fractions != input.total_pairs) {
    reject("the result has ", fractions, " fractions, but the input has ", input.total_pairs, " pairs");
  }
  const std::optional<Placement> placed = placement_of(input, result, ranks);
  Index width = assignment_width(input, ranks);
  if (result.integer && result.integer->owners.size() > 0) width = result.integer->owners.cols();
  const OutputFiles files(input, run, placed.has_value(), width, fractions > 0, ranks);

  SharedStage stage(folder, files.names, ranks);
  if (files.has(kAssignmentFile)) write_assignment(stage.path / kAssignmentFile, input, *result.integer, width, ranks);
  if (files.has(kPairsFile)) write_pairs(stage.path / kPairsFile, input, *result.integer, ranks);
  if (files.has(kFractionsFile)) write_fractions(stage.path / kFractionsFile, input, result.x, ranks);
  if (!stage.held) return files.names;
  write_tables(stage.path, input, files);
  write_file(stage.path / kReportFile, [&](std::ostream& out) { write_page(out, input, result, run, placed); });
  stage.held->commit(json_of(input, result, run, placed), true);
  return files.names;
}

}  // namespace badmm::io::detail
