"""A process under a launcher joins the others only to solve one problem, and never silently does something else."""

import os
import shutil
import socket
import subprocess
import unittest
from pathlib import Path

from cluster import MPIRUN, OPEN_MPI, PATIENCE, ClusterTest, processes
from support import BADMM, CASES, Npy, result_in, write_csv

BASE = CASES / "base.json"


class ScriptTest(ClusterTest):
    def script(self, commands, status=0):
        """Runs a shell on each of two ranks, with its number in RANK. Returns everything that the job printed."""
        start = "RANK=${OMPI_COMM_WORLD_RANK:-$PMI_RANK}; "
        command = [*MPIRUN, "-n", "2", "sh", "-ec", start + commands.replace("badmm", '"$0"'), BADMM]
        done = subprocess.run(command, check=False, capture_output=True, text=True, timeout=PATIENCE)
        self.assertEqual(done.returncode, status, f"{command}\n{done.stdout}{done.stderr}")
        return done.stdout + done.stderr

    def test_different_problems_are_refused_unless_each_is_solved_alone(self):
        for day in (0, 1):
            self.generate("gap", 40, "--seed", day, out=f"day{day}")
        said = self.script("badmm solve day$RANK/problem.json --out out$RANK", status=2)
        self.assertRegex(said, "ranks 0 and 1 .* add --alone")
        self.assertEqual(list(Path().glob("out*")), [])
        self.script("badmm solve day$RANK/problem.json --round none --out out$RANK --alone")
        for day in (0, 1):
            self.badmm("check", f"day{day}/problem.json", f"out{day}")

    def test_copies_are_compared_by_all_of_their_content(self):
        """The changed number lies in rank 0's rows of rank 1's copy, which no rank reads in a solve."""
        self.generate("gap", 40, out="copy0")
        shutil.copytree("copy0", "copy1")
        solve = "badmm solve copy$RANK/problem.json --round none --out out"
        self.script(solve)
        self.badmm("check", "copy0/problem.json", "out")
        array = Npy(max(Path("copy1").glob("*.npy"), key=os.path.getsize))
        array.values[0] += 1
        array.save()
        self.assertIn(f"ranks 0 and 1 have different input: copy0/{array.path.name}", self.script(solve, status=2))

    def test_large_files_are_compared_to_their_last_byte(self):
        for rank in (0, 1):
            with open(f"large{rank}", "wb") as file:
                file.seek(1 << 26)
                file.write(bytes([rank]))
        self.assertIn("different input: large0", self.script("badmm solve large$RANK --format gap", status=2))

    def test_tables_and_their_flags_must_agree(self):
        write_csv("costs.csv", [("item", "owner", "day0", "day1"), ("a", "P", 1, 2), ("b", "P", 3, 4)])
        for rank in (0, 1):
            write_csv(f"owners{rank}.csv", [("owner", "capacity"), ("P", 2 + rank)])
        said = self.script("badmm solve costs.csv --owners owners0.csv --cost-column day$RANK", status=2)
        self.assertIn("ranks 0 and 1 disagree on --cost-column", said)
        said = self.script("badmm solve costs.csv --owners owners$RANK.csv --cost-column day0", status=2)
        self.assertIn("different input: owners0.csv", said)

    @unittest.skipUnless(OPEN_MPI, "other launchers may serve only one program for each rank")
    def test_a_script_may_solve_twice(self):
        said = self.script("; ".join(f"badmm solve '{BASE}' --threads $((RANK + 1)) --out {out}" for out in "ab"))
        self.assertEqual((said.count("Wrote a"), said.count("Wrote b")), (1, 1))
        self.assertEqual(result_in("a")["objective"], result_in("b")["objective"])


class EnvironmentTest(ClusterTest):
    """The variables stand in for launchers that are not installed."""

    def under(self, variables, *options, status=0):
        return self.badmm("solve", BASE, *options, status=status, env={**os.environ, **variables})

    @unittest.skipUnless(OPEN_MPI, "these are the variables of another MPI's launcher")
    def test_a_foreign_launcher_is_refused(self):
        foreign = {"PMI_RANK": "0", "PMI_SIZE": "2"}
        self.assertIn("as process 0 of 2, but MPI joined only 1", self.under(foreign, status=2))
        self.assertNotIn("badmm:", self.under(foreign, "--alone"))
        self.wait_until(lambda: not processes())  # Open MPI starts a daemon for a world of one.

    def test_a_connection_that_the_launcher_has_closed_is_named(self):
        ours, launchers = socket.socketpair()
        launchers.close()
        with ours:
            used = {**os.environ, "PMI_RANK": "0", "PMI_SIZE": "2", "PMI_FD": str(ours.fileno())}
            said = self.badmm("solve", BASE, status=2, env=used, pass_fds=[ours.fileno()])
        self.assertIn("the launcher serves one MPI program in each process", said)

    def test_a_launch_of_one_process_needs_no_mpi(self):
        self.under({"OMPI_COMM_WORLD_RANK": "0", "OMPI_COMM_WORLD_SIZE": "1", "OMPI_MCA_pml": "missing"})

    def test_tasks_of_srun_that_cannot_join_say_so(self):
        step = {"SLURM_PROCID": "1", "SLURM_STEP_NUM_TASKS": "4"}
        self.assertIn("so this one solves the whole problem", self.under(step))
        task = ["sh", "-c", 'SLURM_TASK_PID=$$ exec "$@"', "sh", BADMM, "solve", BASE]
        done = subprocess.run(task, check=False, capture_output=True, text=True, env={**os.environ, **step})
        self.assertEqual(done.returncode, 2)
        self.assertIn("srun started 4 tasks that cannot join", done.stderr)

    def test_a_batch_script_is_no_launcher(self):
        self.assertNotIn("badmm:", self.under({"SLURM_PROCID": "0", "SLURM_NTASKS": "4"}))

    @unittest.skipUnless(OPEN_MPI, "--ranks needs Open MPI")
    def test_ranks_works_in_a_shell_of_srun_but_not_in_each_task(self):
        step = {"PMIX_RANK": "0", "PMIX_NAMESPACE": "slurm.pmix.1.0", "SLURM_STEP_NUM_TASKS": "2"}
        self.under(step, "--ranks", 2)
        self.assertIn("--ranks starts mpirun itself", self.under({**step, "PMIX_RANK": "1"}, "--ranks", 2, status=2))

    @unittest.skipIf(OPEN_MPI, "this build has Open MPI")
    def test_ranks_is_refused_with_another_mpi(self):
        self.assertIn("--ranks needs Open MPI", self.under({}, "--ranks", 2, status=2))
