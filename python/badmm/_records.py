"""The plain records that the compiled module reads: checked, aligned and without labels."""

from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# The values of the engine's `Axis`.
ITEM, OWNER, PAIR = 1, 2, 3


class Stored(NamedTuple):
    axis: int
    array: Array


class Computed(NamedTuple):
    items: Array
    owners: Array
    metric: int
    times: "float | Stored"


Source: TypeAlias = float | Stored | Computed


class Pattern(NamedTuple):
    items: int
    owners: int
    starts: Array | None = None
    indices: Array | None = None


class Constraint(NamedTuple):
    name: str
    weights: Source
    min: float | Array
    max: float | Array
    penalty: float | Array
    shared: bool  # Whether owners add to the same totals.
    group_count: int = 1
    item_groups: Stored | None = None
    owner_groups: Array | None = None


class Objective(NamedTuple):
    type: str
    coefficients: Source
    maximize: bool = False
    curvature: Source = 0.0
    weights: Source = 0.0
    by_owner: float | Array = 0.0  # The offset, or the supply.
    groups: Source = 0.0
    target: Array | None = None


class Model(NamedTuple):
    pattern: Pattern
    constraints: tuple[Constraint, ...]
    pair_max: Source
    objective: Objective
    each_item: tuple[Source, Source, Source]  # min, max and penalty
    most_items_first: bool = False
    split: bool = False


class Names(NamedTuple):
    items: Iterable[object]
    owners: Iterable[object]
    groups: dict[str, Iterable[object]]
    pair_rows: Array | None


class FlatPrices(NamedTuple):
    constraints: dict[str, Array]
    objective: Array
    tie_break: Array
