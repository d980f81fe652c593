"""The built-in objectives and local constraints."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from math import inf
from typing import TYPE_CHECKING, Any, ClassVar

from ._axes import Layout, as_pandas
from ._enums import Sense
from ._frames import Table, is_table
from ._grid import Grid
from ._numbers import is_frame
from ._pairs import Pairs, unwrapped
from ._problem import groups_of, holds_names
from ._records import ITEM, Source, Stored
from ._records import Objective as Record
from ._values import item_groups

if TYPE_CHECKING:
    from typing_extensions import Self


class Objective(ABC):
    """One of `Linear`, `Quadratic`, `Logarithmic` and `Psi`."""

    @abstractmethod
    def _lower(self, pairs: Pairs) -> tuple[Record, Layout]:
        """The engine's record, and what the objective has totals for."""


@dataclass(frozen=True, eq=False)
class Linear(Objective):
    """The sum of c_ij x_ij. An infinity on the bad side forbids a pair.

    `coefficients` is a matrix, a number, `per_item`, `per_owner` or `per_pair` of an array, or `distances`.
    """

    coefficients: Any
    sense: Sense | str = Sense.minimize
    curvature: Any = 0.0

    def with_curvature(self, curvature: Any) -> Linear:
        """Adds half the sum of q_ij x_ij^2, or takes it away when maximising. No q may be negative."""
        return replace(self, curvature=curvature)

    def _lower(self, pairs: Pairs) -> tuple[Record, Layout]:
        maximize = Sense.of(self.sense, "sense") == Sense.maximize
        curvature = pairs.source(self.curvature, "objective: curvature")
        return Record("linear", _coefficients(self.coefficients, pairs), maximize, curvature), Layout(None)


@dataclass(frozen=True, eq=False)
class _OffsetTotals(Objective):
    weights: Any
    offset: Any = 0.0
    coefficients: Any = 0.0
    _type: ClassVar[str]

    def with_coefficients(self, coefficients: Any) -> Self:
        """Adds the sum of c_ij x_ij."""
        return replace(self, coefficients=coefficients)

    def _lower(self, pairs: Pairs) -> tuple[Record, Layout]:
        weights = pairs.source(self.weights, "objective: weights")
        offset = pairs.owner_values(self.offset, "objective: offset")
        record = Record(self._type, _coefficients(self.coefficients, pairs), weights=weights, by_owner=offset)
        return record, Layout(pairs.owners)


class Quadratic(_OffsetTotals):
    """Half the sum over owners of (total + offset)^2, where a total is the sum of weight times x."""

    _type = "quadratic"


class Logarithmic(_OffsetTotals):
    """Minus the sum over owners of ln(total + offset), where a total is the sum of weight times x."""

    _type = "logarithmic"


@dataclass(frozen=True, eq=False)
class Psi(Objective):
    """The population stability index: the sum over owners and groups of (p - q) ln(p / q).

    p is the weight that an owner gets from a group of items, over its `supply`, and q is `target`, which is
    owners x groups. `groups` has each item's: a whole number from 0, or one of the column labels of `target`.
    """

    weights: Any
    groups: Any
    supply: Any
    target: Any
    coefficients: Any = 0.0

    def with_coefficients(self, coefficients: Any) -> Psi:
        """Adds the sum of c_ij x_ij."""
        return replace(self, coefficients=coefficients)

    def _lower(self, pairs: Pairs) -> tuple[Record, Layout]:
        known = None
        if is_table(self.target):
            grid = Grid.of(Table(self.target), "objective: target")
            target, known = pairs.owners.grid_rows(grid, "objective: target"), grid.labels()[1]
        else:
            target = pairs.owners.rows(self.target, "objective: target", 2)
        named = holds_names(as_pandas(unwrapped(self.groups, ITEM, "objective: groups")))
        if named and known is None:
            raise TypeError("objective: groups holds names, so target must be a frame with a column for each")
        # Only pandas can head a column with a number.
        if not named and not is_frame(self.target):
            known = target.shape[1]
        groups, members = groups_of(item_groups(self.groups, known), pairs.items, "objective: groups")
        record = Record(
            "psi",
            _coefficients(self.coefficients, pairs),
            weights=pairs.source(self.weights, "objective: weights"),
            by_owner=pairs.owner_values(self.supply, "objective: supply"),
            groups=Stored(ITEM, members),
            target=target,
        )
        return record, Layout(pairs.owners, groups)


def _coefficients(values: Any, pairs: Pairs) -> Source:
    return pairs.source(values, "objective: coefficients", computed=True)


@dataclass(frozen=True, eq=False)
class BoundedSum:
    """Each item goes to between `min` and `max` different owners. `max` may be infinite.

    With a finite `penalty`, an item may get fewer than `min`, at that cost for each one missing. Each of the three is a
    number, or one for each item.
    """

    min: Any
    max: Any
    penalty: Any = inf

    def _lower(self, pairs: Pairs) -> tuple[Source, Source, Source]:
        return (
            pairs.item_source(self.min, "each item: min"),
            pairs.item_source(self.max, "each item: max"),
            pairs.item_source(self.penalty, "each item: penalty"),
        )


class AtMostOne(BoundedSum):
    """Each item goes to one owner or to none."""

    def __init__(self) -> None:
        super().__init__(0.0, 1.0)


class ExactlyOne(BoundedSum):
    """Each item goes to one owner."""

    def __init__(self) -> None:
        super().__init__(1.0, 1.0)
