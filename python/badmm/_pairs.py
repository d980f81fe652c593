"""The eligible pairs of a problem, and the matching of users' values to them."""

from typing import Any, NamedTuple

import numpy as np

from ._axes import Axis, as_pandas, has_labels
from ._frames import Table, is_table, pandas
from ._grid import Grid
from ._long_table import long_columns
from ._numbers import indices, is_frame, is_number, is_series, is_sparse, number, numbers, whole
from ._records import ITEM, OWNER, PAIR, Array, Computed, Pattern, Source, Stored
from ._sparse import Loan, by_item, csr_of, refuse_padding, rows_ascend
from ._values import Csr, Distances, Values

MOST_OWNERS = 2**31 - 1
MOST_PAIRS = 2**62


class Pairs(NamedTuple):
    items: Axis
    owners: Axis
    pattern: Pattern
    rows: Array | None = None  # The place of each pair in the user's list, if that is not grouped by item.
    row_labels: Any = None  # The index of the table that the list came from.
    unsorted: Array | None = None  # The user's CSR indices, if SciPy may yet sort them. The pattern then has a copy.

    @staticmethod
    def of(items: Axis, owners: Axis, starts: Any = None, owner_of_pair: Any = None, rows: Any = None) -> "Pairs":
        if owners.size < 1:
            raise ValueError("there are no owners, but a problem needs at least one")
        if starts is None and items.size * owners.size > MOST_PAIRS:
            raise ValueError(f"{items.size} items and {owners.size} owners make too many pairs")
        return Pairs(items, owners, Pattern(items.size, owners.size, starts, owner_of_pair), rows)

    @staticmethod
    def of_csr(indptr: Any, owner_of_pair: Any, owners: Any) -> "Pairs":
        starts = indices(indptr, "indptr")
        if len(starts) == 0:
            raise ValueError("indptr is empty, but needs an entry for each item and one more")
        axis = Axis.of(owners, "owners", "owner", MOST_OWNERS)
        items, given = Axis("item", len(starts) - 1), indices(owner_of_pair, "indices")
        if rows_ascend(starts, given):
            return Pairs.of(items, axis, starts, given)
        return Pairs.of(items, axis, starts.copy(), given.copy())._replace(unsorted=given)

    @staticmethod
    def of_grid(grid: Grid, name: str) -> "Pairs":
        labels = grid.labels()[1]
        owners = Axis.of(len(grid.columns) if labels is None else labels, name, "owner")
        return Pairs.of(Axis.of_grid(grid, name, "item"), owners)

    @staticmethod
    def of_list(item_column: Any, owner_column: Any, items: Any, owners: Any) -> "Pairs":
        item_axis, item_of_row = Axis.numbering(item_column, items, "pairs", "item")
        owner_axis, owner_of_row = Axis.numbering(owner_column, owners, "pairs", "owner")
        if len(item_of_row) != len(owner_of_row):
            raise ValueError(f"pairs: there are {len(item_of_row)} items, but {len(owner_of_row)} owners beside them")
        starts, rows = by_item(item_of_row, item_axis.size)
        pairs = Pairs.of(item_axis, owner_axis, starts, owner_of_row if rows is None else owner_of_row[rows], rows)
        return pairs._replace(row_labels=item_column.index) if is_series(item_column) else pairs

    @staticmethod
    def like(data: Any, name: str) -> "Pairs":
        """The pairs that some costs have a number for."""
        if type(data) is not np.ndarray:
            if isinstance(data, Distances):
                points, centres = _coordinates(data)
                return Pairs.of(_rows_of(points, name, "item"), _rows_of(centres, name, "owner"))
            if isinstance(data, Values) and data.axis == PAIR:
                data = data.data
                if is_table(data):
                    return Pairs.of_grid(Grid.whole(Table(data)), name)
            refuse_padding(data, name)
            if isinstance(data, Csr) or is_sparse(data):
                csr = csr_of(data, name)
                return Pairs.of_csr(csr.indptr, csr.indices, csr.owners)
            if is_table(data):
                table = Table(data)
                if long_columns(table, name):
                    raise ValueError(
                        f"{name} is a long table; use Problem.from_pairs(item_column, owner_column), or pass "
                        "badmm.per_pair(frame) if every column is an owner"
                    )
                grid = Grid.of(table, name)
                grid.require_only_costs(name)
                return Pairs.of_grid(grid, name)
            if is_series(data) and data.index.nlevels == 2:
                return Pairs.of_list(data.index.get_level_values(0), data.index.get_level_values(1), None, None)
            data = numbers(data, name)
        if data.ndim != 2:
            raise ValueError(f"{name} has shape {data.shape}, but must be items x owners")
        return Pairs.of(Axis("item", data.shape[0]), Axis("owner", whole(data.shape[1], "owners", 0, MOST_OWNERS)))

    @property
    def size(self) -> int:
        return self.items.size * self.owners.size if self.pattern.indices is None else len(self.pattern.indices)

    @property
    def labelled(self) -> bool:
        return self.items.labels is not None or self.owners.labels is not None

    def is_column(self, data: Any) -> bool:
        """Whether `data` is another column of the long table, and could not be a Series by item."""
        if self.row_labels is None or not is_series(data) or not data.index.equals(self.row_labels):
            return False
        return len(data) != self.items.size or not self.items.index_or_range().isin(data.index).all()

    def source(self, values: Any, name: str, computed: bool = False) -> Source:
        """Any `Values`, a number or a bare matrix as the engine reads it. Only costs may be `computed`."""
        if type(values) is float:
            return values
        if computed:
            refuse_padding(_bare(values), name)
        if isinstance(values, Values):
            if values.axis == PAIR:
                return Stored(PAIR, self._pair_array(values.data, name))
            return Stored(values.axis, (self.items if values.axis == ITEM else self.owners).rows(values.data, name))
        if isinstance(values, Distances):
            if not computed:
                raise TypeError(f"{name} must be stored; only an objective's coefficients can be distances")
            return self._distances(values)
        return number(values, name) if is_number(values) else Stored(PAIR, self._pair_array(values, name))

    def loans(self, values: Any, source: Source, name: str) -> list[Loan]:
        """What must stay as it is for as long as `source`, which was made from `values`, is kept."""
        data = _bare(values)
        if self.pattern.indices is None or not isinstance(source, Stored) or source.axis != PAIR:
            return []
        if isinstance(data, Csr) or (is_sparse(data) and data.format == "csr"):
            return [Loan.of_count(name, data.indptr)] if np.may_share_memory(source.array, data.data) else []
        if self.unsorted is not None and isinstance(data, np.ndarray) and np.may_share_memory(source.array, data):
            return [Loan(name, self.unsorted, self.pattern.indices)]
        return []

    def item_source(self, values: Any, name: str) -> float | Stored:
        """A number, or one for each item, with or without `per_item`."""
        if type(values) is float:
            return values
        found = self.items.number_or_rows(unwrapped(values, ITEM, name), name)
        return found if isinstance(found, float) else Stored(ITEM, found)

    def owner_values(self, values: Any, name: str) -> float | Array:
        return self.owners.number_or_rows(unwrapped(values, OWNER, name), name)

    def positions(self) -> tuple[Array, Array]:
        """The item and the owner of each pair, item by item."""
        items, owners, starts, owner_of_pair = self.pattern
        if starts is None or owner_of_pair is None:
            return np.repeat(np.arange(items), owners), np.tile(np.arange(owners), items)
        if starts[0] != 0 or starts[-1] != len(owner_of_pair) or (starts[1:] < starts[:-1]).any():
            raise ValueError(f"indptr must rise from 0 to the number of indices, which is {len(owner_of_pair)}")
        outside = np.flatnonzero((owner_of_pair < 0) | (owner_of_pair >= owners))
        if outside.size:
            raise ValueError(f"indices[{outside[0]}] is {owner_of_pair[outside[0]]}, but there are {owners} owners")
        return np.repeat(np.arange(items), np.diff(starts)), owner_of_pair

    def shaped(self, x: Array) -> Any:
        """A number for each pair, item by item, in the form in which the pairs were given."""
        if self.pattern.starts is None:
            matrix = x.reshape(self.items.size, self.owners.size)
            if not self.labelled:
                return matrix
            return pandas().DataFrame(matrix, self.items.index_or_range(), self.owners.index_or_range(), copy=False)
        order = slice(None) if self.rows is None else np.argsort(self.rows)
        if not self.labelled:
            return x[order]
        item, owner = self.positions()
        labels = [self.items.take(item[order]), self.owners.take(owner[order])]
        return pandas().Series(x[order], pandas().MultiIndex.from_arrays(labels, names=["item", "owner"]))

    def _pair_array(self, data: Any, name: str) -> Array:
        owner_of_pair = self.pattern.indices
        if isinstance(data, Csr) or is_sparse(data):
            return self._sparse_values(csr_of(data, name), name)
        if has_labels(data) and not is_frame(data) and not self.is_column(data):
            data = as_pandas(data)
            if data.index.nlevels != 2:
                raise ValueError(f"{name} is not indexed by (item, owner); say per_item(...) or per_owner(...)")
            item = self.items.places(data.index.get_level_values(0), name)
            owner = self.owners.places(data.index.get_level_values(1), name)
            return self._look_up(item, owner, numbers(data, name), name)
        array = data if is_table(data) else numbers(data, name)
        if is_table(array) or array.ndim == 2:
            matrix = self.items.matrix(self.owners, array, name)
            return matrix if owner_of_pair is None else matrix[self.positions()]
        if owner_of_pair is None or array.shape != owner_of_pair.shape:
            needed = "items x owners" if owner_of_pair is None else f"a number for each of {len(owner_of_pair)} pairs"
            raise ValueError(
                f"{name} has shape {array.shape}, but must be {needed}; or say per_item(...) or per_owner(...)"
            )
        if self.unsorted is not None:  # The vector may be in either order once the user's array is sorted.
            Loan(name, self.unsorted, owner_of_pair).check()
        vector: Array = array if self.rows is None else array[self.rows]
        return vector

    def _sparse_values(self, csr: Csr, name: str) -> Array:
        if self.pattern.starts is None:
            raise TypeError(f"{name} is sparse, but the problem is dense; make the Problem from it, or use .toarray()")
        own = Pairs.of_csr(csr.indptr, csr.indices, csr.owners)
        self.items.require_positions(own.items.size, name)
        self.owners.require_positions(own.owners.size, f"each row of {name}")
        values = numbers(csr.data, name)
        if values.shape != (own.size,):
            raise ValueError(f"{name} has data of shape {values.shape} for {own.size} indices")
        if all(map(_same, own.pattern[2:], self.pattern[2:])):
            return values if own.unsorted is None else values.copy()
        return self._look_up(*own.positions(), values, name)

    def _look_up(self, item: Array, owner: Array, values: Array, name: str) -> Array:
        """The values of a list of pairs, which must hold each eligible pair once."""
        keys = item.astype(np.int64) * self.owners.size + owner
        order = np.argsort(keys)
        keys = np.append(keys[order], MOST_PAIRS)
        own_item, own_owner = self.positions()
        wanted = own_item * self.owners.size + own_owner
        found = np.searchsorted(keys, wanted)
        for faults, cause in (
            (keys[1:][keys[1:] == keys[:-1]], "two values"),
            (wanted[keys[found] != wanted], "no value"),
        ):
            if faults.size:
                i, j = divmod(int(faults[0]), self.owners.size)
                raise ValueError(f"{name} has {cause} for item {self.items.text(i)} and owner {self.owners.text(j)}")
        flat: Array = values[order[found]]
        return flat if self.pattern.starts is not None else flat.reshape(self.items.size, self.owners.size)

    def _distances(self, given: Distances) -> Computed:
        items, owners = _coordinates(given)
        points = _points(self.items, items, "distances: items")
        if isinstance(items, Grid) and isinstance(owners, Grid) and (labels := items.labels()[1]) is not None:
            centres = self.owners.grid_matrix(
                Axis.of(labels, "distances: items", "coordinate"), owners, "distances: owners"
            )
        else:
            centres = _points(self.owners, owners, "distances: owners")
        return Computed(points, centres, given.metric.position, self.item_source(given.times, "distances: times"))


def unwrapped(values: Any, axis: int, name: str) -> Any:
    """The data inside `per_item` or `per_owner`, where only that axis makes sense."""
    if not isinstance(values, Values):
        return values
    if values.axis != axis:
        raise TypeError(f"{name} must be a number, or one for each {'item' if axis == ITEM else 'owner'}")
    return values.data


def _bare(values: Any) -> Any:
    return values.data if isinstance(values, Values) and values.axis == PAIR else values


def _coordinates(given: Distances) -> tuple[Any, Any]:
    """Of the items and of the owners, with each frame as a `Grid`."""
    items, owners = given.items, given.owners
    known = set()
    if is_table(items):
        items = Grid.of(Table(items), "distances: items")
        known = {items.table.headers[k] for k in items.columns}
    return items, Grid.of(Table(owners), "distances: owners", known) if is_table(owners) else owners


def _points(axis: Axis, coordinates: Any, name: str) -> Array:
    return axis.grid_rows(coordinates, name) if isinstance(coordinates, Grid) else axis.rows(coordinates, name, 2)


def _rows_of(coordinates: Any, name: str, noun: str) -> Axis:
    if isinstance(coordinates, Grid):
        return Axis.of_grid(coordinates, name, noun)
    shape = np.shape(coordinates)
    if len(shape) != 2:
        raise ValueError(f"distances: {noun}s has shape {shape}, but must be a matrix with a row for each {noun}")
    return Axis(noun, shape[0])


def _same(a: Any, b: Any) -> bool:
    """Whether two vectors are equal. Views of the same memory are not read."""
    return bool(a.__array_interface__ == b.__array_interface__ or np.array_equal(a, b))
