// What spreadsheets and other programs put in a table besides ids and plain numbers.

#include <string>
#include <utility>
#include <vector>

#include "io/describe.hpp"
#include "io/read_tables.hpp"
#include "io/saved_forms.hpp"
#include "support/catch.hpp"

namespace spreadsheet_test {

using namespace badmm;
using namespace std::string_literals;
using io::Tables;
using test::describe;
using test::option;
using test::read_texts;
using test::replaced;
using Names = std::vector<std::string>;
using Samples = std::vector<std::pair<std::string, std::string>>;

const std::string kOwners = "van,capacity\nA,4\nB,6\n";
const std::string kMatrix = "job,A,B\nx,1,2\ny,3,8\n";
const std::string kDown = "van,x,y,?\nA,1,3,4\nB,2,8,10\n";

std::string costs(const std::string& table, const Tables& tables = {}) {
  return test::costs_of(read_texts(table, kOwners, tables));
}

Tables ignoring(const std::string& column) { return option(&Tables::ignored_columns, Names{column}); }

TEST_CASE("the dash of an accounting format is 0, and a typed one is a blank") {
  for (const std::string row : {"x, -   , 30.00 ", "x,\" -   \",\" 30.00 \"", "x, $-   , $30.00 ", "x, $ - , $   30 ",
                                "x, -   € , 30 € ", "x,£-,£30", "x, -     ,\" 30,00   \"", "x, -  , 30.0 "}) {
    INFO(row);
    CHECK(costs("job,A,B\n" + row + "\n") == "0 30");
    CHECK(costs("job, A , B \n" + row) == "0 30");
  }
  for (const std::string table : {"job,A,B\nx,-, 30.00 \n", "job, A, B\nx, -, 30\n", "job , A , B\nx , - , 30\n",
                                  "job | A   | B\nx   | -   | 30.00 \n", "job,A,B\nx,-   ,30\n"}) {
    INFO(table);
    CHECK(costs(table) == "inf 30");
  }
  for (const std::string row : {"x, - , 30 ", "x, - , 30.00 ", "x, -   ,30"}) {
    CHECK_THROWS_WITH(costs("job,A,B\n" + row + "\n"),
                      mentions("line 2, column 2 ('A'): this dash") && mentions("write 0 or leave the cell empty"));
  }
  CHECK(costs("job,A,B\nx, 0 , 30 \ny,  , 30 \n") == "0 30 | inf 30");
  CHECK_THAT(describe(read_texts(kMatrix, "van,capacity\nA, -   \nB, 6.00 \n")), mentions("to 0 6"));
}

TEST_CASE("totals are neither items nor owners") {
  for (const std::string label : {"Grand Total", "Total Result", "All", "Gesamtergebnis", "Total général", "TOTAL",
                                  "Sum", "Total cost", "Total (EUR)", "Overall"}) {
    INFO(label);
    const std::string row = label + ",4,10\n";
    CHECK_THROWS_WITH(costs(kMatrix + row), mentions("line 4, column 1 ('job'): this is a row of totals"));
    CHECK_THROWS_WITH(costs(kMatrix + row + "capacity,4,6\n"), mentions("row of totals"));
    CHECK_THROWS_WITH(costs(replaced(kMatrix, "x,", row + "x,")), mentions("line 2, column 1"));
    CHECK_THROWS_WITH(costs(kMatrix + label + ",2,5\n"), mentions("row of totals"));
    CHECK_THROWS_WITH(read_texts(kMatrix, kOwners + label + ",10\n"), mentions("row of totals"));
    CHECK_THROWS_WITH(costs("job,van,cost\nx,A,1\ny,A,3\ny,B,8\n" + replaced("?,A,4\n?,B,8\n", "?", label)),
                      mentions("line 5, column 1 ('job'): this is a row of totals"));
    for (const std::string& table : {replaced(kDown, "?", label), "job,A,B," + label + "\nx,1,2,3\ny,3,8,11\n"}) {
      CHECK_THROWS_WITH(costs(table), mentions("'" + label + "'") && mentions("--ignore-column"));
      CHECK(costs(table, ignoring(label)) == "1 2 | 3 8");
    }
  }
  CHECK_THROWS_WITH(costs("job,van,cost\nx,A,1\nGrand Total,,1\n"), mentions("row of totals"));
  CHECK_THROWS_WITH(costs(kMatrix + "Grand Total,1,2\n"), mentions("row of totals"));
  CHECK_THROWS_WITH(costs(kMatrix + "East Total,4,10\nz,5,5\nw,1,1\n"), mentions("line 4, column 1"));
  CHECK_THROWS_WITH(read_texts(",A,B,All,demand\nx,1,2,3,1\nsupply,4,6,10,\n", "", option(&Tables::split, true)),
                    mentions("--ignore-column 'All'"));
}

TEST_CASE("an item may have a name that totals have too") {
  for (const std::string label : {"Total", "Total Wine", "ALL", "All Saints", "Lab result"}) {
    INFO(label);
    CHECK(costs(kMatrix + label + ",7,1\n") == "1 2 | 3 8 | 7 1");
    CHECK(costs("job,A,B\nx,5,5\ny,5,5\n" + label + ",5,5\n") == "5 5 | 5 5 | 5 5");
  }
  CHECK(costs(replaced(kDown, "?", "z")) == "1 2 | 3 8 | 4 10");
  const std::string sheet = ",x,y,Total supply\nA,1,3,4\nB,2,2,6\nTotal demand,3,5,\n";
  CHECK(read_texts(sheet, "", option(&Tables::split, true)).item_ids == Names{"x", "y"});
}

TEST_CASE("amounts that are no plain numbers are not dropped as text is") {
  const Samples tables{{"job,van,cost,FTE\nx,A,1,?\nx,B,2,?\n", kOwners},
                       {"job,A,B,FTE\nx,1,2,?\n", kOwners},
                       {"van,x,FTE\nA,1,?\nB,2,?\n", kOwners},
                       {"job,A,B\nx,1,2\n", "van,capacity,FTE\nA,4,?\nB,6,?\n"}};
  for (const auto& [cost_table, owner_table] : tables) {
    const auto read = [&, pair = std::pair(cost_table, owner_table)](const std::string& cell, const Tables& options) {
      return test::costs_of(read_texts(replaced(pair.first, "?", cell), replaced(pair.second, "?", cell), options));
    };
    for (const std::string cell : {"50%", "12.5 %", "1:30", "01:30:00", "(3)", "$(3.00)", "1/2", "<5", "12 kg", "3h",
                                   "1h 30m", "CHF 12", "₹12", "12 crates", "0 days 01:30:00", "5-"}) {
      INFO(cost_table << cell);
      CHECK_THROWS_WITH(read(cell, {}), mentions("'FTE'") && mentions("--ignore-column"));
      CHECK(read(cell, ignoring("FTE")) == "1 2");
    }
    for (const std::string cell :
         {"2024-05-01", "1/5/2024", "1.5.2024", "555-1234", "12 Main St", "A12", "M3", "12B"}) {
      INFO(cost_table << cell);
      CHECK(read(cell, {}) == "1 2");
    }
  }
  const std::string numbered = "customer,van,cost,FTE\n3,A,1,50%\n3,B,2,50%\n8,A,3,80%\n";
  CHECK_THROWS_WITH(costs(numbered), mentions("'FTE'): this column would not be used"));
  CHECK_THROWS_WITH(costs(replaced(numbered, "customer", "trainee")), mentions("--item-column"));
  const Tables sized = option(&Tables::size_column, "FTE");
  CHECK_THROWS_WITH(costs("job,A,B,FTE\nx,1,2,50%\n", sized), mentions("'50%' is not a number as it stands"));
  CHECK_THAT(describe(read_texts("job,A,B,FTE\nx,1,2,0.5\n", kOwners, sized)), mentions("capacity 0.5 0.5"));
  CHECK(read_texts("time,A,B\n9:00,1,2\n9:30,3,4\n", kOwners).item_ids == Names{"9:00", "9:30"});
}

TEST_CASE("a mark before a final zero, beside a number with none, may set off thousands") {
  for (const std::string table :
       {"job\tA\tB\nx\t1.200\t950\n", "job,van,cost\nx,A,1.200\nx,B,950\n", "van\tx\nA\t1.200\nB\t950\n"}) {
    CHECK_THROWS_WITH(costs(table), mentions("'1.200' is ambiguous") && mentions("',' makes it 1200"));
    CHECK(costs(table, option(&Tables::decimal, ',')) == "1200 950");
    CHECK(costs(table, option(&Tables::decimal, '.')) == "1.2 950");
  }
  CHECK_THROWS_WITH(costs("job;A;B\nx;1,200;950\n"), mentions("'.' makes it 1200"));
  CHECK(costs("job\tA\tB\nx\t1.200\t950.000\n") == "1.2 950");
  CHECK(costs("job,A,B,size\nx,1.200,3.500,950\n") == "1.2 3.5");
}

TEST_CASE("a binary format is named, and text that starts as one does is read") {
  for (const auto& [start, what] : Samples{{"PAR1\x15\x04", "a Parquet file, not text; convert it to CSV"},
                                           {"ARROW1", "an Arrow or Feather file"},
                                           {"\x89HDF\r\n", "an HDF5 file"},
                                           {"SQLite format 3", "an SQLite database"},
                                           {"\x80\x05", "a Python pickle"},
                                           {"\xFD\x37zXZ", "compressed with xz; unpack it"},
                                           {"BZh9", "compressed with bzip2"}}) {
    CHECK_THROWS_WITH(costs(start + "\0\0"s), mentions("costs.csv is " + what) && !mentions("damaged"));
  }
  CHECK(costs("PAR1,A,B\nx,1,2\n") == "1 2");
  CHECK(costs("ORCID,A,B\nx,1,2\n") == "1 2");
}

}  // namespace spreadsheet_test
