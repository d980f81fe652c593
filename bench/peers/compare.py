"""Measures badmm beside other solvers, and writes the table and the plot of docs/peers.md.

A run adds what the results file lacks, so it carries on where the last one stopped. badmm is measured again when its
program has changed. The exit status is 3 if --stop-after left work undone.
"""

import argparse
import hashlib
import os
import shlex
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path
from typing import Any

import problems
import report
import trials
from model import Model
from peers import PEERS
from results import Results, Row

ROOT = Path(__file__).resolve().parents[2]
PATH_OPTIONS = ("--data", "--badmm", "--results", "--page")


def count(text: str) -> int:
    return int(positive(text))


def positive(text: str) -> float:
    if not 0 < float(text) < float("inf"):
        raise ValueError(text)
    return float(text)


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser("bench/peers/run.sh", description=__doc__, allow_abbrev=False)

    def add(flag: str, default: Any, text: str, **more: Any) -> None:
        parser.add_argument(flag, default=default, help=text + (" (default: %(default)s)" if default else ""), **more)

    solvers = ["badmm", *PEERS]
    add("--kinds", problems.KINDS, "the problems", nargs="+", choices=problems.KINDS, metavar="KIND")
    add("--solvers", solvers, "badmm also runs where it has no result", nargs="+", choices=solvers, metavar="NAME")
    add("--sizes", [10**n for n in range(3, 9)], "numbers of variables", nargs="+", type=count, metavar="N")
    add("--peers-up-to", 10**7, "badmm runs alone on larger sizes", type=count, metavar="N")
    add("--integer-up-to", 10**5, "the largest integer problem", type=count, metavar="N")
    add("--threads", len(os.sched_getaffinity(0)), "for every solver", type=count, metavar="N")
    add("--floor", 3, "the least time cap of a peer", type=positive, metavar="SECONDS")
    add("--factor", 150, "a peer's cap, as a multiple of badmm's time", type=positive)
    add("--ceiling", 30, "the largest cap of a peer, and badmm's cap", type=positive, metavar="SECONDS")
    add("--integer-seconds", 3, "the time limit of both sides on an integer problem", type=positive, metavar="SECONDS")
    add("--memory", 6, "the cap on each run's address space", type=positive, metavar="GB")
    add("--stop-after", None, "start no run whose cap would end later", type=positive, metavar="SECONDS")
    add("--again", False, "measure the chosen solvers even where they have a result", action="store_true")
    add("--try-all", False, "try a solver even if it gave out on a smaller size", action="store_true")
    add("--report-only", False, "write the page, and measure nothing", action="store_true")
    add("--data", None, "the public data folder, for " + " and ".join(problems.REAL.values()), type=Path)
    add("--badmm", ROOT / "build/badmm", "the command, with bench/repeat_solve beside it", type=Path)
    add("--results", ROOT / "build/peers/results.json", "the measurements", type=Path)
    add("--page", ROOT / "docs/peers.md", "where the table goes, with the plot beside it", type=Path)
    options = parser.parse_args()
    options.badmm = options.badmm.resolve()
    if options.again and options.stop_after:
        parser.error("--again starts over each time, so it cannot be cut into pieces with --stop-after")
    if not options.report_only and not options.badmm.is_file():
        parser.error(f"{options.badmm} does not exist: run ./dev build")
    for kind, name in problems.REAL.items():
        if options.data and kind in options.kinds and not (options.data / name).is_file():
            parser.error(f"{options.data / name} does not exist, and {kind} needs it")
    return options


def public_command() -> str:
    """The command line, without this machine's paths."""
    words = [part for word in sys.argv[1:] for part in word.split("=", 1)]
    shown = [
        flag[2:].upper() if flag in PATH_OPTIONS else word for flag, word in zip(["", *words], words, strict=False)
    ]
    return shlex.join(["bench/peers/run.sh", *shown])


class OutOfTime(Exception):
    pass


class Comparison:
    def __init__(self, options: argparse.Namespace, results: Results) -> None:
        self.options = options
        self.results = results
        self.start = time.monotonic()
        self.earlier_rows = len(results.rows)
        name = subprocess.run([options.badmm, "--version"], capture_output=True, text=True, check=True).stdout.strip()
        self.versions = {name: f"{peer.package} {version(peer.package)}" for name, peer in PEERS.items()}
        self.versions["badmm"] = f"{name} (SHA-256 {hashlib.sha256(options.badmm.read_bytes()).hexdigest()[:8]})"

    def sizes(self, kind: str) -> list[int]:
        if kind not in problems.REAL:
            return sorted(n for n in self.options.sizes if kind != problems.INTEGER or n <= self.options.integer_up_to)
        if not self.options.data:
            print(f"{kind}: skipped without --data")
        return [0] if self.options.data else []

    def due(self, solver: str, kind: str, size: int) -> bool:
        options = self.options
        if solver != "badmm" and (kind not in PEERS[solver].kinds or size > options.peers_up_to):
            return False
        if solver not in options.solvers or (self.results.gave_out(solver, kind, size) and not options.try_all):
            return False
        row = self.results.at(kind, size).get(solver)
        return options.again or row is None or row.version != self.versions[solver]

    def reserve(self, seconds: float) -> None:
        """The first run always starts, so that every piece makes progress."""
        limit = self.options.stop_after
        if limit and len(self.results.rows) > self.earlier_rows and time.monotonic() - self.start + seconds > limit:
            raise OutOfTime

    def cap(self, ours: Row) -> float:
        options = self.options
        if ours.whole:
            return float(options.integer_seconds)
        return float(min(options.ceiling, max(options.floor, options.factor * ours.seconds)))

    def measure(self, kind: str, size: int, folder: Path) -> None:
        options = self.options
        self.reserve(options.ceiling)
        problems.write(kind, size, folder, options.badmm, options.data)
        model, problem = Model(folder), problems.fingerprint(folder)

        def record(solver: str, found: dict[str, Any]) -> Row:
            row = Row(kind, size, model.pairs, problem, solver, self.versions[solver], public_command(), **found)
            self.results.add(row)
            figures = (
                f"{row.seconds:9.4f} s  objective {row.objective:<15.9g} error {row.error:<7.1e} at {row.setting:.0e}"
            )
            print(f"{kind:12}{model.pairs:>12,}  {solver:14}{row.outcome:10}{figures}  {row.note}", flush=True)
            return row

        ours = self.results.at(kind, size).get("badmm")
        if ours is None or ours.problem != problem or self.due("badmm", kind, size):
            ours = record("badmm", trials.measure_badmm(model, folder, options, kind == problems.INTEGER))
        for name in PEERS:
            if self.due(name, kind, size):
                self.reserve(self.cap(ours))
                record(name, trials.measure_peer(name, model, ours, options, self.cap(ours)))

    def run(self) -> bool:
        """Whether it finished."""
        try:
            for kind in self.options.kinds:
                for size in self.sizes(kind):
                    if any(self.due(solver, kind, size) for solver in self.versions):
                        with tempfile.TemporaryDirectory(dir=self.options.results.parent) as scratch:
                            self.measure(kind, size, Path(scratch) / "problem")
        except OutOfTime:
            print("Stopped by --stop-after. Run the command again to carry on.")
            return False
        return True


def main() -> int:
    options = parse()
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(options.threads)))
    options.results.parent.mkdir(parents=True, exist_ok=True)
    results = Results(options.results, options.threads)
    if not options.report_only and not Comparison(options, results).run():
        return 3
    if not results.rows:
        sys.exit(f"{options.results} holds no measurements, so {options.page} stays as it is.")
    report.write(results, options.page)
    print(f"Wrote {options.page}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
