"""What earlier releases stored must open in this one."""

import shutil

from support import ROOT, CommandTest, result_in

VERSIONS = sorted(path for path in (ROOT / "tests/formats").iterdir() if path.is_dir())


class StoredFormats(CommandTest):
    def test_output_folders_pass_check_and_give_a_warm_start(self):
        self.assertTrue(VERSIONS)
        for stored in VERSIONS:
            with self.subTest(stored.name):
                self.badmm("check", stored / "problem.json", stored / "output")
                result = self.solve(stored / "problem.json", "--warm-start", stored / "output")
                self.assertLessEqual(result["sweeps"], 3)
                self.assertAlmostEqual(result["objective"] / result_in(stored / "output")["objective"], 1, delta=2e-6)

    def test_checkpoints_resume(self):
        for stored in VERSIONS:
            # Only a folder with a new format of checkpoints has them.
            for method in ("newton", "bregman") if (stored / "newton").exists() else ():
                with self.subTest(stored.name, method=method):
                    copy = shutil.copytree(stored / method, f"{stored.name}-{method}")
                    options = "--method", method, "--checkpoint", copy, "--round", "none"
                    # A fresh start would stop at one iteration.
                    stopped = self.solve(stored / "problem.json", *options, "--max-iterations", 1, status=4)
                    self.assertGreaterEqual(stopped["iterations"], 4)
                    self.assertEqual(self.solve(stored / "problem.json", *options)["status"], "optimal")
