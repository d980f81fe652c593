#include <CLI/CLI.hpp>
#include <csignal>
#include <iostream>
#include <limits>
#include <map>

#include "badmm/detail/base/limits.hpp"
#include "cluster/flags.hpp"
#include "commands.hpp"
#include "complain.hpp"
#include "synthetic.hpp"
#include "threads.hpp"

namespace badmm::cli {
namespace {

constexpr Index kMostCount = std::numeric_limits<Index>::max();
constexpr const char* kShortForm = "Spreadsheets, without a problem file";

class CommandLine {
 public:
  CommandLine() {
    app_.set_version_flag("--version", "badmm " BADMM_VERSION);
    app_.require_subcommand(0, 1);
    app_.footer(
        "Exit status: 0 solved as asked; 1 system error, or a false claim; 2 bad usage or input,\n"
        "or too little memory; 3 proved infeasible; 4 stopped short, with the best answer written.");
    describe_solve();
    describe_check();
    describe_generate();
  }

  Exit run(int argc, char** argv) {
    try {
      app_.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
      return app_.exit(error) == 0 ? Exit::done : Exit::bad_input;
    }
    if (threads_) {
      use_threads(*threads_);
    } else {
      omp_set_num_threads(detail::default_threads());
    }
    if (solve_->parsed()) {
      request_.source = settled_source(*solve_);
      settle_options();
      return dispatch(request_, cluster_.settle(*solve_, {argv + 1, argv + argc}, request_));
    }
    const OpenMpGuard guard;
    if (check_->parsed()) return check(settled_source(*check_), folder_);
    if (generate_->parsed()) {
      return generate(spec_, generate_->get_option("KIND")->as<std::string>(), folder_, request_.quiet);
    }
    std::cerr << app_.help();
    return Exit::bad_input;
  }

 private:
  void add_threads(CLI::App& command) {
    add_whole<int>(command, "--threads", threads_, 1, 4096,
                   "By default, one for each core within the CPU quota; the answer is the same");
  }

  void add_source(CLI::App& command) {
    command.add_option("PROBLEM", path_, "A problem file, a GAP text file, or a table of costs")
        ->required()
        ->type_name("");
    add_choice<Format>(command, "--format", format_,
                       {{"json", Format::json}, {"gap", Format::gap}, {"csv", Format::csv}},
                       "What PROBLEM is; by default csv with --owners, and else json");
    add_whole<Index>(command, "--instance", source_.gap.instance, 1, kMostCount, "Which problem of a GAP file, from 1");
    command.add_flag("--maximize", maximize_, "The costs of a GAP file or a table are profits");

    command.option_defaults()->group(kShortForm);
    io::Tables& tables = source_.tables;
    add_path(command, "--owners", tables.owners, "FILE",
             "A table with each owner's id, and its capacity or least load");
    add_path(command, "--sizes", tables.sizes, "FILE",
             "A table with each item's size; without sizes, capacity counts items");
    command.add_flag("--optional", tables.optional,
                     "Items may be left out; as many as possible are placed, or with --maximize the most gain");
    add_whole<Index>(command, "--owners-per-item", tables.owners_per_item, 1, std::numeric_limits<std::int32_t>::max(),
                     "Each item gets so many different owners; default 1");
    command.add_flag("--split", tables.split, "Sizes are amounts that owners may share, and costs are for one unit");
    const auto column = [&](const char* name, std::string& header, const char* help) {
      command.add_option(name, header, help)->type_name("HEADER");
    };
    column("--item-column", tables.item_column, "In PROBLEM: the items' ids");
    column("--owner-column", tables.owner_column, "In PROBLEM, unless they are its header: the owners' ids");
    column("--cost-column", tables.cost_column, "In PROBLEM, with a row for each pair: the costs");
    column("--size-column", tables.size_column, "The sizes");
    column("--owner-id-column", tables.owner_id_column, "In --owners: the ids");
    column("--capacity-column", tables.capacity_column, "In --owners: the capacities");
    column("--min-column", tables.min_column, "In --owners: the least loads");
    const auto ignore = [&tables](const std::string& header) { tables.ignored_columns.push_back(header); };
    command.add_option("--ignore-column")
        ->description("In any table: a column that does not matter; may be repeated")
        ->multi_option_policy(CLI::MultiOptionPolicy::TakeAll)
        ->each(ignore)
        ->type_name("HEADER");
    add_choice<char>(command, "--decimal", tables.decimal, {{".", '.'}, {",", ','}},
                     "The decimal mark, if the numbers leave it open");
    command.option_defaults()->group("Options");
  }

  /// Settles the format, and refuses flags that it would ignore.
  Source settled_source(const CLI::App& command) {
    source_.path = source_.tables.costs = path_;
    const std::string extension = CLI::detail::to_lower(source_.path.extension().string());
    const bool table = command.count("--owners") > 0 || extension == ".csv" || extension == ".tsv";
    source_.format = format_.value_or(table ? Format::csv : Format::json);
    source_.gap.sense = source_.tables.sense = maximize_ ? Sense::maximize : Sense::minimize;
    if (source_.format != Format::gap && source_.gap.instance) reject("--instance needs --format gap");
    if (source_.format == Format::json && maximize_) {
      reject("--maximize is for GAP files and tables; in a problem file, write \"sense\": \"maximize\"");
    }
    for (const CLI::Option* option : command.get_options()) {
      if (source_.format != Format::csv && option->get_group() == kShortForm && option->count() > 0) {
        reject(option->get_name(), " is for a table of costs, given with --owners");
      }
    }
    return source_;
  }

  void settle_options() {
    Options& options = request_.options;
    if (options.time_limit == detail::kInfinity) options.time_limit.reset();
    if (!request_.source.tables.split) return;
    if (request_.pairs_only || (solve_->count("--round") > 0 && options.rounding != Rounding::none)) {
      reject("--split makes no assignment, so it takes neither --round nor --pairs");
    }
    options.rounding = Rounding::none;
  }

  void describe_solve() {
    CLI::App& command = *solve_;
    Options& options = request_.options;
    add_source(command);
    add_path(command, "--out", request_.out, "DIR", "Write the answer and a report here");
    add_choice<Method>(command, "--method", options.method,
                       {{"auto", Method::automatic}, {"newton", Method::newton}, {"bregman", Method::bregman}},
                       "Default: auto");
    add_real(command, "--rho", options.rho, "The penalty of the bregman method; by default it chooses");
    add_real(command, "--beta", options.beta, "Its proximal weight; needs --rho");
    add_real(command, "--tolerance", options.tolerance,
             "For the relative gap and each limit's violation; default 1e-6");
    add_whole<Index>(command, "--max-iterations", options.max_iterations, 0, kMostCount, "Stop after so many");
    add_real(command, "--time-limit", options.time_limit,
             "Seconds to solve and round; what is left improves the assignment; inf is none");
    add_choice<Rounding>(command, "--round", options.rounding,
                         {{"balanced", Rounding::balanced}, {"sample", Rounding::sample}, {"none", Rounding::none}},
                         "How to make whole assignments; default balanced");
    add_seed(command, options.seed, "For rounding; default 0");
    command.add_flag("--save-x", options.keep_x, "Also write the fractional answer, x.npy");
    command.add_flag("--pairs", request_.pairs_only, "Write the assignment as pairs.npy alone, without assignment.npy");
    add_path(command, "--warm-start", request_.warm_start, "DIR", "Start from the prices in an earlier output folder");
    add_threads(command);
    command.add_flag("--quiet", request_.quiet, "Show no progress and, with --out, no summary");
    command.add_flag("--verbose", request_.verbose, "Show each stage as it ends, with its time and what it achieved");
    cluster_.describe(command);
  }

  void describe_check() {
    add_source(*check_);
    check_->add_option("DIR", folder_, "The output folder")->required()->type_name("");
    add_threads(*check_);
  }

  void describe_generate() {
    using synthetic::Kind;
    CLI::App& command = *generate_;
    add_choice<Kind>(command, "KIND", spec_.kind,
                     {{"quadratic", Kind::quadratic},
                      {"logarithmic", Kind::logarithmic},
                      {"psi", Kind::psi},
                      {"gap", Kind::gap},
                      {"matching", Kind::matching}},
                     "")
        ->required();
    add_whole<Index>(command, "--items", spec_.items, 1, kMostCount, "Such as 3000 or 1e8")->required();
    add_whole<Index>(command, "--owners", spec_.owners, 1, std::numeric_limits<std::int32_t>::max(),
                     "By default 10; 21 for psi, and 1000 for matching");
    add_seed(command, spec_.seed, "Default: 0");
    command.add_option("--out", folder_, "Write problem.json and its arrays here")->required()->type_name("DIR");
    add_threads(command);
    command.add_flag("--quiet", request_.quiet, "Do not print the problem file's path");
  }

  CLI::App app_{"Assigns items to owners, at the least cost that keeps the owners' limits.", "badmm"};
  CLI::App* solve_ = app_.add_subcommand("solve", "Solve a problem");
  CLI::App* check_ = app_.add_subcommand("check", "Recompute an output folder's claims from the input");
  CLI::App* generate_ = app_.add_subcommand("generate", "Write a synthetic problem");

  std::string path_;
  std::string folder_;
  std::optional<Format> format_;
  bool maximize_ = false;
  std::optional<int> threads_;
  Source source_;
  SolveRequest request_;
  ClusterFlags cluster_;
  synthetic::Spec spec_;
};

Exit run(int argc, char** argv) {
  // A closed pipe or a limit on file size then gives an error that can be handled, and does not lose the answer.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  StandardOutput output;
  return finish(output, complain_of([&] { return CommandLine().run(argc, argv); }));
}

}  // namespace
}  // namespace badmm::cli

int main(int argc, char** argv) { return static_cast<int>(badmm::cli::run(argc, argv)); }
