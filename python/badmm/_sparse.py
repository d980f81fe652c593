"""Sparse input: which entries are pairs, and which vectors are safe to borrow.

SciPy rearranges a CSR array in place in two ways. It sorts each row, unasked, for calls as harmless as `max()`; so
unsorted rows are copied. It drops entries in `eliminate_zeros()`, which a `Loan` detects.
"""

from typing import Any, NamedTuple

import numpy as np

from ._numbers import is_frame, is_instance, is_number, is_series, is_sparse
from ._records import Array
from ._values import Csr

_BLOCK = 2**13  # Pairs that are compared at once, so that the check takes no memory to speak of.


class Loan(NamedTuple):
    """A part of a user's sparse array that must stay as it was, for borrowed numbers to belong to their pairs."""

    name: str
    live: Array
    was: Array

    @staticmethod
    def of_count(name: str, indptr: Any) -> "Loan":
        count = np.asarray(indptr)[-1:]
        return Loan(name, count, count.copy())

    def check(self) -> None:
        if not np.array_equal(self.live, self.was):
            raise ValueError(
                f"{self.name}: the sparse array's entries have been moved since the Problem was made, as SciPy does "
                "when it sorts them or drops zeros; make the Problem again"
            )


def csr_of(matrix: Any, name: str) -> Csr:
    """The vectors of a sparse array, with all of its stored entries."""
    if isinstance(matrix, Csr):
        return matrix
    if matrix.ndim != 2:
        raise ValueError(f"{name} has shape {matrix.shape}, but must be items x owners")
    if matrix.format == "csr":
        stored = matrix.indptr[-1]
        return Csr(matrix.data[:stored], matrix.indices[:stored], matrix.indptr, matrix.shape[1])
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)  # SciPy converts without looking.
    # Not tocsr(), which would add up the entries of a pair that is listed twice.
    entries = matrix.tocoo()
    starts, rows = by_item(entries.row, matrix.shape[0])
    order = slice(None) if rows is None else rows
    return Csr(entries.data[order], entries.col[order], starts, matrix.shape[1])


def by_item(item_of_row: Array, items: int) -> tuple[Array, Array | None]:
    """CSR's row starts for a list of pairs, and the order that groups the list by item, unless it is so already."""
    starts = np.concatenate([[0], np.cumsum(np.bincount(item_of_row, minlength=items))])
    grouped = bool((item_of_row[1:] >= item_of_row[:-1]).all())
    return starts, None if grouped else np.argsort(item_of_row, kind="stable")


def rows_ascend(starts: Array, owner_of_pair: Array) -> bool:
    """Whether each item's owners rise, so that sorting would move nothing."""
    for first in range(0, len(owner_of_pair), _BLOCK):
        block = owner_of_pair[first : first + _BLOCK + 1]
        falls = (np.flatnonzero(block[1:] <= block[:-1]) + first + 1).astype(starts.dtype)
        if (starts.take(starts.searchsorted(falls), mode="clip") != falls).any():
            return False
    return True


def refuse_padding(cost: Any, name: str) -> None:
    """Refuses costs in which a zero could be a free pair, or could only fill the place of a pair that is missing."""
    if is_sparse(cost):
        if cost.format == "bsr" and cost.blocksize != (1, 1) and not cost.data[: cost.indptr[-1]].all():
            raise ValueError(
                f"{name} has zeros in its BSR blocks, which could be padding or free pairs; convert it with .tocsr(), "
                "and call .eliminate_zeros() on that if they are padding"
            )
        # SciPy drops the zeros of DIA as padding, but no diagonal is stored for padding alone.
        if cost.format == "dia":
            for offset in cost.offsets:
                if (diagonal := cost.diagonal(offset)).size and not diagonal.any():
                    raise ValueError(
                        f"{name} has a diagonal of zeros, which DIA cannot tell from padding; convert it with .tocsr() "
                        "to leave those pairs out, or list the pairs in a coo_array to keep them"
                    )
    elif is_frame(cost) or is_series(cost):
        for k, dtype in enumerate(cost.dtypes if is_frame(cost) else [cost.dtype]):
            if is_instance(dtype, "pandas", "SparseDtype") and is_number(fill := dtype.fill_value) and fill == 0:
                column = cost.iloc[:, k] if is_frame(cost) else cost
                if column.array.npoints < len(column):
                    raise ValueError(
                        f"{name} is sparse and filled with zeros, which could be padding or free pairs; use "
                        ".sparse.to_dense() if they are pairs, and then .replace(0, inf) if they are not (-inf for gains)"
                    )
