"""One view of the frames and series of pandas, polars and Arrow. None of the three is imported to recognise them."""

from typing import Any

import numpy as np

from ._numbers import is_frame, is_instance, is_number, numbers
from ._records import Array

_SAMPLE_ROWS = 32


def pandas() -> Any:
    """Imported only once labels are in use."""
    try:
        import pandas
    except ImportError:
        raise TypeError("labels need pandas; install it, or give counts and positions instead") from None
    return pandas


def is_table(data: object) -> bool:
    """Whether `data` is a frame of any of the three."""
    return type(data) is not np.ndarray and (
        is_frame(data)
        or is_instance(data, "polars", "DataFrame")
        or is_instance(data, "pyarrow", "Table")
        or is_instance(data, "pyarrow", "RecordBatch")
    )


def plain(column: Any) -> Any:
    """A series of polars or Arrow as a NumPy array, with NaN or None for null. Anything else is returned as it is."""
    if is_instance(column, "polars", "Series"):
        listed = column.to_list if column.dtype.is_temporal() else None
    elif is_instance(column, "pyarrow", "Array") or is_instance(column, "pyarrow", "ChunkedArray"):
        import pyarrow

        if pyarrow.types.is_dictionary(column.type):
            column = column.cast(column.type.value_type)
        listed = column.to_pylist if pyarrow.types.is_temporal(column.type) else None
    else:
        return column
    # NumPy's times would lose their zones, and would not equal the dates that key a user's dict.
    return np.asarray(column) if listed is None else np.array(listed(), object)


class Table:
    """The columns of a frame, by position."""

    def __init__(self, data: Any) -> None:
        self._data = data
        self._columns: dict[int, Any] = {}
        self.index = data.index if is_frame(data) else None
        """pandas' labels of the rows. The others have none."""
        self.headers: list[Any] = list(data.schema.names if hasattr(type(data), "column_names") else data.columns)
        self._kinds = [dtype.kind for dtype in data.dtypes] if is_frame(data) else None

    def __len__(self) -> int:
        return len(self._data)

    def position(self, header: Any, name: str) -> int:
        if self.headers.count(header) != 1:
            raise ValueError(f"{name} needs one column {header!r}, but its columns are {self.headers}")
        return self.headers.index(header)

    def column(self, k: int) -> Any:
        """A pandas Series if the frame is pandas', and otherwise an array."""
        if k not in self._columns:
            data = self._data
            if is_frame(data):
                self._columns[k] = data.iloc[:, k]
            else:
                self._columns[k] = plain(data.to_series(k) if hasattr(data, "to_series") else data.column(k))
        return self._columns[k]

    def kind(self, k: int) -> str:
        """As NumPy's `dtype.kind`."""
        return str(self.column(k).dtype.kind if self._kinds is None else self._kinds[k])

    def sample(self, k: int) -> list[Any]:
        column = self.column(k)
        return list((column if self.index is None else column.iloc)[:_SAMPLE_ROWS].tolist())

    def numeric(self, k: int) -> bool:
        """Whether a column has a type of numbers, or starts with one."""
        return self.kind(k) in "biuf" or all(map(is_number, self.sample(k)[:1]))

    def whole(self, k: int) -> bool:
        """Whether a column's first cells are whole numbers from 0, of whatever type."""
        return self.kind(k) != "b" and all(is_number(x) and x >= 0 and x % 1 == 0 for x in self.sample(k))

    def distinct(self, *columns: int) -> bool:
        """Whether no two rows agree in all of these columns."""
        return len(set(zip(*(self.column(k).tolist() for k in columns), strict=True))) == len(self)

    def labels(self, k: int) -> Any:
        """A column as a pandas index."""
        return pandas().Index(self.column(k), name=self.headers[k], tupleize_cols=False)

    def header_labels(self, columns: list[int]) -> Any:
        if self.index is None:
            return pandas().Index([self.headers[k] for k in columns])
        return self._data.columns if len(columns) == len(self.headers) else self._data.columns[columns]

    def part(self, columns: list[int]) -> Any:
        """Some columns as a frame of the same library."""
        if len(columns) == len(self.headers):
            return self._data
        if self.index is not None:
            return self._data.iloc[:, columns]
        return self._data[:, columns] if hasattr(self._data, "to_series") else self._data.select(columns)

    def numbers(self, columns: list[int], name: str) -> Array:
        """Some columns as a matrix. It is borrowed if the library holds them as one block."""
        if self.index is not None or all(self.kind(k) in "iuf" for k in columns):
            return numbers(self.part(columns), name)
        return np.column_stack([numbers(self.column(k), f"{name}[{self.headers[k]!r}]") for k in columns])
