#include <algorithm>
#include <array>
#include <iostream>
#include <sstream>

#include "badmm/detail/certificate/measures.hpp"
#include "badmm/detail/model/stages.hpp"
#include "badmm/io/detail/npy/npy.hpp"
#include "badmm/io/detail/output/result_file.hpp"
#include "measures.hpp"
#include "source.hpp"
#include "terminal.hpp"

namespace badmm::cli {
namespace {

namespace fs = std::filesystem;
using detail::reject;
using detail::text;
using io::detail::figure;
using io::detail::ResultEntry;

/// Two sums of the same terms, added in different orders, agree to this share of the terms' sizes.
constexpr double kRounding = 1e-10;

/// Prints a line for each claim.
class Verdicts {
 public:
  void claim(bool holds, const std::string& what, const std::string& otherwise) {
    ++(holds ? held_ : false_);
    std::cout << (holds ? "ok         " : "FALSE      ") << printable(holds ? what : what + ": " + otherwise) << '\n';
  }

  /// A figure that is not finite is stored as null, and so read as NaN.
  void number(const std::string& name, double claimed, double found, double slack) {
    const bool holds = std::isfinite(found) ? std::abs(claimed - found) <= slack : std::isnan(claimed);
    claim(holds, name + " is " + figure(claimed, 12), "it is " + figure(found, 12));
  }

  static void unchecked(const std::string& what) { std::cout << "unchecked  " << what << '\n'; }

  [[nodiscard]] Exit conclude() const {
    std::cout << '\n'
              << (false_ == 0
                      ? text("All ", held_, " claims that were checked hold.\n")
                      : text(false_, " of ", held_ + false_, " claims ", false_ == 1 ? "is" : "are", " false.\n"));
    return false_ == 0 ? Exit::done : Exit::failed;
  }

 private:
  int held_ = 0;
  int false_ = 0;
};

/// An output folder, read against its problem. Throws where the two cannot belong together.
class Output {
 public:
  Output(const io::Input& input, const detail::Model& model, const fs::path& path)
      : folder(path), result(path), status(result["status"].string()), input_(input), model_(model) {
    if (result.has("tolerance")) tolerance = result["tolerance"].number();
    if (!(tolerance > 0 && tolerance <= 1)) result["tolerance"].refuse("must be above 0 and at most 1");
    require_same_problem();
    evidence.slack = std::min(tolerance, 1e-6);
    if (!input.pair_rows.empty()) evidence.pair_rows = &input.pair_rows;
    if (result.has("conflict")) evidence.multipliers = usable(per_total(result["conflict"]["multipliers"]));
    if (!infeasible()) evidence.prices = usable(prices());
    if (holds(io::detail::kFractionsFile)) evidence.x = fractions();
    if (holds(io::detail::kAssignmentFile)) evidence.owners = owners();
  }

  [[nodiscard]] bool infeasible() const { return status == to_string(Status::infeasible); }

  /// Whether a file belongs to the result. One that result.json does not list is the user's own.
  [[nodiscard]] bool holds(const std::string& name) const {
    if (!result.has("files")) return fs::exists(folder / name);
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

  fs::path folder;
  ResultEntry result;
  std::string status;
  double tolerance = Options{}.tolerance;
  Evidence evidence;

 private:
  static std::optional<Vector> usable(const Vector& values) {
    return values.allFinite() ? std::optional(values) : std::nullopt;
  }

  static Vector numbers(const ResultEntry& entry, Index count) {
    Vector values = entry.numbers();
    if (values.size() != count) entry.refuse(text("has ", values.size(), " numbers, but this problem needs ", count));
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
        result[key].refuse(text("is ", result[key].whole(), ", but this problem has ", count));
      }
    }
    if (result.has("sense") && result["sense"].string() != (model_.sign < 0 ? "maximize" : "minimize")) {
      result["sense"].refuse(
          "is not this problem's; give `check` the input flags that `solve` had, such as --maximize");
    }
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
    const fs::path path = folder / io::detail::kFractionsFile;
    const io::detail::NpyFile file(path);
    if (file.shape() != io::detail::fractions_shape(input_) && file.shape() != std::vector{input_.total_pairs}) {
      reject(path.string(), " does not have the shape of this problem's ", input_.total_pairs, " pairs");
    }
    return file.all();
  }

  [[nodiscard]] detail::Array owners() const {
    const fs::path path = folder / io::detail::kAssignmentFile;
    detail::Array array = io::detail::NpyFile(path).all();
    if (array.type != detail::Type::int32 || array.rows != model_.items()) {
      reject(path.string(), " must hold int32 owners, with a row for each of this problem's ", model_.items(),
             " items");
    }
    return array;
  }

  const io::Input& input_;
  const detail::Model& model_;
};

class Audit {
 public:
  Audit(const io::Input& input, const detail::Model& model, const detail::Statistics& stats, const Output& output)
      : input_(input),
        model_(model),
        stats_(stats),
        output_(output),
        result_(output.result),
        evidence_(output.evidence),
        found_(recount(model, evidence_)),
        measures_(model, found_.largest) {}

  Exit run() {
    if (output_.infeasible()) {
      conflict();
      Verdicts::unchecked("the figures of the last try, which claim nothing");
    } else {
      if (result_.has("conflict")) verdicts_.claim(false, "there is a conflict", "the status is " + output_.status);
      bound();
      relaxation();
    }
    if (evidence_.owners) {
      assignment(result_["integer"]);
    } else if (result_.has("integer")) {
      verdicts_.claim(!result_["integer"]["feasible"].truth(), "no assignment is claimed to be feasible",
                      "one is, but its file is missing");
    }
    Verdicts::unchecked(
        "iterations, sweeps, seconds and report.html, which follow from the run and not from the input");
    return verdicts_.conclude();
  }

 private:
  void conflict() {
    if (!evidence_.multipliers) return verdicts_.claim(false, "no answer exists", "there is no proof");
    const ResultEntry proof = result_["conflict"];
    Sum shortfall = measures_.less_limits(found_.conflict, *evidence_.multipliers);
    if (proof.has("item")) {
      if (proof["item"].whole() < 0 || proof["item"].whole() >= model_.items()) proof["item"].refuse("is not an item");
      ItemPairs pairs(model_);
      pairs.load(proof["item"].whole());
      shortfall = {pairs.min, 0};
      for (Index slot = 0; slot < pairs.count; ++slot) shortfall.value -= pairs.allowed(slot) ? 1 : 0;
    }
    verdicts_.claim(shortfall.value > 1e-14 * shortfall.size, "no answer exists", "the conflict does not prove it");
    verdicts_.number("conflict.shortfall", proof["shortfall"].number(), shortfall.value, kRounding * shortfall.size);
  }

  void bound() {
    if (evidence_.prices) {
      const Sum sum = measures_.bound(found_.priced, *evidence_.prices);
      bound_ = model_.sign * sum.value;
      const Vector totals = evidence_.x ? found_.x.totals : measures_.wanted_totals(*evidence_.prices);
      floor_ = detail::objective_floor(model_, stats_, evidence_.x ? found_.x.cost.size : found_.near_cost, totals);
      bound_slack_ = kRounding * (sum.size + floor_);
    }
    if (!result_.has("bound") && output_.status != to_string(Status::optimal)) return;
    verdicts_.number("bound", result_["bound"].number(), bound_, bound_slack_);
  }

  void relaxation() {
    double objective = result_["objective"].number();
    double violation = result_["max_violation"].number();
    if (evidence_.x) {
      objective = answer(result_, "", io::detail::kFractionsFile, found_.x);
      violation = measures_.excess(found_.x.totals).worst;
    } else {
      Verdicts::unchecked("that a fractional answer has the stated objective and totals; solve with --save-x for that");
      if (result_.has("totals")) violations(result_, "", output_.per_total(result_["totals"]));
    }
    const double least_gap = gap(result_, "", objective);
    if (output_.status != to_string(Status::optimal)) return;
    const double allowed = output_.tolerance * (1 + 1e-4);
    verdicts_.claim(least_gap <= allowed && result_["gap"].number() <= allowed && violation <= allowed,
                    text(evidence_.x ? "the fractional answer is" : "the stated figures are", " optimal to ",
                         figure(output_.tolerance)),
                    text("the gap is ", figure(least_gap, 3), " and the largest violation ", figure(violation, 3)));
  }

  void assignment(const ResultEntry& claims) {
    const double objective = answer(claims, "integer.", io::detail::kAssignmentFile, found_.whole);
    if (claims.has("gap")) gap(claims, "integer.", objective);
    const Excess excess = measures_.excess(found_.whole.totals);
    const bool claimed = claims["feasible"].truth();
    const double benefit = claimed ? 1 + 1e-6 : 1 - 1e-6;  // Rounding errors may put a total on either side of an edge.
    const bool feasible = found_.whole.fault.empty() && excess.worst_inequality <= benefit * output_.tolerance &&
                          excess.worst_equality < 0.5 * benefit && (claimed || std::isfinite(objective));
    verdicts_.claim(claimed == feasible, claimed ? "the assignment is feasible" : "the assignment is not feasible",
                    claimed ? "it is not" : "it is");
    if (claims.has("violations")) listed_violations(claims["violations"]);
    if (output_.holds(io::detail::kAssignmentTable) && found_.whole.fault.empty()) table();
  }

  /// Returns the answer's true objective.
  double answer(const ResultEntry& claims, const std::string& prefix, const std::string& file, const Tally& tally) {
    verdicts_.claim(tally.fault.empty(), file + " keeps every item's limits and uses no forbidden pair", tally.fault);
    const Sum objective = measures_.objective(tally);
    verdicts_.number(prefix + "objective", claims["objective"].number(), model_.sign * objective.value,
                     kRounding * objective.size + 1e-6 * floor_);
    violations(claims, prefix, tally.totals);
    if (claims.has("totals")) {
      const Vector claimed = output_.per_total(claims["totals"]);
      Index k = model_.curve_totals;
      while (k < model_.totals() && same_total(k, claimed[k], tally.totals[k])) ++k;
      verdicts_.claim(
          k == model_.totals(), prefix + "totals are those of " + file,
          k == model_.totals() ? "" : text(figure(claimed[k], 12), " should be ", figure(tally.totals[k], 12)));
    }
    return model_.sign * objective.value;
  }

  [[nodiscard]] bool same_total(Index k, double claimed, double found) const {
    const double terms = found_.largest[k] * std::sqrt(static_cast<double>(model_.items()));
    return std::abs(claimed - found) <= 10 * kRounding * std::max(std::abs(found), terms);
  }

  void violations(const ResultEntry& claims, const std::string& prefix, const Vector& totals) {
    const Excess excess = measures_.excess(totals);
    for (const auto& [key, value] : {std::pair{"max_violation", excess.worst},
                                     {"inequality_mapd", excess.inequality_mapd},
                                     {"equality_mapd", excess.equality_mapd}}) {
      if (!claims.has(key) && std::string_view(key) != "max_violation") continue;
      verdicts_.number(prefix + key, claims[key].number(), value, 1e-3 * output_.tolerance + 1e-6 * value + 1e-12);
    }
  }

  void listed_violations(const ResultEntry& list) {
    const auto real = [&](const ResultEntry& entry) {
      const Index row = entry.has("owner") ? entry["owner"].whole() : 0;
      return std::any_of(model_.families.begin(), model_.families.end(), [&](const detail::Family& family) {
        if (family.name != entry["constraint"].string() || row < 0 || row >= family.count) return false;
        const Index k = family.first + row;
        const double total = entry["total"].number();
        return same_total(k, total, found_.whole.totals[k]) && (total < model_.low[k] || total > model_.high[k]);
      });
    };
    const std::vector<ResultEntry> entries = list.elements();
    if (entries.empty()) return;
    verdicts_.claim(std::all_of(entries.begin(), entries.end(), real), "integer.violations are real", "one is not");
  }

  /// Returns the least gap that can be claimed. Near an objective of 0 the gap is relative to a floor that depends on
  /// the fractional answer, which may not be at hand, so there is a range.
  double gap(const ResultEntry& claims, const std::string& prefix, double objective) {
    const double claimed = claims["gap"].number();
    if (!std::isfinite(objective) || !std::isfinite(bound_) || !result_.has("bound")) {
      verdicts_.number(prefix + "gap", claimed, kInfinity, 0);
      return kInfinity;
    }
    const double distance = std::abs(objective - bound_);
    const double size = std::max({std::abs(objective), std::abs(bound_), 1e-300});
    const double least = std::max(distance - bound_slack_, 0.0) / std::max(size, 10 * floor_);
    const double most = (distance + bound_slack_) / size;
    verdicts_.claim(claimed >= least * (1 - 1e-6) && claimed <= most * (1 + 1e-6),
                    prefix + "gap is " + figure(claimed, 3), "it is " + figure(distance / std::max(size, floor_), 3));
    return least;
  }

  void table() {
    std::ostringstream expected;
    io::detail::write_assignment_table(expected, input_, *evidence_.owners);
    const io::detail::File file(output_.folder / io::detail::kAssignmentTable);
    verdicts_.claim(file.map(0, file.size()).data == expected.str(), "assignment.csv says the same as assignment.npy",
                    "they differ");
  }

  const io::Input& input_;
  const detail::Model& model_;
  const detail::Statistics& stats_;
  const Output& output_;
  const ResultEntry& result_;
  const Evidence& evidence_;
  Recount found_;
  Measures measures_;
  Verdicts verdicts_;
  double bound_ = kInfinity;  ///< In the user's sense.
  double bound_slack_ = 0;
  double floor_ = 0;
};

}  // namespace

Exit check(const Source& source, const fs::path& folder) {
  const io::Input input = read(source);
  const detail::Model model = model_of(input);
  const Output output(input, model, folder);
  // The solver's survey refuses bad input. Of what it finds, only the scale of an objective near 0 is used.
  const Options options;
  detail::Ranks alone;
  detail::Context context(options, alone);
  return Audit(input, model, detail::survey(model, context), output).run();
}

}  // namespace badmm::cli
