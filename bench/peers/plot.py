"""Draws seconds against variables, for the kinds that come in many sizes."""

from pathlib import Path

from kinds import KINDS, Generated, Task
from peers import PEERS, best_by_product
from results import Results

PLOTTED = [name for name, kind in KINDS.items() if isinstance(kind.source, Generated) and kind.task == Task.RELAX]
PRODUCTS = ("badmm", *sorted({PEERS[peer].product for name in PLOTTED for peer in KINDS[name].peers}))
COLOURS = ("#000000", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")


def plot(results: Results, paths: list[Path]) -> None:
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "badmm", "font.size": 9})
    figure = Figure(figsize=(9, 5.6), layout="constrained")
    for kind, axes in zip(PLOTTED, figure.subplots(2, 3, sharex=True, sharey=True).flat, strict=True):
        lines = [best_by_product(results.at(case)) for case in results.cases(kind) if case.seed == 0]
        for name, colour in zip(PRODUCTS, COLOURS, strict=True):
            for outcome, style in (("ok", "o-"), ("timeout", "^"), ("missed", "x")):
                rows = [line[name] for line in lines if name in line and line[name].outcome == outcome]
                if rows:
                    axes.plot([row.variables for row in rows], [row.seconds for row in rows], style, color=colour, ms=4)
        axes.set(title=kind, xscale="log", yscale="log")
        axes.minorticks_off()
        axes.grid(color="#e8e8e8")
    keys = [Line2D([], [], color=colour, label=name) for name, colour in zip(PRODUCTS, COLOURS, strict=True)]
    keys += [
        Line2D([], [], color="grey", ls="", marker=m, label=text) for m, text in (("^", "timed out"), ("x", "missed"))
    ]
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys), frameon=False, columnspacing=1.2)
    figure.supxlabel("variables")
    figure.supylabel("seconds")
    for path in paths:
        figure.savefig(path, metadata={"Date": None})
