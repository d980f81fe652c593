"""A frame as a matrix: which column labels the rows, and which hold the numbers."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from ._frames import Table, pandas
from ._headers import meaning, row_numbers
from ._records import Array

_IF_OWNER = "If it is an owner, pass the owners' columns alone as badmm.per_pair(frame)"


class Grid(NamedTuple):
    table: Table
    columns: list[int]  # Those that hold the numbers.
    ids: int | None = None  # The one that labels the rows.

    @staticmethod
    def whole(table: Table) -> "Grid":
        return Grid(table, list(range(len(table.headers))))

    @staticmethod
    def of(table: Table, name: str, known: Collection[Any] = ()) -> "Grid":
        """Sets the columns of ids aside. A column whose header is `known` holds numbers, whatever it says."""
        free = [k for k, header in enumerate(table.headers) if header not in known]
        if not free:
            return Grid.whole(table)
        index = table.index
        indexed = index is not None and (index.dtype.kind not in "iu" or index.name is not None)
        numbering = [k for k in row_numbers(table) if table.headers[k] not in known]
        named = [k for k in free if k not in numbering and _holds_ids(table, k, indexed)]
        columns = [k for k in range(len(table.headers)) if k not in numbering and k not in named]
        # Row numbers serve as ids only if nothing else can.
        candidates = sorted(named, key=lambda k: -meaning(table.headers[k]).item) + numbering[::-1]
        ids = None if indexed else next((k for k in candidates if table.distinct(k)), None)
        if ids is not None and index is not None:
            labels = table.labels(ids)
            if labels.dtype.kind in "iuf" and not labels.equals(index) and labels.isin(index).all():
                header = table.headers[ids]
                raise ValueError(
                    f"{name}: the column {header!r} and the index label the rows with the same numbers in another "
                    f"order; choose with .set_index({header!r}) or .drop(columns={header!r})"
                )
        return Grid(table, columns, ids)

    def numbers(self, name: str) -> Array:
        return self.table.numbers(self.columns, name)

    def labels(self) -> tuple[Any, Any]:
        """Of the rows and of the columns. Rows that have none get None, and so do both without pandas."""
        try:
            pandas()
        except TypeError:
            return None, None
        rows = self.table.index if self.ids is None else self.table.labels(self.ids)
        return rows, self.table.header_labels(self.columns)

    def require_only_costs(self, name: str, known: Collection[Any] = ()) -> None:
        """Refuses a column that may be no owner, and a last row that may be no item."""
        table = self.table
        meanings = {k: meaning(table.headers[k]) for k in self.columns}
        things = [k for k, said in meanings.items() if said.thing]
        for k, said in meanings.items():
            header = table.headers[k]
            if header in known:
                continue
            if said.margin or said.size:
                raise ValueError(
                    f"{name}: the column {header!r} seems to hold limits, sizes or totals; drop it. {_IF_OWNER}"
                )
            leads = k == self.columns[0] and len(self.columns) > 1
            one_thing = leads and things == [k] and self.ids is None and table.kind(k) in "iu" and table.distinct(k)
            if one_thing or ((said.item or said.key or (leads and said.owner)) and table.whole(k)):
                raise ValueError(
                    f"{name}: the column {header!r} could hold ids or an owner's costs; drop it or make it the index. "
                    f"{_IF_OWNER}"
                )
        rows = self.labels()[0]
        if rows is None or len(rows) < 2:
            return
        last = meaning(rows[-1])
        if last.margin and (not last.total or self._last_row_sums(name)):
            raise ValueError(
                f"{name}: the last row, {rows[-1]!r}, seems to hold limits, sizes or totals; drop it. If it is an "
                "item, pass the owners' columns alone as badmm.per_pair(frame)"
            )

    def _last_row_sums(self, name: str) -> bool:
        values = self.numbers(name)
        sums = values[:-1].sum(axis=0, where=np.isfinite(values[:-1]))
        return bool(np.isclose(sums, values[-1], rtol=0.01).any())


def _holds_ids(table: Table, k: int, indexed: bool) -> bool:
    said = meaning(table.headers[k])
    if table.numeric(k):
        return bool(said.item or said.key) and table.whole(k) and table.distinct(k)
    if indexed or said.owner:
        return False
    # Text such as "12 km" is a column of costs that was read badly, and must be reported.
    names = all(isinstance(cell, str) and cell[:1].isalpha() for cell in table.sample(k))
    return (names or said.names_ids or said.thing) and table.distinct(k)
