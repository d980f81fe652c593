"""The measurements, kept in one JSON file so that a comparison can be made in pieces."""

import json
import math
import os
import platform
from dataclasses import asdict, dataclass
from pathlib import Path

from kinds import KINDS, Case, Task

FORMAT = 1
TOLERANCE = 1e-6
COLD, WARM = "badmm-cold", "badmm-warm"  # In place of a solver's name: badmm on the problem after a change.


@dataclass
class Row:
    kind: str
    size: float
    variables: int
    problem: str  # Its fingerprint.
    solver: str
    version: str
    command: str
    outcome: str  # ok, missed (the accuracy), timeout, memory, failed, or unassigned (no whole answer was feasible).
    seconds: float = math.inf
    setting: float = TOLERANCE
    error: float = math.inf
    objective: float = math.inf
    violation: float = math.inf
    bound: float = -math.inf
    note: str = ""
    seed: int = 0
    read_seconds: float = math.inf  # For badmm: a plain read of the input, and the most memory that it held.
    peak_bytes: float = math.inf

    @property
    def case(self) -> Case:
        return Case(self.kind, self.size, self.seed)

    @property
    def task(self) -> Task:
        return KINDS[self.kind].task


def hardware(threads: int) -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    name = next((line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.machine())
    gibibytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return f"{name}, {os.cpu_count()} cores, {gibibytes:.0f} GiB; threads for each solver: {threads}"


class Results:
    """Rows are only ever appended. The last one for a solver and problem counts."""

    def __init__(self, path: Path, threads: int) -> None:
        self.path = path
        self.hardware = hardware(threads)
        self.rows: list[Row] = []
        if not path.exists():
            return
        saved = json.loads(path.read_text())
        if saved["format"] > FORMAT:
            raise SystemExit(f"{path} has format {saved['format']}, and this version reads up to {FORMAT}.")
        if saved["hardware"] != self.hardware:
            raise SystemExit(f"{path} is from '{saved['hardware']}', not '{self.hardware}'. Give other --results.")
        self.rows = [Row(**row) for row in saved["rows"]]

    def add(self, row: Row) -> None:
        self.rows.append(row)
        # JSON has no infinity. A figure that is left out reads back as its default, which is one.
        rows = [
            {key: value for key, value in asdict(row).items() if not isinstance(value, float) or math.isfinite(value)}
            for row in self.rows
        ]
        partial = self.path.with_suffix(".partial")
        partial.write_text(json.dumps({"format": FORMAT, "hardware": self.hardware, "rows": rows}, indent=1))
        partial.replace(self.path)

    def at(self, case: Case) -> dict[str, Row]:
        """Each solver's last row, on the very problem that badmm solved last."""
        rows = [row for row in self.rows if row.case == case]
        problem = next((row.problem for row in reversed(rows) if row.solver == "badmm"), None)
        return {row.solver: row for row in rows if row.problem == problem}

    def cases(self, kind: str) -> list[Case]:
        """Those that badmm has solved, by size and then by seed."""
        return sorted({row.case for row in self.rows if (row.kind, row.solver) == (kind, "badmm")})

    def gave_out(self, solver: str, case: Case) -> bool:
        """Whether the solver ran out of time or memory on the largest smaller problem that it was given."""
        rows = [self.at(other).get(solver) for other in self.cases(case.kind) if other.size < case.size]
        outcomes = [row.outcome for row in rows if row]
        return bool(outcomes) and outcomes[-1] in ("timeout", "memory")
