"""Matches data to items, owners and groups, by label or by position, and puts the labels back on answers."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ._frames import Table, is_table, pandas, plain
from ._grid import Grid
from ._numbers import is_frame, is_number, is_series, label_text, number, numbers, whole
from ._records import Array


def has_labels(data: object) -> bool:
    return type(data) is not np.ndarray and (isinstance(data, Mapping) or is_series(data) or is_frame(data))


def as_pandas(data: Any) -> Any:
    """A mapping as a Series, and a series of polars or Arrow, which has no labels, as an array."""
    return pandas().Series(list(data.values()), index=list(data)) if isinstance(data, Mapping) else plain(data)


def index_of(labels: Any, name: str, noun: str) -> Any:
    """A flat pandas index in which no label is missing or repeated."""
    index = labels if isinstance(labels, pandas().Index) else pandas().Index(plain(labels), tupleize_cols=False)
    index = index.to_flat_index()
    if index.hasnans:
        raise ValueError(f"{name}: the label of {noun} {int(index.isna().argmax())} is missing")
    if not index.is_unique:
        raise ValueError(f"{name}: the {noun} {label_text(index, int(index.duplicated().argmax()))} is repeated")
    return index


class Axis(NamedTuple):
    """The items, the owners, or the groups of a constraint."""

    noun: str
    size: int
    labels: Any = None
    ordered: bool = True  # False if the user never stated an order, so that only labels can match data to it.

    @staticmethod
    def of(given: Any, name: str, noun: str, most: int = 2**62) -> "Axis":
        """From a count, or from labels."""
        if isinstance(given, (int, str, bytes)) or not hasattr(given, "__len__") or is_number(given):
            return Axis(noun, whole(given, name, 0, most))
        return Axis(noun, len(given), index_of(given, name, noun))

    @staticmethod
    def of_grid(grid: Grid, name: str, noun: str) -> "Axis":
        """From the rows of a frame."""
        labels = grid.labels()[0]
        return Axis.of(len(grid.table) if labels is None else labels, name, noun)

    @staticmethod
    def numbering(column: Any, given: Any, name: str, noun: str) -> tuple["Axis", Array]:
        """The axis that a column of labels refers to, and each row's position on it.

        Without `given` labels, they are taken as they first appear.
        """
        entries = pandas().Index(plain(column), tupleize_cols=False)
        if entries.hasnans:
            raise ValueError(f"{name}: the {noun} of row {int(entries.isna().argmax())} is missing")
        if given is None:
            places, found = entries.factorize()
            return Axis(noun, len(found), found.rename(entries.name), ordered=False), places
        axis = Axis.of(given, name, noun)
        return axis, axis.places(entries, name)

    def index_or_range(self) -> Any:
        return pandas().RangeIndex(self.size) if self.labels is None else self.labels

    def text(self, position: int) -> str:
        known = self.labels is not None and 0 <= position < self.size
        return label_text(self.labels, position) if known else str(position)

    def label(self, position: int | None) -> Any:
        return position if position is None or self.labels is None else self.labels[position : position + 1].tolist()[0]

    def places(self, labels: Any, name: str) -> Array:
        """The position of each of some labels, which may repeat."""
        found: Array = self.index_or_range().get_indexer(labels)
        if (found < 0).any():
            raise ValueError(f"{name}: the problem has no {self.noun} {label_text(labels, int(found.argmin()))}")
        return found

    def order(self, labels: Any, name: str, keys: bool = False) -> Array | None:
        """For each entry of the axis, its position among `labels`; or None if they are in order already.

        Where the axis has no labels, those of a Series count for nothing unless they are the positions in another
        order, which could be meant either way. A mapping's `keys` always count.
        """
        if self.labels is None and not keys:
            self.require(len(labels), name)
            places = np.arange(self.size)
            if labels.dtype.kind in "iu" and (labels != places).any() and (np.sort(labels) == places).all():
                raise ValueError(
                    f"{name} is labelled with the {self.noun}s' positions in another order; "
                    "use .sort_index() to go by label, or .to_numpy() to go by position"
                )
            return None
        own = self.index_or_range()
        if own.equals(labels):
            return None
        given = index_of(labels, name, self.noun)
        found: Array = given.get_indexer(own)
        if (found < 0).any():
            raise ValueError(f"{name} has no value for the {self.noun} {self.text(int(found.argmin()))}")
        self.places(given, name)
        return found

    def require(self, count: int, name: str) -> None:
        if count != self.size:
            raise ValueError(f"{name} has {count} entries for {self.size} {self.noun}s")

    def require_positions(self, count: int, name: str) -> None:
        if not self.ordered:
            raise ValueError(
                f"{name} has no labels, and the {self.noun}s have no order; pass a Series or a dict by {self.noun}"
            )
        self.require(count, name)

    def rows(self, data: Any, name: str, ndim: int = 1) -> Array:
        """A vector with a number for each entry or, with `ndim` 2, a matrix with a row for each."""
        if type(data) is np.ndarray and data.ndim == ndim and self.ordered and len(data) == self.size:
            return numbers(data, name)
        if ndim == 2 and is_table(data):
            return self.grid_rows(Grid.of(Table(data), name), name)
        labelled = has_labels(data)
        table = as_pandas(data)
        array = numbers(table, name)
        if array.ndim != ndim:
            needed = "a vector with a number" if ndim == 1 else "a matrix with a row"
            raise ValueError(f"{name} has shape {array.shape}, but must be {needed} for each {self.noun}")
        if not labelled:
            self.require_positions(len(array), name)
            return array
        order = self.order(table.index, name, isinstance(data, Mapping))
        return array if order is None else array[order]

    def matrix(self, columns: "Axis", data: Any, name: str) -> Array:
        """A matrix with a row for each entry, and a column for each of another axis."""
        if is_table(data):
            return self.grid_matrix(columns, columns.grid_across(data, name), name)
        array = self.rows(data, name, 2)
        columns.require_positions(array.shape[1], f"each row of {name}")
        return array

    def grid_across(self, frame: Any, name: str) -> Grid:
        """A frame that has a column for each entry, and perhaps one of ids."""
        table = Table(frame)
        if len(table.headers) == self.size and (self.labels is None or self.labels.isin(table.headers).all()):
            return Grid.whole(table)
        return Grid.of(table, name, () if self.labels is None else set(self.labels))

    def grid_rows(self, grid: Grid, name: str) -> Array:
        array: Array = grid.numbers(name)[self._selection(grid.labels()[0], len(grid.table), name)]
        return array

    def grid_matrix(self, columns: "Axis", grid: Grid, name: str) -> Array:
        array = self.grid_rows(grid, name)
        return array[:, columns._selection(grid.labels()[1], array.shape[1], f"each row of {name}")]

    def _selection(self, labels: Any, count: int, name: str) -> Array | slice:
        """What puts `count` rows in the axis' order. Without `labels` they go by position."""
        if labels is None:
            self.require_positions(count, name)
        order = None if labels is None else self.order(labels, name)
        return slice(None) if order is None else order

    def number_or_rows(self, data: Any, name: str) -> float | Array:
        return number(data, name) if is_number(data) else self.rows(data, name)

    def take(self, positions: Array) -> Any:
        """The labels at some positions, with a missing value for -1."""
        labels = self.index_or_range()
        if not (positions < 0).any():
            return labels.take(positions).array
        # NumPy's integers would become floats, which cannot hold every id.
        nullable = pandas().array(labels.to_numpy()) if labels.dtype.kind in "iub" else labels.array
        return nullable.take(positions, allow_fill=True)


class Layout(NamedTuple):
    """What a constraint or an objective has totals for. With neither axis, there is one over all owners."""

    owners: Axis | None
    groups: Axis | None = None

    @property
    def axes(self) -> list[Axis]:
        return [axis for axis in self if axis is not None]

    def shaped(self, flat: Array) -> Any:
        """A copy of totals or prices, owners by groups, with labels if there are any."""
        axes = self.axes
        if not axes or flat.size != np.prod([axis.size for axis in axes]):
            return flat.copy()
        array = flat.reshape([axis.size for axis in axes]).copy()
        if all(axis.labels is None for axis in axes):
            return array
        kind = pandas().Series if len(axes) == 1 else pandas().DataFrame
        return kind(array, *(axis.index_or_range() for axis in axes))


NO_TOTALS = Layout(None)
