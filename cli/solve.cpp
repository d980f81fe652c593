#include <algorithm>
#include <chrono>
#include <iostream>
#include <span>
#include <system_error>

#include "badmm/io/detail/output/file_names.hpp"
#include "badmm/io/detail/output/placement.hpp"
#include "badmm/io/detail/shared_solve.hpp"
#include "badmm/io/output.hpp"
#include "complain.hpp"
#include "monitor.hpp"
#include "source.hpp"
#include "threads.hpp"

namespace badmm::cli {
namespace {

namespace fs = std::filesystem;

double seconds_since(std::chrono::steady_clock::time_point start) {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

/// Refuses a solve whose own arrays cannot fit. Mapped inputs do not count, since the system can page them.
void require_room(const detail::Model& model, const Options& options, bool split) {
  const auto items = static_cast<double>(model.items());
  const auto pairs = model.pattern.sparse ? static_cast<double>(model.pattern.indices.rows)
                                          : items * static_cast<double>(model.pattern.owners);
  const bool stores_x = options.method == Method::bregman || options.rho;
  constexpr double kBytesPerSplitItem = 200;  // Its few arcs in the network.
  const double bytes = (split ? kBytesPerSplitItem * items : 0) + (options.keep_x || split ? 8 * pairs : 0) +
                       (stores_x ? 8 * pairs : 0) + (options.rounding == Rounding::none ? 0 : 4 * items) +
                       200 * static_cast<double>(model.totals());
  io::detail::require_memory(bytes, options.keep_x ? "solving this problem with --save-x" : "solving this problem");
}

std::optional<Prices> warm_start(const fs::path& folder, const io::Input& input, bool aloud) {
  std::optional<Prices> prices = io::read_prices(folder, input);
  if (!prices && aloud) say("the solve in " + folder.string() + " left no usable prices, so this one starts cold");
  return prices;
}

/// A new folder for an answer that has no other place: in the current folder, or else among the temporary files.
fs::path spare_folder() {
  const fs::path parent = ::access(".", W_OK) == 0 ? fs::path() : fs::temp_directory_path();
  for (int n = 1;; ++n) {
    fs::path folder = parent / (n == 1 ? "badmm-out" : detail::text("badmm-out-", n));
    if (!fs::exists(fs::symlink_status(folder)) && fs::create_directory(folder)) return folder;
  }
}

void print_summary(const std::vector<io::detail::Paragraph>& summary, const std::vector<std::string>& notes) {
  const char* separator = "";
  for (const io::detail::Paragraph& said : summary) {
    std::cout << std::exchange(separator, "\n") << printable(said.lead) << '\n';
    for (const std::string& line : said.lines) std::cout << "  " << printable(line) << '\n';
  }
  if (!notes.empty()) std::cout << '\n';
  for (const std::string& note : notes) std::cout << printable(note) << '\n';
}

void print_files(const fs::path& folder, const std::vector<std::string>& files) {
  using namespace io::detail;  // NOLINT(google-build-using-namespace): the files' names
  const auto has = [&](const char* name) { return std::find(files.begin(), files.end(), name) != files.end(); };
  std::string rest = " to see more.";
  for (const auto& [table, for_excel] :
       {std::pair{kAssignmentTable, kAssignmentForExcel}, {kAmountsTable, kAmountsForExcel}}) {
    if (has(table))
      rest = text(", or ", table, has(for_excel) ? text(" (in Excel, ", for_excel, ")") : "", " for who gets what.");
  }
  if (has(kPairsFile) && !has(kAssignmentFile))
    rest += text(" The assignment is in ", kPairsFile, ", and not in ", kAssignmentFile, ".");
  std::cout << "\nWrote " << printable(folder.string()) << ": open " << kReportFile << rest << '\n';
}

/// Writes the output folder, if there is to be one, and the summary.
void deliver(const SolveRequest& request, const io::Input& input, const Result& result, const io::Run& run,
             bool interrupted, detail::Ranks& ranks) {
  const bool first = ranks.rank() == 0;
  const bool aloud = first && (!request.quiet || !request.out);
  if (ranks.any(aloud)) {
    const std::vector<io::detail::Paragraph> summary = io::detail::summary(input, result, run, ranks);
    if (first) print_summary(summary, input.notes);
  }
  const bool files_wanted = request.options.keep_x || request.pairs_only || request.source.format == Format::csv;
  if (!request.out && !interrupted && !files_wanted) return;
  const fs::path folder = request.out ? *request.out : first ? spare_folder() : fs::path();
  const std::vector<std::string> files = io::detail::write_output(folder, input, result, run, ranks);
  if (aloud) print_files(folder, files);
}

/// Makes the amounts exact, within what is left of the time limit.
void settle_amounts(const io::Input& input, const Options& options, Result& result) {
  const auto start = std::chrono::steady_clock::now();
  const double left = options.time_limit.value_or(detail::kInfinity) - result.solve_seconds;
  const std::size_t earlier = result.stages.size();
  io::settle_amounts(input, result, [&] { return !Interrupt::requested() && seconds_since(start) < left; });
  if (result.status == Status::interrupted && !Interrupt::requested()) result.status = Status::time_limit;
  result.solve_seconds += seconds_since(start);
  for (const Stage& stage : std::span(result.stages).subspan(earlier)) {
    if (options.on_stage) options.on_stage(stage);
  }
}

Exit exit_status(const Result& result, bool interrupted) {
  if (result.status == Status::infeasible) return Exit::infeasible;
  return io::detail::solved(result) && !interrupted ? Exit::done : Exit::stopped_short;
}

}  // namespace

Exit solve(const SolveRequest& request, detail::Ranks& ranks) {
  const OpenMpGuard guard;
  const bool first = ranks.rank() == 0;
  if (request.source.tables.split && ranks.size() > 1) detail::reject("--split runs on one rank only");
  const auto start = std::chrono::steady_clock::now();
  const io::Input input = read(request.source, {ranks.rank(), ranks.size()});
  io::Run run{request.source.path.filename().string(), seconds_since(start), {}, request.pairs_only};

  const detail::Model model = model_of(input);
  Options options = request.options;
  // Memory then follows the pairs, however many owners one item may have.
  if (io::detail::assignment_width(input, ranks) > 1) options.owner_table = false;
  require_room(model, options, input.split);
  if (request.warm_start) options.warm_start = warm_start(*request.warm_start, input, first);
  if (request.out) io::detail::try_output(*request.out, input, options, run, ranks);
  std::optional<io::CheckpointOptions> checkpoints = request.checkpoints;
  if (checkpoints && first) checkpoints->notify = say;

  Monitor monitor(request.quiet || !first);
  options.callback = [&](const Progress& progress) { return monitor.observe(progress); };
  if (request.verbose && first) options.on_stage = Monitor::show_stage;
  Interrupt::listen();
  Result result = io::detail::solve_share(model, options, ranks, checkpoints, request.lock_seconds);
  if (input.split) settle_amounts(input, options, result);

  const bool interrupted = ranks.any(monitor.interrupted());
  run.history = monitor.history();
  deliver(request, input, result, run, interrupted, ranks);
  return exit_status(result, interrupted);
}

}  // namespace badmm::cli
