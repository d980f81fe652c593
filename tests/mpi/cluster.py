"""Starts jobs in the background, and finds their processes."""

import contextlib
import fcntl
import os
import re
import signal
import subprocess
import time
from pathlib import Path
from unittest import mock

from support import BADMM, CommandTest

MPIEXEC = os.environ.get("MPIEXEC", "mpirun")
OPEN_MPI = os.environ.get("OPEN_MPI", "1") == "1"
MPIRUN = [MPIEXEC, "--oversubscribe", "--allow-run-as-root", "--bind-to", "none"] if OPEN_MPI else [MPIEXEC]
PATIENCE = 120


def processes():
    """Those that this test started: nothing else works in its folder."""
    found = []
    for entry in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if int(entry.name) != os.getpid() and os.readlink(entry / "cwd") == os.getcwd():
                found.append(int(entry.name))
    return found


def ranks():
    """Process ids by rank."""
    found = {}
    for process in processes():
        with contextlib.suppress(OSError):
            if rank := re.search(rb"OMPI_COMM_WORLD_RANK=(\d+)", Path(f"/proc/{process}/environ").read_bytes()):
                found[int(rank[1])] = process
    return found


def send(number, targets):
    for process in targets:
        with contextlib.suppress(ProcessLookupError):
            os.kill(process, number)


def is_stopped(process):
    return Path(f"/proc/{process}/stat").read_text().rpartition(") ")[2].startswith("T")


def latest_checkpoint(folder="saved"):
    found = (path.name.rpartition("-")[2] for path in Path(folder).glob("badmm-checkpoint-[0-9]*"))
    return max(map(int, found), default=0)


@contextlib.contextmanager
def held(folder):
    """While the output folder is locked a job cannot deliver, and so cannot end before a test has had its turn."""
    handle = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)


class ClusterTest(CommandTest):
    """No test may leave a process behind."""

    def setUp(self):
        super().setUp()
        # What a killed mpirun leaves then goes with the test's folder.
        files = dict.fromkeys(("OMPI_MCA_orte_tmpdir_base", "OMPI_MCA_btl_vader_backing_directory"), os.getcwd())
        self.patch(mock.patch.dict(os.environ, files))

    def patch(self, patch):
        patch.start()
        self.addCleanup(patch.stop)

    def tearDown(self):
        left = processes()
        send(signal.SIGKILL, left)
        self.assertEqual(left, [])

    def mpirun(self, count, *arguments, status=0):
        """Returns everything that the job printed."""
        command = [*MPIRUN, "-n", str(count), BADMM, "solve", *map(str, arguments)]
        done = subprocess.run(command, check=False, capture_output=True, text=True, timeout=PATIENCE)
        self.assertEqual(done.returncode, status, f"{command}\n{done.stdout}{done.stderr}")
        return done.stdout + done.stderr

    def start(self, *arguments, prefix=()):
        with open("log", "w") as log:
            job = subprocess.Popen([*prefix, BADMM, "solve", *map(str, arguments)], stdout=log, stderr=log)
        self.addCleanup(job.wait)
        self.addCleanup(job.kill)
        return job

    def finish(self, job, status=0):
        """Returns everything that the job printed."""
        self.assertEqual(job.wait(PATIENCE), status, Path("log").read_text())
        return Path("log").read_text()

    def end(self, find):
        """Kills the processes that `find` returns, and waits until they are gone."""
        self.wait_until(lambda: send(signal.SIGKILL, find()) or not find())

    def wait_until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            if time.monotonic() > deadline:
                self.fail("".join(log.read_text() for log in Path().glob("log")))
            time.sleep(0.005)
