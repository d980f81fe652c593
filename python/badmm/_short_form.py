"""The commonest job in one call."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _engine
from ._axes import NO_TOTALS, Layout, as_pandas, has_labels
from ._costs import pairs_of
from ._frames import is_table
from ._naming import Naming
from ._numbers import is_number, is_sparse, numbers, truth, whole
from ._options import Options
from ._pairs import MOST_OWNERS, Pairs
from ._problem import per_total
from ._records import ITEM, PAIR, Constraint, Model, Objective, Source, Stored
from ._result import Result
from ._solver import run
from ._values import Csr, Distances, Values

if TYPE_CHECKING:
    from typing_extensions import Unpack

# The engine's names for things, and this call's.
_ARGUMENTS = {
    "objective: coefficients": "cost",
    "constraint 'capacity': weights": "size",
    "constraint 'capacity': min[": "minimum[",
    "constraint 'capacity': max[": "capacity[",
    ", above max[": ", above capacity[",
}


def solve(
    cost: Any,
    capacity: Any = None,
    minimum: Any = None,
    size: Any = None,
    owners_per_item: int = 1,
    optional: bool = False,
    maximize: bool = False,
    *,
    columns: Sequence[Hashable] | None = None,
    **options: Unpack[Options],
) -> Result:
    """Gives items to owners at the least total cost, within the limits on the owners' loads.

    >>> solve([[4, 6], [3, 9], [5, 7], [2, 8]], capacity=[6, 7], size=[3, 2, 2, 4]).owners.tolist()
    [1, 0, 1, 0]

    Args:
        cost: An items x owners array or frame; a sparse array, whose stored entries are the eligible pairs; a long
            table of (item, owner, cost), as a frame or as a Series indexed by the first two; or `distances`. A cost
            of infinity forbids its pair (minus infinity, when maximising). A frame is of pandas, polars or Arrow,
            and its headers are read as the command reads them; in `per_pair(frame)`, every column is an owner.
        capacity: The most load of each owner: a number, or one for each. A Series or a dict is matched by label.
        minimum: Likewise the least load.
        size: What an item adds to its owner's load: a number, one for each item, or one for each pair. With a frame
            of costs it may name a column. By default it is 1, or the frame's column of sizes.
        owners_per_item: Each item gets so many different owners.
        optional: Items may get fewer owners, or none. When minimising, as many as possible are placed, and then at
            the least cost.
        maximize: The costs are gains.
        columns: The item, owner and cost columns of a long table. They need no naming if the headers make them plain.
        **options: See `Options`.

    Returns:
        A `Result`. Its `owners` is each item's owner, and `integer.objective` their cost. Its one constraint is named
        "capacity".

    Raises:
        ValueError, TypeError: for bad data or options, with the position or label.
        Interrupted: on Ctrl-C. It is a KeyboardInterrupt that holds the best answer so far.
    """
    each = whole(owners_per_item, "owners_per_item", 1, MOST_OWNERS)
    optional, maximize = truth(optional, "optional"), truth(maximize, "maximize")
    costs: Source
    if type(cost) is np.ndarray and columns is None:  # The commonest case, by the shortest way.
        pairs, costs = Pairs.like(cost, "cost"), Stored(PAIR, numbers(cost, "cost"))
    else:
        pairs, costs, size = pairs_of(cost, size, columns, (capacity, minimum))
    sizes = _sizes_of(size, pairs)
    layout = Layout(pairs.owners)
    low = -inf if minimum is None else per_total(minimum, layout, "minimum")
    high = inf if capacity is None else per_total(capacity, layout, "capacity")
    naming = Naming(pairs, {"capacity": layout}, NO_TOTALS, each == 1)

    most_items_first = optional and not maximize
    penalty = inf
    if most_items_first:
        try:
            penalty = _engine.leave_out_penalty(pairs.pattern, costs, sizes, each)
        except ValueError as error:
            raise ValueError(naming.relabelled(str(error)).replace("leave them blank", "make them infinite")) from None
    each_item = (0.0 if optional and maximize else float(each), float(each), penalty)
    constraint = Constraint("capacity", sizes, low, high, inf, shared=False)
    model = Model(pairs.pattern, (constraint,), 1.0, Objective("linear", costs, maximize), each_item, most_items_first)
    try:
        return run(model, naming, options)
    except ValueError as error:
        raise _in_own_words(error, maximize) from None


def _in_own_words(error: ValueError, maximize: bool) -> ValueError:
    message = str(error)
    if not message.startswith(tuple(_ARGUMENTS)):
        return error
    for theirs, own in _ARGUMENTS.items():
        message = message.replace(theirs, own, 1)
    if message.startswith("cost") and message.endswith("is NaN"):
        message += f"; to forbid a pair, give it {'-inf' if maximize else 'inf'}"
    return ValueError(message)


def _sizes_of(size: Any, pairs: Pairs) -> Source:
    if size is None:
        return 1.0
    if is_number(size) or isinstance(size, (Values, Csr, Distances)) or is_sparse(size) or is_table(size):
        return pairs.source(size, "size")
    if has_labels(size):
        by_pair = pairs.is_column(size) or (as_pandas(size).index.nlevels == 2 and pairs.pattern.starts is not None)
    else:
        size = numbers(as_pandas(size), "size")
        by_item = pairs.pattern.starts is None or (pairs.items.ordered and size.shape == (pairs.items.size,))
        by_pair = size.ndim == 2 or (not by_item and size.shape == (pairs.size,))
    return pairs.source(size, "size") if by_pair else Stored(ITEM, pairs.items.rows(size, "size"))
