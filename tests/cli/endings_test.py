"""How the command ends when the system lets it down."""

import os
import subprocess

from support import BADMM, CASES, CommandTest, limited, needs_memory_limits

BASE = CASES / "base.json"


class StandardOutput(CommandTest):
    def run_into(self, output, *arguments):
        command = [BADMM, *map(str, arguments)]
        done = subprocess.run(command, check=False, stdout=output, stderr=subprocess.PIPE, text=True, timeout=600)
        return done.returncode, done.stderr

    def test_lost_output_is_an_error(self):
        for arguments in (
            ("--help",),
            ("--version",),
            ("solve", "--help"),
            ("solve", CASES / "short_by_one.json"),
            ("solve", BASE, "--out", "out"),
            ("check", BASE, "out"),
            ("generate", "gap", "--items", 10, "--out", "problem"),
        ):
            with self.subTest(arguments), open("/dev/full", "w") as full:
                status, said = self.run_into(full, *arguments)
                self.assertEqual(status, 1)
                self.assertIn("cannot write to standard output: No space left on device", said)
        self.badmm("check", BASE, "out")

    def test_a_quiet_run_loses_nothing(self):
        with open("/dev/full", "w") as full:
            self.assertEqual(self.run_into(full, "solve", BASE, "--out", "out", "--quiet"), (0, ""))

    def test_a_reader_may_stop_early(self):
        reader, writer = os.pipe()
        os.close(reader)
        self.addCleanup(os.close, writer)
        self.assertEqual(self.run_into(writer, "solve", BASE), (0, ""))


class Memory(CommandTest):
    def test_a_limit_that_linux_ignores_is_ignored(self):
        problem = self.generate("quadratic", 250_000)
        options = "--save-x", "--round", "none", "--max-iterations", 1
        self.badmm("solve", problem, *options, status=4, preexec_fn=limited(RLIMIT_RSS=1e6))

    @needs_memory_limits
    def test_too_little_memory_is_status_2_wherever_it_runs_out(self):
        problem = self.generate("gap", 500_000)
        arguments = "solve", problem, "--save-x", "--round", "none", "--max-iterations", 1, "--threads", 1
        for limit, megabytes in (("RLIMIT_DATA", 20), ("RLIMIT_DATA", 40.1), ("RLIMIT_AS", 50), ("RLIMIT_AS", 75)):
            with self.subTest(limit, megabytes=megabytes):
                said = self.badmm(*arguments, status=2, preexec_fn=limited(**{limit: megabytes * 1e6}))
                self.assertIn("memory", said)

    @needs_memory_limits
    def test_threads_that_cannot_start_are_status_2(self):
        problem = self.generate("gap", 100_000)
        self.solve(problem, "--round", "none", "--save-x")
        options = {"preexec_fn": limited(RLIMIT_AS=1e9), "env": os.environ | {"OMP_STACKSIZE": "2G"}}
        for arguments in (
            ("solve", problem, "--round", "none"),
            ("check", problem, "out"),
            ("generate", "gap", "--items", 100_000, "--out", "other"),
        ):
            with self.subTest(arguments):
                self.assertIn("--threads", self.badmm(*arguments, "--threads", 2, status=2, **options))
                self.badmm(*arguments, "--threads", 1, **options)
