"""A problem that the engine read from files, as the classes that a user would have built."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ._axes import Axis, Layout
from ._enums import Metric, Sense
from ._frames import pandas
from ._options import Options
from ._pairs import Pairs
from ._policies import BoundedSum, Linear, Logarithmic, Objective, Psi, Quadratic
from ._problem import Problem
from ._records import ITEM, PAIR, Constraint, Source, Stored
from ._result import Result
from ._solver import lower, run
from ._values import Csr, Distances, Values

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(eq=False)
class Input:
    """A problem read from files. Its .npy files are mapped, and must not change while it is in use.

    Ids become labels if pandas is installed.
    """

    problem: Problem
    objective: Objective
    each_item: BoundedSum
    notes: tuple[str, ...] = ()
    """Which columns were taken for what, and warnings of ids that look alike."""
    most_items_first: bool = False
    """The penalty of `each_item` only serves to place more items, and `solve` leaves it out of the objective."""
    split: bool = False
    """Sizes are amounts that may be split. `solve` rounds nothing, and an amount is `x` times the item's size."""

    def solve(self, **options: Unpack[Options]) -> Result:
        """As `BadmmSolver.solve`."""
        model, naming = lower(self.problem, self.objective, self.each_item)
        if (self.most_items_first or self.split) and not isinstance(self.objective, Linear):
            raise ValueError("optional and split items need the linear objective that they were read with")
        if self.split and [getattr(one.weights, "axis", ITEM) for one in model.constraints] != [ITEM]:
            raise ValueError("split items need one constraint, whose weights are the items' amounts")
        return run(model._replace(most_items_first=self.most_items_first, split=self.split), naming, options)


def input_of(read: dict[str, Any]) -> Input:
    """From what the compiled module's readers return."""
    items, owners, starts, indices = read["pattern"]
    rows = read["pair_rows"] if len(read["pair_rows"]) else None
    pairs = Pairs.of(_axis("item", items, read["items"]), _axis("owner", owners, read["owners"]), starts, indices, rows)

    def values(source: Any) -> Any:
        if isinstance(source, float):
            return source
        if len(source) == 4:
            return Distances(source[0], source[1], list(Metric)[source[2]], values(source[3]))
        axis, array = source
        return Values(axis, Csr(array, indices, starts, owners) if axis == PAIR and starts is not None else array)

    problem = Problem(pairs)
    problem._rows_of_file = rows
    problem._pair_max = _source(read["pair_max"])
    for found in read["constraints"]:
        problem._add(*_constraint(found, pairs.owners))

    kind, coefficients, *rest = read["objective"]
    objective: Objective
    if kind == "linear":
        objective = Linear(values(coefficients), Sense.maximize if rest[0] else Sense.minimize, values(rest[1]))
    elif kind == "psi":
        groups = np.full(items, rest[2]) if isinstance(rest[2], float) else values(rest[2])
        target = np.reshape(rest[3], (owners, -1))
        objective = Psi(values(rest[0]), groups, np.array(rest[1]), target, values(coefficients))
    else:
        policy = Quadratic if kind == "quadratic" else Logarithmic
        objective = policy(values(rest[0]), np.array(rest[1]), values(coefficients))
    each_item = BoundedSum(*map(values, read["each_item"]))
    return Input(problem, objective, each_item, tuple(read["notes"]), read["most_items_first"], read["split"])


def _axis(noun: str, size: int, ids: list[str]) -> Axis:
    try:
        return Axis(noun, size, pandas().Index(ids) if ids else None)
    except TypeError:  # There is no pandas.
        return Axis(noun, size)


def _source(source: Any) -> Source:
    return source if isinstance(source, float) else Stored(*source)


def _constraint(found: dict[str, Any], owners: Axis) -> tuple[Constraint, Layout]:
    shared, by_item, by_owner = found["shared"], found.get("item_groups"), found.get("owner_groups")
    count = len(found["min"]) // (1 if shared else owners.size)
    grouped = by_item is not None or by_owner is not None
    layout = Layout(None if shared else owners, _axis("group", count, found.get("groups", [])) if grouped else None)
    low, high, penalty = (
        found[key].reshape([axis.size for axis in layout.axes] or 1) for key in ("min", "max", "penalty")
    )
    groups = None if by_item is None else Stored(*by_item)
    return Constraint(
        found["name"], _source(found["weights"]), low, high, penalty, shared, count, groups, by_owner
    ), layout
