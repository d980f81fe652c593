"""What the summary, the report and result.json say that the user got."""

from pathlib import Path

from support import CASES, CommandTest, result_in, write_csv, write_problem


def linear(rows):
    return {"type": "linear", "coefficients": {"pairs": rows}}


class Summary(CommandTest):
    def told(self, *arguments, status=0):
        """Returns the summary, whose first line must be in the report too."""
        said = self.badmm("solve", *arguments, "--out", "out", status=status)
        self.assertIn(said.splitlines()[0].replace("'", "&#39;"), Path("out/report.html").read_text())
        return said

    def test_the_best_possible_is_said_only_with_a_proof(self):
        self.assertIn("the best possible", self.told(CASES / "base.json"))
        result = result_in("out")
        whole = result["integer"]
        self.assertEqual((result["rules"], whole["status"], whole["bound"]), (2, "optimal", whole["objective"]))
        said = self.badmm("solve", self.generate("gap", 3000), "--out", "out")
        self.assertEqual(result_in("out")["integer"]["status"], "feasible")
        self.assertNotIn("best possible", said)
        self.assertIn("% of the bound", said)

    def test_verbose_shows_the_stages_that_the_result_records(self):
        said = self.told(CASES / "base.json", "--verbose")
        stages = result_in("out")["stages"]
        self.assertEqual(stages[0]["name"], "survey")
        for stage in stages:
            self.assertIn(stage["outcome"], said)
        self.assertNotIn(stages[0]["outcome"], self.told(CASES / "base.json"))

    def test_need_above_room_is_said_plainly(self):
        write_csv("costs.csv", [("item", "P", "Q", "size"), ("sofa", 1, 2, 30.2), ("piano", 1, 2, 12)])
        write_csv("owners.csv", [("owner", "capacity"), ("P", 5), ("Q", 5)])
        said = self.told("costs.csv", "--owners", "owners.csv", status=3)
        self.assertIn("the items need 32.2 more of 'capacity' than all owners have", said.splitlines()[0])

    def test_an_item_that_fits_nowhere_is_named(self):
        write_csv("costs.csv", [("item", "P", "Q", "size"), ("small", 1, 2, 1), ("piano", 1, 2, 6)])
        write_csv("owners.csv", [("owner", "capacity"), ("P", 5), ("Q", 5)])
        said = self.told("costs.csv", "--owners", "owners.csv", status=4)
        self.assertRegex(said, "^No assignment of whole items exists: item piano fits no owner")
        self.assertNotIn("optimal", said)
        self.assertEqual(result_in("out")["integer"]["status"], "infeasible")

    def test_the_first_line_gives_the_miss_of_a_target(self):
        hours = {"name": "hours", "weights": {"items": [1.5, 2.25]}, "equal": {"owners": [1.75, 2]}}
        said = self.told(write_problem(objective=linear([[1, 2], [2, 1]]), each_item={"min": 1}, constraints=[hours]))
        self.assertRegex(said.splitlines()[0], "hours, owner . misses its target of .* by 0.25")
        self.assertNotIn("keeping every limit", said)

    def test_penalties_are_itemised_by_owner_and_group(self):
        write_csv("pupils.csv", [("pupil", "sex", "fee"), ("a", "f", 100), ("b", "f", 100), ("c", "m", 2)])
        write_csv("rooms.csv", [("room",), ("P",)])
        problem = {
            "tables": {"items": {"file": "pupils.csv", "id": "pupil"}, "owners": {"file": "rooms.csv", "id": "room"}},
            "objective": linear([[1], [1], [5]]),
            "each_item": {"min": 1},
            "constraints": [{"name": "mix", "item_groups": {"items": "sex"}, "max": 1}],
        }
        said = self.told(write_problem(**problem), status=3)
        self.assertIn("mix, P / f: the max of 1", said)
        self.assertIn("penalty", said)

        problem["constraints"][0]["penalty"] = 7
        problem["each_item"]["penalty"] = {"items": "fee"}
        said = self.told(write_problem(**problem))
        for part in (
            "penalties of 9:",
            "mix, P / f: 1 above the max of 1, which costs 7",
            "lack 1 owner, which costs 2",
            "1 item is left out:",
        ):
            self.assertIn(part, said)
            self.assertIn(part, Path("out/report.html").read_text())
        whole = result_in("out")["integer"]
        self.assertEqual((whole["objective"], whole["penalty"], whole["missing"]), (11, 9, 1))

    def test_a_limit_without_a_price_may_still_block_whole_items(self):
        # Half of the item fits each of the two cheap owners, with hours to spare. The whole fits neither.
        def limits(name, weights, most):
            return {"name": name, "weights": {"pairs": [weights]}, "max": most}

        problem = {"objective": linear([[0, 1, 100]]), "each_item": {"min": 1}}
        kg, hours = limits("kg", [2, 0, 0], 1), limits("hours", [0, 4, 0], 3)
        said = self.told(write_problem(**problem, constraints=[kg, hours]))
        self.assertEqual(result_in("out")["integer"]["objective"], 100)
        for text in said, Path("out/report.html").read_text().replace("&#39;", "'"):
            self.assertNotIn("gain nothing", text)
            self.assertIn("'hours' has a price of 0. Easing it may still help", text)
            self.assertIn("With split items allowed, 'kg' binds", text)
        self.assertIn("gain nothing", self.told("problem.json", "--round", "none"))

        said = self.told(write_problem(**problem, constraints=[limits("kg", [2, 0, 0], 0), {**hours, "max": 5}]))
        self.assertEqual(result_in("out")["integer"]["objective"], 1)
        self.assertIn("'hours' has a price of 0: easing it would gain nothing", said)

    def test_balanced_rounding_says_what_it_did_with_caps(self):
        said = self.told(write_problem(objective=linear([[1, 2]]), each_item={"min": 1}, pair_max=0.5))
        self.assertIn("took every pair whose pair_max is above 0 as allowed", said)
        self.assertNotIn("keeping every limit", said)
