#include <algorithm>
#include <chrono>
#include <iostream>
#include <system_error>

#include "badmm/io/detail/shared_solve.hpp"
#include "badmm/io/output.hpp"
#include "complain.hpp"
#include "monitor.hpp"
#include "source.hpp"

namespace badmm::cli {
namespace {

namespace fs = std::filesystem;

/// The number of columns of an assignment.
double most_owners(const detail::Model& model) {
  double most = 1;
  if (model.item_max.axis == detail::Axis::constant && model.item_max.constant <= 1) return most;
  for (Index item = 0; item < model.items(); ++item) {
    most = std::max(most, std::min(model.item_max.of_item(item), static_cast<double>(model.pattern.slots(item))));
  }
  return most;
}

/// Refuses a solve whose own arrays cannot fit. Mapped inputs do not count, since the system can page them.
void require_room(const detail::Model& model, const Options& options) {
  const auto items = static_cast<double>(model.items());
  const auto pairs = model.pattern.sparse ? static_cast<double>(model.pattern.indices.rows)
                                          : items * static_cast<double>(model.pattern.owners);
  const bool stores_x = options.method == Method::bregman || options.rho;
  const double bytes = (options.keep_x ? 8 * pairs : 0) + (stores_x ? 8 * pairs : 0) +
                       (options.rounding == Rounding::none ? 0 : 4 * items * most_owners(model)) +
                       200 * static_cast<double>(model.totals());
  io::detail::require_memory(bytes, options.keep_x ? "solving this problem with --save-x" : "solving this problem");
}

/// Finds out before the solve, not after, if the answer cannot be written.
void try_output(const fs::path& folder, const io::Input& input, const Options& options, detail::Ranks& ranks) {
  const io::detail::SharedStage trial(
      folder, io::detail::output_files(input, options.rounding != Rounding::none, options.keep_x), ranks);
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

void print_summary(const io::Input& input, const Result& result, const io::Run& run, std::optional<Index> assigned) {
  for (const std::string& note : input.notes) std::cout << printable(note) << '\n';
  const char* separator = input.notes.empty() ? "" : "\n";
  for (const io::detail::Paragraph& said : io::detail::explain(input, result, run, assigned)) {
    std::cout << std::exchange(separator, "\n") << printable(said.lead) << '\n';
    for (const std::string& line : said.lines) std::cout << "  " << printable(line) << '\n';
  }
}

/// Writes the output folder, if there is to be one, and the summary.
void deliver(const SolveRequest& request, const io::Input& input, const Result& result, const io::Run& run,
             bool interrupted, detail::Ranks& ranks) {
  const bool first = ranks.rank() == 0;
  const std::optional<Index> assigned = io::detail::count_assigned(input, result, ranks);
  if (first && (!request.quiet || !request.out)) print_summary(input, result, run, assigned);
  if (!request.out && !interrupted && !request.options.keep_x && request.source.format != Format::csv) return;
  const fs::path folder = request.out ? *request.out : first ? spare_folder() : fs::path();
  io::detail::write_output(folder, input, result, run, ranks);
  if (!first || (request.quiet && request.out)) return;
  const bool table = assigned && io::detail::has_ids(input);
  std::cout << "\nWrote " << printable(folder.string()) << ": open " << io::detail::kReportFile
            << (table ? detail::text(", or ", io::detail::kAssignmentTable, " for who gets what.\n")
                      : " to see more.\n");
}

Exit exit_status(const Result& result, bool interrupted) {
  if (result.status == Status::infeasible) return Exit::infeasible;
  return io::detail::solved(result) && !interrupted ? Exit::done : Exit::stopped_short;
}

}  // namespace

Exit solve(const SolveRequest& request, detail::Ranks& ranks) {
  const bool first = ranks.rank() == 0;
  const auto start = std::chrono::steady_clock::now();
  const io::Input input = read(request.source, {ranks.rank(), ranks.size()});
  io::Run run{request.source.path.filename().string(),
              std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count()};

  const detail::Model model = model_of(input);
  Options options = request.options;
  require_room(model, options);
  if (request.warm_start) options.warm_start = warm_start(*request.warm_start, input, first);
  if (request.out) try_output(*request.out, input, options, ranks);
  std::optional<io::CheckpointOptions> checkpoints = request.checkpoints;
  if (checkpoints && first) checkpoints->notify = say;

  Monitor monitor(request.quiet || !first);
  options.callback = [&](const Progress& progress) { return monitor.observe(progress); };
  Interrupt::listen();
  const Result result = io::detail::solve_share(model, options, ranks, checkpoints, request.lock_seconds);

  const bool interrupted = ranks.any(monitor.interrupted());
  run.history = monitor.history();
  deliver(request, input, result, run, interrupted, ranks);
  return exit_status(result, interrupted);
}

}  // namespace badmm::cli
