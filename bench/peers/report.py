"""Turns the results into a Markdown table, a list of losses and a plot."""

import math
from pathlib import Path

from peers import PEERS
from problems import KINDS, SIZED
from results import Results, Row

BEGIN, END = "<!-- results: written by bench/peers/run.sh -->", "<!-- end of results -->"
COLUMNS = ("badmm", *dict.fromkeys(peer.column for peer in PEERS.values()))
COLOURS = ("#000000", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
WORDS = {"memory": "out of memory", "failed": "failed", "unassigned": "none found"}


def rounded(value: float) -> str:
    """Two significant digits, with no exponent."""
    return f"{float(f'{value:.2g}'):,.10f}".rstrip("0").rstrip(".")


def best_by_column(rows: dict[str, Row]) -> dict[str, Row]:
    best: dict[str, Row] = {}
    for row in sorted(rows.values(), key=lambda row: (row.outcome != "ok", row.outcome != "timeout", row.seconds)):
        best.setdefault(PEERS[row.solver].column if row.solver in PEERS else row.solver, row)
    return best


def cell(row: Row, ours: Row) -> str:
    if row.outcome in WORDS:
        return WORDS[row.outcome]
    if row.outcome == "timeout":
        return f"> {rounded(row.seconds)}"
    if row.whole:
        return f"+{100 * (row.objective / ours.bound - 1):.3g}% in {rounded(row.seconds)}"
    if row.outcome == "missed":
        return f"{rounded(row.seconds)}, missed ({row.error:.1e})"
    return rounded(row.seconds) + (f" {row.solver.split('-')[1]}" if "-" in row.solver else "")


def lead(ours: Row, peers: list[Row]) -> tuple[str, bool]:
    """The last cell of a line, and whether it is a loss."""
    solved = [row for row in peers if row.outcome == "ok"]
    if ours.outcome != "ok":
        return ("no answer", True)
    if ours.whole:
        best = min((row.objective for row in solved), default=math.inf)
        verdict = "better" if ours.objective < best else "equal" if ours.objective == best else "worse"
        return (verdict if peers else "", verdict == "worse")
    fastest = min(
        solved or [row for row in peers if row.outcome == "timeout"], key=lambda row: row.seconds, default=None
    )
    if fastest is None:
        return ("", False)
    ratio = fastest.seconds / ours.seconds
    return (f"{rounded(ratio)}×", ratio < 1) if solved else (f"> {rounded(ratio)}×", False)


def table(results: Results) -> list[str]:
    lines = [["Problem", "Variables", *COLUMNS, "Lead"], ["---", *["---:"] * (len(COLUMNS) + 2)]]
    losses = []
    for kind in KINDS:
        suited = {peer.column for peer in PEERS.values() if kind in peer.kinds}
        for size in results.sizes(kind):
            best = best_by_column(results.at(kind, size))
            ours = best["badmm"]
            verdict, lost = lead(ours, [row for row in best.values() if row is not ours])
            cells = [cell(best[name], ours) if name in best else "–" if name in suited else "" for name in COLUMNS]
            lines.append([f"`{kind}`", f"{ours.variables:,}", *cells, f"**{verdict}**" if lost else verdict])
            if lost:
                losses.append(f"`{kind}` at {ours.variables:,} variables ({verdict})")
    summary = f"Losses: {'; '.join(losses)}." if losses else "badmm lost on no line."
    return [*("| " + " | ".join(line) + " |" for line in lines), "", summary]


def provenance(results: Results) -> list[str]:
    rows = [row for kind in KINDS for size in results.sizes(kind) for row in results.at(kind, size).values()]
    commands = dict.fromkeys(row.command for row in results.rows if row in rows)
    versions = ", ".join(sorted({row.version for row in rows}, key=str.lower))
    return [f"Hardware: {results.hardware}.", "", f"Versions: {versions}.", "", "```sh", *commands, "```"]


def plot(results: Results, paths: list[Path]) -> None:
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "badmm", "font.size": 9})
    figure = Figure(figsize=(9, 5.6), layout="constrained")
    for kind, axes in zip(SIZED, figure.subplots(2, 3, sharex=True, sharey=True).flat, strict=True):
        lines = [best_by_column(results.at(kind, size)) for size in results.sizes(kind)]
        for name, colour in zip(COLUMNS, COLOURS, strict=True):
            for outcome, style in (("ok", "o-"), ("timeout", "^"), ("missed", "x")):
                rows = [line[name] for line in lines if name in line and line[name].outcome == outcome]
                if rows:
                    axes.plot([row.variables for row in rows], [row.seconds for row in rows], style, color=colour, ms=4)
        axes.set(title=kind, xscale="log", yscale="log")
        axes.minorticks_off()
        axes.grid(color="#e8e8e8")
    keys = [Line2D([], [], color=colour, label=name) for name, colour in zip(COLUMNS, COLOURS, strict=True)]
    keys += [
        Line2D([], [], color="grey", ls="", marker=m, label=text) for m, text in (("^", "timed out"), ("x", "missed"))
    ]
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys), frameon=False, columnspacing=1.2)
    figure.supxlabel("variables")
    figure.supylabel("seconds")
    for path in paths:
        figure.savefig(path, metadata={"Date": None})


def write(results: Results, page: Path) -> None:
    """Replaces the marked part of the page, or adds it. A PNG of the plot goes beside the results."""
    picture = page.with_suffix(".svg")
    plot(results, [picture, results.path.with_suffix(".png")])
    before, _, rest = (page.read_text(encoding="utf-8") if page.exists() else "").partition(BEGIN)
    lines = [BEGIN, "", f"![Seconds against variables]({picture.name})", "", *table(results), "", *provenance(results)]
    page.write_text(before + "\n".join([*lines, "", END]) + (rest.partition(END)[2] or "\n"), encoding="utf-8")
