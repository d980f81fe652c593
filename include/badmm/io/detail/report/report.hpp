#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <ostream>
#include <string>
#include <vector>

#include "badmm/io/detail/report/who_got_what.hpp"

// report.html: one page, with no script and nothing to fetch.

namespace badmm::io::detail {

inline constexpr const char* kReportHead = R"(<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<style>
:root { color-scheme: light dark; --ink: #1d2630; --soft: #5b6875; --rule: #dde3e9; --page: #fff;
  --blue: #2166ac; --amber: #b86200; --green: #1b7a45; --red: #c0272d }
@media (prefers-color-scheme: dark) { :root { --ink: #e4e9ee; --soft: #9aa7b4; --rule: #35404b; --page: #161b21;
  --blue: #6fb0f0; --amber: #f0a54a; --green: #5cc98c; --red: #ff7b7b } }
body { font: 15px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--page); max-width: 1040px;
  margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere }
h1 { font-size: 1.5em; margin: 0 } h2 { font-size: 1.2em; margin: 1.8em 0 .3em }
p { margin: .6em 0 .2em } ul { margin: 0 } .note, th, summary { color: var(--soft) } summary { cursor: pointer }
.outcome { border-left: 5px solid; padding: .1em 1em .6em; margin-top: 1em } .outcome p:first-child { font-weight: 600 }
.good { border-color: var(--green) } .short { border-color: var(--amber) } .none { border-color: var(--red) }
.plots { display: flex; flex-wrap: wrap; gap: 1em 2em } figure { margin: .6em 0 0; flex: 1 1 400px; max-width: 520px }
svg text { font-size: 12px; fill: var(--soft) } .grid { stroke: var(--rule) }
.line { fill: none; stroke: currentColor; stroke-width: 2; stroke-linecap: round; stroke-linejoin: round }
.first { color: var(--blue) } .second { color: var(--amber) } .guide { color: var(--soft); stroke-width: 1 }
.line.estimate, .line.guide { stroke-dasharray: 3 5 } .key { margin-left: .7em; white-space: nowrap }
.key::before { content: "\2014\a0"; font-weight: 900 }
.table { overflow-x: auto; margin: .6em 0 } table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .15em .6em; text-align: right; white-space: nowrap; border-bottom: 1px solid var(--rule) }
th:first-child, td:first-child { text-align: left; white-space: normal; min-width: 8em } .broken { color: var(--red) }
.who td, .who th { text-align: left; white-space: normal; vertical-align: top } .passed { color: var(--amber) }
.bar { position: relative; height: 10px; min-width: 200px } .bar i, .bar b { position: absolute }
.bar i { left: 0; height: 100%; background: var(--blue) } .broken .bar i { background: var(--red) }
.bar b { top: -3px; height: 16px; width: 2px; background: var(--ink) }
</style>
)";

inline void write_paragraph(std::ostream& out, const Paragraph& said) {
  out << "<p>" << html_text(said.lead) << "</p>\n";
  if (said.lines.empty()) return;
  out << "<ul>";
  for (const std::string& line : said.lines) out << "<li>" << html_text(line) << "</li>";
  out << "</ul>\n";
}

/// One constraint's part of the report.
class LoadSection {
 public:
  LoadSection(const Input& input, const Result& result, const Constraint& constraint)
      : input_(input),
        result_(result),
        constraint_(constraint),
        whole_(result.integer && !result.integer->totals.empty()),
        prices_(result.conflict ? result.conflict->multipliers : result.prices.constraints),
        soft_(constraint.penalty.array().isFinite().any()),
        rows_name_(text(row_noun(constraint), 's')),
        broken_(constraint.low.size()) {
    if (!whole_) return;
    for (const Violation& violation : result.integer->violations) {
      if (violation.constraint == constraint.name) broken_[row_of(constraint, violation)] = violation.relative;
    }
  }

  void write(std::ostream& out) const {
    out << "<h2>" << html_text(constraint_.name) << "</h2>\n";
    if (result_.status == Status::optimal) write_paragraph(out, {binding()});
    std::vector<Index> rows(constraint_.low.size());
    std::iota(rows.begin(), rows.end(), 0);
    if (std::ssize(rows) <= kFewOwners) return write_table(out, rows, true);

    write_spread(out);
    std::vector<Index> notable = rows;
    std::partial_sort(notable.begin(), notable.begin() + kNotable, notable.end(), [&](Index a, Index b) {
      return std::tuple(broken_[a], paid(a), std::fmax(std::abs(price(a)), 0), b) >
             std::tuple(broken_[b], paid(b), std::fmax(std::abs(price(b)), 0), a);
    });
    notable.resize(kNotable);
    out << "<p class='note'>The " << kNotable << ' ' << rows_name_ << " that matter most: broken limits first, then by "
        << (result_.conflict ? "weight in the conflict" : "price") << ".</p>";
    write_table(out, notable, true);
    if (std::ssize(rows) > kMostListed) {
      out << "<p class='note'>result.json has the figures of all " << rows.size() << ' ' << rows_name_ << ".</p>\n";
      return;
    }
    out << "<details><summary>All " << rows.size() << ' ' << rows_name_ << "</summary>";
    write_table(out, rows, false);
    out << "</details>\n";
  }

 private:
  static constexpr Index kFewOwners = 40;
  static constexpr Index kNotable = 15;
  static constexpr Index kMostListed = 20000;

  [[nodiscard]] double split_load(Index row) const {
    return result_.sweeps > 0 ? entry_of(result_.totals, constraint_.name, row) : std::nan("");
  }
  [[nodiscard]] double load(Index row) const {
    return whole_ ? entry_of(result_.integer->totals, constraint_.name, row) : split_load(row);
  }
  /// By how much a limit with a penalty is passed, and what that costs.
  [[nodiscard]] double passed(Index row) const {
    if (result_.conflict || !std::isfinite(constraint_.penalty[row])) return 0;
    return std::abs(overshoot(constraint_, row, load(row), whole_ ? kSumError : result_.tolerance));
  }
  [[nodiscard]] double paid(Index row) const { return passed(row) > 0 ? passed(row) * constraint_.penalty[row] : 0; }
  [[nodiscard]] double price(Index row) const { return entry_of(prices_, constraint_.name, row); }
  [[nodiscard]] const char* price_name() const { return result_.conflict ? "Weight in the conflict" : "Price"; }

  [[nodiscard]] std::string binding() const {
    std::string lead = explain_prices(input_, result_, constraint_).lead;
    if (!prices_are_costs(input_, result_)) return lead + " While items are left out, prices only rank the limits.";
    if (!lead.ends_with(':')) return lead;
    return lead.substr(0, lead.size() - 1) +
           ". A price is the most that one more unit of the limit is worth to the objective; " +
           "where it is negative, that holds for one unit less.";
  }

  void write_spread(std::ostream& out) const {
    std::vector<double> shares;
    std::vector<double> prices;
    for (Index row = 0; row < constraint_.low.size(); ++row) {
      const double limit = std::isfinite(constraint_.high[row]) ? constraint_.high[row] : constraint_.low[row];
      if (std::isfinite(limit) && limit != 0) shares.push_back(100 * load(row) / limit);
      prices.push_back(price(row));
    }
    const PlotLine full{"the limit", "guide", {{0, 100}, {static_cast<double>(shares.size()), 100}}};
    out << "<div class='plots'>";
    if (!shares.empty()) {
      Plot{"Load, in % of the limit", rows_name_ + ", fullest first", {full, {"", "first", ranked_points(shares)}}}
          .write(out);
    }
    Plot{price_name(), rows_name_ + ", highest first", {{"", "second", ranked_points(prices)}}}.write(out);
    out << "</div>";
  }

  void write_table(std::ostream& out, const std::vector<Index>& rows, bool bars) const {
    const bool has_min = constraint_.low.array().isFinite().any();
    const bool has_max = constraint_.high.array().isFinite().any();
    const auto cell = [&](double value, int digits) {
      out << "<td>" << (std::isfinite(value) ? figure(value, digits) : "");
    };
    out << "<div class='table'><table><tr><th>"
        << (constraint_.owner_groups ? "Group"
            : constraint_.grouped()  ? "Owner / group"
                                     : "Owner")
        << (bars ? "<th>" : "") << (whole_ ? "<th>Load" : "") << (has_min ? "<th>Min" : "")
        << (has_max ? "<th>Max" : "") << (soft_ ? "<th>Passed by<th>Penalty paid" : "") << "<th>"
        << (result_.conflict ? "Load in the last try" : "Load with split items") << "<th>" << price_name() << '\n';
    for (const Index row : rows) {
      const bool marked = result_.conflict ? std::abs(price(row)) > 0 : broken_[row] > 0;
      out << (marked            ? "<tr class='broken'>"
              : passed(row) > 0 ? "<tr class='passed'>"
                                : "<tr>")
          << "<td>" << html_text(row_label(input_, constraint_, row));
      if (bars) write_bar(out, row);
      if (whole_) cell(load(row), 6);
      if (has_min) cell(constraint_.low[row], 6);
      if (has_max) cell(constraint_.high[row], 6);
      if (soft_) cell(passed(row), 6);
      if (soft_) cell(paid(row), 6);
      cell(split_load(row), 6);
      cell(price(row), 4);
      out << '\n';
    }
    out << "</table></div>";
  }

  /// The load as a bar from 0, and each limit as a mark. Limits line up from row to row, unless far exceeded.
  void write_bar(std::ostream& out, Index row) const {
    const std::array limits{constraint_.low[row], constraint_.high[row]};
    double end = std::isfinite(load(row)) ? load(row) : 0;
    for (const double limit : limits) {
      if (std::isfinite(limit) && 1.25 * std::abs(limit) > std::abs(end)) end = 1.25 * limit;
    }
    const auto percent = [&](double value) {
      return figure(value / end > 0 ? std::min(100 * value / end, 100.0) : 0, 3);
    };
    out << "<td><div class='bar'><i style='width:" << percent(load(row)) << "%'></i>";
    for (const double limit : limits) {
      if (std::isfinite(limit)) out << "<b style='left:" << percent(limit) << "%'></b>";
    }
    out << "</div>";
  }

  const Input& input_;
  const Result& result_;
  const Constraint& constraint_;
  bool whole_;
  const NamedTotals& prices_;
  bool soft_;
  std::string rows_name_;
  std::vector<double> broken_;  ///< The assignment's relative violation of each row that keeps it from being feasible.
};

inline void write_convergence(std::ostream& out, const Run& run, double tolerance) {
  const auto trace = [&](const char* name, const std::string& style, const auto& value) {
    std::vector<PlotLine> pair{{name, style}, {"", style + " estimate"}};
    for (const Progress& step : run.history) {
      if (step.phase == Phase::round) continue;
      pair[step.phase == Phase::sample ? 1 : 0].points.emplace_back(step.iteration, value(step));
    }
    return pair;
  };
  const auto both = [](std::vector<PlotLine> lines, const std::vector<PlotLine>& more) {
    lines.insert(lines.end(), more.begin(), more.end());
    return lines;
  };
  const auto power = [&](double value) { return std::log10(std::max(value, tolerance / 1000)); };
  Plot errors{"Distance from the optimum", "iteration",
              both(trace("gap", "first", [&](const Progress& step) { return power(step.gap); }),
                   trace("violation", "second", [&](const Progress& step) { return power(step.max_violation); })),
              true};
  const bool sampled = !errors.lines[1].points.empty();
  if (errors.lines[0].points.empty() && !sampled) return;
  const auto last = static_cast<double>(run.history.back().iteration);
  errors.lines.push_back({"tolerance", "guide", {{0, power(tolerance)}, {last, power(tolerance)}}});
  Plot values{"Value", "iteration",
              both(trace("objective", "first", [](const Progress& step) { return step.objective; }),
                   trace("bound", "second", [](const Progress& step) { return step.bound; })),
              false, std::floor(last / 5)};
  out << "<h2>Convergence</h2><div class='plots'>";
  errors.write(out);
  values.write(out);
  out << "</div>" << (sampled ? "<p class='note'>Dotted parts are estimates from a sample of the items.</p>\n" : "\n");
}

inline void write_page(std::ostream& out, const Input& input, const Result& result, const Run& run,
                       const std::optional<Placement>& placed) {
  const std::string title = html_text(run.title.empty() ? "badmm report" : run.title);
  const char* outcome = solved(result) ? "good" : result.conflict ? "none" : "short";
  out << kReportHead << "<title>" << title << "</title></head><body>\n<h1>" << title << "</h1><div class='note'>"
      << counted(input.total_items, "item") << ", " << counted(input.problem.owners(), "owner") << ", "
      << counted(input.total_pairs, "pair") << "; the objective is " << (maximizes(input) ? "maximised" : "minimised")
      << ".</div>\n<div class='outcome " << outcome << "'>";
  for (const Paragraph& said : explain_outcome(input, result, run, placed)) write_paragraph(out, said);
  out << "</div>\n";
  if (placed) write_who_got_what(out, input, *placed, !result.integer || result.integer->feasible);
  for (const Constraint& constraint : constraints_of(input)) LoadSection(input, result, constraint).write(out);
  write_convergence(out, run, result.tolerance);
  if (!input.notes.empty()) out << "<h2>Input</h2>";
  for (const std::string& note : input.notes) write_paragraph(out, {note});
  out << "</body></html>\n";
}

}  // namespace badmm::io::detail
