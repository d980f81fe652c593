"""The eligible pairs, costs and sizes that the first argument of `solve` holds."""

from typing import Any

from ._axes import Axis, as_pandas, has_labels, index_of
from ._frames import Table, is_table
from ._grid import Grid
from ._headers import meaning
from ._long_table import LongColumns, long_columns, long_size_column, refuse_as_either, refuse_conditions, size_column
from ._numbers import is_series, is_sparse, numbers
from ._pairs import Pairs
from ._records import ITEM, PAIR, Source, Stored
from ._sparse import csr_of, refuse_padding
from ._values import Csr, Distances, Values


def pairs_of(cost: Any, size: Any, columns: Any, limits: tuple[Any, Any]) -> tuple[Pairs, Source, Any]:
    """The pairs, their costs, and `size` in a form that fits them. `limits` are the capacity and the minimum."""
    if columns is not None and not is_table(cost):
        raise TypeError(f"columns is given, so cost must be a frame, but it is {type(cost).__name__}")
    if is_table(cost):
        return _of_frame(Table(cost), size, columns, _listed_owners(limits))
    if is_series(cost) and cost.index.nlevels == 2:
        item, owner = map(cost.index.get_level_values, (0, 1))
        return *_of_list(item, owner, cost, _listed_owners(limits)), size
    if is_sparse(cost):
        refuse_padding(cost, "cost")
        cost = csr_of(cost, "cost")
    elif not isinstance(cost, (Csr, Distances)) and not (isinstance(cost, Values) and cost.axis == PAIR):
        cost = numbers(cost, "cost")
    pairs = Pairs.like(cost, "cost")
    return pairs, pairs.source(cost, "cost", computed=True), size


def _listed_owners(limits: tuple[Any, Any]) -> Any:
    """The labels of the first limit that has some, or None."""
    named = zip(("capacity", "minimum"), limits, strict=True)
    return next((index_of(as_pandas(limit).index, name, "owner") for name, limit in named if has_labels(limit)), None)


def _of_frame(table: Table, size: Any, columns: Any, listed: Any) -> tuple[Pairs, Source, Any]:
    # As in the command, a header that the limits list is an owner, whatever else it might mean.
    known = set() if listed is None else {label for label in listed if isinstance(label, str)}
    if columns is not None:
        if isinstance(columns, str) or len(columns) != 3:
            raise ValueError(f"columns is {columns!r}, but must name three: of the item, the owner and the cost")
        found: LongColumns | None = LongColumns(*(table.position(header, "cost") for header in columns))
    else:
        found = None if known and known <= set(table.headers) else long_columns(table, "cost")
    if found is None:
        return _of_matrix(table, size, known)
    if columns is None:
        refuse_conditions(table, found)
    sizes = long_size_column(table, found, columns is not None) if size is None else _named(table, size)
    if sizes is not None:
        size = Values(PAIR, numbers(table.column(sizes), "size"))
    # A pandas Series keeps the index by which the table's other columns are known.
    item, owner = (table.labels(k) if table.index is None else table.column(k) for k in found[:2])
    return *_of_list(item, owner, table.column(found.cost), listed), size


def _of_list(item: Any, owner: Any, values: Any, listed: Any) -> tuple[Pairs, Source]:
    refuse_padding(values, "cost")
    owners = None
    if listed is not None:  # Some of those may be in no pair.
        present = Axis.numbering(owner, None, "cost", "owner")[0].labels
        owners = listed.append(present[~present.isin(listed)])
    pairs = Pairs.of_list(item, owner, None, owners)
    pairs = pairs._replace(owners=pairs.owners._replace(ordered=False))
    return pairs, pairs.source(numbers(values, "cost"), "cost")


def _of_matrix(table: Table, size: Any, known: set[str]) -> tuple[Pairs, Source, Any]:
    grid = Grid.of(table, "cost", known)
    two_integers_first = [table.kind(k) in "iu" for k in grid.columns] == [True, True, False]
    if two_integers_first and len(table.headers) == 3 and len(table) > 0 and table.numeric(2) and not known:
        refuse_as_either(table, "cost", LongColumns(0, 1, 2))
    free = [k for k in grid.columns if table.headers[k] not in known]
    sizes = size_column(table, free) if size is None else _named(table, size)
    if sizes is not None:
        size = Values(ITEM, numbers(table.column(sizes), "size"))
    aside = {sizes, *(k for k in free if meaning(table.headers[k]).size)}
    grid = grid._replace(columns=[k for k in grid.columns if k not in aside])
    grid.require_only_costs("cost", known)
    refuse_padding(table.part(grid.columns), "cost")
    return Pairs.of_grid(grid, "cost"), Stored(PAIR, grid.numbers("cost")), size


def _named(table: Table, size: Any) -> int | None:
    return table.position(size, "cost") if isinstance(size, str) else None
