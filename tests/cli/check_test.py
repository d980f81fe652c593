import json
import shutil
from pathlib import Path

from support import CASES, DEMO, CommandTest, Npy, result_in, write_problem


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


class Tampering(CommandTest):
    def caught(self, source, tampers, status=1):
        self.badmm("check", *source, "out")
        for n, (tamper, named) in enumerate(tampers):
            with self.subTest(n=n, named=named):
                shutil.rmtree("copy", ignore_errors=True)
                shutil.copytree("out", "copy")
                tamper()
                said = self.badmm("check", *source, "copy", status=status)
                self.assertRegex(said, f"{'FALSE' if status == 1 else 'badmm:'} .*{named}")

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
        self.caught([problem], [(poke("assignment.npy", {0: 0, 1: 0}), "twice")])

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
            (edit("status", "fine"), "status"),
            (edit("items", 4), "items"),
            (edit("prices.load", [1]), "prices.load"),
            (edit("objective", "six"), "objective"),
            (lambda: Path("copy/result.json").write_text('{"format": 1, "sta'), "damaged"),
            (lambda: Path("copy/assignment.npy").unlink(), "assignment.npy"),
            (lambda: Path("copy/x.npy").write_bytes(Path("out/x.npy").read_bytes()[:-1]), "x.npy"),
        ]
        self.caught([problem], tampers, status=2)
