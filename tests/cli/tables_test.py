"""The short form, from people's tables to the output folder."""

import itertools
import json
import random
from pathlib import Path

from support import CASES, CommandTest, read_csv, write_csv

TABLES = CASES / "tables"


def source_of(name):
    owners = TABLES / name / "owners.csv"
    return [TABLES / name / "costs.csv", *(["--owners", owners] if owners.exists() else [])]


def best_placement(costs, sizes, capacities, each, sign):
    """By trying all: the pairs placed and their cost. With a sign of -1 costs are gains, and the count is no aim."""
    choices = [
        [c for n in range(each + 1) for c in itertools.combinations([j for j, x in enumerate(row) if x != ""], n)]
        for row in costs
    ]
    found = []
    for choice in itertools.product(*choices):
        loads = [sum(size for size, own in zip(sizes, choice, strict=True) if j in own) for j in range(len(capacities))]
        if all(load <= most for load, most in zip(loads, capacities, strict=True)):
            found.append(
                (sum(map(len, choice)), sum(row[j] for row, own in zip(costs, choice, strict=True) for j in own))
            )
    return min(found, key=lambda one: (-one[0], one[1]) if sign > 0 else -one[1])


class Cases(CommandTest):
    def test_every_case_gives_its_result_and_passes_check(self):
        cases = json.loads((TABLES / "expected.json").read_text())
        self.assertEqual(set(cases), {path.name for path in TABLES.iterdir() if path.is_dir()})
        for name, expected in cases.items():
            with self.subTest(name):
                source = *source_of(name), *expected.get("flags", "").split()
                if "refusal_names" in expected:
                    said = self.badmm("solve", *source, status=2).replace(str(TABLES / name), "")
                    self.assertIn(expected["refusal_names"], said)
                    self.assertNotIn("--", said)
                    continue
                result = self.solve(*source, out=name)
                self.assertEqual(result.get("integer", result)["objective"], expected["objective"])
                self.assertAlmostEqual(result["objective"], expected["objective"], delta=1e-3)
                self.badmm("check", *source, name)

    def test_a_job_that_needs_a_flag_names_it(self):
        self.assertIn("--optional", self.badmm("solve", *source_of("more_items_than_places"), status=3))
        self.assertIn("--split", self.badmm("solve", *source_of("one_sheet"), status=2))
        write_csv("owners.csv", [("plant", "supply"), ("Mill", 60), ("Dock", 60)])
        self.assertIn("--split", self.badmm("solve", source_of("split_demand")[0], "--owners", "owners.csv", status=4))

    def test_columns_are_ignored_one_by_one(self):
        write_csv("costs.csv", [("job", "van", "cost", "kg", "m3"), ("a", "P", 1, 5, 5)])
        source = "--owners", write_csv("owners.csv", [("van", "capacity"), ("P", 1)]), "--ignore-column", "kg"
        self.assertIn("--ignore-column 'm3'", self.badmm("solve", *source, "costs.csv", status=2))
        self.assertEqual(self.solve(*source, "--ignore-column", "m3", "costs.csv")["integer"]["objective"], 1)


class Optional(CommandTest):
    def test_those_left_out_are_listed(self):
        said = self.badmm("solve", *source_of("more_items_than_places"), "--optional", "--out", "out")
        self.assertRegex(said, r"^Assigned 3 of 4 items.* 9\.\n.*best possible.*\n\n1 item is left out:\n  W4\n")
        self.assertIn(["W4", ""], read_csv("out/assignment.csv"))
        self.assertIn("<h2>Left out</h2><p><span>W4</span>", Path("out/report.html").read_text())

    def test_the_most_items_come_first_and_then_the_least_cost(self):
        rng = random.Random(3)
        for trial in range(24):
            each, sign, sized = 1 + trial % 3 // 2, -1 if trial % 4 == 3 else 1, trial % 2 == 0
            costs = [[rng.choice(["", -2, 0.25, 1, 7, 90, 1000]) for _ in range(3)] for _ in range(6 - each)]
            sizes = [rng.randint(1, 4) if sized else 1 for _ in costs]
            capacities = [rng.randint(0, 5 if sized else 2) for _ in range(3)]
            rows = [(f"i{i}", *row, *[sizes[i]] * sized) for i, row in enumerate(costs)]
            write_csv("costs.csv", [("item", "A", "B", "C", *["size"] * sized), *rows])
            write_csv("owners.csv", [("owner", "capacity"), *zip("ABC", capacities, strict=True)])
            flags = "--optional", "--owners-per-item", each, *["--maximize"] * (sign < 0)
            with self.subTest(trial=trial):
                whole = self.solve("costs.csv", "--owners", "owners.csv", *flags)["integer"]
                placed, cost = best_placement(costs, sizes, capacities, each, sign)
                self.assertEqual((whole["status"], whole["objective"], whole["bound"]), ("optimal", cost, cost))
                if sign > 0:
                    self.assertEqual(sum(owner != "" for _, owner in read_csv("out/assignment.csv")[1:]), placed)
                self.badmm("check", "costs.csv", "--owners", "owners.csv", *flags, "out")


class Split(CommandTest):
    def test_amounts_are_whole_even_among_ties(self):
        write_csv("sheet.csv", [("", "x", "y", "supply"), *[(j, 1, 1, 7) for j in "ABC"], ("demand", 10, 10, "")])
        result = self.solve("sheet.csv", "--split")
        header, *rows = read_csv("out/amounts.csv")
        self.assertEqual((header, result["objective"], result["status"]), (["item", "owner", "amount"], 20, "optimal"))
        self.assertEqual([sum(int(row[2]) for row in rows if row[0] == item) for item in "xy"], [10, 10])
        self.assertLessEqual(max(sum(int(row[2]) for row in rows if row[1] == owner) for owner in "ABC"), 7)
        self.assertEqual(set(result["files"]), {"report.html", "amounts.csv", "x.npy"})
        self.assertNotIn("integer", result)

    def test_a_shortage_is_proved_however_small_and_can_be_shared_out(self):
        rows = [("a", "P", 2, 10**9), ("b", "P", 1, 1), ("a", "Q", 3, 10**9)]
        write_csv("costs.csv", [("shop", "plant", "cost", "demand"), *rows])
        write_csv("owners.csv", [("plant", "supply"), ("P", 10**9 - 5), ("Q", 5)])
        source = "costs.csv", "--owners", "owners.csv", "--split"
        self.assertIn("--optional", self.badmm("solve", *source, "--out", "out", status=3))
        self.badmm("check", *source, "out")
        self.assertIn("a lacks 1\n", self.badmm("solve", *source, "--optional", "--out", "out"))
        self.assertEqual(read_csv("out/amounts.csv")[1:], [["a", "P", "999999994"], ["a", "Q", "5"], ["b", "P", "1"]])
        self.badmm("check", *source, "--optional", "out")


class Excel(CommandTest):
    def test_accents_get_a_second_file_that_says_it_is_utf8(self):
        write_csv("costs.csv", [("item", "P", "Q"), ("Zoë", 1, 2)])
        source = "costs.csv", "--owners", write_csv("owners.csv", [("owner", "capacity"), ("P", 1), ("Q", 1)])
        self.assertIn("assignment-excel.csv", self.badmm("solve", *source, "--out", "out"))
        plain = "item,owner\nZoë,P\n".encode()
        self.assertEqual(Path("out/assignment.csv").read_bytes(), plain)
        self.assertEqual(Path("out/assignment-excel.csv").read_bytes(), b"\xef\xbb\xbf" + plain)
        self.assertIn("<td>P<td><span>Zoë</span>", Path("out/report.html").read_text(encoding="utf-8"))
