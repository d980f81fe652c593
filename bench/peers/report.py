"""Turns the results into Markdown tables and a list of losses."""

import math
from itertools import groupby
from pathlib import Path

from kinds import KINDS, Shape, Task
from peers import PEERS, best_by_product
from plot import PLOTTED, plot
from results import COLD, TOLERANCE, WARM, Results, Row

BEGIN, END = "<!-- results: written by bench/peers/run.sh -->", "<!-- end of results -->"
WORDS = {"memory": "out of memory", "failed": "failed", "unassigned": "none found"}


def tenfold(size: float) -> float:
    return float(f"{10 * size:.12g}")


def rounded(value: float) -> str:
    """Two significant digits, with no exponent."""
    return f"{float(f'{value:.2g}'):,.10f}".rstrip("0").rstrip(".")


def cell(row: Row, ours: Row) -> str:
    if row.outcome in WORDS:
        return WORDS[row.outcome]
    if row.outcome == "timeout":
        return f"> {rounded(row.seconds)}"
    if row.task == Task.SEARCH:
        return f"{100 * (row.objective - ours.bound) / abs(ours.bound):+.3g}% in {rounded(row.seconds)}"
    return rounded(row.seconds) + (f", missed ({row.error:.1e})" if row.outcome == "missed" else "")


def peer_cell(row: Row, ours: Row) -> str:
    """Names the algorithm too, if the product has several and this one finished."""
    product = PEERS[row.solver].product
    several = sum(PEERS[name].product == product for name in KINDS[row.kind].peers) > 1
    algorithm = f" {row.solver.partition('-')[2]}" if several and row.outcome == "ok" else ""
    return f"{product}{algorithm} {cell(row, ours)}"


def lead(ours: Row, peers: list[Row]) -> tuple[float, str]:
    """badmm's lead as a number, which is below 1 for a loss, and in words. The best peer comes first."""
    if ours.outcome != "ok":
        return 0, "no answer"
    if not peers:
        return math.inf, ""
    best = peers[0]
    if ours.task == Task.SEARCH:
        if math.isclose(ours.objective, best.objective, rel_tol=TOLERANCE):
            return 1, "equal"
        return (2, "better") if ours.objective < best.objective else (0.5, "worse")
    ratio = best.seconds / ours.seconds
    if best.outcome == "ok":
        return ratio, f"{rounded(ratio)}×"
    return (max(ratio, 1), f"> {rounded(ratio)}×") if best.outcome == "timeout" else (math.inf, "")


def markdown(lines: list[list[str]]) -> list[str]:
    return ["| " + " | ".join(line) + " |" for line in lines]


def peer_table(results: Results) -> list[str]:
    """A line for each kind and size, with the times of its first seed and the leads of all."""
    lines = [
        ["Problem", "Variables", "badmm", "Best peer", "Lead", "Other peers"],
        ["---", "---:", "---:", "---", "---:", "---"],
    ]
    losses = []
    for kind in KINDS:
        for _, cases in groupby(results.cases(kind), lambda case: case.size):
            seeds = [list(best_by_product(results.at(case)).values()) for case in cases]
            ours, *peers = seeds[0]
            if not peers and isinstance(KINDS[kind].source, Shape):
                continue
            leads = [(rows[0], *lead(rows[0], rows[1:])) for rows in seeds]
            verdicts = ", ".join(f"**{words}**" if ratio < 1 else words for _, ratio, words in leads if words)
            best, *others = [peer_cell(row, ours) for row in peers] or [""]
            lines.append([f"`{kind}`", f"{ours.variables:,}", cell(ours, ours), best, verdicts, "; ".join(others)])
            losses += [
                f"`{kind}` at {row.variables:,} variables, seed {row.seed} ({words})"
                for row, ratio, words in leads
                if ratio < 1
            ]
    return [*markdown(lines), "", f"Losses: {'; '.join(losses)}." if losses else "badmm lost on no line."]


def ratio_cell(row: Row | None, base: Row | None, field: str) -> str:
    if row is None or base is None:
        return ""
    for each in (row, base):
        if each.outcome != "ok":
            return WORDS.get(each.outcome, "timed out" if each.outcome == "timeout" else "missed")
    return f"{rounded(getattr(row, field) / getattr(base, field))}×"


def own_table(results: Results) -> list[str]:
    """badmm alone, on each timed shape and wherever it had a warm start: the first seed of each size."""
    heads = ["Variables", "Seconds", "Plain reads", "MB", "Warm / cold", "Tenfold: time", "Tenfold: memory"]
    lines = [["Problem", *heads], ["---", *["---:"] * len(heads)]]
    for name, kind in KINDS.items():
        for size, cases in groupby(results.cases(name), lambda case: case.size):
            case = next(cases)
            rows = results.at(case)
            usual = isinstance(kind.source, Shape) and kind.task != Task.SEARCH and size <= max(kind.source.scales)
            if not usual and WARM not in rows:
                continue
            ours, larger = rows["badmm"], results.at(case._replace(size=tenfold(size))).get("badmm")
            figures = [ours.seconds / ours.read_seconds, ours.peak_bytes / 1e6]
            cells = [cell(ours, ours), *(rounded(figure) if ours.outcome == "ok" else "" for figure in figures)]
            cells.append(ratio_cell(rows.get(WARM), rows.get(COLD), "seconds"))
            cells += [ratio_cell(larger, ours, field) for field in ("seconds", "peak_bytes")]
            lines.append([f"`{name}`", f"{ours.variables:,}", *cells])
    return ["", "badmm alone:", "", *markdown(lines)] if len(lines) > 2 else []


def provenance(results: Results) -> list[str]:
    rows = [row for kind in KINDS for case in results.cases(kind) for row in results.at(case).values()]
    commands = dict.fromkeys(row.command for row in results.rows if row in rows)
    versions = ", ".join(sorted({row.version for row in rows}, key=str.lower))
    return [f"Hardware: {results.hardware}.", "", f"Versions: {versions}.", "", "```sh", *commands, "```"]


def write(results: Results, page: Path) -> None:
    """Replaces the marked part of the page, or adds it. A PNG of the plot goes beside the results."""
    lines = [BEGIN, ""]
    if any(results.cases(kind) for kind in PLOTTED):
        picture = page.with_suffix(".svg")
        plot(results, [picture, results.path.with_suffix(".png")])
        lines += [f"![Seconds against variables]({picture.name})", ""]
    lines += [*peer_table(results), *own_table(results), "", *provenance(results), "", END]
    before, _, rest = (page.read_text(encoding="utf-8") if page.exists() else "").partition(BEGIN)
    page.write_text(before + "\n".join(lines) + (rest.partition(END)[2] or "\n"), encoding="utf-8")
