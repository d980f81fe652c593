"""Tells a frame with a row for each pair from a matrix, and finds its columns."""

import warnings
from typing import Any, NamedTuple, NoReturn

from ._frames import Table
from ._headers import meaning, row_numbers

_AS_MATRIX = "give solve the capacity as a dict by owner, or pass badmm.per_pair(frame) if every column is an owner"


class LongColumns(NamedTuple):
    item: int
    owner: int
    cost: int


def long_columns(table: Table, name: str) -> LongColumns | None:
    """None for a matrix. Raises ValueError if the frame could be either, or if a role fits several columns."""
    headers = table.headers
    said = [meaning(header) for header in headers]
    numbering = row_numbers(table)
    free = [k for k in range(len(headers)) if k not in numbering]
    if _has_own_names(table):
        others = [headers[k] for k in free if headers[k] not in ("item", "owner", "size")]
        cost = others[0] if len(others) == 1 else "cost"
        if len(others) <= 1 or cost in headers:
            return LongColumns(*(table.position(header, name) for header in ("item", "owner", cost)))
    if len(headers) < 3 or len(table) == 0:
        return None
    if len(headers) == 3 and (headers[2] == "cost" or (table.numeric(2) and not table.numeric(1))):
        if not said[0].owner:
            return LongColumns(0, 1, 2)
        if headers[0].lower() != "owner":
            _refuse(table, name, f"may have its items or its owners in the column {headers[0]!r}", LongColumns(1, 0, 2))

    return _among(table, free, name)


def _among(table: Table, free: list[int], name: str) -> LongColumns | None:
    """Finds the ids by their headers or their text, and then the costs among the other numbers."""
    said = [meaning(header) for header in table.headers]
    ids = [k for k in free if _could_hold_ids(table, k)]
    values = [k for k in free if k not in ids and table.numeric(k)]
    unsized = [k for k in values if not said[k].size]
    if unsized and len(ids) + len(unsized) >= 3:
        values = unsized
    items, owners = _best(ids, [one.item for one in said]), _best(ids, [one.owner for one in said])
    if len(owners) == 1 and len(ids) == 2:
        items = [k for k in ids if k not in owners]
    by_header = len(items) == len(owners) == 1
    if not by_header and len(ids) != 2:
        _refuse_hidden_pairs(table, ids, values, name)
        return None

    item, owner = (items[0], owners[0]) if by_header else ids
    costs = values if len(values) == 1 else [k for k in values if said[k].cost]
    if len(costs) != 1:
        if by_header or costs or (values and _lists_pairs(table, item, owner)):
            _refuse(table, name, "seems to be a long table, but no one column holds the costs")
        return None
    found = LongColumns(item, owner, costs[0])
    # Numbers under "van" or "agent" may be one owner's costs, unless another column is plainly the costs.
    plain = said[found.cost].cost or not table.numeric(owner)
    if by_header and (plain or said[found.cost].measure or not table.distinct(item)):
        return found
    if not by_header and plain and not said[owner].item:
        return found
    if by_header or plain or said[found.cost].measure or _lists_pairs(table, item, owner):
        refuse_as_either(table, name, found)
    return None


def _refuse_hidden_pairs(table: Table, ids: list[int], values: list[int], name: str) -> None:
    """Refuses a frame whose headers do not single out the ids, but which has the look of a list of pairs."""
    said = [meaning(header) for header in table.headers]
    costs = [k for k in values if said[k].cost or (said[k].measure and (not said[k].size or len(ids) < 2))]
    if len(ids) > 2 and costs:
        _refuse(table, name, "has several columns that could hold the items and the owners")
    if len(ids) > 2 and len(values) == 1 and not said[values[0]].size:
        costs = values
    if not costs:
        return
    before = [k for k in sorted(ids + values) if k < costs[0]][-2:]
    if len(before) == 2 and _lists_pairs(table, *before):
        refuse_as_either(table, name, LongColumns(before[0], before[1], costs[0]))


def refuse_as_either(table: Table, name: str, found: LongColumns) -> NoReturn:
    raise ValueError(
        f"{name} could be a long table or a matrix; for the first, give solve "
        f"columns={[table.headers[k] for k in found]}; for the second, {_AS_MATRIX}"
    )


def size_column(table: Table, columns: list[int]) -> int | None:
    """The one of `columns` whose header says that it holds the sizes."""
    found = _best([k for k in columns if table.numeric(k)], [meaning(header).size for header in table.headers])
    if len(found) > 1:
        raise ValueError(
            f"any of the columns {[table.headers[k] for k in found]} could hold the sizes; name one as size"
        )
    return found[0] if found else None


def long_size_column(table: Table, found: LongColumns, stated: bool) -> int | None:
    """The sizes of a long table, when the caller gave none. The caller has `stated` its columns, or has not."""
    others = [k for k in range(len(table.headers)) if k not in found]
    own = next((k for k in others if table.headers[k] == "size"), None)
    if stated or own is not None:
        return own
    size = None if _has_own_names(table) else size_column(table, others)
    unused = [k for k in others if table.numeric(k) and meaning(table.headers[k]).amount]
    if size is None and unused:
        header = table.headers[unused[0]]
        _doubt(table, f"the column {header!r} may hold the sizes; pass size={header!r} to use it, or size=1 to count")
    return size


def refuse_conditions(table: Table, found: LongColumns) -> None:
    for k, header in enumerate(table.headers):
        if k not in found and meaning(header).condition:
            _doubt(
                table,
                f"the column {header!r} may rule pairs out, but is not used; drop those rows and then the column",
            )


def _doubt(table: Table, message: str) -> None:
    """Under the names "item" and "owner", a frame is promised to be read with its other columns unused."""
    if not _has_own_names(table):
        raise ValueError(f"cost: {message}")
    warnings.warn(f"cost: {message}", stacklevel=6)


def _has_own_names(table: Table) -> bool:
    return "item" in table.headers and "owner" in table.headers


def _could_hold_ids(table: Table, k: int) -> bool:
    said = meaning(table.headers[k])
    if not table.numeric(k):
        return not said.cost and not said.condition
    return (said.names_ids or said.thing) and table.whole(k)


def _best(columns: list[int], ranks: list[int]) -> list[int]:
    top = max((ranks[k] for k in columns), default=0)
    return [k for k in columns if top and ranks[k] == top]


def _lists_pairs(table: Table, item: int, owner: int) -> bool:
    """Whether two columns hold ids that repeat, but never together."""
    ids = all(not table.numeric(k) or table.whole(k) for k in (item, owner))
    return ids and not table.distinct(item) and not table.distinct(owner) and table.distinct(item, owner)


def _refuse(table: Table, name: str, cause: str, guess: LongColumns | None = None) -> NoReturn:
    example: Any = "[item, owner, cost]" if guess is None else [table.headers[k] for k in guess]
    raise ValueError(f"{name} {cause}; give solve columns={example}. For a matrix, {_AS_MATRIX}")
