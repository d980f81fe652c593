"""Measures badmm beside other solvers, and writes the tables and the plot of docs/peers.md.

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
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import problems
import report
import trials
from kinds import KINDS, Case, Generated, Public, Shape, Task
from model import Model
from peers import PEERS
from results import COLD, WARM, Results, Row

ROOT = Path(__file__).resolve().parents[2]
PATH_OPTIONS = ("--data", "--badmm", "--results", "--page")


def count(text: str) -> int:
    return int(positive(text))


def natural(text: str) -> int:
    if int(text) < 0:
        raise ValueError(text)
    return int(text)


def positive(text: str) -> float:
    if not 0 < float(text) < float("inf"):
        raise ValueError(text)
    return float(text)


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser("bench/peers/run.sh", description=__doc__, allow_abbrev=False)

    def add(flag: str, default: Any, text: str, **more: Any) -> None:
        parser.add_argument(flag, default=default, help=text + (" (default: %(default)s)" if default else ""), **more)

    solvers = ["badmm", *PEERS]
    add("--kinds", list(KINDS), "the problems", nargs="+", choices=KINDS, metavar="KIND")
    add("--seeds", [0], "of a public set, these pick the instances", nargs="+", type=natural, metavar="N")
    add("--solvers", solvers, "badmm also runs where it has no result", nargs="+", choices=solvers, metavar="NAME")
    add("--sizes", [10**n for n in range(3, 9)], "variables of the generated kinds", nargs="+", type=count, metavar="N")
    add("--scales", None, "multiples of the shapes' usual pairs", nargs="+", type=positive, metavar="FACTOR")
    add("--warm", False, "also solve after 1%% of the objective changes, cold and warm", action="store_true")
    add("--growth", False, "also run badmm alone on each shape with ten times the pairs", action="store_true")
    add("--peers-up-to", 10**7, "badmm runs alone on larger sizes", type=count, metavar="N")
    add("--integer-up-to", 10**5, "the largest size of integer-gap", type=count, metavar="N")
    add("--threads", len(os.sched_getaffinity(0)), "for every solver", type=count, metavar="N")
    add("--floor", 3, "the least time cap of a peer", type=positive, metavar="SECONDS")
    add("--factor", 150, "a peer's cap, as a multiple of badmm's time", type=positive)
    add("--ceiling", 30, "the largest cap of a peer, and badmm's cap", type=positive, metavar="SECONDS")
    add("--race", False, "stop a peer once it is slower than one that has finished", action="store_true")
    add("--integer-seconds", 3, "the time limit of both sides on an integer problem", type=positive, metavar="SECONDS")
    add("--memory", 6, "the cap on each run's address space", type=positive, metavar="GB")
    add("--stop-after", None, "start no run whose cap would end later", type=positive, metavar="SECONDS")
    add("--again", False, "measure the chosen solvers even where they have a result", action="store_true")
    add("--try-all", False, "try a solver even if it gave out on a smaller size", action="store_true")
    add("--report-only", False, "write the page, and measure nothing", action="store_true")
    add("--data", None, "the public data folder; the kinds that need it are skipped without it", type=Path)
    add("--badmm", ROOT / "build/badmm", "the command, with bench/repeat_solve beside it", type=Path)
    add("--results", ROOT / "build/peers/results.json", "the measurements", type=Path)
    add("--page", ROOT / "docs/peers.md", "where the table goes, with the plot beside it", type=Path)
    options = parser.parse_args()
    options.badmm = options.badmm.resolve()
    options.repeat_solve = options.badmm.parent / "bench/repeat_solve"
    if options.again and options.stop_after:
        parser.error("--again starts over each time, so it cannot be cut into pieces with --stop-after")
    for program in (options.badmm, options.repeat_solve):
        if not options.report_only and not program.is_file():
            parser.error(f"{program} does not exist: bench/peers/run.sh builds it")
    for kind in options.kinds if options.data else ():
        source = KINDS[kind].source
        for name in source.files if isinstance(source, Public) else ():
            if not (options.data / name).is_file():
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
        ours = f"{name} (SHA-256 {hashlib.sha256(options.repeat_solve.read_bytes()).hexdigest()[:8]})"
        self.versions = {name: peer.version() for name, peer in PEERS.items()}
        self.versions |= dict.fromkeys(("badmm", COLD, WARM), ours)

    def sizes(self, kind: str) -> list[float]:
        options = self.options
        match KINDS[kind].source:
            case Generated():
                return sorted(n for n in options.sizes if KINDS[kind].task != Task.SEARCH or n <= options.integer_up_to)
            case Shape(scales=usual):
                return sorted(options.scales or usual)
            case Public():
                if not options.data:
                    print(f"{kind}: skipped without --data")
                return [0] if options.data else []

    def plan(self, kind: str) -> Iterator[tuple[Case, list[str]]]:
        """Each problem, with the solvers that are asked for on it."""
        options, source, timed = self.options, KINDS[kind].source, KINDS[kind].task != Task.SEARCH
        solvers = [name for name in ("badmm", *KINDS[kind].peers) if name in options.solvers]
        solvers += [WARM] if options.warm and timed else []
        sizes = self.sizes(kind)
        for seed in options.seeds:
            if isinstance(source, Public) and seed >= source.seeds:
                continue
            yield from ((Case(kind, size, seed), solvers) for size in sizes)
            if options.growth and timed and isinstance(source, Shape) and report.tenfold(sizes[0]) not in sizes:
                yield Case(kind, report.tenfold(sizes[0]), seed), ["badmm"]

    def due(self, solver: str, case: Case) -> bool:
        options, rows = self.options, self.results.at(case)
        variables = rows["badmm"].variables if rows and isinstance(KINDS[case.kind].source, Shape) else case.size
        if solver in PEERS and variables > options.peers_up_to:
            return False
        if self.results.gave_out(solver, case) and not options.try_all:
            return False
        return options.again or solver not in rows or rows[solver].version != self.versions[solver]

    def reserve(self, seconds: float) -> None:
        """The first run always starts, so that every piece makes progress."""
        limit = self.options.stop_after
        if limit and len(self.results.rows) > self.earlier_rows and time.monotonic() - self.start + seconds > limit:
            raise OutOfTime

    def cap(self, ours: Row, name: str) -> float:
        options = self.options
        if ours.task == Task.SEARCH:
            return float(options.integer_seconds)
        rivals = [row for row in self.results.at(ours.case).values() if row.solver in PEERS and row.solver != name]
        finished = [max(row.seconds, trials.REPEAT_BELOW_SECONDS) for row in rivals if row.outcome == "ok"]
        cap = min(options.ceiling, max(options.floor, options.factor * ours.seconds))
        return float(min([cap, *finished]) if options.race else cap)

    def measure(self, case: Case, solvers: list[str], folder: Path) -> None:
        options = self.options
        self.reserve(options.ceiling)
        problems.write(case, folder, options.badmm, options.data)
        model, problem = Model(folder), problems.fingerprint(folder)

        def record(solver: str, found: dict[str, Any]) -> Row:
            version, command = self.versions[solver], public_command()
            row = Row(case.kind, case.size, model.pairs, problem, solver, version, command, seed=case.seed, **found)
            self.results.add(row)
            figures = f"{row.seconds:9.4f} s  objective {row.objective:<15.9g} error {row.error:<7.1e}"
            head = f"{case.kind:17}{case.seed:<3}{model.pairs:>12,}  {solver:14}{row.outcome:10}"
            print(f"{head}{figures} at {row.setting:.0e}  {row.note}", flush=True)
            return row

        def solve(warm: Path | None = None) -> dict[str, Any]:
            return trials.measure_badmm(model, KINDS[case.kind].task, folder, options, warm)

        ours = self.results.at(case).get("badmm")
        if (
            ours is None
            or ours.problem != problem
            or any(self.due(name, case) for name in {"badmm", WARM} & {*solvers})
        ):
            ours = record("badmm", solve())
        for name in solvers:
            if name in PEERS and self.due(name, case):
                self.reserve(self.cap(ours, name))
                record(name, trials.measure_peer(name, model, ours, options, self.cap(ours, name)))
        if WARM in solvers and self.due(WARM, case) and ours.outcome == "ok":
            earlier = (folder / "answer").rename(folder / "earlier")
            problems.change(model, folder, case.seed)  # The model maps the same file, so it sees the change.
            record(COLD, solve())
            record(WARM, solve(earlier))

    def run(self) -> bool:
        """Whether it finished."""
        try:
            for kind in self.options.kinds:
                for case, solvers in self.plan(kind):
                    if any(self.due(solver, case) for solver in solvers):
                        with tempfile.TemporaryDirectory(dir=self.options.results.parent) as scratch:
                            self.measure(case, solvers, Path(scratch) / "problem")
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
