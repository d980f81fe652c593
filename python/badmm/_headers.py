"""What the header of a frame's column says about it. The words are the command's, and come from the compiled module."""

from functools import lru_cache
from typing import Any, NamedTuple

from . import _engine
from ._frames import Table

_LONGEST = 30  # Characters of a header that count for row numbers. More would not fit the engine's sample.
_STORED_INDEX = "__index_level_"  # How Arrow and Parquet name the index of a pandas frame.


class Meaning(NamedTuple):
    """A rank is 0 if the header does not fit the role, and higher for a better fit."""

    item: int = 0
    owner: int = 0
    cost: int = 0
    size: int = 0
    thing: bool = False  # A kind of item or owner, as "paper" or "paper no". It may also be one owner's name, as "van".
    key: bool = False  # It ends in "id".
    measure: bool = False  # A cost, an amount or a time.
    amount: bool = False
    condition: bool = False  # It rules pairs in or out.
    margin: bool = False  # At the edge of a matrix, it holds limits, sizes or totals.
    total: bool = False

    @property
    def names_ids(self) -> bool:
        return bool(self.item or self.owner or self.key)


def meaning(header: Any) -> Meaning:
    return _meaning(header) if isinstance(header, str) else Meaning()


@lru_cache(maxsize=2**16)
def _meaning(header: str) -> Meaning:
    return Meaning(**_engine.meaning_of(header))


def row_numbers(table: Table) -> list[int]:
    """The columns in which pandas, R or a spreadsheet saved the rows' numbers or labels."""
    found: list[int] = []
    for k, (header, following) in enumerate(zip(table.headers, table.headers[1:], strict=False)):
        if not isinstance(header, str) or len(table) == 0 or (table.numeric(k) and not table.whole(k)):
            break
        # Labels that are no numbers are judged by their header, as if they were distinct numbers in no order.
        cells = tuple(map(float, table.sample(k))) if table.whole(k) else (2.0, 0.0)
        if not _are_row_numbers(header, str(following), cells):
            break
        found.append(k)
    stored = (k for k, header in enumerate(table.headers) if str(header).startswith(_STORED_INDEX))
    return [*found, *stored]


@lru_cache(maxsize=256)
def _are_row_numbers(header: str, following: str, cells: tuple[float, ...]) -> bool:
    def quoted(text: str) -> str:
        return '"' + "".join(c if c.isprintable() and c not in '";|' else "?" for c in text[:_LONGEST]) + '"'

    rows = "".join(f"{cell!r},a\n" for cell in cells)
    return _engine.starts_with_row_numbers(f"{quoted(header)},{quoted(following.strip() or '?')}\n{rows}")
