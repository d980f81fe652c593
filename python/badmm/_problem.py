"""The eligible pairs of items and owners, and the limits on their totals."""

from __future__ import annotations

from collections.abc import Mapping
from math import inf
from typing import Any

import numpy as np

from ._axes import Axis, Layout, as_pandas, has_labels
from ._enums import Over
from ._frames import is_table
from ._numbers import is_number, number, numbers, whole
from ._pairs import MOST_OWNERS, Pairs, unwrapped
from ._records import ITEM, OWNER, Array, Constraint, Source, Stored
from ._sparse import Loan
from ._values import Grouping, Values


class Problem:
    """The eligible pairs of items and owners, and the limits on their totals.

    - `Problem(items, owners)`: every item may go to every owner. Each argument is a count, or a list of labels.
    - `Problem(cost)`: the pairs and labels of an array, a frame, a sparse array or `distances`.
    - `Problem(indptr, indices, owners)`: item i may go to the owners `indices[indptr[i]:indptr[i + 1]]`.
    - `Problem.from_pairs(...)`: the rows of a long table.

    Large arrays are borrowed, and kept alive. They may be changed between solves, but not during one. A sparse
    array whose rows are unsorted is copied, since SciPy may sort it at any time.
    """

    def __init__(self, items: Any, owners: Any = None, owner_count: Any = None, /) -> None:
        if isinstance(items, Pairs):
            pairs = items
        elif owners is None:
            pairs = Pairs.like(items, "the matrix")
        elif owner_count is None:
            pairs = Pairs.of(Axis.of(items, "items", "item"), Axis.of(owners, "owners", "owner", MOST_OWNERS))
        else:
            pairs = Pairs.of_csr(items, owners, owner_count)
        self._pairs = pairs
        self._constraints: dict[str, Constraint] = {}
        self._layouts: dict[str, Layout] = {}
        self._pair_max: Source = 1.0
        self._rows_of_file: Array | None = None  # An output folder follows the rows of a pairs table.
        starts = pairs.pattern.starts
        self._loans = [] if starts is None else [Loan.of_count("the pairs", starts)]
        self._pair_max_loans: list[Loan] = []

    @classmethod
    def from_pairs(cls, item_column: Any, owner_column: Any, *, items: Any = None, owners: Any = None) -> Problem:
        """The eligible pairs are the rows of two columns of labels. The table's other columns serve as pair values.

        `items` and `owners` list all labels in order, and may hold some that are in no pair.
        """
        return cls(Pairs.of_list(item_column, owner_column, items, owners))

    @property
    def items(self) -> int:
        """The number of items."""
        return self._pairs.items.size

    @property
    def owners(self) -> int:
        """The number of owners."""
        return self._pairs.owners.size

    def add_range(
        self, name: str, weights: Any, min: Any, max: Any, over: Over | str | Grouping = "each_owner"
    ) -> Problem:
        """Keeps each total, the sum over items of weight times x, between `min` and `max`. An infinity is no bound.

        `weights` is a number, a matrix, or `per_item`, `per_owner` or `per_pair` of an array. A limit is a number or
        one for each owner. `over` may also be "all_owners", `item_groups(...)` or `owner_groups(...)`.
        """
        if not isinstance(name, str):
            raise TypeError(f"a constraint's name must be a string, but is {name!r}")
        place = f"constraint '{name}'"
        if name in self._constraints:
            raise ValueError(f"{place} is added twice; each needs a name of its own")
        self._check_loans()
        source = self._pairs.source(weights, f"{place}: weights")
        layout, by_item, by_owner = self._grouped(over, place)
        low, high = per_total(min, layout, f"{place}: min"), per_total(max, layout, f"{place}: max")
        count = 1 if layout.groups is None else layout.groups.size
        self._add(Constraint(name, source, low, high, inf, layout.owners is None, count, by_item, by_owner), layout)
        self._loans += self._pairs.loans(weights, source, f"{place}: weights")
        return self

    def add_at_most(self, name: str, weights: Any, max: Any, over: Over | str | Grouping = "each_owner") -> Problem:
        """As `add_range`, with no lower limit."""
        return self.add_range(name, weights, -inf, max, over)

    def add_at_least(self, name: str, weights: Any, min: Any, over: Over | str | Grouping = "each_owner") -> Problem:
        """As `add_range`, with no upper limit."""
        return self.add_range(name, weights, min, inf, over)

    def add_equal(self, name: str, weights: Any, total: Any, over: Over | str | Grouping = "each_owner") -> Problem:
        """As `add_range`, with equal limits."""
        return self.add_range(name, weights, total, total, over)

    def set_penalty(self, name: str, penalty: Any) -> Problem:
        """Lets a constraint's limits be passed, at this cost for each unit. An infinite penalty keeps a limit hard.

        It is a number, or one for each owner, for each group of owners, or for each owner and group of items.
        """
        if name not in self._constraints:
            raise ValueError(f"constraint '{name}': penalty is set, but there is no constraint of that name")
        values = per_total(penalty, self._layouts[name], f"constraint '{name}': penalty", by_owner=True)
        self._constraints[name] = self._constraints[name]._replace(penalty=values)
        return self

    def set_pair_max(self, max: Any) -> Problem:
        """Caps each pair's fraction, at a value from 0 to 1. With rounding="sample" that caps its chance."""
        self._pair_max = self._pairs.source(max, "pair_max")
        self._pair_max_loans = self._pairs.loans(max, self._pair_max, "pair_max")
        return self

    def __repr__(self) -> str:
        eligible = self._pairs.pattern.indices
        pairs = "" if eligible is None else f", {len(eligible)} pairs"
        return f"<Problem: {self.items} items, {self.owners} owners{pairs}, constraints {list(self._constraints)}>"

    def _check_loans(self) -> None:
        for loan in self._loans + self._pair_max_loans:
            loan.check()

    def _add(self, constraint: Constraint, layout: Layout) -> None:
        self._constraints[constraint.name] = constraint
        self._layouts[constraint.name] = layout

    def _grouped(self, over: Any, place: str) -> tuple[Layout, Stored | None, Array | None]:
        owners = self._pairs.owners
        if not isinstance(over, Grouping):
            return Layout(owners if Over.of(over, f"{place}: over") == Over.each_owner else None), None, None
        if over.axis == ITEM:
            groups, members = groups_of(over, self._pairs.items, f"{place}: item_groups")
            return Layout(owners, groups), Stored(ITEM, members), None
        groups, members = groups_of(over, owners, f"{place}: owner_groups")
        return Layout(None, groups), None, members.copy()


def holds_names(column: Any) -> bool:
    dtype = column.dtype if hasattr(column, "dtype") else np.asarray(column).dtype
    return dtype.kind not in "biuf"


def groups_of(grouping: Grouping, members: Axis, name: str) -> tuple[Axis, Array]:
    """The groups, and the position among them of each item or owner."""
    data, count = unwrapped(grouping.groups, grouping.axis, name), grouping.count
    column = as_pandas(data)
    if np.ndim(column) != 1:
        raise ValueError(f"{name} must be a vector with a group for each {members.noun}")
    if not holds_names(column) and (count is None or is_number(count)):
        positions = members.rows(data, name)
        if count is None:
            # The engine reports an entry that is no whole number, or is out of range.
            count = int(np.max(positions, initial=0, where=positions < MOST_OWNERS)) + 1
        return Axis("group", whole(count, f"{name}: count", 1, MOST_OWNERS)), positions
    groups, positions = Axis.numbering(column, count, name, "group")
    if not has_labels(data):
        return groups, members.rows(positions, name)
    order = members.order(column.index, name, isinstance(data, Mapping))
    return groups, positions if order is None else positions[order]


def per_total(values: Any, layout: Layout, name: str, by_owner: bool = False) -> float | Array:
    """A number, or a copy with one for each total. Under item groups a bare vector is by group, unless `by_owner`."""
    if is_number(values):
        return number(values, name)
    owners, groups = layout
    if isinstance(values, Values) and owners is not None:
        values, by_owner = unwrapped(values, OWNER, name), True
    if owners is None or groups is None:
        axis = owners or groups or Axis("total", 1)
        return axis.rows(values, name).copy()
    if is_table(values) or (not has_labels(values) and numbers(values, name).ndim == 2):
        return owners.matrix(groups, values, name).copy()
    vector = owners.rows(values, name)[:, None] if by_owner else groups.rows(values, name)
    return np.broadcast_to(vector.copy(), (owners.size, groups.size))
