"""The ways to say what an array's numbers belong to. They are matched to a problem when they are added to it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from ._enums import Metric
from ._records import ITEM, OWNER, PAIR


@dataclass(frozen=True, eq=False)
class Values:
    """A number for every pair of item and owner: the result of `per_item`, `per_owner` or `per_pair`."""

    axis: int
    data: Any


def per_item(vector: Any) -> Values:
    """One number for each item. A Series or a dict is matched by label."""
    return Values(ITEM, vector)


def per_owner(vector: Any) -> Values:
    """One number for each owner. A Series or a dict is matched by label."""
    return Values(OWNER, vector)


def per_pair(matrix: Any) -> Values:
    """One number for each pair. A bare matrix means the same.

    It is an items x owners array or frame, a Series indexed by (item, owner) or, for a sparse problem, a sparse array
    or a vector in the order in which the pairs were given.
    """
    return Values(PAIR, matrix)


@dataclass(frozen=True, eq=False)
class Distances:
    """The result of `distances`."""

    items: Any
    owners: Any
    metric: Metric
    times: Any


def distances(items: Any, owners: Any, metric: Metric | str = "squared_euclidean", times: Any = 1.0) -> Distances:
    """Costs from a row of coordinates for each item and each owner. They are computed in each pass, never stored.

    `times`, a number or one for each item, scales the costs. Two frames are matched by their column labels.
    """
    return Distances(items, owners, Metric.of(metric, "metric"), times)


@dataclass(frozen=True, eq=False)
class Grouping:
    """The result of `item_groups` or `owner_groups`."""

    axis: int
    groups: Any
    count: Any


def item_groups(groups: Any, count: Any = None) -> Grouping:
    """One total for each owner and group of items.

    `groups` has each item's group: a whole number from 0, or a name. `count` is the number of groups, or a list of
    their names; by default there are those that appear. A limit is then a number, one for each group, or an
    owners x groups matrix.
    """
    return Grouping(ITEM, groups, count)


def owner_groups(groups: Any, count: Any = None) -> Grouping:
    """One total for each group of owners. The arguments are as in `item_groups`.

    A limit is then a number, or one for each group.
    """
    return Grouping(OWNER, groups, count)


class Csr(NamedTuple):
    """A sparse array as its three vectors, which needs no SciPy. Its entries, zeros too, are the eligible pairs.

    Item i may go to the owners `indices[indptr[i]:indptr[i + 1]]`, which count from 0 and may come in any order.
    """

    data: Any
    indices: Any
    indptr: Any
    owners: int
