import itertools
import json
import random
import re
import shutil
from pathlib import Path

from support import CASES, DEMO, CommandTest, Npy, result_in, write_csv, write_problem


def edit(path, change):
    """Changes the entry of result.json that a path such as "prices.load.0" leads to."""

    def tamper():
        inner = result = result_in("copy")
        *way, last = (int(key) if key.isdigit() else key for key in path.split("."))
        for key in way:
            inner = inner[key]
        inner[last] = change(inner[last]) if callable(change) else change
        Path("copy/result.json").write_text(json.dumps(result))

    return tamper


def poke(name, changes):
    def tamper():
        file = Npy(f"copy/{name}")
        for place, change in changes.items():
            file.values[place] = change(file.values[place]) if callable(change) else change
        file.save()

    return tamper


def nudge(value):
    return value * (1 + 1e-5)


def linear(costs, **more):
    return {"type": "linear", "coefficients": {"pairs": costs}, **more}


ONE = {"min": 1, "max": 1}


class CheckTest(CommandTest):
    def caught(self, source, tampers, status=1):
        self.badmm("check", *source, "out")
        for n, (tamper, named) in enumerate(tampers):
            with self.subTest(n=n, named=named):
                shutil.rmtree("copy", ignore_errors=True)
                shutil.copytree("out", "copy")
                tamper()
                said = self.badmm("check", *source, "copy", status=status)
                self.assertRegex(said, f"{'FALSE' if status == 1 else 'badmm:'} .*{named}")


class Tampering(CheckTest):
    def test_each_claim_of_a_linear_problem(self):
        problem = self.generate("gap", 300, "--owners", 5)
        self.solve(problem, "--save-x")
        self.caught(
            [problem],
            [
                (edit("objective", nudge), "objective"),
                (edit("bound", nudge), "bound"),
                (edit("bound", None), "bound"),
                (edit("gap", 1e-3), "gap"),
                (edit("max_violation", 1e-3), "max_violation"),
                (edit("inequality_mapd", 0.1), "inequality_mapd"),
                (edit("prices.load.0", lambda price: 1.1 * price), "bound"),
                (edit("prices.load.0", -1), "bound"),
                (edit("totals.load.4", nudge), "totals"),
                (edit("status", "infeasible"), "no proof"),
                (edit("integer.objective", lambda value: value - 1), "integer.objective"),
                (edit("integer.gap", 0), "integer.gap"),
                (edit("integer.feasible", False), "not feasible"),
                (edit("integer.status", "not_found"), "integer.status"),
                (edit("integer.status", "infeasible"), "integer.status"),
                (edit("integer.bound", lambda bound: 1.5 * bound), "integer.bound"),
                (poke("x.npy", {7: float("nan")}), "item 1 .*nan"),
                (poke("x.npy", dict.fromkeys(range(5), 0)), "item 0 goes to 0 owners"),
                (poke("x.npy", dict.fromkeys(range(5), 0.2)), "objective"),
                (poke("assignment.npy", {299: -1}), "item 299 goes to 0 owners"),
                (poke("assignment.npy", {3: 5}), "not eligible"),
                (poke("assignment.npy", dict.fromkeys(range(100), 0)), "is feasible"),
            ],
        )

    def test_without_x_it_says_so_and_still_holds_the_objective_to_the_bound(self):
        problem = CASES / "huge_cost_for_forbidden.json"
        self.solve(problem)
        self.assertRegex(self.badmm("check", problem, "out"), "unchecked .*--save-x")
        self.caught([problem], [(edit("objective", nudge), "optimal"), (edit("totals.load.0", 9), "max_violation")])

    def test_a_run_that_stopped_short_cannot_be_called_optimal(self):
        problem = self.generate("gap", 300)
        self.solve(problem, "--max-iterations", 1, "--save-x", status=4)
        self.caught([problem], [(edit("status", "optimal"), "optimal")])

    def test_the_prices_of_nonlinear_objectives(self):
        for kind in ("quadratic", "logarithmic", "psi"):
            problem = self.generate(kind, 600, "--owners", 3)
            self.solve(problem, "--round", "none")
            self.caught([problem], [(edit("objective_prices.1", change), "bound") for change in (0.3, 1e4)])

    def test_psi_with_a_closed_and_an_empty_group(self):
        objective = {
            "type": "psi",
            "weights": {"pairs": [[1, 2], [2, 1], [1, 1], [3, 1]]},
            "groups": {"items": [0, 0, 1, 1]},
            "supply": 4,
            "target": {"owners": [[0.9, 0, 0.1], [0.5, 0.4, 0.1]]},
        }
        problem = write_problem(objective=objective)
        self.solve(problem, "--save-x", "--round", "none")
        self.caught([problem], [(poke("x.npy", {4: 1, 5: 0}), "forbidden")])

    def test_forbidden_and_repeated_pairs(self):
        problem = CASES / "zero_costs_diagonal_forbidden.json"
        self.solve(problem)
        self.caught([problem], [(poke("assignment.npy", {0: 0}), "forbidden")])
        problem = CASES / "two_owners_each.json"
        self.solve(problem)
        self.caught(
            [problem], [(poke("assignment.npy", {0: 0, 1: 0}), "twice"), (poke("pairs.npy", {1: 9}), "pairs.npy")]
        )
        self.caught([problem], [(poke("pairs.npy", {0: 1}), "must rise")], status=2)

    def test_a_list_of_pairs_stands_for_the_assignment(self):
        problem = CASES / "two_owners_each.json"
        self.solve(problem)
        shutil.copytree("out", "copy")
        edit("files", lambda files: [name for name in files if name != "assignment.npy"])()
        shutil.copy("copy/result.json", "out")
        self.caught(
            [problem], [(poke("pairs.npy", {1: 0, 3: 0}), "twice"), (poke("pairs.npy", {1: -1}), "not eligible")]
        )

    def test_proofs_of_infeasibility(self):
        problem = CASES / "short_by_one.json"
        self.solve(problem, status=3)
        tampers = [
            (edit("conflict.shortfall", nudge), "shortfall"),
            (edit("conflict.multipliers.load.0", 0), "does not prove"),
            (edit("conflict.multipliers.load.0", -1), "does not prove"),
            (edit("conflict.item", 0), "does not prove"),
        ]
        self.caught([problem], tampers)

    def test_the_table_of_ids(self):
        source = DEMO / "delivery_costs.csv", "--owners", DEMO / "depots.csv"
        self.solve(*source)
        changed = Path("out/assignment.csv").read_text().replace("North", "South", 1)
        self.caught(source, [(lambda: Path("copy/assignment.csv").write_text(changed), "assignment.csv")])

    def test_a_damaged_folder_is_bad_input(self):
        problem = CASES / "base.json"
        self.solve(problem, "--save-x")
        tampers = [
            (edit("format", 2), "newer"),
            (edit("rules", 3), "newer"),
            (edit("status", "fine"), "status"),
            (edit("integer.status", "fine"), "integer.status"),
            (edit("items", 4), "items"),
            (edit("prices.load", [1]), "prices.load"),
            (edit("objective", "six"), "objective"),
            (lambda: Path("copy/result.json").write_text('{"format": 1, "sta'), "damaged"),
            (lambda: Path("copy/assignment.npy").unlink(), "assignment.npy"),
            (lambda: Path("copy/x.npy").write_bytes(Path("out/x.npy").read_bytes()[:-1]), "x.npy"),
        ]
        self.caught([problem], tampers, status=2)


class FalseAnswers(CheckTest):
    """Each folder is true in all but one claim, and that one is believable only by a number that the answer never uses."""

    def plant(self, costs, weights, limit, x=None, owners=None, **claims):
        """Solves a problem with one limit, and puts the given answer in the folder, with its figures and `claims`."""
        self.problem = write_problem(
            objective=linear(costs),
            each_item=ONE,
            constraints=[{"name": "load", "weights": {"pairs": weights}, **limit}],
        )
        self.badmm("solve", self.problem, "--out", "out", "--save-x", status=claims.pop("exits", 0))
        shutil.copytree("out", "copy", dirs_exist_ok=True)
        result, columns = result_in("out"), range(len(costs[0]))
        if owners:
            x = [[float(owner == column) for column in columns] for owner in owners]
            poke("assignment.npy", dict(enumerate(owners)))()
            result["integer"] = figures = {"feasible": True}
        else:
            poke("x.npy", dict(enumerate(share for row in x for share in row)))()
            result["files"].remove("assignment.npy")
            figures = result
            for key in ("integer", "inequality_mapd", "equality_mapd"):
                del result[key]
        figures["objective"] = sum(
            c * share for row in zip(costs, x, strict=True) for c, share in zip(*row, strict=True)
        )
        figures["totals"] = {"load": [sum(w[j] * row[j] for w, row in zip(weights, x, strict=True)) for j in columns]}
        figures.update(claims)
        Path("copy/result.json").write_text(json.dumps(result))

    def rejected(self, *named, by_first_rules=False):
        false = re.findall("^FALSE +(.*)", self.badmm("check", self.problem, "copy", status=1), re.MULTILINE)
        self.assertEqual(len(false), len(named), false)
        for line, pattern in zip(false, named, strict=True):
            self.assertRegex(line, pattern)
        if by_first_rules is not None:
            edit("rules", None)()
            self.assertIn("first release", self.badmm("check", self.problem, "copy", status=int(by_first_rules)))

    def test_a_huge_cost_on_most_pairs_hides_no_gap(self):
        costs = [[1e30] * 400 for _ in range(40)]
        for row in costs:
            row[398:] = 1, 3
        self.plant(costs, [[1] * 400] * 40, {"max": 40}, x=[[0] * 399 + [1]] * 40, gap=80 / 1e27)
        self.rejected("gap is", "optimal")

    def test_a_huge_weight_hides_no_excess_of_fractions(self):
        costs, weights = [[1, 2], [1, 2], [9, 1]], [[100, 1], [100, 1], [1e9, 1]]
        x = [[1, 0], [0.5001, 0.4999], [0, 1]]
        for files in (["x.npy"], []):
            self.plant(costs, weights, {"max": 150}, x=x, max_violation=0.01 / 1e9, files=files)
            # A bound that is only weaker is true, so it is the prices that show the objective to be too good.
            edit("bound", 3.4999)()
            edit("gap", 0)()
            self.rejected("max_violation", "optimal", by_first_rules=None)

    def test_a_huge_weight_hides_no_excess_of_whole_items(self):
        costs, weights = [[1, 2]] * 3 + [[1, 1]] * 2, [[7, 7]] * 3 + [[1e9, 0], [0, 1e9]]
        self.plant(costs, weights, {"max": 13}, owners=[0, 0, 1, 1, 0], max_violation=1e-9, exits=4)
        self.rejected("max_violation", "is feasible: 'load', owner 0 has a total of 14 against a limit of 13")

    def test_the_tolerance_excuses_no_whole_excess(self):
        costs, weights = [[1, 2], [1, 2]], [[5e6, 5e6], [3, 3]]
        self.plant(costs, weights, {"max": 5e6}, owners=[0, 0], max_violation=3 / 5e6)
        self.rejected("is feasible")

    def test_rounding_errors_are_no_excess(self):
        self.plant([[1, 2], [1, 2]], [[0.1, 0.1], [0.2, 0.2]], {"max": 0.3}, owners=[0, 0], max_violation=0)
        self.badmm("check", self.problem, "copy")

    def test_a_whole_target_must_be_met(self):
        costs, weights = [[1, 9], [1, 9], [2, 9]], [[13, 13], [13, 13], [100, 100]]
        self.plant(costs, weights, {"equal": 63}, owners=[0, 0, 1], max_violation=37 / 63, exits=4)
        self.rejected("is feasible", by_first_rules=None)
        edit("rules", None)()
        self.assertRegex(self.badmm("check", self.problem, "copy", status=1), "ok +the assignment is feasible")

    def test_a_huge_cost_that_must_be_paid_hides_no_better_assignment(self):
        for huge in (1e6, 1e9, 1e12):
            costs = [[huge, huge, huge], [0.76, 0.29, huge], [0.5, 0.4, huge]]
            claims = {"max_violation": 0, "status": "optimal", "bound": huge + 0.76 + 0.4}
            self.plant(costs, [[1] * 3] * 3, {"max": 1}, owners=[2, 0, 1], **claims)
            self.rejected("integer.status is optimal: a cycle .* better by 0.3[67]", by_first_rules=None)

    def test_of_all_assignments_of_a_flow_only_the_best_pass_as_optimal(self):
        for seed in range(4):
            draw = random.Random(seed)
            costs = [[draw.randint(-4, 4) + 0.5 for _ in range(2)] for _ in range(3)]
            each = {"min": 1, "max": 2, "penalty": 2}
            load = {"name": "load", "min": 1, "max": 1.5 + seed % 2, **({"penalty": 3} if seed > 1 else {})}
            problem = write_problem(objective=linear(costs), each_item=each, constraints=[load])
            result = self.solve(problem)
            # Prices of 0 prove little, which leaves the verdict to the search for a cycle.
            result |= {
                "status": "iteration_limit",
                "bound": None,
                "gap": None,
                "prices": {},
                "files": ["assignment.npy"],
            }
            answers = []
            for rows in itertools.product([(-1, -1), (0, -1), (1, -1), (0, 1)], repeat=3):
                loads = [sum(owner in row for row in rows) for owner in (0, 1)]
                excess = sum(max(load["min"] - total, total - load["max"], 0) for total in loads)
                paid = sum(costs[item][owner] for item, row in enumerate(rows) for owner in row if owner >= 0)
                if "penalty" in load or not excess:
                    answers.append((paid + 2 * rows.count((-1, -1)) + 3 * excess, rows))
            for objective, rows in sorted(answers)[:6]:
                shutil.copytree("out", "copy", dirs_exist_ok=True)
                poke("assignment.npy", dict(enumerate(itertools.chain(*rows))))()
                claims = {"objective": objective, "bound": objective, "max_violation": 0}
                result["integer"] = {"feasible": True, "status": "optimal", **claims}
                Path("copy/result.json").write_text(json.dumps(result))
                worse = objective > min(answers)[0]
                said = self.badmm("check", problem, "copy", status=int(worse))
                self.assertRegex(said, f"{'FALSE' if worse else 'ok'} +integer.status is optimal")

    def test_prices_that_cancel_hide_no_false_bound(self):
        self.plant([[1, 3], [3, 1]], [[1, 1]] * 2, {"equal": 1}, x=[[0, 1], [1, 0]], bound=6, gap=0)
        edit("prices.load", [1e15, 1e15])()
        self.rejected("bound is 6", "optimal", by_first_rules=True)


class TrueAnswers(CheckTest):
    def test_placeholders_make_no_true_claim_false(self):
        for seed, huge in enumerate((1e6, 1e9, 1e12, 1e15, 1e30, 1e300)):
            draw = random.Random(seed)

            def table(huge=huge, draw=draw):
                return [
                    [huge if j != i % 6 and draw.random() < 0.5 else draw.randint(1, 99) for j in range(6)]
                    for i in range(60)
                ]

            load = {"name": "load", "weights": {"pairs": table()}, "max": 600}
            problem = write_problem(objective=linear(table()), each_item=ONE, constraints=[load])
            for flags in (["--save-x"], []):
                with self.subTest(huge=huge, flags=flags):
                    self.solve(problem, *flags)
                    self.badmm("check", problem, "out")

    def test_it_says_how_far_it_can_confirm_a_whole_status(self):
        def said(costs, status=0, **limit):
            problem = write_problem(objective=linear(costs), each_item=ONE, constraints=[{"name": "load", **limit}])
            self.solve(problem, status=status)
            return self.badmm("check", problem, "out")

        self.assertRegex(said([[1, 2], [1, 5]], max=1), "ok +integer.status is optimal, by the prices")
        self.assertRegex(said([[0, 9.5]] * 3, max=2.5), "ok +integer.status is optimal, as no cycle")
        self.assertRegex(said([[0, 9]] * 3, weights=2, max=5), "unchecked +that integer.status is optimal: it rests on")
        sizes = {"items": [2, 14, 3]}
        self.assertRegex(said([[1, 2]] * 3, 4, weights=sizes, max=10), "ok +integer.status is infeasible, as item 1")
        self.assertRegex(said([[1, 2]] * 3, 4, weights=7, max=13), "unchecked +that integer.status is infeasible")


class Features(CheckTest):
    """The true folder passes. It fails against a problem in which the feature differs, so `check` does read it."""

    ITEMS, OWNERS = 12, 4

    def setUp(self):
        super().setUp()
        self.draw = random.Random(0)
        self.costs = self.table(self.ITEMS, self.OWNERS, 1, 20)
        self.load = {"name": "load", "max": 4}

    def table(self, rows, columns, low, high):
        return [[self.draw.uniform(low, high) for _ in range(columns)] for _ in range(rows)]

    def told_apart(self, make, given, other, *tampers):
        """`make(value)` gives the keys that differ from a plain problem's."""

        def write(value):
            return write_problem(
                **{"objective": linear(self.costs), "each_item": ONE, "constraints": [self.load], **make(value)}
            )

        for flags in ([], ["--method", "bregman", "--tolerance", 1e-4, "--save-x"], ["--save-x"]):
            with self.subTest(given=given, flags=flags):
                problem = write(given)
                result = self.solve(problem, *flags)
                beyond = result["bound"] + (-1e-3 if result["sense"] == "maximize" else 1e-3) * abs(result["bound"])
                self.caught([problem], [(edit("bound", beyond), "bound")])
        self.caught([problem], tampers)
        self.assertIn("FALSE", self.badmm("check", write(other), "out", status=1))

    def test_a_penalty_for_passing_a_limit(self):
        self.told_apart(
            lambda penalty: {"constraints": [{"name": "load", "min": 2, "max": 2, "penalty": penalty}]},
            {"owners": [3, 4, 5, 1e30]},
            3,
            (edit("penalty", nudge), "penalty"),
            (edit("integer.penalty", 0), "integer.penalty"),
            (edit("prices.load", lambda prices: [price + 1 for price in prices]), "bound"),
        )

    def test_a_penalty_for_leaving_an_item_out(self):
        self.told_apart(
            lambda penalty: {"each_item": {"min": 2, "max": 3, "penalty": penalty}},
            {"items": list(range(8, 8 + self.ITEMS))},
            9,
            (edit("missing", 0), "missing"),
            (edit("integer.missing", 0), "integer.missing"),
            (edit("integer.penalty", nudge), "integer.penalty"),
        )

    def test_groups_of_items(self):
        self.told_apart(
            lambda groups: {
                "constraints": [{"name": "mix", "item_groups": {"items": groups}, "max": {"groups": [1, 2, 1]}}]
            },
            [0, 1, 2] * 4,
            sorted([0, 1, 2] * 4),
            (edit("totals.mix.11", lambda total: total + 1), "totals"),
            (poke("assignment.npy", {0: 3, 3: 3}), "is feasible: 'mix', owner 3, group 0"),
        )

    def test_groups_of_owners(self):
        self.told_apart(
            lambda groups: {
                "constraints": [{"name": "region", "owner_groups": {"owners": groups}, "max": {"groups": [2, 10]}}]
            },
            [0, 1, 1, 0],
            [0, 0, 1, 1],
            (poke("assignment.npy", {0: 0, 1: 3, 2: 3}), "is feasible: 'region', group 0"),
        )

    def test_caps(self):
        self.told_apart(
            lambda cap: {"pair_max": cap},
            {"pairs": [[0, 0.3, 0.6, 0.5]] * 6 + [[0.4, 1, 0.1, 0.7]] * 6},
            0.45,
            (poke("x.npy", {0: 0, 1: 1, 2: 0, 3: 0}), "fraction of 1, outside 0 to 0.3"),
            (poke("assignment.npy", {0: 0}), "forbidden"),
        )

    def test_curvature(self):
        ridge = {"pairs": [[0, 30, 10, 0.5]] * self.ITEMS}
        self.told_apart(lambda q: {"objective": linear(self.costs, curvature=q)}, ridge, 10)
        gains = {"sense": "maximize", "each_item": {"min": 1, "max": 2, "penalty": 1}, "pair_max": 0.8}
        self.told_apart(lambda q: {"objective": linear(self.costs, curvature=q), **gains}, 25, 26)

    def test_a_linear_part_beside_a_curve(self):
        psi = {"type": "psi", "groups": {"items": [0, 1] * 6}, "supply": 3, "target": {"owners": [[0.4, 0.6]] * 4}}
        for curve in ({"type": "quadratic"}, {"type": "logarithmic", "offset": 1}, psi):
            self.told_apart(
                lambda costs, curve=curve: {"objective": {**curve, "weights": 1, "coefficients": {"pairs": costs}}},
                [[cost / 20 for cost in row] for row in self.costs],
                self.costs,
            )

    def test_distances(self):
        metrics = ["squared_euclidean", "euclidean", "dot", "great_circle"]
        for n, metric in enumerate(metrics):
            low, high = (1e8, 1e8 + 9) if "euclidean" in metric else (-89, 89)
            given = {"items": self.table(self.ITEMS, 2, low, high), "owners": self.table(self.OWNERS, 2, low, high)}
            given["times"] = {"items": list(range(self.ITEMS))}

            def make(metric, given=given):
                return {"objective": {"type": "linear", "coefficients": {"distance": {**given, "metric": metric}}}}

            self.told_apart(make, metric, metrics[int(n == 0)])

    def test_a_conflict_cannot_lean_on_what_has_a_penalty(self):
        def write(load=(), each=(), **more):
            limit = {"name": "load", "max": 2, **dict(load)}
            return write_problem(
                objective=linear(self.costs), each_item={**ONE, **dict(each)}, constraints=[limit], **more
            )

        self.solve(write(), status=3)
        self.badmm("check", write(), "out")
        for soft in ({"load": {"penalty": 5}}, {"each": {"penalty": 5}}):
            self.assertIn("does not prove", self.badmm("check", write(**soft), "out", status=1))
        self.solve(write({"max": 9}, pair_max=0.2), status=3)
        self.badmm("check", "problem.json", "out")
        self.assertIn("does not prove", self.badmm("check", write({"max": 9}, pair_max=0.25), "out", status=1))


class ShortForm(CheckTest):
    def source(self, capacities, *flags):
        rows = [["job", "Nörth", "South", "size"], ["a", 4, 6, 3], ["b", 3, 9, 2], ["c", 5, 7, 2], ["d", 2, 8, 4]]
        owners = [["van", "capacity"], *zip(rows[0][1:3], capacities, strict=True)]
        return write_csv("costs.csv", rows), "--owners", write_csv("owners.csv", owners), *flags

    def rewrite(self, name, old, new):
        return lambda: Path("copy", name).write_bytes(Path("out", name).read_bytes().replace(old, new, 1))

    def test_optional_items(self):
        source = self.source([4, 3], "--optional")
        self.solve(*source, "--save-x")
        tampers = [
            (edit("objective", lambda value: value - 0.1), "objective"),
            (edit("integer.objective", lambda value: value - 1), "integer.objective"),
            (edit("integer.missing", 0), "integer.missing"),
            (self.rewrite("assignment-excel.csv", b"South", b"North"), "assignment-excel.csv"),
        ]
        self.caught(source, tampers)
        self.assertIn("--optional", self.badmm("check", *source[:-1], "out", status=2))

    def test_split_amounts(self):
        source = self.source([5, 7], "--split")
        self.solve(*source)
        tampers = [
            (edit("objective", nudge), "objective"),
            (poke("x.npy", {0: 1, 1: 0}), "totals"),
            (self.rewrite("amounts.csv", b"South", b"North"), "amounts.csv"),
        ]
        self.caught(source, tampers)
        self.assertIn("--split", self.badmm("check", *source[:-1], "out", status=2))
