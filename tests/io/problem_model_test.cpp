// The keys of a problem file for penalties, groups, caps, curvature and distances.

#include <string>
#include <utility>
#include <vector>

#include "badmm/io/output.hpp"
#include "badmm/io/problem_file.hpp"
#include "io/describe.hpp"
#include "io/scratch.hpp"
#include "support/catch.hpp"

namespace problem_model_test {

using namespace badmm;
using Names = std::vector<std::string>;

const std::string kLinear = R"("objective": {"type": "linear", "coefficients": {"pairs": [[1, 2], [3, 4], [5, 6]]}})";
const std::string kTables =
    R"("tables": {"items": {"file": "i.csv", "id": "pupil"}, "owners": {"file": "o.csv", "id": "class"}})";

struct Folder : test::Scratch {
  Folder() {
    write("i.csv", "pupil,sex,year,set,x,y,cost (EUR)\na,m,2025,2,0,0,1\nb,f,2024,0,3,4,NA\nc,m,2025,0,6,8,\n");
    write("o.csv", "class,site,boys,girls,x,y\nP,north,1,2,0,0\nQ,south,3,4,3,0\n");
  }
  [[nodiscard]] io::Input read(const std::string& keys, io::Part part = {}) const {
    return io::read_problem(write("problem.json", "{" + keys + "}"), part);
  }
  [[nodiscard]] io::Input constrained(const std::string& keys, io::Part part = {}) const {
    return read(kLinear + "," + kTables + R"(, "constraints": [{"name": "a", )" + keys + "}]", part);
  }
};

std::string all_of(const Eigen::VectorXd& values) { return test::joined(values.size(), values); }
const detail::Constraint& first_of(const io::Input& input) { return test::data_of(input).constraints[0]; }

TEST_CASE("limits under item groups run owner by owner, then group by group") {
  const Folder folder;
  for (const auto& [limit, expected] :
       std::vector<std::pair<std::string, std::string>>{{"5", "5 5 5 5"},
                                                        {R"({"groups": [1, null]})", "1 inf 1 inf"},
                                                        {R"({"groups": {"f": 2, "m": 1}})", "1 2 1 2"},
                                                        {R"({"owners": [[1, 2], [3, 4]]})", "1 2 3 4"},
                                                        {R"({"owners": ["boys", "girls"]})", "1 2 3 4"},
                                                        {R"({"owners": "boys"})", "1 1 3 3"}}) {
    const io::Input input = folder.constrained(
        detail::text(R"("item_groups": {"items": "sex"}, "max": )", limit, R"(, "penalty": )", limit));
    CHECK(all_of(first_of(input).high) == expected);
    CHECK(all_of(first_of(input).penalty) == expected);
    CHECK(input.group_ids.at("a") == Names{"m", "f"});
  }
}

TEST_CASE("every part has all the groups, and its own items' ones") {
  const Folder folder;
  folder.save<std::int64_t>("g.npy", {2, 0, 0});
  for (const std::string source : {"[2, 0, 0]", R"("g.npy")", R"("set")"}) {
    const io::Input input = folder.constrained(R"("max": 1, "item_groups": {"items": )" + source + "}", {1, 2});
    CHECK(first_of(input).group_count == 3);
    CHECK(test::spread(test::data_of(input).pattern, first_of(input).groups) == "0 0");
    CHECK(input.group_ids.empty());
  }
  CHECK(first_of(folder.constrained(R"("item_groups": {"items": [0, 1, 0]}, "max": {"groups": [1, 2, 3]})"))
            .group_count == 3);
  CHECK(folder.constrained(R"("item_groups": {"items": "year"}, "min": 1)").group_ids.at("a") == Names{"2024", "2025"});
}

TEST_CASE("owner groups have one total each") {
  const io::Input input =
      Folder().constrained(R"("owner_groups": {"owners": "site"}, "equal": {"groups": [1, 2]}, "penalty": 3)");
  CHECK(*first_of(input).owner_groups == std::vector<std::int32_t>{0, 1});
  CHECK(all_of(first_of(input).low) + ", " + all_of(first_of(input).penalty) == "1 2, 3 3");
  CHECK(input.group_ids.at("a") == Names{"north", "south"});
}

TEST_CASE("caps, curvature, item penalties and a linear part are cut to the part") {
  const Folder folder;
  const io::Input input =
      folder.read(R"("objective": {"type": "linear", "coefficients": 1, "curvature": {"pairs": [[1, 2], [3, 4]]}},
    "pair_max": {"items": [1, 0.5]}, "each_item": {"min": 1, "penalty": {"items": [7, null]}})",
                  {1, 2});
  CHECK(test::spread(input, std::get<Linear>(input.objective).pair_curvature()) == "3 4");
  CHECK(test::spread(test::data_of(input).pattern, test::data_of(input).pair_max) == "0.5 0.5");
  CHECK(test::spread(input, input.each_item.missing_penalty()) == "inf inf");

  const io::Input curved =
      folder.read(kTables + R"(, "objective": {"type": "quadratic", "weights": 1, "coefficients": {"items": "cost"}})");
  CHECK(test::spread(curved, std::get<Quadratic>(curved.objective).coefficients()) == "1 1 | inf inf | inf inf");
  CHECK(curved.notes == Names{"2 costs are blank, so those pairs are forbidden."});
}

TEST_CASE("distances come from arrays or from columns") {
  const Folder folder;
  const auto costs = [&](const std::string& keys, const std::string& more = R"("format": 1)", io::Part part = {}) {
    return test::costs_of(
        folder.read(more + R"(, "objective": {"type": "linear", "coefficients": {"distance": {)" + keys + "}}}", part));
  };
  const std::string arrays = R"("items": [[0, 0], [3, 4]], "owners": [[0, 0], [3, 0]], )";
  CHECK(costs(arrays + R"("metric": "euclidean")") == "0 3 | 5 4");
  CHECK(costs(arrays + R"("metric": "dot", "times": {"items": [1, 2]})", R"("format": 1)", {1, 2}) == "0 18");
  CHECK(costs(R"("items": ["x", "y"], "owners": ["x", "y"], "metric": "squared_euclidean")", kTables) ==
        "0 9 | 25 16 | 100 73");
  CHECK(costs(R"("items": [1, 5], "owners": [2], "metric": "euclidean")") == "1 | 3");
  CHECK_THROWS_WITH(costs(arrays + R"("metric": "euclidian")"), mentions("distance.metric: unknown value"));
  CHECK_THROWS_WITH(costs(R"("items": [[1, 5]], "owners": [2], "metric": "dot")"),
                    mentions("coefficients.distance: ") && mentions("have 2 coordinates"));
}

TEST_CASE("a bad penalty or group is named by its key") {
  const Folder folder;
  for (const auto& [keys, cause] : std::vector<std::pair<std::string, std::string>>{
           {R"("max": 1, "penalty": -1)", "constraints[0].penalty: "},
           {R"("max": {"groups": [1]})", "constraints[0].max: there are no groups"},
           {R"("max": 1, "item_groups": {"owners": [0, 1]})", R"(item_groups: expected {"items": ...})"},
           {R"("max": 1, "item_groups": {"items": [0, -1, 0]})", "item_groups.items: the group of item 1 is -1"},
           {R"("max": 1, "item_groups": {"items": [0, 0.5, 0]})", "the group of item 1 is 0.5"},
           {R"("max": 1, "item_groups": {"items": [0, 1]})", "needs (3,)"},
           {R"("max": 1, "item_groups": {"items": [0, 0, 2e9]})", "groups would need"},
           {R"("max": {"groups": [1, 1]}, "item_groups": {"items": [0, 0, 2]})",
            "item 2 is 2, but must be a whole number from 0 to 1"},
           {R"("max": {"groups": {"m": 1}}, "item_groups": {"items": "sex"})", "the key 'f' is missing"},
           {R"("max": {"groups": {"m": 1, "f": 1, "x": 1}}, "item_groups": {"items": "sex"})", "there is no group 'x'"},
           {R"("max": {"owners": [1, 2]}, "owner_groups": {"owners": [0, 1]})",
            R"(max: expected a number or {"groups")"},
           {R"("max": 1, "owner_groups": {"owners": [0, 1]}, "over": "all_owners")", "cannot be combined"},
           {R"("max": 1, "owner_groups": {"owners": [0, 1]}, "item_groups": {"items": "sex"})", "but not both"}}) {
    CHECK_THROWS_WITH(folder.constrained(keys), mentions(cause));
  }
}

TEST_CASE("a warm start follows owners and groups by their names") {
  const Folder folder;
  const std::string keys =
      R"("item_groups": {"items": "sex"}, "max": 1}, {"name": "b", "owner_groups": {"owners": "site"}, "max": 2)";
  Result result;
  result.prices.constraints = {{"a", Eigen::Vector4d(1, 2, 3, 4)}, {"b", Eigen::Vector2d(5, 6)}};
  io::write_output(folder / "out", folder.constrained(keys), result);
  folder.write("i.csv", "pupil,sex\nb,f\na,m\nc,x\n");
  folder.write("o.csv", "class,site\nQ,south\nR,east\n");
  const Prices prices = io::read_prices(folder / "out", folder.constrained(keys)).value();
  CHECK(all_of(prices.constraints.at("a")) == "4 3 0 0 0 0");
  CHECK(all_of(prices.constraints.at("b")) == "6 0");
}

}  // namespace problem_model_test
