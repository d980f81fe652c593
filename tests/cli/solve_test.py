import json
import os
import signal
import subprocess
from pathlib import Path
from unittest import mock

from support import (
    BADMM,
    CASES,
    DEMO,
    KINDS,
    CommandTest,
    Npy,
    limited,
    needs_memory_limits,
    read_csv,
    result_in,
    write_csv,
    write_problem,
)

BASE = CASES / "base.json"


def untimed(result):
    return {**result, "seconds": 0, "stages": [{**stage, "seconds": 0} for stage in result["stages"]]}


class Answers(CommandTest):
    def test_every_case_gives_its_answer_and_passes_check(self):
        for name, expected in json.loads((CASES / "expected.json").read_text()).items():
            with self.subTest(name):
                problem, feasible = CASES / f"{name}.json", expected["status"] == "optimal"
                result = self.solve(problem, "--save-x", out=name, status=0 if feasible else 3)
                self.assertEqual((result["format"], result["status"]), (1, expected["status"]))
                if feasible:
                    slack = 2e-6 * expected["objective"] or 1e-8
                    self.assertAlmostEqual(result["objective"], expected["objective"], delta=slack)
                    self.assertAlmostEqual(result["integer"]["objective"], expected["integer_objective"], delta=slack)
                self.badmm("check", problem, name)

    def test_every_generated_kind_is_solved_and_passes_check(self):
        for kind in KINDS:
            with self.subTest(kind):
                problem = self.generate(kind, 1500, "--owners", 40 if kind == "matching" else 4, out=kind)
                self.assertEqual(self.solve(problem, "--save-x", "--round", "none")["status"], "optimal")
                self.assertIn("the fractional answer is optimal", self.badmm("check", problem, "out"))

    def test_files_have_the_documented_shapes(self):
        result = self.solve(BASE, "--save-x")
        self.assertEqual(set(result["seconds"]), {"read", "solve", "round"})
        self.assertTrue(2 - 1e-5 <= result["prices"]["load"][0] <= 4 + 1e-5)
        owners, x = Npy("out/assignment.npy"), Npy("out/x.npy")
        self.assertEqual((owners.type, owners.shape, list(owners.values)), ("<i4", (3,), [1, 1, 0]))
        self.assertEqual((x.type, x.shape, x.fortran), ("<f8", (3, 2), False))
        self.assertEqual([round(share) for share in x.values], [0, 1, 0, 1, 1, 0])
        self.solve(CASES / "two_owners_each.json")
        self.assertEqual(Npy("out/assignment.npy").shape[1], 2)

    def test_several_owners_come_as_a_table_and_as_pairs(self):
        problem = write_problem(
            objective={"type": "linear", "coefficients": {"pairs": [[-1, 2, -3], [1, 1, 1], [4, -5, 6]]}},
            each_item={"max": None},
        )
        self.solve(problem)
        self.assertEqual(list(Npy("out/assignment.npy").values), [0, 2, -1, -1, -1, -1, 1, -1, -1])
        pairs = Npy("out/pairs.npy")
        self.assertEqual((pairs.type, pairs.shape, list(pairs.values)), ("<i8", (3, 2), [0, 0, 0, 2, 2, 1]))
        self.assertEqual(self.solve(problem, "--pairs")["files"], ["report.html", "pairs.npy"])
        self.badmm("check", problem, "out")

    @needs_memory_limits
    def test_a_table_of_owners_that_no_memory_holds_is_left_out(self):
        items, owners = 4000, 4000  # A table would take 64 MB.
        problem = write_problem(
            objective={"type": "linear", "coefficients": -1},
            each_item={"max": None},
            eligible={
                "indptr": [0, *range(owners, owners + items)],
                "indices": [*range(owners), *[0] * (items - 1)],
                "owners": owners,
            },
        )
        self.badmm("solve", problem, "--out", "out", "--threads", 1, preexec_fn=limited(RLIMIT_DATA=50e6))
        self.assertEqual(result_in("out")["files"], ["report.html", "pairs.npy"])
        self.assertEqual(Npy("out/pairs.npy").shape, (owners + items - 1, 2))

    def test_an_infinite_time_limit_is_none(self):
        problem = self.generate("gap", 300)
        results = self.solve(problem), self.solve(problem, "--time-limit", "inf")
        self.assertEqual(*map(untimed, results))

    def test_x_follows_the_rows_of_a_pairs_table(self):
        pairs = [("a", "P", 1), ("b", "Q", 1), ("a", "Q", 5), ("c", "Q", 2), ("b", "P", 7), ("c", "P", 9)]
        owners = write_csv("owners.csv", [("owner", "capacity"), ("P", 3), ("Q", 3)])
        for rows, expected in ((pairs, [1, 1, 0, 1, 0, 0]), (pairs[:-1], [1, 1, 0, 1, 0])):
            source = write_csv("pairs.csv", [("item", "owner", "cost"), *rows]), "--owners", owners
            self.solve(*source, "--save-x")
            self.assertEqual(Npy("out/x.npy").shape, (len(rows),))
            self.assertEqual([round(share) for share in Npy("out/x.npy").values], expected)
            self.badmm("check", *source, "out")

    def test_threads_do_not_change_the_answer(self):
        problem = self.generate("gap", 5000)
        results = [self.solve(problem, "--threads", threads, out=f"out{threads}") for threads in (1, 3)]
        self.assertEqual(*map(untimed, results))
        self.assertEqual(Npy("out1/assignment.npy").values, Npy("out3/assignment.npy").values)

    def test_a_gap_file_with_several_instances(self):
        Path("gap.txt").write_text("2\n1 1 7 1 1\n2 2\n1 5\n4 2\n1 1\n1 1\n1 1\n")
        source = "gap.txt", "--format", "gap", "--instance", 2
        self.assertEqual(self.solve(*source)["integer"]["objective"], 3)
        self.assertEqual(self.solve(*source, "--maximize")["integer"]["objective"], 9)
        self.badmm("check", *source, "--maximize", "out")
        self.assertIn("--maximize", self.badmm("check", *source, "out", status=2))

    def test_the_papers_method_can_be_chosen(self):
        result = self.solve(BASE, "--method", "bregman", "--tolerance", 1e-3, "--save-x")
        self.assertEqual((result["method"], result["tolerance"]), ("bregman", 1e-3))
        self.badmm("check", BASE, "out")


class Summary(CommandTest):
    def test_the_demo_keeps_its_answer_and_explains_it(self):
        source = DEMO / "delivery_costs.csv", "--owners", DEMO / "depots.csv"
        said = self.badmm("solve", *source)
        for part in ("Assigned all 48 items", "optimal", "Centre: one unit more than the max of 35 would lower"):
            self.assertIn(part, said)
        rows = read_csv("badmm-out/assignment.csv")
        self.assertEqual((rows[0], rows[1][0], len(rows)), (["item", "owner"], "SO-2401", 49))
        self.badmm("check", *source, "badmm-out")
        self.assertIn("badmm-out-2", self.badmm("solve", *source, "--quiet"))

    def test_a_conflict_names_the_owners(self):
        write_csv("costs.csv", [("item", "East", "West"), ("a", 1, 2), ("b", 1, 2), ("c", 2, 1)])
        write_csv("owners.csv", [("owner", "capacity"), ("East", 1), ("West", 1)])
        said = self.badmm("solve", "costs.csv", "--owners", "owners.csv", "--out", "out", status=3)
        for part in ("No answer exists", "East: the max of 1", "West: the max of 1"):
            self.assertIn(part, said)
            self.assertIn(part, Path("out/report.html").read_text())
        self.assertEqual(sorted(os.listdir("out")), ["report.html", "result.json"])

    def test_nothing_is_written_or_said_unasked(self):
        self.assertIn("optimal", self.badmm("solve", BASE))
        self.assertEqual(os.listdir(), [])
        self.assertEqual(self.badmm("solve", BASE, "--quiet", "--out", "out"), "")


class StoppingShort(CommandTest):
    def test_limits(self):
        problem = self.generate("gap", 2000)
        for flag, value, status in (("--max-iterations", 1, "iteration_limit"), ("--time-limit", 1e-9, "time_limit")):
            self.assertEqual(self.solve(problem, flag, value, "--save-x", status=4)["status"], status)
            self.badmm("check", problem, "out")

    def test_no_whole_assignment(self):
        problem = write_problem(
            objective={"type": "linear", "coefficients": {"pairs": [[1, 2]] * 3}},
            each_item={"min": 1},
            constraints=[{"name": "load", "weights": 2, "max": 3}],
        )
        self.assertIn("4 is above the limit of 3", self.badmm("solve", problem, "--out", "out", status=4))
        self.assertEqual((result_in("out")["status"], result_in("out")["integer"]["feasible"]), ("optimal", False))
        self.badmm("check", problem, "out")

    def test_a_signal_writes_the_best_answer_so_far(self):
        problem = self.generate("gap", 2000)
        endless = "--rho", "1e-9", "--beta", "1e9", "--max-iterations", "1e15"
        for stop, flags, folder in ((signal.SIGINT, (), "badmm-out"), (signal.SIGTERM, ("--out", "out"), "out")):
            command = [BADMM, "solve", problem, *endless, *flags]
            with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
                try:
                    self.assertIn("iteration", process.stderr.readline())
                    process.send_signal(stop)
                    self.assertIn("interrupted", process.communicate(timeout=300)[0])
                finally:
                    process.kill()
            self.assertEqual((process.returncode, result_in(folder)["status"]), (4, "interrupted"))
            self.assertEqual(Npy(f"{folder}/assignment.npy").shape, (2000,))
            self.badmm("check", problem, folder)


class WarmStart(CommandTest):
    def test_from_its_own_result(self):
        for kind in ("gap", "quadratic"):
            problem = self.generate(kind, 3000)
            self.assertGreater(self.solve(problem, "--round", "none")["sweeps"], 3)
            self.assertLessEqual(self.solve(problem, "--round", "none", "--warm-start", "out")["sweeps"], 3)

    def test_owners_are_matched_by_id(self):
        costs, (header, *depots) = DEMO / "delivery_costs.csv", read_csv(DEMO / "depots.csv")
        self.solve(costs, "--owners", DEMO / "depots.csv", out="before")
        source = costs, "--owners", write_csv("depots.csv", [header, *reversed(depots)]), "--round", "none"
        # The network simplex would end in one iteration from any prices.
        with mock.patch.dict(os.environ, BADMM_OFF="network"):
            after = self.solve(*source, "--warm-start", "before", "--tolerance", 1e-12, "--max-iterations", 1, status=4)
        self.assertAlmostEqual(after["bound"] / result_in("before")["bound"], 1, delta=1e-5)

        write_csv("costs.csv", [[*row[:2], *row[3:], row[2] if n else "New"] for n, row in enumerate(read_csv(costs))])
        write_csv("depots.csv", [header, ("New", 70), *depots[1:]])
        self.assertEqual(
            self.solve("costs.csv", "--owners", "depots.csv", "--warm-start", "before")["status"], "optimal"
        )

    def test_from_an_infeasible_solve_it_starts_cold(self):
        self.solve(CASES / "short_by_one.json", status=3)
        self.assertIn("starts cold", self.badmm("solve", BASE, "--warm-start", "out"))

    def test_a_newer_or_missing_folder_is_refused(self):
        self.assertIn("result.json", self.badmm("solve", BASE, "--warm-start", "out", status=2))
        Path("out/result.json").write_text(json.dumps({**self.solve(BASE), "format": 2}))
        self.assertIn("newer", self.badmm("solve", BASE, "--warm-start", "out", status=2))


class Usage(CommandTest):
    def test_mistakes_are_named(self):
        for arguments, named in (
            ((), "solve"),
            (("solve",), "PROBLEM"),
            (("solve", "missing.json"), "missing.json"),
            (("solve", BASE, "--method", "simplex"), "newton"),
            (("solve", BASE, "--tolerance", "nan"), "tolerance"),
            (("solve", BASE, "--tolerance", "-1"), "tolerance"),
            (("solve", BASE, "--threads", "0"), "--threads"),
            (("solve", BASE, "--seed", "-1"), "--seed"),
            (("solve", BASE, "--max-iterations", "2.5"), "--max-iterations"),
            (("solve", BASE, "--maximize"), "sense"),
            (("solve", BASE, "--instance", "1"), "--format gap"),
            (("solve", BASE, "--cost-column", "c"), "--owners"),
            (("solve", DEMO / "delivery_costs.csv"), "--owners"),
        ):
            with self.subTest(arguments):
                self.assertIn(named, self.badmm(*arguments, status=2))
        self.assertEqual(os.listdir(), [])

    def test_a_problem_too_large_for_memory_is_refused(self):
        problem = write_problem(
            objective={"type": "linear", "coefficients": {"items": [1] * 10**6}},
            constraints=[{"name": "load", "max": {"owners": [1] * 10**6}}],
        )
        self.assertIn("GB of memory", self.badmm("solve", problem, "--save-x", status=2))
