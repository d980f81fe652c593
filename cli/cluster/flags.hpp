#pragma once

#include <string>
#include <utility>
#include <vector>

#include "../flags.hpp"
#include "cluster.hpp"

namespace badmm::cli {

/// The flags of `badmm solve` for long runs and clusters.
class ClusterFlags {
 public:
  void describe(CLI::App& command) {
    command.option_defaults()->group("Long runs and clusters");
    add_path(command, "--checkpoint", checkpoints_.folder, "DIR", "Save the state here, and resume from it");
    add_real(command, "--checkpoint-seconds", checkpoints_.seconds, "The time between saves; default 60");
    add_whole<int>(command, "--ranks", launch_.ranks, 1, 1'000'000, "Run on so many MPI ranks, started with mpirun");
    add_whole<int>(command, "--max-restarts", launch_.max_restarts, 0, 1'000'000,
                   "How often to start again from the last checkpoint when a rank is lost; default 0");
    add_real(command, "--hang-seconds", launch_.hang_seconds, "A rank that is silent so long is lost; default 20");
    command.add_flag("--alone", launch_.alone, "Solve in this process, whatever mpirun or srun is around it");
  }

  /// Refuses flags that would be ignored, and puts the checkpoints into `request`.
  const Launch& settle(const CLI::App& command, std::vector<std::string> arguments, SolveRequest& request) {
    const auto given = [&](const char* name) { return command.count(name) > 0; };
    for (const char* name : {"--max-restarts", "--hang-seconds"}) {
      if (given(name) && !launch_.ranks) reject(name, " needs --ranks");
    }
    if (launch_.alone && launch_.ranks) reject("--alone and --ranks exclude each other");
    if (given("--checkpoint-seconds") && !given("--checkpoint") && launch_.max_restarts == 0) {
      reject("--checkpoint-seconds needs --checkpoint");
    }
    if (!(checkpoints_.seconds >= 0)) {
      reject("--checkpoint-seconds is ", checkpoints_.seconds, ", but must be at least 0");
    }
    if (!(launch_.hang_seconds >= 1)) reject("--hang-seconds is ", launch_.hang_seconds, ", but must be at least 1");
    if (given("--checkpoint")) request.checkpoints = checkpoints_;
    launch_.arguments = std::move(arguments);
    note_what_ranks_compare(command);
    return launch_;
  }

 private:
  /// Files are compared by their content, not their paths. Only the threads and the progress lines may differ.
  void note_what_ranks_compare(const CLI::App& command) {
    for (const CLI::Option* option : command.get_options()) {
      if (option->check_lname("threads") || option->check_lname("quiet") || option->check_lname("verbose")) continue;
      const bool file = option->get_positional() || option->get_type_name() == "FILE";
      std::string words;
      for (const std::string& word : option->results()) {
        if (file) launch_.files.emplace_back(word);
        words += (file ? "" : word) + '\n';
      }
      launch_.settings.push_back({option->get_name(), words});
    }
  }

  io::CheckpointOptions checkpoints_;
  Launch launch_;
};

}  // namespace badmm::cli
