"""The command under mpirun gives what one process gives."""

import json
import math
import os
import subprocess
import unittest
from pathlib import Path

from cluster import MPIRUN, OPEN_MPI, PATIENCE, ClusterTest
from support import BADMM, CASES, DEMO, Npy, read_csv, result_in, snapshot, write_csv


class RanksTest(ClusterTest):
    def compare(self, counts, *source, options=()):
        """`check` recomputes each answer from the input, so it also shows that every rank's rows lie in their place."""
        arguments = [*source, *options, "--save-x"]
        command = [BADMM, "solve", *map(str, arguments), "--out", "alone"]
        status = subprocess.run(command, check=False, capture_output=True, timeout=PATIENCE).returncode
        alone = result_in("alone")
        self.assertEqual(alone["status"], "optimal")
        for count in counts:
            with self.subTest(source=source, ranks=count):
                said = self.mpirun(count, *arguments, "--out", "out", status=status)
                result = result_in("out")
                self.assertEqual(said.count("Wrote out"), 1)
                self.assertEqual(result["status"], "optimal")
                allowed = 2 * alone["tolerance"] * abs(alone["objective"])
                self.assertAlmostEqual(result["objective"], alone["objective"], delta=allowed)
                self.assertEqual(list(result), list(alone))
                self.assertEqual(sorted(os.listdir("out")), sorted(os.listdir("alone")))
                for path in Path("alone").glob("*.npy"):
                    self.assertEqual(Npy("out" / Path(path.name)).head, Npy(path).head)
                self.badmm("check", *source, "out")

    def test_dense(self):
        self.compare((1, 2, 5), self.generate("gap", 20003))

    def test_psi(self):
        self.compare((2, 5), self.generate("psi", 2003, "--owners", 5), options=("--round", "none"))

    def test_sparse(self):
        self.compare((2, 5), self.generate("matching", 2003, "--owners", 30))

    def test_bregman(self):
        options = ("--method", "bregman", "--tolerance", 1e-3, "--round", "none")
        self.compare((5,), self.generate("quadratic", 303), options=options)

    def test_ranks_without_items(self):
        self.compare((5,), CASES / "two_owners_each.json")
        self.compare((5,), self.generate("matching", 3, "--owners", 4), options=("--round", "none"))
        self.compare((5,), self.generate("psi", 4, "--owners", 1), options=("--round", "none"))

    def test_tables_keep_their_ids_and_order(self):
        rows = [(f"item {i}", owner, 1 + (7 * i + 3 * n) % 5) for n, owner in enumerate("ab") for i in range(7)]
        write_csv("costs.csv", [("item", "owner", "cost"), *rows])
        write_csv("owners.csv", [("owner", "capacity"), ("a", 7), ("b", 7)])
        self.compare((3,), "costs.csv", "--owners", "owners.csv")
        self.assertEqual(read_csv("out/assignment.csv"), read_csv("alone/assignment.csv"))

    def test_the_short_forms_other_jobs(self):
        rows = [(f"item {i}", owner, 1 + (i + 1) ** (n + 1) % 11, 2) for i in range(7) for n, owner in enumerate("abc")]
        write_csv("costs.csv", [("item", "owner", "cost", "size"), *rows])
        for capacity, flags in ((10, ("--owners-per-item", 2)), (4, ("--optional",))):
            write_csv("owners.csv", [("owner", "capacity"), *((owner, capacity) for owner in "abc")])
            self.compare((3,), "costs.csv", "--owners", "owners.csv", *flags)
        self.assertIn("one rank only", self.mpirun(2, "costs.csv", "--owners", "owners.csv", "--split", status=2))

    @unittest.skipUnless(OPEN_MPI, "--ranks needs Open MPI")
    def test_infeasible(self):
        for case in ("short_by_one.json", "item_with_no_owner.json"):
            self.badmm("solve", CASES / case, "--ranks", 2, "--out", "out", status=3)
            self.badmm("check", CASES / case, "out")

    @unittest.skipUnless(OPEN_MPI, "--ranks needs Open MPI")
    def test_bad_input_on_one_rank_ends_all_and_keeps_the_earlier_answer(self):
        problem = self.generate("gap", 100)
        self.solve(problem, "--round", "none")
        before = snapshot("out")
        costs = Npy(Path("problem", json.loads(Path(problem).read_text())["objective"]["coefficients"]["pairs"]))
        costs.values[-1] = math.nan
        costs.save()
        said = self.badmm("solve", problem, "--ranks", 3, "--max-restarts", 2, "--out", "out", status=2)
        self.assertEqual(said, "badmm: rank 2: objective: coefficients: the value of item 99 and owner 9 is NaN\n")
        self.assertEqual(snapshot("out"), before)
        self.assertEqual(list(Path().glob("badmm-restart-*")), [])

    def test_folders_that_are_not_shared_are_refused(self):
        os.mkdir("elsewhere")
        for option in ("--out", "--checkpoint"):
            rank = [BADMM, "solve", str(CASES / "base.json"), option, "folder"]
            command = [*MPIRUN, "-n", "1", *rank, ":", "-n", "1", "-wdir", os.path.abspath("elsewhere"), *rank]
            done = subprocess.run(command, check=False, capture_output=True, text=True, timeout=PATIENCE)
            self.assertEqual(done.returncode, 2)
            self.assertIn("folder must be a folder that all ranks share", done.stderr)

    def test_ranks_under_mpirun_is_refused(self):
        demo = (DEMO / "delivery_costs.csv", "--owners", DEMO / "depots.csv")
        self.assertIn("--ranks starts mpirun itself", self.mpirun(1 if OPEN_MPI else 2, *demo, "--ranks", 2, status=2))
