"""Checkpoints of one process, and the flags that go with them."""

import resource
from pathlib import Path

from support import CASES, CommandTest, result_in, snapshot

BREGMAN = ("--method", "bregman", "--round", "none", "--checkpoint", "saved")


class CheckpointTest(CommandTest):
    def test_a_stopped_solve_goes_on(self):
        problem = self.generate("gap", 300)
        self.solve(problem, *BREGMAN, "--max-iterations", 30, status=4)
        said = self.badmm("solve", problem, *BREGMAN, "--tolerance", 1e-3, "--out", "out")
        self.assertIn("resuming from saved/badmm-checkpoint-1, at iteration 30", said)
        self.assertEqual(result_in("out")["status"], "optimal")

    def test_another_problem_is_refused(self):
        self.solve(CASES / "base.json", "--checkpoint", "saved")
        before = snapshot("saved")
        said = self.badmm("solve", CASES / "costs_huge.json", "--checkpoint", "saved", status=2)
        self.assertIn("saved belongs to another problem", said)
        self.assertEqual(snapshot("saved"), before)

    def test_a_failed_save_keeps_the_last_good_one(self):
        problem = self.generate("gap", 300)
        self.solve(problem, *BREGMAN, "--max-iterations", 5, status=4)
        before = snapshot("saved")

        def leave_no_room():
            resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

        said = self.badmm("solve", problem, *BREGMAN, "--checkpoint-seconds", 0, status=1, preexec_fn=leave_no_room)
        self.assertRegex(said, r"cannot write saved/badmm-checkpoint-partial-\d+/x-0: File too large")
        self.assertEqual(snapshot("saved"), before)

    def test_bad_flags(self):
        Path("file").touch()
        for flags, message in {
            ("--checkpoint-seconds", 5): "--checkpoint-seconds needs --checkpoint",
            ("--checkpoint", "saved", "--checkpoint-seconds", "nan"): "must be at least 0",
            ("--checkpoint", "file"): "file is not a folder",
            ("--checkpoint", ""): "the folder's name is empty",
            ("--max-restarts", 1): "--max-restarts needs --ranks",
            ("--hang-seconds", 9): "--hang-seconds needs --ranks",
            ("--ranks", 2, "--hang-seconds", 0): "must be at least 1",
            ("--ranks", 2, "--alone"): "exclude each other",
            ("--ranks", 0): "must be a whole number from 1",
        }.items():
            self.assertIn(message, self.badmm("solve", CASES / "base.json", *flags, status=2))
