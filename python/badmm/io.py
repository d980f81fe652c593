"""Reads and writes the files of the `badmm` command: problem files, tables, GAP text and output folders.

A file that is missing or wrong raises `ValueError`, which names the place and the cause.
"""

from __future__ import annotations

import json
import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from . import _engine
from ._axes import Axis, Layout
from ._enums import Sense
from ._input import Input, input_of
from ._naming import Naming
from ._numbers import truth, whole
from ._pairs import MOST_OWNERS, Pairs
from ._policies import AtMostOne, BoundedSum, Linear, Objective
from ._prices import Prices, prices_of
from ._problem import Problem
from ._problem_file import ProblemWriter
from ._result import Result
from ._solver import lower, naming_of

__all__ = [
    "Input",
    "read_gap",
    "read_output",
    "read_prices",
    "read_problem",
    "read_tables",
    "write_output",
    "write_problem",
]

_Path: TypeAlias = str | os.PathLike[str]
_FORMAT = 1


def read_problem(path: _Path) -> Input:
    """Reads a JSON problem file."""
    return input_of(_engine.read_problem(_encoded(path)))


def read_gap(path: _Path, instance: int | None = None, sense: Sense | str = "minimize") -> Input:
    """Reads a generalized assignment problem in OR-Library's text form. `instance` counts from 1."""
    chosen = None if instance is None else whole(instance, "instance", 1)
    return input_of(_engine.read_gap(_encoded(path), chosen, Sense.of(sense, "sense") == Sense.maximize))


def read_tables(
    costs: _Path,
    owners: _Path = "",
    sizes: _Path = "",
    *,
    sense: Sense | str = "minimize",
    owners_per_item: int = 1,
    optional: bool = False,
    split: bool = False,
    item_column: str = "",
    owner_column: str = "",
    cost_column: str = "",
    size_column: str = "",
    owner_id_column: str = "",
    capacity_column: str = "",
    min_column: str = "",
    ignored_columns: Iterable[str] = (),
    decimal: str = "",
) -> Input:
    """Reads costs and limits from CSV files, as the command does. Each keyword stands for the flag of that name."""
    tables = dict(locals())
    if decimal not in ("", ".", ","):
        raise ValueError(f"decimal is {decimal!r}, but must be '.' or ','")
    tables |= {key: _encoded(tables[key]) for key in ("costs", "owners", "sizes")}
    tables |= {key: truth(tables[key], key) for key in ("optional", "split")}
    tables["sense"] = Sense.of(sense, "sense").position
    tables["owners_per_item"] = whole(owners_per_item, "owners_per_item", 1, MOST_OWNERS)
    tables["ignored_columns"] = [ignored_columns] if isinstance(ignored_columns, str) else list(ignored_columns)
    return input_of(_engine.read_tables(tables))


def write_problem(path: _Path, problem: Problem, objective: Objective, each_item: BoundedSum | None = None) -> None:
    """Writes a JSON problem file. Its arrays and labels go beside it, in files whose names start with its stem.

    Labels become text, and groups are written by number.
    """
    model, naming = lower(problem, objective, AtMostOne() if each_item is None else each_item)
    try:
        _engine.validate(model)  # In a file, a NaN would mean that there is no limit.
    except ValueError as error:
        raise ValueError(naming.relabelled(str(error))) from None
    ProblemWriter(Path(path), model, naming.pairs).write()


def write_output(folder: _Path, result: Result, title: str = "") -> None:
    """Writes result.json, report.html, and the assignment and fractions that `result` holds.

    They replace an earlier output as a whole or not at all, and other files in the folder are left alone.
    """
    if not isinstance(result, Result):
        raise TypeError(f"result must be a badmm.Result, but is {type(result).__name__}")
    if result._solution is None:
        raise ValueError("this result was unpickled or read from a folder; only the process that solved can write it")
    result._solution.write(result._naming.names(), str(title), _encoded(folder))


def read_prices(folder: _Path, problem: Problem) -> Prices | None:
    """The prices in an output folder, as a warm start for `problem`, whose owners and groups are matched by label.

    None if that solve left no usable prices, as when it was infeasible.
    """
    model, naming = lower(problem, Linear(0.0), AtMostOne())
    fields = _engine.read_prices(_encoded(folder), model, naming.names()._replace(items=()))
    return None if fields is None else prices_of(fields, naming)


def read_output(folder: _Path, problem: Problem | None = None) -> Result:
    """The result in an output folder. With the `problem` that was solved, it has that problem's labels and shapes."""
    file = Path(folder) / "result.json"
    try:
        fields = json.loads(file.read_bytes())
        if fields["format"] != _FORMAT:
            raise ValueError(f"it has format {fields['format']}, but this version of badmm reads format {_FORMAT}")
        return _saved_result(Path(folder), fields, problem)
    except (OSError, ValueError, TypeError, AttributeError, IndexError, EOFError) as error:
        raise ValueError(f"{file} cannot be used: {error}") from None
    except KeyError as error:
        raise ValueError(f"{file} cannot be used: {error} is missing") from None


def _encoded(path: _Path) -> bytes:
    encoded = os.fsencode(path)
    if b"\0" in encoded:
        raise ValueError(f"the path {path!r} holds a null character")
    return encoded


def _saved_result(folder: Path, fields: dict[str, Any], problem: Problem | None) -> Result:
    def array(name: str) -> Any:
        return np.load(folder / name, mmap_mode="r") if name in fields["files"] else None

    table, taken, x = array("assignment.npy"), array("pairs.npy"), array("x.npy")
    items, owners = fields["items"], fields["owners"]
    one_each = table.ndim == 1 if table is not None else taken is None or len(np.unique(taken[:, 0])) == len(taken)
    if problem is None:
        naming = Naming(Pairs.of(Axis("item", items), Axis("owner", owners)), {}, Layout(None), one_each)
    else:
        naming = naming_of(problem, Layout(None), one_each)
        naming.pairs.items.require(items, "its list of items")
        naming.pairs.owners.require(owners, "its list of owners")
        ids = [str(label) for label in naming.names().owners]
        if ids and fields.get("owner_ids", ids) != ids:
            raise ValueError("its owners are not the problem's, in the same order")

    _restore_figures(fields)
    fields |= {"solve_seconds": fields["seconds"]["solve"], "round_seconds": fields["seconds"]["round"]}
    fields |= {key: np.array(fields.get(key, ()), float) for key in ("objective_prices", "tie_break")}
    fields["prices"] = _arrays(fields["prices"])
    if conflict := fields.get("conflict"):
        conflict["multipliers"] = _arrays(conflict["multipliers"])
    if assignment := fields.get("integer"):
        # The first release wrote no status and no bound of its own.
        assignment.setdefault("status", "feasible" if assignment["feasible"] else "not_found")
        assignment.setdefault("bound", fields["bound"])
        assignment = fields["integer"] = {"item": None, "caps_ignored": False} | assignment
        _restore_figures(assignment)
        fields["integer_totals"] = assignment["totals"]
        if table is not None:
            assignment["table"] = np.array(table[:, None] if table.ndim == 1 else table)
        else:
            assignment["pairs"] = np.empty((0, 2), np.int64) if taken is None else np.array(taken)
    if "report.html" in fields["files"]:
        fields["report"] = (folder / "report.html").read_text("utf-8", "replace")
    if x is not None and problem is not None:
        fields["x"] = x.ravel() if naming.rows_of_file is None else x[naming.rows_of_file]
    result = Result(fields, naming, None)
    if problem is None:
        result.x = x
    return result


def _restore_figures(quality: dict[str, Any]) -> None:
    """JSON has null for what is not finite, and the first release has no penalties."""
    for key in ("objective", "bound", "gap", "max_violation", "inequality_mapd", "equality_mapd"):
        if quality[key] is None:
            quality[key] = math.nan
    quality.setdefault("penalty", 0.0)
    quality.setdefault("missing", 0.0)
    quality["totals"] = _arrays(quality["totals"])


def _arrays(named: dict[str, list[float | None]]) -> dict[str, Any]:
    return {name: np.array(values, float) for name, values in named.items()}
