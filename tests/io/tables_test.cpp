#include <algorithm>
#include <numeric>
#include <random>
#include <string>
#include <vector>

#include "badmm/io/detail/parse_double.hpp"
#include "io/describe.hpp"
#include "io/read_tables.hpp"
#include "io/saved_forms.hpp"
#include "support/catch.hpp"

namespace tables_test {

using namespace badmm;
using namespace std::string_literals;
using test::describe;
using test::option;
using test::replaced;
using Samples = std::vector<std::pair<std::string, std::string>>;

const std::string kOwners = "van,capacity\nZoë,4.5\nB,6\n";
const std::string kPairs = "job,van,cost,size\n007,Zoë,1.5,2\n007,B,-2,2\n7 €,Zoë,3,1\n7 €,B,1400.25,1\n";
const std::string kMatrix = "job,Zoë,B,size\n007,1.5,-2,2\n7 €,3,1400.25,1\n";

io::Input read(const std::string& costs, const std::string& owners = kOwners, io::Tables tables = {},
               const std::string& sizes = "", io::Part part = {}) {
  return test::read_texts(costs, owners, std::move(tables), sizes, part);
}

std::string expected(bool matrix) {
  return "items <007> <7 €>\nowners <Zoë> <B>\neligible "s + (matrix ? "all 2" : "0 1 | 0 1") +
         "\nminimize 1.5 -2 | 3 1400.25\neach from 1 1 to 1 1\ncapacity 2 2 | 1 1 from -inf -inf to 4.5 6\n";
}

/// The same table as people and spreadsheets lay it out.
Samples layouts(const std::string& table) {
  const std::string header = table.substr(0, table.find('\n') + 1);
  const std::string body = table.substr(header.size());
  const std::string padding = std::string(std::count(header.begin(), header.end(), ','), ',') + "\n";
  const std::string semicolons = replaced(table, ",", ";");
  const std::string quotes = "\"" + replaced(replaced(table, ",", "\",\""), "\n", "\"\n\"");
  const std::string all_quoted = quotes.substr(0, quotes.size() - 1);
  std::string shouted = header;
  for (char& c : shouted) c = c >= 'a' && c <= 'z' ? static_cast<char>(c - 32) : c;
  return {{"clean", table},
          {"semicolons", semicolons},
          {"decimal commas", replaced(semicolons, ".", ",")},
          {"thousands points", replaced(replaced(semicolons, ".", ","), "1400", "1.400")},
          {"thousands spaces", replaced(replaced(semicolons, ".", ","), "1400", "1 400")},
          {"tabs", replaced(table, ",", "\t")},
          {"tabs and decimal commas", replaced(replaced(table, ",", "\t"), ".", ",")},
          {"bars", replaced(table, ",", "|")},
          {"quotes", all_quoted},
          {"quoted decimal commas", replaced(all_quoted, ".", ",")},
          {"quoted thousands and currency", replaced(all_quoted, "1400", "$1,400")},
          {"spaces", replaced(all_quoted, ",", " , ")},
          {"separator line", "sep=;\n" + semicolons},
          {"title", "Plan for May, \"draft\"\n\n" + table},
          {"padded title", "Costs and capacity" + padding + padding + table},
          {"export details", "Exported,2024-05-01\nRows,4\n\n" + table},
          {"separator rows", header + padding + body + padding + padding},
          {"trailing separators", replaced(table, "\n", ",\n")},
          {"empty first column", "," + replaced(table, "\n", "\n,")},
          {"a column of notes", replaced(header, "\n", ",note\n") + replaced(body, "\n", ",\"a,\n\"\"b\"\"\"\n")},
          {"other case and spaces in the header", replaced(shouted, ",", " ,  ") + body}};
}

TEST_CASE("tables give the same problem however they were laid out and saved") {
  const bool matrix = GENERATE(false, true);
  const Samples costs = layouts(matrix ? kMatrix : kPairs);
  const Samples owners = layouts(kOwners);
  for (std::size_t k = 0; k < costs.size(); ++k) {
    const Samples cost_forms = test::saved_forms(costs[k].second);
    const Samples owner_forms = test::saved_forms(owners[k].second);
    for (std::size_t form = 0; form < cost_forms.size(); ++form) {
      INFO(costs[k].first << ", " << cost_forms[form].first);
      CHECK(describe(read(cost_forms[form].second, owner_forms[form].second)) == expected(matrix));
    }
  }
}

TEST_CASE("ids keep their quotes, separators, line ends and any script") {
  const io::Input input = read("job,van,cost\n\"a, \"\"b\"\"\r\nc\",B,1\n5\" pipe,B,2\n=1+1,B,3\n東京,B,4\n");
  CHECK(input.item_ids == std::vector<std::string>{"a, \"b\"\nc", "5\" pipe", "=1+1", "東京"});
  const std::string utf16 = "\xFF\xFEi\0,\0B\0\n\0\x3D\xD8\x9A\xDE,\0\x31\0"s;
  CHECK(read(utf16, "van,max\nB,1\n").item_ids == std::vector<std::string>{"🚚"});
}

TEST_CASE("ids that only look alike are kept apart, with a warning") {
  for (const std::string other : {"CAFÉ 1", "Cafe\xCC\x81 1", "Café\xC2\xA0\x31", "Café 1.", "Ｃafé 1"}) {
    const io::Input input = read("job,van,cost\nCafé 1,B,1\n" + other + ",Zoë,2\n");
    CHECK(input.total_items == 2);
    CHECK_THAT(input.notes.back(),
               mentions("line 3, column 1 ('job'): the id '" + other + "' looks like 'Café 1' on line 2"));
  }
  CHECK_THAT(read(kPairs).notes.back(), !mentions("Warning"));
}

TEST_CASE("the decimal mark is the one that the table's numbers show") {
  const auto costs = [](char separator, const std::string& a, const std::string& b, const io::Tables& tables = {}) {
    const std::string table = "job;van;cost\na;B;\"" + a + "\"\nb;B;\"" + b + "\"\n";
    return test::costs_of(read(replaced(table, ";", {&separator, 1}), "van,capacity\nB,2\n", tables));
  };
  CHECK(costs(',', "1.234", "5") == "1.234 | 5");
  CHECK(costs('\t', "1.234", "5") == "1.234 | 5");
  CHECK(costs(';', "1,234", "5") == "1.234 | 5");
  CHECK(costs(';', "1.234", "0.500") == "1.234 | 0.5");
  CHECK(costs(';', "1.234", "2,5") == "1234 | 2.5");
  CHECK(costs(',', "1,234", "1,000,000") == "1234 | 1000000");
  CHECK(costs(',', "\xE2\x88\x92.5", "+1.5E+03") == "-0.5 | 1500");
  CHECK(costs(';', "-1,5e-3", "1'000 €") == "-0.0015 | 1000");
  CHECK(costs(',', "NULL", "Inf") == "inf | inf");
  CHECK(costs(',', "null", "-inf", option(&io::Tables::sense, Sense::maximize)) == "-inf | -inf");
  CHECK(costs(';', "1.234", "5", option(&io::Tables::decimal, ',')) == "1234 | 5");
  CHECK(costs(',', "1,234", "5", option(&io::Tables::decimal, '.')) == "1234 | 5");
  CHECK_THROWS_WITH(costs(';', "5", "1.234"), mentions("line 3, column 3 ('cost'): '1.234' is ambiguous"));
  CHECK_THROWS_WITH(costs(',', "1,234", "5"), mentions("'1,234' is ambiguous"));
  CHECK_THROWS_WITH(costs(';', "1.5", "2,5"), mentions("'2,5' does not fit the decimal mark '.', which line 2 uses"));
  CHECK_THROWS_WITH(costs(';', "$1", "2 €"), mentions("'2 €' is not in $"));
  for (const std::string cell : {"none", "1e999", "1 2", "1.2.3", "--1", ".", "0x10", "1e", "12%", "(5)"}) {
    CHECK_THROWS_WITH(costs(',', "1.5", cell), mentions("'" + cell + "' is not a number"));
  }
}

TEST_CASE("columns are found by their headers, by what they hold, or by name") {
  const auto note = [](const io::Input& input) { return input.notes[1].substr(input.notes[1].find(".csv: ") + 6); };
  CHECK(note(read("Weight,Unit Cost (EUR),Van ID,Job\n1,2,B,a\n")) ==
        "costs from 'Unit Cost (EUR)', owners from 'Van ID', sizes from 'Weight', items from 'Job'");
  CHECK(note(read("km,who,what\n1,B,a\n")) == "owners from 'who', items from 'what', costs from 'km'");
  CHECK(note(read("what,who,weight\na,B,1\n")) == "owners from 'who', items from 'what', costs from 'weight'");
  CHECK(note(read("job,van,km,hours\na,B,1,2\n", "van,max hours\nB,8\n")) ==
        "owners from 'van', items from 'job', sizes from 'hours', costs from 'km'");
  CHECK(note(read("job,van,cost,zip\na,B,1,2\n")) ==
        "costs from 'cost', owners from 'van', items from 'job'; not used: 'zip'");
  CHECK(describe(read(",2,1\n1,5,6\n2,7,8\n", "id,slots\n1,3\n2,4\n")) ==
        "items <1> <2>\nowners <1> <2>\neligible all 2\nminimize 6 5 | 8 7\neach from 1 1 to 1 1\n"
        "capacity 1 1 | 1 1 from -inf -inf to 3 4\n");
  const io::Tables named{.costs = {},
                         .owners = {},
                         .item_column = "b",
                         .owner_column = "a",
                         .cost_column = "d",
                         .size_column = "c",
                         .owner_id_column = "y",
                         .capacity_column = "x"};
  CHECK(describe(read("a,b,c,d,cost\n1,2,3,4,5\n", "x,y,capacity\n7,1,9\n", named)) ==
        "items <2>\nowners <1>\neligible 0\nminimize 4\neach from 1 to 1\ncapacity 3 from -inf to 7\n");
}

TEST_CASE("sizes may have a file of their own, in any order") {
  const std::string costs = GENERATE("job,van,cost\na,B,1\nb,Zoë,2\nb,B,3\n"s, "job,Zoë,B\na,1,2\nb,3,4\n"s);
  const auto sizes = [&](const std::string& file) {
    const io::Input input = read(costs, kOwners, {}, file, {1, 2});
    return test::spread(test::data_of(input).pattern, test::data_of(input).constraints[0].weights);
  };
  CHECK(sizes("job,kg\nb,5\na,6\n") == "5 5");
  CHECK(sizes("job,B,Zoë\nb,5,6\na,7,8\n") == "6 5");
  CHECK_THROWS_WITH(sizes("job,kg\nb,5\n"), mentions("sizes.csv has no row for the item 'a'"));
  CHECK_THROWS_WITH(sizes("job,kg\nb,5\na,6\nc,7\n"), mentions("line 4, column 1 ('job'): the id 'c' is not in"));
}

TEST_CASE("a fault in a table is named by its line and column") {
  const std::string top = "job,van,cost\na,B,1\n";
  const Samples faults{
      {top + "b,Zoe,2\n", "line 3, column 2 ('van'): the id 'Zoe' is not in column 'van'"},
      {top + "b,Zoe,2\n", "(did you mean 'Zoë'?)"},
      {top + "b,B,2\n\na,B,3\n", "line 5, column 1 ('job'): the pair of 'a' and 'B' is already on line 2"},
      {top + "\"b\nc\",B,2\nd,B,", "line 5, column 3 ('cost'): the cell is empty, and the file ends there"},
      {top + ",B,2\n", "line 3, column 1 ('job'): the id is empty"},
      {top + "b,B", "line 3, column 3 ('cost'): the row ends after 2 of the header's 3 columns"},
      {top + "b,B,2,5\n", "line 3, column 4: '5' lies beyond the 3 columns"},
      {top + "b,B,\"2", "line 3, column 3 ('cost'): the quote that opens this cell is never closed"},
      {top + "\"b\"c,B,2\n", "line 3, column 1 ('job'): text follows the closing quote"},
      {top + "b,B,-inf\n", "the only infinity allowed here is inf"},
      {top + "b\0,B,2\n"s, "line 3, column 2: a NUL byte"},
      {top + "\xCC\xEE\xF1\xEA\xE2\xE0,B,2\n", "line 3, column 4: the encoding is not UTF-8, UTF-16 or Windows-1252"},
      {top + "\x92\xEC\x8B\xC7\x95\x5C\x83\x41,B,2\n", "the encoding is not UTF-8"},
      {top + "Zo\xEB,Zoë,2\n", "line 3, column 3: the encoding is UTF-8 only in part"},
      {"\xFF\xFEj\0o\0b"s, "cut short in the middle of a UTF-16 character"},
      {"PK\3\4", "save the sheet as CSV"},
      {" \n,,\n", "is empty"},
      {"job,van,cost\n", "has no rows below its header"},
      {"a,B,1\nb,B,2\n", "add a header row"},
      {"b,B,2\n" + top, "line 1: this looks like data, but the header is below it"},
      {"job,van,km,kg\na,B,1,2\n",
       "any of the columns 'km', 'kg' could hold the costs; name the column with --cost-column"},
      {"job,x,cost\na,C,1\n", "stand neither in this header nor in a column"},
      {"job,Zoë,B\na,1,2\na,3,4\n", "line 3, column 1 ('job'): the id 'a' is already on line 2"},
      {"job,Zoë,B\na,1,2\nb,3,4\nTotal,4,6\n", "line 4, column 1 ('job'): this is a row of totals"},
      {"job,B\na,1\n", "there is no column for the owner 'Zoë'"},
      {"job,Zoë,B,C\na,1,2,3\n", "column 4 ('C'): this is not an owner"},
      {"job,Zoë,B,b\na,1,2,3\n", "column 4 ('b'): this owner already has column 3"}};
  for (const auto& [costs, cause] : faults) CHECK_THROWS_WITH(read(costs), mentions("costs.csv") && mentions(cause));
  CHECK(read("job,Zoë,B\nShell,1,2\nTotal,4,6\n").total_items == 2);
}

TEST_CASE("a shuffled table of several blocks comes back bit for bit") {
  constexpr Index kRows = 100'000;
  std::mt19937_64 random(7);
  std::vector<Index> order(kRows);
  std::iota(order.begin(), order.end(), 0);
  std::shuffle(order.begin(), order.end(), random);
  const auto id_of = [](Index item) { return std::string(item % 19, 'x') + std::to_string(item); };
  std::string table = "job,van,cost\n";
  std::vector<double> costs;
  for (const Index pair : order) {
    std::string digits = std::to_string(random() >> random() % 64);
    digits.insert(random() % digits.size(), ".");
    costs.push_back(io::detail::parse_double(digits).value());
    table.append(id_of(pair / 2)).append(pair % 2 == 0 ? ",Zoë," : ",B,").append(digits).append("\n");
  }
  const io::Input input = read(table);
  const detail::Pattern& pattern = test::data_of(input).pattern;
  const detail::Source& source = detail::source_of(std::get<Linear>(input.objective).coefficients());
  REQUIRE(pattern.items == kRows / 2);
  REQUIRE(pattern.pairs() == kRows);
  Index wrong = 0;
  for (Index pair = 0; pair < kRows; ++pair) {
    const Index row = input.pair_rows[pair];
    const bool right = input.item_ids[pair / 2] == id_of(order[row] / 2) &&
                       pattern.owner(pair / 2, pair % 2) == order[row] % 2 &&
                       source.at(pattern, pair / 2, pair % 2) == costs[row];
    wrong += right ? 0 : 1;
  }
  CHECK(wrong == 0);
  CHECK_THROWS_WITH(read(table + "z,B,oops\n"), mentions("line 100002, column 3 ('cost'): 'oops'"));
  // The first fault is reported, though the next block is cut into cells meanwhile.
  CHECK_THROWS_WITH(read(replaced(table, "cost\n", "cost\nz,B,oops\n") + "z,B\n"), mentions("line 2, column 3"));
}

}  // namespace tables_test
