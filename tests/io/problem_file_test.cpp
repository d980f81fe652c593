#include "badmm/io/problem_file.hpp"

#include <cmath>
#include <cstdint>
#include <string>
#include <vector>

#include "io/describe.hpp"
#include "io/saved_forms.hpp"
#include "io/scratch.hpp"
#include "support/catch.hpp"

namespace problem_file_test {

using namespace badmm;
using test::describe;
using test::replaced;
using Faults = std::vector<std::pair<std::string, std::string>>;

struct Folder : test::Scratch {
  [[nodiscard]] io::Input read(const std::string& json, io::Part part = {}) const {
    return io::read_problem(write("problem.json", json), part);
  }
};

/// A problem file with two items and two owners, and perhaps more keys.
std::string with(const std::string& keys) {
  return R"({"objective": {"type": "linear", "coefficients": {"pairs": [[1, 2], [3, 4]]}}, )" + keys + "}";
}
std::string with_costs(const std::string& value, const std::string& keys = R"("format": 1)") {
  return replaced(with(keys), R"({"pairs": [[1, 2], [3, 4]]})", value);
}

TEST_CASE("a problem file gives the same problem however it was saved") {
  const std::string json = R"({"format": 1, "sense": "maximize",
    "objective": {"type": "linear", "coefficients": {"pairs": [[1.5, null], [-Infinity, 4]]}},
    "each_item": {"min": {"items": [0, 1]}, "max": {"items": [1, null]}},  // Zoë's limits
    "constraints": [
      {"name": "Zoë €", "weights": {"items": [2, 3]}, "min": null, "max": {"owners": [5, 1e999]}},
      {"name": "a // b", "weights": {"owners": [6, 7]}, "over": "all_owners", "equal": 8}, /* and no more */
    ]}
)";
  for (const auto& [form, bytes] : test::saved_forms(json)) {
    INFO(form);
    CHECK(describe(Folder().read(bytes)) ==
          "eligible all 2\nmaximize 1.5 -inf | -inf 4\neach from 0 1 to 1 inf\n"
          "Zoë € 2 2 | 3 3 from -inf -inf to 5 inf\na // b 6 7 | 6 7 from 8 to 8\n");
  }
}

TEST_CASE("the curved objectives get their data") {
  const Folder folder;
  folder.save<float>("w.npy", {1, 2, 3, 4}, {2, 2}, true);
  const std::string curve =
      R"({"objective": {"type": "TYPE", "weights": {"pairs": "w.npy"}, "offset": {"owners": [1, 3]}}})";
  CHECK(std::get<Quadratic>(folder.read(replaced(curve, "TYPE", "quadratic")).objective).value(1, 1) == 8);
  CHECK(std::get<Logarithmic>(folder.read(replaced(curve, "TYPE", "logarithmic")).objective).slope(1, 1) == -0.25);

  const io::Input input = folder.read(R"({"objective": {"type": "psi", "weights": {"pairs": "w.npy"},
    "groups": {"items": [2, 0]}, "supply": {"owners": [5, 6]}, "target": {"owners": [[0.5, 0.5, 0], [0, 0.5, 0.5]]}},
    "constraints": [{"name": "supply", "weights": {"pairs": "w.npy"}, "max": 1}]})");
  const Psi& psi = std::get<Psi>(input.objective);
  CHECK(test::spread(input, psi.weights()) == "1 3 | 2 4");
  CHECK(test::spread(input, psi.groups()) == "2 2 | 0 0");
  CHECK(test::joined(6, [&](Index k) { return psi.closed(k) ? 0 : psi.unit(k); }) == "5 5 0 0 6 6");
  CHECK(detail::source_of(psi.weights()).array.data == test::data_of(input).constraints[0].weights.array.data);
}

TEST_CASE("a NaN in a .npy file is no bound, and in a cost is left for the solver to refuse") {
  const Folder folder;
  folder.save<double>("n.npy", {NAN, 2});
  CHECK(describe(folder.read(
            with_costs(R"({"items": "n.npy"})", R"("constraints": [{"name": "a", "equal": {"owners": "n.npy"}}])"))) ==
        "eligible all 2\nminimize nan nan | 2 2\neach from 0 0 to 1 1\na 1 1 | 1 1 from -inf 2 to inf 2\n");
}

TEST_CASE("parts of a dense problem hold their own rows, and may be empty") {
  const Folder folder;
  const bool by_column = GENERATE(false, true);
  folder.save("c.npy", by_column ? std::vector{1, 3, 5, 2, 4, 6} : std::vector{1, 2, 3, 4, 5, 6}, {3, 2}, by_column);
  const std::string json = with_costs(R"({"pairs": "c.npy"})", R"("each_item": {"max": {"items": [7, 8, 9]}})");
  CHECK(describe(folder.read(json, {0, 2})) == "eligible all 2\nminimize 1 2 | 3 4\neach from 0 0 to 7 8\n");
  const io::Input last = folder.read(json, {1, 2});
  CHECK(describe(last) == "eligible all 2\nminimize 5 6\neach from 0 to 9\n");
  CHECK(std::vector{last.first_item, last.total_items, last.first_pair, last.total_pairs} ==
        std::vector<Index>{2, 3, 4, 6});
  CHECK(folder.read(json, {4, 5}).problem.items() == 0);
  CHECK_THROWS_WITH(folder.read(json, {2, 2}), mentions("no part 2 of 2"));
}

TEST_CASE("parts of a sparse problem count their pairs from 0") {
  const Folder folder;
  folder.save<std::int32_t>("starts.npy", {0, 2, 2, 3, 5});
  folder.save<double>("owners.npy", {2, 0, 1, 0, 1});
  folder.save<float>("c.npy", {1, 2, 3, 4, 5});
  const std::string json = with_costs(R"({"pairs": "c.npy"})",
                                      R"("eligible": {"indptr": "starts.npy", "indices": "owners.npy", "owners": 3})");
  CHECK(test::owners_of(folder.read(json)) == "2 0 | | 1 | 0 1");
  const io::Input last = folder.read(json, {1, 2});
  CHECK(describe(last) == "eligible 1 | 0 1\nminimize 3 | 4 5\neach from 0 0 to 1 1\n");
  CHECK(std::vector{last.first_item, last.total_items, last.first_pair, last.total_pairs} ==
        std::vector<Index>{2, 4, 2, 5});
  CHECK(test::data_of(folder.read(json, {5, 6})).pattern.pairs() == 0);
  folder.save<std::int32_t>("starts.npy", {0, 2, 9, 3, 5});
  CHECK_THROWS_WITH(folder.read(json, {1, 2}), mentions("eligible.indptr: it must never fall"));
}

TEST_CASE("a pairs table need not be grouped by item, and arrays beside it follow its rows") {
  const Folder folder;
  folder.write("p.csv", "Job,Van,Unit Cost\n007,B,1\n7,A,2\n007,A,null\n7,B,4\n");
  folder.write("i.csv", "job,kg\n7,10\nidle,20\n007,30\n");
  folder.write("o.csv", "van;limit\nA;1,5\nB;null\n");
  const std::string pairs = R"("pairs": {"file": "p.csv", "item": "job", "owner": "van"})";
  const std::string lists = R"("items": {"file": "i.csv", "id": "job"}, "owners": {"file": "o.csv", "id": "van"})";

  const io::Input alone = folder.read(with_costs(R"({"pairs": "unit_cost"})", R"("tables": {)" + pairs + "}"));
  CHECK(describe(alone) ==
        "items <007> <7>\nowners <B> <A>\neligible 0 1 | 1 0\nminimize 1 inf | 2 4\neach from 0 0 to 1 1\n");
  CHECK(alone.pair_rows == std::vector<Index>{0, 2, 1, 3});

  const std::string rows =
      R"(}, "constraints": [{"name": "a", "weights": {"items": "kg"}, "max": {"owners": "limit"}}])";
  const std::string json = with_costs(R"({"pairs": [1, 2, 3, 4]})", R"("tables": {)" + pairs + "," + lists + rows);
  CHECK(describe(folder.read(json)) ==
        "items <7> <idle> <007>\nowners <A> <B>\neligible 0 1 | | 1 0\nminimize 2 4 | | 1 3\n"
        "each from 0 0 0 to 1 1 1\na 10 10 | | 30 30 from -inf -inf to 1.5 inf\n");
  CHECK(test::costs_of(folder.read(json, {1, 2})) == "1 3");

  const io::Input dense = folder.read(with_costs(R"({"items": "kg"})", R"("tables": {)" + lists + rows));
  CHECK(test::costs_of(dense) == "10 10 | 20 20 | 30 30");
  CHECK(dense.owner_ids == std::vector<std::string>{"A", "B"});

  CHECK_THROWS_WITH(folder.read(replaced(json, R"("kg")", R"("kgs")")),
                    mentions("constraints[0].weights.items: ") && mentions("no column 'kgs' (did you mean 'kg'?)"));
  CHECK_THROWS_WITH(folder.read(replaced(json, R"({"items": "kg"})", R"({"pairs": "unit cost"})")),
                    mentions("p.csv, line 4, column 3 ('Unit Cost'): found null, but a finite number is needed"));
  folder.write("i.csv", "job,kg\n7,10\n");
  CHECK_THROWS_WITH(folder.read(json), mentions("p.csv, line 2, column 1 ('Job'): the id '007' is not in ") &&
                                           mentions("i.csv (did you mean '7'?)"));
}

TEST_CASE("the counts of a dense problem may come from a table and an array") {
  const Folder folder;
  folder.write("i.csv", "job,gain\na,-inf\nb,2\n");
  const std::string keys = R"("sense": "maximize", "tables": {"items": {"file": "i.csv", "id": "job"}},
                              "constraints": [{"name": "a", "max": {"owners": [1, 1, 1]}}])";
  CHECK(test::costs_of(folder.read(with_costs(R"({"items": "gain"})", keys))) == "-inf -inf -inf | 2 2 2");
}

TEST_CASE("a fault in a problem file is named by its key, or its line and column") {
  const auto row = [](const std::string& keys) { return with(R"("constraints": [{"name": "a", )" + keys + "}]"); };
  const auto csr = [](const std::string& keys) { return with_costs("1", R"("eligible": {)" + keys + "}"); };
  const Faults faults{
      {"", "is empty"},
      {"5 15\n1 2", "give --format gap"},
      {"{\n \"format\": 1\n \"sense\": 2}", "line 3, column 8: not valid JSON"},
      {with(R"("format": 1)").substr(0, 62), "is the file cut short?"},
      {"{\"a\":" + std::string(100000, '['), "nested at most 16 deep"},
      {with(R"("format": 1, "format": 1)"), "the key 'format' is given twice"},
      {with(R"("format": 2, "new": 1)"), "format: the file has format 2"},
      {with(R"("contraints": [])"), "unknown key 'contraints' (did you mean 'constraints'?)"},
      {with(R"("sense": "max")"), "sense: unknown value 'max' (did you mean 'maximize'?)"},
      {R"({"format": 1})", "the key 'objective' is missing"},
      {R"({"sense": "maximize", "objective": {"type": "quadratic", "weights": {"pairs": [[1]]}}})", "only a linear"},
      {with_costs("1"), "nothing tells the number of items"},
      {with_costs("[[1]]"), R"(objective.coefficients: expected a number, or one of {"items")"},
      {with_costs(R"({"pairs": [[1, 2], [3]]})"), "pairs[1]: expected an array of 2, like the first row"},
      {with_costs(R"({"pairs": [[1, "2"]]})"), "pairs[0][1]: expected a number, but found the text '2'"},
      {with_costs(R"({"pairs": [[1, NaN]]})"), "NaN is not a number"},
      {with_costs(R"({"pairs": [[1, -Infinity]]})"),
       "pairs[0][1]: found -inf, but the only infinity allowed here is inf"},
      {with_costs(R"({"pairs": [1, 2]})"), "flat pair values need eligible"},
      {with_costs(R"({"pairs": "none.npy"})"), "objective.coefficients.pairs: cannot read"},
      {with_costs(R"({"pairs": "cost"})"), "there is no tables.pairs"},
      {with(R"("each_item": {"min": {"owners": [1, 1]}})"), R"(each_item.min: expected a number or {"items": ...})"},
      {row(R"("weights": 1)"), "constraints[0]: give a limit"},
      {row(R"("equal": 1, "max": 2)"), "but not both"},
      {row(R"("min": 3, "max": 2)"), "constraints[0]: constraint 'a': min[0] is 3, above max[0]"},
      {row(R"("max": {"owners": [1, 2, 3]})"), "max.owners: the array has the shape (3,), but needs (2,)"},
      {row(R"("max": 1, "weights": {"items": [1, null]})"), "weights.items[1]: found null"},
      {csr(R"("indptr": [0, 3], "indices": [0, 1], "owners": 2)"), "end with the number of indices, which is 2"},
      {csr(R"("indptr": [0, 1], "indices": [0.5], "owners": 2)"), "eligible.indices: entry 0 is 0.5"},
      {csr(R"("indptr": [0, 1], "indices": [0], "owners": 0)"), "eligible.owners: expected a whole number from 1"}};
  const Folder folder;
  for (const auto& [json, cause] : faults) {
    CHECK_THROWS_WITH(folder.read(json), mentions("problem.json") && mentions(cause));
  }
}

TEST_CASE("a problem that no memory holds is refused before anything is allocated") {
  std::string rows = R"({"name": "a", "max": 1})";
  for (int k = 0; k < 10; ++k) rows += "," + rows;
  const std::string keys = R"("eligible": {"indptr": [0], "indices": [], "owners": 2000000000}, "constraints": [)";
  CHECK_THROWS_WITH(Folder().read(with_costs("1", keys + rows + "]")), mentions("2000000000 owners would need"));
}

const std::string kGap = "2 3\n1 2 3\n4 5 6\n7 8 9\n10 11 12.5\n20 30\n";

TEST_CASE("GAP text gives the same problem however it was saved") {
  auto forms = test::saved_forms(kGap);
  forms.insert(forms.end(), {{"tabs", replaced(kGap, " ", "\t")},
                             {"one line", replaced(kGap, "\n", " ")},
                             {"a number a line", replaced(kGap, " ", "\n")},
                             {"with a count", "1\n" + kGap},
                             {"with a count, on one line", replaced("1\n" + kGap, "\n", " ")}});
  const test::Scratch folder;
  for (const auto& [form, bytes] : forms) {
    INFO(form);
    CHECK(describe(io::read_gap(folder.write("gap", bytes))) ==
          "eligible all 2\nminimize 1 4 | 2 5 | 3 6\neach from 1 1 1 to 1 1 1\n"
          "capacity 7 10 | 8 11 | 9 12.5 from -inf -inf to 20 30\n");
  }
}

TEST_CASE("one of several GAP instances is chosen, and a part of it") {
  const test::Scratch folder;
  const auto path = folder.write("gap", "2\n1 1\n5\n6\n7\n" + kGap);
  CHECK(describe(io::read_gap(path, {.instance = 2, .sense = Sense::maximize}, {1, 2})) ==
        "eligible all 2\nmaximize 3 6\neach from 1 to 1\ncapacity 9 12.5 from -inf -inf to 20 30\n");
  CHECK(test::costs_of(io::read_gap(path, {.instance = 1})) == "5");
  CHECK_THROWS_WITH(io::read_gap(path), mentions("holds 2 instances; choose one with --instance"));
  CHECK_THROWS_WITH(io::read_gap(path, {.instance = 3}), mentions("no instance 3"));
}

TEST_CASE("a fault in GAP text is named by its line and column") {
  const Faults faults{{replaced(kGap, "12.5", "12,5"), "line 5, column 7: '12,5' is not a finite number"},
                      {replaced(kGap, "12.5", "nan"), "'nan' is not a finite number"},
                      {replaced(kGap, " 30", ""), "need 14 numbers, but only 13 follow"},
                      {kGap + "1\n", "line 7, column 1: the file goes on"},
                      {"2\n" + kGap, "cut short: it ends before the number of owners"},
                      {"1000000000 1000000000\n1 2\n", "is the file cut short?"},
                      {"2.5 3\n1\n", "line 1, column 1: the number of owners is 2.5"}};
  const test::Scratch folder;
  for (const auto& [bytes, cause] : faults) {
    CHECK_THROWS_WITH(io::read_gap(folder.write("gap", bytes)), mentions(cause));
  }
}

}  // namespace problem_file_test
