// libFuzzer targets for the four readers, chosen with --reader=NAME. See README.md beside this file.

#include <cstdint>
#include <cstdlib>
#include <iostream>
#include <map>
#include <string_view>

#include "badmm/io/problem_file.hpp"
#include "io/scratch.hpp"

namespace {

using namespace badmm;

const test::Scratch& scratch() {
  static const test::Scratch folder;
  return folder;
}

void require(bool holds, const char* what) {
  if (holds) return;
  std::cerr << "broken promise: " << what << '\n';
  std::abort();
}

/// Takes the next of several files that are joined with form feeds.
std::string_view next_file(std::string_view& bytes) {
  const std::string_view file = bytes.substr(0, bytes.find('\f'));
  bytes.remove_prefix(std::min(file.size() + 1, bytes.size()));
  return file;
}

/// Reads every number, so that the sanitizers see an array that reaches outside its memory.
void touch(const detail::Array& array, Index rows, Index cols) {
  require(array.rows == rows && array.cols == cols, "an array has the shape of its axis");
  [[maybe_unused]] volatile double last = 0;
  for (Index k = 0; k < array.size(); ++k) last = array.at(k / cols, k % cols);
}

void touch(const detail::Pattern& pattern, const detail::Source& source) {
  if (source.axis == detail::Axis::item) touch(source.array, pattern.items, 1);
  if (source.axis == detail::Axis::owner) touch(source.array, pattern.owners, 1);
  if (source.axis == detail::Axis::computed) {
    const detail::Formula& formula = *source.formula;
    touch(formula.points, pattern.items, formula.centres.cols);
    touch(formula.centres, pattern.owners, formula.points.cols);
    if (formula.times.data != nullptr) touch(formula.times, pattern.items, 1);
  }
  if (source.axis != detail::Axis::pair) return;
  touch(source.array, pattern.sparse ? pattern.pairs() : pattern.items, pattern.sparse ? 1 : pattern.owners);
}

void check(const io::Input& input) {
  const detail::ProblemData& data = detail::Access::inside(input.problem);
  const detail::Pattern& pattern = data.pattern;
  if (pattern.sparse) {
    touch(pattern.starts, pattern.items + 1, 1);
    touch(pattern.indices, pattern.pairs(), 1);
    require(pattern.first_pair(0) == 0, "a part's pairs count from 0");
  }
  require(input.first_item + pattern.items <= input.total_items, "a part's items lie inside the whole");
  require(input.first_pair + pattern.pairs() <= input.total_pairs, "a part's pairs lie inside the whole");
  require(input.item_ids.empty() || std::ssize(input.item_ids) == input.total_items, "each item has an id");
  require(input.owner_ids.empty() || std::ssize(input.owner_ids) == pattern.owners, "each owner has an id");
  require(input.pair_rows.empty() || std::ssize(input.pair_rows) == input.total_pairs, "each pair has a row");
  for (const auto* ids : {&input.item_ids, &input.owner_ids}) {
    for (const std::string& id : *ids) {
      require(!id.empty() && io::detail::utf8_prefix(id) == id.size(), "ids are UTF-8");
    }
  }
  const auto touch_objective = [&](const auto& objective) {
    if constexpr (requires { objective.weights(); }) touch(pattern, detail::source_of(objective.weights()));
    if constexpr (requires { objective.groups(); }) touch(pattern, detail::source_of(objective.groups()));
    if constexpr (requires { objective.coefficients(); }) touch(pattern, detail::source_of(objective.coefficients()));
    if constexpr (requires { objective.pair_curvature(); })
      touch(pattern, detail::source_of(objective.pair_curvature()));
  };
  std::visit(touch_objective, input.objective);
  touch(pattern, detail::source_of(input.each_item.min_sum()));
  touch(pattern, detail::source_of(input.each_item.max_sum()));
  touch(pattern, detail::source_of(input.each_item.missing_penalty()));
  touch(pattern, data.pair_max);
  for (const detail::Constraint& constraint : data.constraints) {
    touch(pattern, constraint.weights);
    touch(pattern, constraint.groups);
    const auto names = input.group_ids.find(constraint.name);
    require(names == input.group_ids.end() ||
                std::ssize(names->second) == constraint.group_of(constraint.low.size() - 1).value_or(0) + 1,
            "each group has a name");
  }
}

/// The length of an input chooses the options, so that a seed is an ordinary file.
io::Part part_for(std::size_t length) {
  return length % 5 < 2 ? io::Part{} : io::Part{static_cast<int>(length % 5) - 2, 3};
}
Sense sense_for(std::size_t length) { return length % 2 == 0 ? Sense::minimize : Sense::maximize; }

void fuzz_npy(std::string_view bytes) {
  const io::detail::NpyFile file(scratch().write("array.npy", bytes));
  const detail::Array all = file.all();
  touch(all, all.rows, all.cols);
  const Index first = all.rows / 3;
  const detail::Array some = file.rows(first, all.rows / 2);
  for (Index k = 0; k < some.size(); ++k) {
    const double a = some.at(k / some.cols, k % some.cols);
    const double b = all.at(first + k / some.cols, k % some.cols);
    require(a == b || (std::isnan(a) && std::isnan(b)), "some rows agree with all rows");
  }
}

void fuzz_gap(std::string_view bytes) {
  io::GapOptions options{.sense = sense_for(bytes.size())};
  if (bytes.size() % 3 > 0) options.instance = bytes.size() % 3;
  check(io::read_gap(scratch().write("gap.txt", bytes), options, part_for(bytes.size())));
}

void fuzz_tables(std::string_view bytes) {
  const std::size_t length = bytes.size();
  io::Tables tables{.costs = scratch().write("costs.csv", next_file(bytes)),
                    .owners = scratch().write("owners.csv", next_file(bytes)),
                    .sense = sense_for(length)};
  tables.split = length % 3 == 0;
  tables.optional = length % 4 == 0;
  if (tables.split && std::filesystem::is_empty(tables.owners)) tables.owners.clear();
  if (!bytes.empty()) tables.sizes = scratch().write("sizes.csv", bytes);
  if (length % 7 == 0) tables.size_column = "size";
  if (length % 11 == 0) tables.item_column = "item";
  if (length % 13 == 0) tables.cost_column = "cost";
  if (length % 17 == 0) tables.decimal = ',';
  if (length % 19 == 0) tables.owner_column = "1";
  if (length % 23 == 0) tables.ignored_columns = {"kg"};
  if (length % 29 == 0) tables.min_column = tables.capacity_column = "capacity";
  if (length % 31 == 0) tables.owners_per_item = 2;
  check(io::read_tables(tables, part_for(length)));
}

void fuzz_problem(std::string_view bytes) {
  const io::Part part = part_for(bytes.size());
  const auto path = scratch().write("problem.json", next_file(bytes));
  // A path with a slash could leave the scratch folder.
  if (io::detail::read_json(path).dump().find('/') != std::string::npos) return;
  for (const char* name : {"p.csv", "i.csv", "o.csv"}) scratch().write(name, next_file(bytes));
  check(io::read_problem(path, part));
}

void (*target)(std::string_view) = nullptr;

}  // namespace

extern "C" int LLVMFuzzerInitialize(const int* argc, char*** argv) {
  const std::map<std::string_view, decltype(target)> targets{{"--reader=npy", fuzz_npy},
                                                             {"--reader=gap", fuzz_gap},
                                                             {"--reader=tables", fuzz_tables},
                                                             {"--reader=problem", fuzz_problem}};
  for (int k = 1; k < *argc; ++k) {
    if (targets.contains((*argv)[k])) target = targets.at((*argv)[k]);
  }
  if (target == nullptr) {
    std::cerr << "give one of --reader=npy, --reader=gap, --reader=tables and --reader=problem\n";
    std::exit(2);
  }
  scratch().save<float>("p.npy", {1, 2, 3, 4, 5, 6}, {3, 2}, true);
  scratch().save<double>("i.npy", {0, 1, 1});
  scratch().save<double>("o.npy", {2, io::detail::kNull});
  scratch().save<std::int64_t>("s.npy", {0, 2, 2, 3});
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  try {
    target({reinterpret_cast<const char*>(data), size});
  } catch (const InvalidInput& refusal) {
    const std::string_view message = refusal.what();
    require(io::detail::utf8_prefix(message) == message.size(), "a message is UTF-8");
  }
  return 0;
}
