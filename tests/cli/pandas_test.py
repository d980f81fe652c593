"""Random problems, written as pandas and R write them. Each must give the optimum of its arrays, or a fair refusal."""

import csv
import itertools
import json
import os
import random
import subprocess
from pathlib import Path

import pandas as pd
from support import BADMM, CommandTest, read_csv, result_in

TRIALS = int(os.environ.get("BADMM_PANDAS_TRIALS", "120"))
ITEM_HEADERS = ("job", "customer", "student_id", "kunde")
OWNER_HEADERS = ("van", "depot", "owner", "lager")


def make_ids(rng, count, letter):
    kind = rng.choice(["text", "from 0", "from 1", "gaps"])
    if kind == "text":
        return [f"{letter}{n}" for n in range(count)]
    numbers = rng.sample(range(40), count) if kind == "gaps" else [n + (kind == "from 1") for n in range(count)]
    return rng.sample(numbers, count)


def optimum(costs, items, limits):
    """None if there is no assignment."""
    totals = [
        sum(costs[pair] for pair in zip(items, choice, strict=True))
        for choice in itertools.product(*([owner for owner in limits if (item, owner) in costs] for item in items))
        if all(least <= choice.count(owner) <= most for owner, (least, most) in limits.items())
    ]
    return min(totals, default=None)


def save(rng, frame, path, ids_in_index=False):
    """Returns the manner. R quotes text and numbers its rows from 1."""
    manner = rng.choice(["index", "R"] if ids_in_index else ["index", "no index", "R", "read and saved again"])
    if manner == "R":
        frame = frame.reset_index() if ids_in_index else frame
        frame = frame.set_axis([str(n + 1) for n in frame.index]).rename(columns=str)
        frame.to_csv(path, quoting=csv.QUOTE_NONNUMERIC, na_rep="NA")
        Path(path).write_text(Path(path).read_text().replace('"NA"', "NA"))
    else:
        frame.to_csv(path, index=manner != "no index")
    if manner == "read and saved again":
        pd.read_csv(path).to_csv(path, index=rng.random() < 0.5)
    return manner


class Pandas(CommandTest):
    def write_tables(self, rng):
        """Returns the optimum, the items' ids, and whether two readings are plausible."""
        item, owner = rng.choice(ITEM_HEADERS), rng.choice(OWNER_HEADERS)
        items, owners = make_ids(rng, rng.randint(2, 5), "i"), make_ids(rng, rng.randint(2, 4), "o")
        whole = rng.random() < 0.5
        rows = [(i, j, rng.randint(0, 9) if whole else rng.randint(0, 99) / 4) for i in items for j in owners]
        pairs = pd.DataFrame(rng.sample(rows, len(rows)), columns=[item, owner, "cost"])
        kept = {*zip(items, itertools.cycle(owners)), *zip(itertools.cycle(items), owners)}
        pairs = pairs[[(i, j) in kept or rng.random() < 0.7 for i, j in zip(pairs[item], pairs[owner], strict=True)]]
        limits = {j: (rng.choice([0, 0, 1]), rng.randint(1, 4)) for j in owners}
        table = pd.DataFrame([(j, *both) for j, both in limits.items()], columns=[owner, "min", "capacity"])
        if rng.random() < 0.5:
            table, limits = table.drop(columns="min"), {j: (0, most) for j, (_, most) in limits.items()}
        save(rng, table, "owners.csv")

        shape = rng.choice(["pairs", "pairs", "pivot", "pivot of all values", "owners down", "reset", "melted"])
        side, top = (owner, item) if shape == "owners down" else (item, owner)
        matrix = pairs.pivot(index=side, columns=top, values="cost")
        if shape == "pairs":
            save(rng, pairs, "costs.csv")
        elif shape == "pivot of all values":
            pairs.pivot(index=item, columns=owner).to_csv("costs.csv")
        elif shape == "melted":
            save(rng, matrix.reset_index().melt(id_vars=item, value_name="cost"), "costs.csv")
        elif shape == "reset":
            save(rng, matrix.reset_index(), "costs.csv")
        else:
            save(rng, matrix, "costs.csv", ids_in_index=True)
        costs = {(i, j): cost for i, j, cost in zip(pairs[item], pairs[owner], pairs["cost"], strict=True)}
        unknown_word = item == "kunde" and shape not in ("pairs", "melted") and not isinstance(items[0], str)
        return optimum(costs, items, limits), items, unknown_word or set(items) == set(owners)

    def test_tables_give_the_optimum_of_their_arrays(self):
        refused = 0
        for trial in range(TRIALS):
            best, items, ambiguous = self.write_tables(random.Random(trial))
            command = [BADMM, "solve", "costs.csv", "--owners", "owners.csv", "--out", "out", "--threads", "1"]
            done = subprocess.run(command, check=False, capture_output=True, text=True, timeout=600)
            with self.subTest(trial=trial, costs=Path("costs.csv").read_text(), owners=Path("owners.csv").read_text()):
                if done.returncode == 2 and ambiguous:
                    self.assertRegex(done.stderr, "--(item|owner)-column")
                    refused += 1
                    continue
                self.assertEqual(done.returncode, 3 if best is None else 0, done.stdout + done.stderr)
                if best is not None:
                    self.assertEqual(result_in("out")["integer"]["objective"], best)
                    self.assertCountEqual([row[0] for row in read_csv("out/assignment.csv")[1:]], map(str, items))
        self.assertLess(refused, TRIALS / 10)

    def test_the_margins_of_a_pivot_table_are_no_items(self):
        pairs = pd.DataFrame({"job": [*"aabbcc"], "van": [*"PQPQPQ"], "cost": [1, 2, 8, 3, 4, 9]})
        Path("owners.csv").write_text("van,capacity\nP,4\nQ,4\n")
        source = "costs.csv", "--owners", "owners.csv"
        for statistic, sides in itertools.product(("mean", "sum", "min"), (("job", "van"), ("van", "job"))):
            with self.subTest(statistic, sides=sides):
                pivot = pairs.pivot_table("cost", *sides, aggfunc=statistic, margins=True)
                pivot.to_csv("costs.csv")
                self.assertIn("--ignore-column 'All'", self.badmm("solve", *source, status=2))
                self.assertIn("row of totals", self.badmm("solve", *source, "--ignore-column", "All", status=2))
                pivot.drop(index="All").to_csv("costs.csv")
                self.assertEqual(self.solve(*source, "--ignore-column", "All")["integer"]["objective"], 8)

    def test_a_problem_file_reads_the_same_tables(self):
        matrix = pd.DataFrame({"job": [7, 8], "P": [1.5, 2], "Q": [None, 9]})
        matrix.melt(id_vars="job", var_name="van", value_name="cost (EUR)").to_csv("pairs.csv")
        problem = {
            "tables": {"pairs": {"file": "pairs.csv", "item": "job", "owner": "van"}},
            "objective": {"type": "linear", "coefficients": {"pairs": "cost"}},
            "each_item": {"min": 1},
            "constraints": [{"name": "load", "max": 1}],
        }
        Path("problem.json").write_text(json.dumps(problem))
        self.assertIn("1 cost is blank", self.badmm("solve", "problem.json", "--out", "out"))
        self.assertEqual(result_in("out")["integer"]["objective"], 10.5)
