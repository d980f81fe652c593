"""Runs the command as a user would. CTest names it in the variable BADMM."""

import array
import ast
import csv
import json
import os
import resource
import subprocess
import tempfile
import unittest
from pathlib import Path

BADMM = os.path.abspath(os.environ["BADMM"])
ROOT = Path(__file__).resolve().parents[2]
CASES = ROOT / "tests/cases"
DEMO = ROOT / "examples/demo"
KINDS = ("quadratic", "logarithmic", "psi", "gap", "matching")

needs_memory_limits = unittest.skipIf(
    os.environ.get("BADMM_SANITIZE") == "1", "AddressSanitizer cannot start under a limit on memory"
)


def limited(**limits):
    """A `preexec_fn` that sets resource limits, as in `limited(RLIMIT_AS=1e9)`."""

    def lower():
        for name, value in limits.items():
            resource.setrlimit(getattr(resource, name), (int(value), int(value)))

    return lower


class Npy:
    """A version 1 .npy file, with its numbers in the file's own order."""

    def __init__(self, path):
        self.path = Path(path)
        data = self.path.read_bytes()
        self.head = data[: 10 + int.from_bytes(data[8:10], "little")]
        header = ast.literal_eval(self.head[10:].decode())
        self.type, self.shape, self.fortran = header["descr"], header["shape"], header["fortran_order"]
        code = {"<f4": "f", "<f8": "d", "<i4": "i", "<i8": "q"}[self.type]
        self.values = array.array(code, data[len(self.head) :])

    def save(self):
        self.path.write_bytes(self.head + self.values.tobytes())


class CommandTest(unittest.TestCase):
    """Each test has an empty current folder of its own."""

    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(folder.name)

    def badmm(self, *arguments, status=0, **options):
        """Returns everything that the command printed."""
        command = [BADMM, *map(str, arguments)]
        done = subprocess.run(command, check=False, capture_output=True, text=True, timeout=600, **options)
        self.assertEqual(done.returncode, status, f"{command}\n{done.stdout}{done.stderr}")
        self.assertNotIn("Sanitizer", done.stderr)
        return done.stdout + done.stderr

    def solve(self, *arguments, out="out", status=0):
        self.badmm("solve", *arguments, "--out", out, status=status)
        return result_in(out)

    def generate(self, kind, items, *arguments, out="problem"):
        self.badmm("generate", kind, "--items", items, *arguments, "--out", out)
        return f"{out}/problem.json"


def result_in(folder):
    return json.loads(Path(folder, "result.json").read_text(encoding="utf-8"))


def write_problem(**problem):
    Path("problem.json").write_text(json.dumps({"format": 1, **problem}))
    return "problem.json"


def write_csv(path, rows):
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return path


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def snapshot(folder):
    """Everything under a folder, hidden or not."""
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}
