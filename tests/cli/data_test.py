import csv
import os
from pathlib import Path

from support import CommandTest

GAP = Path(os.environ["BADMM_DATA_DIR"], "gap")


class Benchmarks(CommandTest):
    def test_public_gap_files_reach_their_known_bounds_and_pass_check(self):
        with open(GAP / "known.csv", newline="") as file:
            known = {row[0]: row[1] for row in csv.reader(file)}
        for name in ("a05100", "c10100", "d20200", "e10200"):
            with self.subTest(name):
                source = GAP / name, "--format", "gap"
                result = self.solve(*source, "--save-x")
                self.assertAlmostEqual(result["objective"] / float(known[name]), 1, delta=2e-6)
                self.badmm("check", *source, "out")
