// What the columns of people's tables mean. tables_test.cpp covers how their text is cut into cells.

#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "io/describe.hpp"
#include "io/read_tables.hpp"
#include "io/saved_forms.hpp"
#include "support/catch.hpp"

namespace short_form_test {

using namespace badmm;
using io::Tables;
using test::describe;
using test::option;
using test::read_texts;
using test::replaced;
using Names = std::vector<std::string>;
using Samples = std::vector<std::pair<std::string, std::string>>;

const std::string kOwners = "van,capacity\nA,4\nB,6\n";
const std::string kMatrix = "job,A,B\nx,1,2\ny,3,4\nz,5,6\n";
const std::string kPairs = "job,van,cost\nx,A,1\nx,B,2\ny,A,3\n";
const Tables kSplit = option(&Tables::split, true);

/// The constraint's line of `describe`, from its limits on.
std::string limits(const std::string& owners, const Tables& tables = {}) {
  const std::string all = describe(read_texts(kMatrix, owners, tables));
  return all.substr(all.rfind(" from ") + 6, all.size() - all.rfind(" from ") - 7);
}

Tables ignoring(const std::string& column) { return option(&Tables::ignored_columns, Names{column}); }

TEST_CASE("row numbers are not taken for ids") {
  const std::string head = GENERATE("", "Unnamed: 0", "index", "...1", "row");
  const std::string plain = describe(read_texts("customer,depot,cost\n7,0,1\n7,1,5\n8,0,2\n", "depot,max\n1,3\n0,0\n"));
  const std::string owners = head + ",depot,max\n0,1,3\n1,0,0\n";
  CHECK(describe(read_texts(head + ",customer,depot,cost\n0,7,0,1\n1,7,1,5\n4,8,0,2\n", owners)) == plain);
  CHECK(describe(read_texts(head + ",kunde,lager,km\n0,7,0,1\n1,7,1,5\n4,8,0,2\n", owners)) == plain);
  CHECK(describe(read_texts("," + head + ",customer,depot,cost\n0,3,7,0,1\n1,4,7,1,5\n2,9,8,0,2\n", owners)) == plain);
  CHECK(read_texts(head + ",kunde,van,cost\n0.0,7.0,A,1\n1.0,7.0,B,2\n", kOwners).item_ids == Names{"7.0"});
  CHECK(read_texts(head + ",shop,A,B\n0,9,1,2\n1,4,3,4\n", kOwners).item_ids == Names{"9", "4"});
}

TEST_CASE("row numbers are the ids where nothing else can be") {
  CHECK(read_texts(",A,B\n3,1,2\n5,3,4\n", kOwners).item_ids == Names{"3", "5"});
  CHECK(read_texts(",van,km\n3,A,1\n3,B,2\n5,A,3\n", kOwners).item_ids == Names{"3", "5"});
  CHECK(read_texts("job,0,1\nx,1,2\n", ",slots\n0,5\n1,3\n").owner_ids == Names{"0", "1"});
  CHECK(read_texts(",X,Y\n1,1,5\n2,2,6\n", "van,max\nX,1\nY,1\n").item_ids == Names{"1", "2"});
  CHECK(read_texts(",n,A,B\n0,9,1,2\n1,4,3,4\n", kOwners, option(&Tables::item_column, "1", ignoring("n"))).item_ids ==
        Names{"0", "1"});
}

TEST_CASE("two columns that could both be the ids are refused") {
  CHECK_THROWS_WITH(read_texts(",C,A,B\n0,9,1,2\n1,4,3,4\n", kOwners), mentions("--item-column"));
  CHECK_THROWS_WITH(read_texts("id,customer,van,cost\n1,7,A,1\n2,7,B,2\n", kOwners), mentions("--item-column"));
  CHECK_THROWS_WITH(read_texts("job,1,2\nx,1,2\n", "id,depot,max\n1,2,3\n2,1,0\n"), mentions("--owner-id-column"));
  CHECK_THROWS_WITH(read_texts("job,0,1\nx,1,2\n", ",max,nummer2\n0,3,1\n1,0,0\n"), mentions("--owner-id-column"));
}

TEST_CASE("items may be headed by the word that the capacity counts") {
  const std::string owners = "van,Max students\nA,4\nB,6\n";
  CHECK(read_texts("students,A,B\nAri,1,2\nBex,3,4\n", owners).item_ids == Names{"Ari", "Bex"});
  CHECK(read_texts("students,van,cost\nAri,A,1\nAri,B,2\n", owners).item_ids == Names{"Ari"});
  CHECK_THAT(describe(read_texts("group,students,A,B\nx,3,1,2\n", owners)), mentions("capacity 3 3"));
  const std::string numbered = "students,A,B\n7,1,2\n9,3,4\n";
  CHECK_THROWS_WITH(read_texts(numbered, owners), mentions("--item-column"));
  CHECK(read_texts(numbered, owners, option(&Tables::item_column, "students")).item_ids == Names{"7", "9"});
}

TEST_CASE("free text is not taken for the ids of numbered items") {
  const std::string table = "trainee,van,minutes,route\n3,A,1,?\n3,B,2,bus\n8,A,3,tram\n8,B,4,!\n";
  const auto with = [&](const std::string& first, const std::string& last) {
    return replaced(replaced(table, "?", first), "!", last);
  };
  for (const auto& [first, last] : Samples{{"walk", "ferry"}, {"", ""}, {"tram", "bus"}}) {
    CHECK(read_texts(with(first, last), kOwners).item_ids == Names{"3", "8"});
    CHECK(read_texts(with(first, last), kOwners, option(&Tables::cost_column, "minutes")).item_ids == Names{"3", "8"});
  }
  const Tables named = option(&Tables::item_column, "trainee");
  for (const std::string& unclear :
       {with("walk", "walk"), std::string("route,trainee,van,cost\np,3,A,1\nq,3,B,2\nr,8,A,3\n")}) {
    CHECK_THROWS_WITH(read_texts(unclear, kOwners), mentions("--item-column") && !mentions("--ignore-column"));
    CHECK(read_texts(unclear, kOwners, named).item_ids == Names{"3", "8"});
  }
  std::string by_owner = "turn,who,van,cost\n";
  for (int row = 0; row < 120; ++row) {
    by_owner += detail::text(row % 60, ",p", row % 110, row < 60 ? ",A,1\n" : ",B,1\n");
  }
  CHECK_THROWS_WITH(read_texts(by_owner, kOwners), mentions("'turn', 'who' could hold the items"));
  CHECK(read_texts("trainee,A,B,notes\n3,1,2,late\n8,3,4,new\n", kOwners).item_ids == Names{"3", "8"});
}

TEST_CASE("least loads are found by their header, and minutes are not taken for them") {
  for (const std::string header : {"min,max", "min students,max students", "cap_min,cap_max", "Minimum,Capacity",
                                   "at least,at most", "lower,upper", "jobs (min),jobs (max)", "minLoad,slots"}) {
    INFO(header);
    CHECK(limits("van," + header + "\nA,1,4\nB,,6\n") == "1 -inf to 4 6");
  }
  CHECK(limits("van,min students\nA,1\nB,2\n") == "1 2 to inf inf");
  for (const std::string header : {"capacity (min)", "max mins", "minutes", "shift time min", "supply"}) {
    INFO(header);
    CHECK(limits("van," + header + "\nA,1\nB,5\n") == "-inf -inf to 1 5");
  }
  const Tables exact = option(&Tables::min_column, "need", option(&Tables::capacity_column, "need"));
  CHECK(limits("van,need\nA,1\nB,5\n", exact) == "1 5 to 1 5");
  // The three items fill these, whichever limit they are.
  CHECK(limits("van,need\nA,1\nB,2\n") == "-inf -inf to 1 2");
  CHECK_THROWS_WITH(limits("van,min,max\nA,1,4\nB,7,6\n"), mentions("the least load of 'B' is 7, above its capacity"));
}

TEST_CASE("a column that might change the problem is used, named or refused") {
  for (const std::string header : {"required", "taken", "hours per day", "min per team", "fixed cost", "max hours",
                                   "min rating", "active", "untergrenze"}) {
    INFO(header);
    const std::string owners = "van,capacity," + header + "\nA,4,1\nB,6,0\n";
    CHECK_THROWS_WITH(limits(owners), mentions("'" + header + "'") && mentions("--ignore-column"));
    CHECK(limits(owners, ignoring(header)) == "-inf -inf to 4 6");
  }
  CHECK_THROWS_WITH(limits("van,required\nA,1\nB,1\n"), mentions("--capacity-column or --min-column"));
  CHECK_THROWS_WITH(limits("van,min jobs,max hours\nA,1,8\nB,1,8\n"), mentions("in the unit of 'max hours'"));
  CHECK_THROWS_WITH(limits("van,von,bis\nA,1,4\nB,1,6\n", option(&Tables::capacity_column, "bis")),
                    mentions("--min-column"));
  CHECK_THROWS_WITH(limits("van,rate\nA,1\nB,1\n"), mentions("--capacity-column"));
  CHECK(limits("van,capacity,lat,lon,zip,driver,built\nA,4,1,2,3,Al,1999\nB,6,1,2,3,Bo,2004\n") == "-inf -inf to 4 6");

  const auto with = [](const std::string& header, const std::string& cell) {
    return replaced(replaced(kPairs, "\n", "," + cell + "\n"), "cost," + cell, "cost," + header);
  };
  for (const auto& [header, cell] :
       Samples{{"kg", "2"}, {"hours", "2"}, {"extra cost", "1"}, {"allowed", "yes"}, {"min", "1"}}) {
    CHECK_THROWS_WITH(read_texts(with(header, cell), kOwners),
                      mentions("'" + header + "'") && mentions("might change"));
    CHECK(describe(read_texts(with(header, cell), kOwners, ignoring(header))) == describe(read_texts(kPairs, kOwners)));
  }
  for (const auto& [header, cell] : Samples{{"note", "late"}, {"zip", "1011"}, {"distance", "3"}, {"capacity", "4"}}) {
    CHECK(describe(read_texts(with(header, cell), kOwners)) == describe(read_texts(kPairs, kOwners)));
  }
  CHECK_THAT(describe(read_texts(with("weight of order", "2"), kOwners)), mentions("capacity 2 2 | 2 "));
  CHECK_THROWS_WITH(read_texts(with("weight", "2"), "van,max jobs\nA,1\nB,1\n"), mentions("seems to count items"));
  CHECK_THROWS_WITH(read_texts(kPairs, kOwners, ignoring("kg")), mentions("no table has a column 'kg'"));
}

TEST_CASE("a blank cost forbids the pair, and is counted") {
  const std::string blank = GENERATE("", "NA", "NaN", "nan", "-", "#N/A", "n/a", "<NA>", "\xE2\x80\x93");
  const auto read = [&](const std::string& costs, const std::string& sizes = "") {
    return read_texts(replaced(costs, "?", blank), kOwners, {}, replaced(sizes, "?", blank));
  };
  const io::Input input = read("job,A,B\nx,?,2\ny,?,4\nz,5,?");
  CHECK(test::costs_of(input) == "inf 2 | inf 4 | 5 inf");
  CHECK(input.notes.back() == "3 costs are blank, so those pairs are forbidden.");
  CHECK(test::costs_of(read("job,A,B\nx,?,2\n")) == "inf 2");
  CHECK(test::costs_of(read("job,van,cost,size\nx,A,?,?\nx,B,2,1\n")) == "inf 2");
  CHECK_THAT(describe(read("job,A,B\nx,?,2\n", "job,A,B\nx,?,3\n")), mentions("capacity 0 3"));
  CHECK_THROWS_WITH(read("job,A,B\nx,1,2\n", "job,A,B\nx,?,3\n"), mentions("the size of 'x' at 'A' is blank"));
  CHECK_THROWS_WITH(read("job,A,B,size\nx,1,2,?\ny,1,2,1\n"), mentions("line 2, column 4 ('size'): the cell is empty"));
  CHECK_THROWS_WITH(limits("van,max\nA,1\nB," + blank + "\n"), mentions("or null for no limit"));
}

TEST_CASE("a matrix is read either way round, and with units in its labels") {
  const std::string plain = describe(read_texts(kMatrix, kOwners));
  for (const std::string costs :
       {"van,x,y,z\nA,1,3,5\nB,2,4,6\n", ",x,y,z\nB,2,4,6\nA,1,3,5\n", ",who,x,y,z\n0,A,1,3,5\n1,B,2,4,6\n",
        "van,x,y,z,capacity\nA (EUR),1,3,5,4\nB (EUR),2,4,6,6\n", "job,A (EUR),B (EUR)\nx,1,2\ny,3,4\nz,5,6\n",
        "job,cost_A,cost_B\nx,1,2\ny,3,4\nz,5,6\n", "job,A,B\nx,1,2\ny,3,4\nz,5,6\nCapacity,4,6\n",
        ",cost,cost\nvan,A,B\njob,,\nx,1,2\ny,3,4\nz,5,6\n"}) {
    INFO(costs);
    CHECK(describe(read_texts(costs, kOwners)) == plain);
  }
  const std::string down = "van,x,y,z\nA,1,3,5\nB,2,4,6\n";
  CHECK_THAT(describe(read_texts(down + "size,7,8,9\n", kOwners)), mentions("capacity 7 7 | 8 8 | 9 9"));
  CHECK_THAT(describe(read_texts(down, kOwners, {}, "van,z,y,x\nB,1,2,3\nA,4,5,6\n", {1, 2})),
             mentions("capacity 4 1 "));
  CHECK(test::costs_of(read_texts("job,St..Paul,New.York\nx,1,2\n", "van,max\nNew York,1\nSt. Paul,1\n")) == "2 1");
  CHECK(test::costs_of(read_texts("job,X2,X1\nx,1,2\n", "van,max\n1,1\n2,1\n")) == "2 1");

  for (const auto& [costs, cause] : Samples{{"job,A (EUR),B (USD)\nx,1,2\n", "all must be in one unit"},
                                            {"van,x,y\nA,1,2\nC,3,4\n", "the id 'C' is not in"},
                                            {"van,x,y\nA,1,2\n", "no row for the owner 'B'"},
                                            {"van,x,Total\nA,1,1\nB,3,3\n", "'Total'): this column would not be used"},
                                            {"van,x,max\nA,1,4\nB,3,5\n", "gives 'B' a limit of 5, but"},
                                            {"van,x,x\nA,1,4\nB,3,5\n", "this item already has column 2"},
                                            {down + "Demand,7,8,9\n", "--split"},
                                            {kMatrix + "Demand,7,8\n", "--split"}}) {
    CHECK_THROWS_WITH(read_texts(costs, kOwners), mentions(cause));
  }
}

TEST_CASE("a matrix with the owners' ids on both sides is read only where both ways agree") {
  const std::string owners = "van,max\n0,1\n1,2\n";
  CHECK(test::costs_of(read_texts("job,0,1\n0,1,2\n1,3,4\n", owners)) == "1 2 | 3 4");
  CHECK(test::costs_of(read_texts("van,0,1\n0,1,2\n1,2,4\n", owners)) == "1 2 | 2 4");
  CHECK(test::costs_of(read_texts("van,0,1,2\n0,1,2,3\n1,4,5,6\n", owners)) == "1 4 | 2 5 | 3 6");
  const std::string square = "van,0,1\n0,1,2\n1,3,4\n";
  CHECK_THROWS_WITH(read_texts(square, owners), mentions("--owner-column") && mentions("--item-column"));
  CHECK(test::costs_of(read_texts(square, owners, option(&Tables::owner_column, "van"))) == "1 3 | 2 4");
  CHECK(test::costs_of(read_texts(square, owners, option(&Tables::item_column, "van"))) == "1 2 | 3 4");
  CHECK_THROWS_WITH(read_texts("shop,Mill,Dock\n1,1,2\n2,3,4\n", "id,name,max\n1,Mill,1\n2,Dock,1\n"),
                    mentions("--owner-"));
}

TEST_CASE("words for scores and a missing header are named as the cause") {
  for (const std::string costs :
       {"van,paper,bid\nA,7,eager\nB,7,keen\n", "van,paper,view\nA,7,eager\nB,7,keen\nA,8,keen\n",
        "job,van,score\nx,A,eager\n", "job,A,B\nx,eager,keen\n"}) {
    CHECK_THROWS_WITH(read_texts(costs, kOwners), mentions("'eager' is not a number") && !mentions("--"));
  }
  for (const std::string costs : {"0.5,1.5\n2,3\n", "x,1,2\ny,3,4\n", "A,1,3,5\nB,2,4,6\n", "x,A,1,2\ny,A,3,4\n"}) {
    CHECK_THROWS_WITH(read_texts(costs, kOwners), mentions("add a header row") && !mentions("--"));
  }
  CHECK_THROWS_WITH(read_texts(kMatrix, "A,1,4\nB,1,6\n"), mentions("add a header row"));
  CHECK_THROWS_WITH(read_texts("S1,1,2\nS2,2,1\n", "van,max\n1,1\n2,1\n"), mentions("header row seems to be missing"));
}

TEST_CASE("split shipments come from two tables or from one sheet") {
  const std::string expected =
      "items <x> <y>\nowners <A> <B>\neligible all 2\nminimize 3 6 | 15 20\neach from 1 1 to 1 1\n"
      "capacity 3 3 | 5 5 from -inf -inf to 4 6\n";
  CHECK(describe(read_texts("shop,A,B,demand\nx,1,2,3\ny,3,4,5\n", kOwners, kSplit)) == expected);
  for (const std::string sheet :
       {",x,y,SUPPLY\nA,1,3,4\nB,2,4,6\nDEMAND,3,5,\n", "from/to,x,y,Supply (t)\nA,1,3,4\nB,2,4,6\nDemand,3,5",
        ",A,B,demand\nx,1,2,3\ny,3,4,5\nsupply,4,6,8\n", ",capacity,x,y\ndemand,,3,5\nA,4,1,3\nB,6,2,4\n"}) {
    INFO(sheet);
    CHECK(describe(read_texts(sheet, "", kSplit)) == expected);
    CHECK(describe(read_texts(sheet, kOwners, kSplit)) == expected);
    CHECK_THROWS_WITH(read_texts(sheet, ""), mentions("--split"));
  }
  CHECK(test::costs_of(read_texts("job,van,cost,qty\nx,A,1,3\nx,B,2,3\n", kOwners, kSplit)) == "3 6");
  CHECK_THROWS_WITH(read_texts("job,van,cost,qty\nx,A,1,3\nx,B,2,4\n", kOwners, kSplit),
                    mentions("'x' has both 3 and 4"));
  CHECK_THROWS_WITH(read_texts(kMatrix, kOwners, kSplit), mentions("needs each item's amount"));
  CHECK_THROWS_WITH(read_texts(kMatrix, "", kSplit), mentions("no row or column is headed 'supply'"));
}

TEST_CASE("optional items get a penalty that no saving makes up for, the same in every part") {
  const Tables optional = option(&Tables::optional, true);
  const auto penalty = [&](const std::string& costs, io::Part part = {}) {
    return detail::source_of(read_texts(costs, kOwners, optional, "", part).each_item.missing_penalty()).constant;
  };
  const std::string sized = "job,A,B,size\nx,-5,20,1\ny,30,,2\nz,1,1,3\n";
  CHECK(penalty(sized) > 25 + 30 + 1);
  CHECK(penalty(sized, {2, 3}) == penalty(sized));
  CHECK(penalty("job,A,B\nx,0,0\n") > 0);
  CHECK_THROWS_WITH(penalty("job,A,B\nx,1,1e30\n"), mentions("leave them blank"));
  const io::Input gains = read_texts(sized, kOwners, option(&Tables::sense, Sense::maximize, optional));
  CHECK((!gains.most_items_first && describe(gains).find("each from 0 0 0 to 1 1 1") != std::string::npos));
}

}  // namespace short_form_test
