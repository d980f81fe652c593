"""Turns what users pass into numbers, and into arrays that the engine can read in place."""

import operator
import sys
from collections.abc import Callable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from ._records import Array

_READ_IN_PLACE = frozenset(np.dtype(name) for name in ("float32", "float64", "int32", "int64"))
_NUMBER_TYPES = (Real, Decimal, np.bool_)


def is_instance(data: object, module: str, name: str) -> bool:
    """Without importing the module: if nobody has, there can be no instance."""
    kind = getattr(sys.modules.get(module), name, None)
    return kind is not None and isinstance(data, kind)


def is_series(data: object) -> bool:
    return is_instance(data, "pandas", "Series")


def is_frame(data: object) -> bool:
    return is_instance(data, "pandas", "DataFrame")


def is_sparse(data: object) -> bool:
    module = sys.modules.get("scipy.sparse")
    return module is not None and bool(module.issparse(data))


def is_number(data: object) -> bool:
    if type(data) in (float, int):
        return True
    if isinstance(data, np.ndarray):
        return data.ndim == 0 and data.dtype.kind in "biuf"
    return isinstance(data, _NUMBER_TYPES) and not isinstance(data, np.timedelta64)


def number(value: Any, name: str) -> float:
    if not is_number(value):
        raise TypeError(f"{name} is {value!r}, but must be a number")
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large a number") from None


def whole(value: Any, name: str, least: int, most: int = 2**63 - 1) -> int:
    try:
        count = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} is {value!r}, but must be an integer") from None
    if not least <= count <= most:
        raise ValueError(
            f"{name} is {count}, but must be " + (f"at least {least}" if count < least else f"at most {most}")
        )
    return count


def truth(value: object, name: str) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{name} is {value!r}, but must be True or False")
    return bool(value)


def label_text(labels: Any, position: int) -> str:
    """One label of a pandas index, as a message shows it."""
    return repr(labels[position : position + 1].tolist()[0])


def numbers(data: Any, name: str) -> Array:
    """`data` as an array. It shares the memory of `data` wherever the engine can read that as it is."""
    if type(data) is np.ndarray:
        array = data
    elif is_series(data) or is_frame(data):
        array = _pandas_numbers(data, name)
    elif is_instance(data, "numpy.ma", "MaskedArray") and np.ma.is_masked(data):
        place = np.argwhere(np.ma.getmaskarray(data))[0].tolist()
        raise ValueError(f"{name}{place} is masked; say what that means with .filled(value)")
    else:
        try:
            array = np.asarray(data)
        except ValueError as error:
            raise ValueError(f"{name}: {_ragged_row(data) or error}") from None
    if array.dtype in _READ_IN_PLACE:
        return array if array.flags.aligned else array.copy()
    kind = array.dtype.kind
    if kind in "biuf":
        exact = np.float32 if kind == "f" else np.int32
        return array.astype(exact if np.can_cast(array.dtype, exact) else np.float64)
    if kind not in "OUS" or array.ndim == 0:
        found = type(data).__name__ if array.ndim == 0 else f"an array of {array.dtype}"
        raise TypeError(f"{name} must hold real numbers, but is {found}")
    return _from_objects(np.asarray(data, dtype=object), lambda place: f"{name}{list(place)}")


def indices(data: Any, name: str) -> Array:
    """A vector of positions."""
    array: Array = np.asarray(data)
    if array.dtype.kind not in "iu" and array.size > 0:
        raise TypeError(f"{name} must hold integers, but holds {array.dtype}")
    if array.ndim != 1:
        raise ValueError(f"{name} must be a vector, but has shape {array.shape}")
    in_place = array.dtype.kind == "i" and array.dtype in _READ_IN_PLACE and array.flags.aligned
    return array if in_place else array.astype(np.int64)


def _pandas_numbers(data: Any, name: str) -> Array:
    array: Array = data.to_numpy()
    if array.dtype.kind != "O":
        return array
    if all(dtype.kind in "biuf" for dtype in (data.dtypes if data.ndim == 2 else [data.dtype])):
        floats: Array = data.to_numpy(dtype=np.float64, na_value=np.nan)
        return floats
    return _from_objects(array, lambda place: f"{name}[{', '.join(map(label_text, data.axes, place))}]")


def _from_objects(objects: Array, name_of: Callable[[tuple[int, ...]], str]) -> Array:
    converted = np.empty(objects.shape)
    for place, value in np.ndenumerate(objects):
        converted[place] = value if type(value) is float else number(value, name_of(place))
    return converted


def _ragged_row(rows: Any) -> str | None:
    sizes = [len(row) if hasattr(row, "__len__") else 1 for row in rows]
    odd = next((n for n, size in enumerate(sizes) if size != sizes[0]), None)
    return None if odd is None else f"row {odd} has {sizes[odd]} values, but row 0 has {sizes[0]}"
