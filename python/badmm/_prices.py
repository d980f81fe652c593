"""Prices, and their matching to the owners and groups of another problem."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ._axes import Layout, index_of
from ._naming import Naming
from ._numbers import is_frame, is_series, numbers
from ._records import Array, FlatPrices


@dataclass(eq=False)
class Prices:
    """The prices of all totals, for a warm start or for `assign`. They do not depend on the items.

    A price is what one more unit of a limit saves in the minimisation: at least 0 at a max, at most 0 at a min.
    """

    constraints: dict[str, Any] = field(default_factory=dict)
    """By constraint name, shaped and labelled as the totals."""
    objective: Any = ()
    """For the totals of a nonlinear objective."""
    tie_break: Any = ()
    """How tied items were split. Opaque and optional."""


def prices_of(fields: dict[str, Any], naming: Naming) -> Prices:
    objective = naming.objective.shaped(fields["objective_prices"])
    return Prices(naming.by_constraint(fields["prices"]), objective, fields["tie_break"].copy())


def flat_prices(prices: object, naming: Naming, name: str, new_is_free: bool) -> FlatPrices:
    """In the engine's order. An owner or group without a price gets 0 if `new_is_free`, and is an error otherwise."""
    if not isinstance(prices, Prices):
        raise TypeError(f"{name} must be the `prices` of a result, but is {type(prices).__name__}")
    moved = False

    def flat(values: Any, layout: Layout, place: str) -> Array:
        nonlocal moved
        if is_series(values) or is_frame(values):
            for n, axis in enumerate(layout.axes[: values.ndim]):
                if axis.labels is None or axis.labels.equals(values.axes[n]):
                    continue
                known = index_of(values.axes[n], place, axis.noun)
                new = np.flatnonzero(known.get_indexer(axis.labels) < 0)
                if new.size and not new_is_free:
                    raise ValueError(f"{place} has no price for the {axis.noun} {axis.text(int(new[0]))}")
                values = values.set_axis(known, axis=n).reindex(axis.labels, axis=n, fill_value=0.0)
                moved = True
        return numbers(values, place).ravel()

    constraints = {
        key: flat(prices.constraints[key], layout, f"{name}: '{key}'")
        for key, layout in naming.layouts.items()
        if key in prices.constraints
    }
    objective = flat(prices.objective, naming.objective, f"{name}: objective")
    # The tie-break lists its totals by position.
    return FlatPrices(constraints, objective, numbers(() if moved else prices.tie_break, f"{name}: tie_break").ravel())
