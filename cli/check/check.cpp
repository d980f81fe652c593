#include <filesystem>
#include <sstream>
#include <string>

#include "badmm/detail/run.hpp"
#include "badmm/io/detail/output/answer_tables.hpp"
#include "relaxed_claims.hpp"
#include "source.hpp"
#include "whole_claims.hpp"

namespace badmm::cli {
namespace {

/// Compares a table, and its copy for Excel, with what `write` makes of the array that was checked.
template <std::invocable<std::ostream&> Write>
void check_table(Audit& audit, const std::string& name, const std::string& array, const Write& write) {
  if (!audit.folder.holds(name)) return;
  std::ostringstream expected;
  write(expected);
  const std::string for_excel = std::filesystem::path(name).stem().string() + "-excel.csv";
  for (const auto& [table, mark] : {std::pair{name, ""}, {for_excel, "\xEF\xBB\xBF"}}) {
    if (!audit.folder.holds(table)) continue;
    const io::detail::File file(audit.folder.path / table);
    audit.verdicts.claim(file.map(0, file.size()).data == mark + expected.str(),
                         text(table, " says the same as ", array), "they differ");
  }
}

void check_tables(Audit& audit, const io::Input& input) {
  namespace files = io::detail;
  if (const auto& whole = audit.evidence.whole; whole && audit.found.whole.fault.empty()) {
    const auto write = whole->listed ? files::write_pairs_table : files::write_assignment_table;
    check_table(audit, files::kAssignmentTable, whole->listed ? files::kPairsFile : files::kAssignmentFile,
                [&](std::ostream& out) { write(out, input, whole->array); });
  }
  if (audit.evidence.x && input.split && audit.found.x.fault.empty()) {
    check_table(audit, files::kAmountsTable, files::kFractionsFile,
                [&](std::ostream& out) { files::write_amounts_table(out, input, *audit.evidence.x); });
  } else if (audit.folder.holds(files::kAmountsTable)) {
    audit.verdicts.refute("amounts.csv says the same as x.npy", "there is no sound x.npy");
  }
}

}  // namespace

Exit check(const Source& source, const std::filesystem::path& folder) {
  const io::Input input = read(source);
  const detail::Model model = model_of(input);
  const Folder stored(input, model, folder);
  detail::validate_input(model);
  Audit audit(model, stored);
  if (stored.first_release())
    std::cout << "This folder is judged by the first release's rules, under which it was written.\n";
  check_relaxation(audit);
  check_whole(audit);
  check_tables(audit, input);
  Verdicts::unchecked("iterations, sweeps, seconds and report.html, which follow from the run and not from the input");
  return audit.verdicts.conclude();
}

}  // namespace badmm::cli
