"""What the Python package adds to the engine, on a tiny solve and on a large one.

The engine's time is what it reports itself, so all copying and conversion counts against the package.
With --cxx, the large problem is also solved by the C++ program bench/repeat_solve.
"""

import argparse
import json
import resource
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import badmm
import numpy as np


def timed(solve: Callable[[], badmm.Result]) -> tuple[float, float]:
    """The seconds of the whole call, with reading the owners, and those of the engine."""
    start = time.perf_counter()
    result = solve()
    _ = result.owners
    return time.perf_counter() - start, result.solve_seconds + result.round_seconds


def peak_bytes() -> int:
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def tiny() -> None:
    cost, capacity = np.array([[4.0, 6], [3, 9], [5, 7], [2, 8]]), np.array([2, 2])
    runs = [timed(lambda: badmm.solve(cost, capacity=capacity)) for _ in range(2000)]
    added = statistics.median(call - engine for call, engine in runs)
    print(
        f"4 x 2: the engine takes {1e6 * statistics.median(run[1] for run in runs):.0f} us, plus {1e6 * added:.0f} us"
    )


def large(items: int, owners: int, runs: int, threads: int, cxx: Path | None) -> None:
    cost = np.random.default_rng(0).random((items, owners))
    capacity = np.ceil(np.linspace(0.6, 1.5, owners) * (items / owners))
    before = peak_bytes()
    call, engine = min(timed(lambda: badmm.solve(cost, capacity, threads=threads)) for _ in range(runs))
    print(f"{items} x {owners}: the call takes {call:.3f} s, and the engine {engine:.3f} s ({call / engine - 1:+.1%})")
    print(
        f"The input has {cost.nbytes / 1e6:.0f} MB, and the peak memory rose by {(peak_bytes() - before) / 1e6:.0f} MB"
    )
    if cxx is None:
        return
    with tempfile.TemporaryDirectory() as folder:
        problem = badmm.Problem(cost).add_at_most("capacity", 1, capacity)
        badmm.io.write_problem(f"{folder}/problem.json", problem, badmm.Linear(cost), badmm.ExactlyOne())
        command = [cxx, f"{folder}/problem.json", f"{folder}/out", "round", threads, 1e-6, 0, runs, 1e9]
        seconds = json.loads(subprocess.check_output(list(map(str, command))))["seconds"]
    print(f"The C++ program takes {seconds:.3f} s ({call / seconds - 1:+.1%})")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=10**6)
    parser.add_argument("--owners", type=int, default=100)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--cxx", type=Path, help="the program repeat_solve")
    tiny()
    large(**vars(parser.parse_args()))
