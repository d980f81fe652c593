import os
from itertools import pairwise
from pathlib import Path
from statistics import correlation, fmean

from support import KINDS, CommandTest, Npy, snapshot


class Generate(CommandTest):
    def test_the_numbers_depend_on_the_seed_and_not_on_threads(self):
        for kind in KINDS:
            with self.subTest(kind):
                for out, seed, threads in (("a", 1, 1), ("b", 1, 3), ("c", 2, 3)):
                    self.generate(kind, "5e3", "--owners", 20, "--seed", seed, "--threads", threads, out=out)
                self.assertEqual(snapshot("a"), snapshot("b"))
                for name in Path("a").glob("*.npy"):
                    self.assertNotEqual(name.read_bytes(), Path("c", name.name).read_bytes())

    def test_the_papers_problems(self):
        self.generate("quadratic", 20000)
        omega, u, v = (Npy(f"problem/{name}.npy") for name in ("omega", "u2", "v1"))
        self.assertEqual((omega.type, omega.shape, omega.fortran), ("<f4", (20000, 10), True))
        for values, mean in ((omega.values, 0.5), (u.values, -0.5), (v.values, 0.5)):
            self.assertAlmostEqual(fmean(values), mean, delta=0.01)
        self.assertLess(abs(correlation(u.values, v.values)), 0.03)

    def test_gap_is_of_type_d(self):
        self.generate("gap", 4000, "--owners", 5)
        cost, size, capacity = (Npy(f"problem/{name}.npy").values for name in ("cost", "size", "capacity"))
        self.assertEqual(set(size), set(range(1, 101)))
        self.assertEqual({c + s for c, s in zip(cost, size, strict=True)}, set(range(101, 122)))
        self.assertEqual(capacity[4], 0.8 * sum(size[-4000:]) // 5)

    def test_psi_has_whole_targets_and_spare_items(self):
        self.generate("psi", 2000)
        chance, supply, target = (Npy(f"problem/{name}.npy").values for name in ("chance", "supply", "target"))
        self.assertAlmostEqual(sum(target[3::21]), 1, delta=1e-6)
        self.assertAlmostEqual(sum(supply) / sum(max(chance[item::2000]) for item in range(2000)), 0.6, delta=1e-6)

    def test_matching_has_ten_distinct_owners_an_item(self):
        self.generate("matching", 20000)
        starts, owners = Npy("problem/indptr.npy").values, Npy("problem/indices.npy").values
        self.assertEqual((starts[0], starts[-1]), (0, len(owners)))
        self.assertAlmostEqual(len(owners) / 20000, 10, delta=0.1)
        self.assertTrue(all(a < b for start, end in pairwise(starts) for a, b in pairwise(owners[start:end])))

    def test_it_replaces_only_its_own_files(self):
        self.generate("quadratic", 10)
        Path("problem/mine.npy").write_text("mine")
        self.generate("gap", 10)
        names = {"cost.npy", "size.npy", "capacity.npy", "problem.json", "generated.json", "mine.npy"}
        self.assertEqual(set(snapshot("problem")), names)
        Path("problem/omega.npy").write_text("mine")
        before = snapshot("problem")
        self.assertIn("omega.npy", self.badmm("generate", "quadratic", "--items", 9, "--out", "problem", status=2))
        self.assertEqual(snapshot("problem"), before)

    def test_refusals_leave_nothing(self):
        for kind, items, named in (("gap", "0", "--items"), ("gap", "1e15", "GB free"), ("ties", "5", "matching")):
            self.assertIn(named, self.badmm("generate", kind, "--items", items, "--out", "problem", status=2))
        self.assertEqual(os.listdir(), [])
