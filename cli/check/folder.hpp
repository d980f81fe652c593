#pragma once

#include <algorithm>
#include <array>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "badmm/io/detail/npy/npy.hpp"
#include "badmm/io/detail/output/answer_files.hpp"
#include "badmm/io/detail/output/result_entry.hpp"
#include "evidence.hpp"

namespace badmm::cli {

using io::detail::ResultEntry;

/// An output folder, read against its problem. Throws where the two cannot belong together.
class Folder {
 public:
  Folder(const io::Input& input, const detail::Model& model, const std::filesystem::path& where)
      : path(where), result(where), status(result["status"].string()), input_(input), model_(model) {
    if (result.has("tolerance")) tolerance = result["tolerance"].number();
    if (!(tolerance > 0 && tolerance <= 1)) result["tolerance"].refuse("must be above 0 and at most 1");
    if (result.has("rules") && result["rules"].whole() != kRules) {
      result["rules"].refuse(detail::text("is ", result["rules"].whole(), ", but this version of badmm knows ", kRules,
                                          result["rules"].whole() > kRules ? "; a newer version wrote it" : ""));
    }
    require_same_problem();
    evidence.slack = std::min(tolerance, 1e-6);
    if (!input.pair_rows.empty()) evidence.pair_rows = &input.pair_rows;
    if (result.has("conflict")) evidence.multipliers = usable(per_total(result["conflict"]["multipliers"]));
    if (!infeasible()) evidence.prices = usable(prices());
    if (holds(io::detail::kFractionsFile)) evidence.x = fractions();
    if (holds(io::detail::kPairsFile)) evidence.whole = listed = pairs();
    if (holds(io::detail::kAssignmentFile)) evidence.whole = owners();
  }

  [[nodiscard]] bool infeasible() const { return status == to_string(Status::infeasible); }
  [[nodiscard]] bool first_release() const { return !result.has("rules"); }

  /// Whether a file belongs to the result. One that result.json does not list is the user's own.
  [[nodiscard]] bool holds(const std::string& name) const {
    if (!result.has("files")) return std::filesystem::exists(path / name);
    const std::vector<std::string> files = result["files"].strings();
    return std::find(files.begin(), files.end(), name) != files.end();
  }

  /// Arrays by constraint name as one number for each total. The objective's totals get 0, as do all if there is none.
  [[nodiscard]] Vector per_total(const ResultEntry& entry) const {
    Vector all = Vector::Zero(model_.totals());
    if (entry.named_numbers().empty()) return all;
    for (const detail::Family& family : model_.families) {
      if (!family.name.empty()) all.segment(family.first, family.count) = numbers(entry[family.name], family.count);
    }
    return all;
  }

  /// What the stored `objective` and `bound` of an answer leave out: the penalty by which --optional places the most.
  [[nodiscard]] double left_out(const ResultEntry& claims) const {
    return input_.most_items_first ? claims["penalty"].number() : 0;
  }

  std::filesystem::path path;
  ResultEntry result;
  std::string status;
  double tolerance = Options{}.tolerance;
  Evidence evidence;
  std::optional<WholeAnswer> listed;  ///< pairs.npy. It is the evidence too, unless there is an assignment.npy.

 private:
  static constexpr Index kRules = 2;

  static std::optional<Vector> usable(const Vector& values) {
    return values.allFinite() ? std::optional(values) : std::nullopt;
  }

  static Vector numbers(const ResultEntry& entry, Index count) {
    Vector values = entry.numbers();
    if (values.size() != count) {
      entry.refuse(detail::text("has ", values.size(), " numbers, but this problem needs ", count));
    }
    return values;
  }

  void require_same_problem() const {
    constexpr std::array kStatuses{Status::optimal,    Status::infeasible,  Status::iteration_limit,
                                   Status::time_limit, Status::interrupted, Status::numerical_error};
    if (std::none_of(kStatuses.begin(), kStatuses.end(), [&](Status known) { return to_string(known) == status; })) {
      result["status"].refuse("is not a status");
    }
    for (const auto& [key, count] : {std::pair{"items", model_.items()}, {"owners", model_.pattern.owners}}) {
      if (result.has(key) && result[key].whole() != count) {
        result[key].refuse(detail::text("is ", result[key].whole(), ", but this problem has ", count));
      }
    }
    const std::string advice = "; give `check` the input flags that `solve` had, such as ";
    if (result.has("sense") && result["sense"].string() != (model_.sign < 0 ? "maximize" : "minimize")) {
      result["sense"].refuse("is not this problem's" + advice + "--maximize");
    }
    const auto require_flag = [&](const char* key, bool given, const char* flag) {
      if ((result.has(key) && result[key].truth()) == given) return;
      detail::reject(path.string(), " was solved ", given ? "without " : "with ", flag, advice, flag);
    };
    require_flag("most_items_first", input_.most_items_first, "--optional");
    require_flag("split", input_.split, "--split");
    if (result.has("owner_ids") && result["owner_ids"].strings() != input_.owner_ids) {
      result["owner_ids"].refuse("are not this problem's owners, in its order");
    }
  }

  [[nodiscard]] Vector prices() const {
    Vector all = per_total(result["prices"]);
    if (model_.curve) all.head(model_.curve_totals) = numbers(result["objective_prices"], model_.curve_totals);
    for (Index k = 0; k < model_.curve_totals; ++k) all[k] /= model_.curve->unit(k);
    return all;
  }

  [[nodiscard]] detail::Array fractions() const {
    const std::filesystem::path name = path / io::detail::kFractionsFile;
    const io::detail::NpyFile file(name);
    if (file.shape() != io::detail::fractions_shape(input_) && file.shape() != std::vector{input_.total_pairs}) {
      detail::reject(name.string(), " does not have the shape of this problem's ", input_.total_pairs, " pairs");
    }
    return file.all();
  }

  [[nodiscard]] WholeAnswer owners() const {
    const std::filesystem::path name = path / io::detail::kAssignmentFile;
    const detail::Array array = io::detail::NpyFile(name).all();
    if (array.type != detail::Type::int32 || array.rows != model_.items()) {
      detail::reject(name.string(), " must hold int32 owners, with a row for each of this problem's ", model_.items(),
                     " items");
    }
    return {array, false};
  }

  [[nodiscard]] WholeAnswer pairs() const {
    const std::filesystem::path name = path / io::detail::kPairsFile;
    const detail::Array array = io::detail::NpyFile(name).all();
    if (array.type != detail::Type::int64 || array.cols != 2) {
      detail::reject(name.string(), " must hold int64 rows of an item and an owner");
    }
    for (Index row = 0; row < array.rows; ++row) {
      const double item = array.at(row, 0);
      if (item < (row > 0 ? array.at(row - 1, 0) : 0) || item >= static_cast<double>(model_.items())) {
        detail::reject(name.string(), ": row ", row, " has item ", item, ", but the items must rise from 0 to at most ",
                       model_.items() - 1);
      }
      if (std::abs(array.at(row, 1)) > 0x1p31) detail::reject(name.string(), ": row ", row, " does not name an owner");
    }
    return {array, true};
  }

  const io::Input& input_;
  const detail::Model& model_;
};

}  // namespace badmm::cli
