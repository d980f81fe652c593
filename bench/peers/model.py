"""Reads the problem files that problems.py writes. Every problem becomes a minimisation."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Source: TypeAlias = float | dict[str, Any]


@dataclass
class Block:
    """Consecutive items, with their pairs listed item by item. `item` counts from the block's first."""

    items: slice
    pairs: slice
    counts: Array
    item: Array
    owner: Array

    def of_items(self, values: Array) -> Array:
        return values[self.items].astype(float).repeat(self.counts)

    def of_pairs(self, values: Array) -> Array:
        """This block's part of an array over all pairs, dense or flat."""
        return np.array(values[self.items if values.ndim == 2 else self.pairs], float, order="C").ravel()


@dataclass
class Answer:
    """The pairs that an answer uses, by their places among all pairs, and its x on each."""

    pairs: Array
    item: Array
    owner: Array
    x: Array

    def of_items(self, values: Array) -> Array:
        return values[self.item].astype(float)

    def of_pairs(self, values: Array) -> Array:
        return (values[self.item, self.owner] if values.ndim == 2 else values[self.pairs]).astype(float)


@dataclass
class Limit:
    name: str
    weights: Source
    low: Array  # For each owner, or one number for a limit over all owners.
    high: Array

    def rows(self, owner: Array) -> Array:
        return owner if len(self.low) > 1 else np.zeros_like(owner)


class Model:
    """The arrays stay mapped and are read in blocks, so that a problem of 1e8 variables needs little memory."""

    def __init__(self, folder: Path) -> None:
        spec = json.loads((folder / "problem.json").read_text())
        self.arrays = {path.name: np.asarray(np.load(path, mmap_mode="r")) for path in folder.glob("*.npy")}
        self.objective = spec["objective"]
        self.type: str = self.objective["type"]
        self.weights: Source = self.objective["coefficients" if self.type == "linear" else "weights"]
        self.sign = -1 if spec.get("sense") == "maximize" else 1
        self.item_min: int = spec.get("each_item", {}).get("min", 0)
        self.item_max: int = spec.get("each_item", {}).get("max", 1)
        self.indices: Array | None = None
        if eligible := spec.get("eligible"):
            self.starts, self.indices = self.arrays[eligible["indptr"]], self.arrays[eligible["indices"]]
            self.items, self.owners = len(self.starts) - 1, eligible["owners"]
        else:
            self.items, self.owners = self.array(self.weights).shape
            self.starts = np.arange(self.items + 1) * self.owners
        self.pairs = int(self.starts[-1])
        self.limits = [self.read_limit(constraint) for constraint in spec["constraints"]]
        # The nonlinear objective has one total for each of these: its offset, or for PSI its target.
        self.parameters = np.zeros(0)
        if self.type != "linear":
            self.parameters = self.per_owner(self.objective["target" if self.type == "psi" else "offset"]).ravel()

    def read_limit(self, spec: dict[str, Any]) -> Limit:
        low = self.per_owner(spec.get("equal", spec.get("min", -np.inf)))
        high = self.per_owner(spec.get("equal", spec.get("max", np.inf)))
        count = 1 if spec.get("over") == "all_owners" else self.owners
        return Limit(spec["name"], spec.get("weights", 1), low[:count], high[:count])

    def array(self, source: Source) -> Array:
        where = next(iter(source.values())) if isinstance(source, dict) else source
        return self.arrays[where] if isinstance(where, str) else np.array(where)

    def per_owner(self, source: Source) -> Array:
        return self.array(source).astype(float) if isinstance(source, dict) else np.full(self.owners, float(source))

    def per_pair(self, source: Source, block: Block | Answer) -> Array:
        if not isinstance(source, dict):
            return np.full(len(block.owner), float(source))
        if "owners" in source:
            return self.per_owner(source)[block.owner]
        return (block.of_items if "items" in source else block.of_pairs)(self.array(source))

    def answer(self, pairs: Array, x: Array | None = None) -> Answer:
        """The answer that uses these pairs: wholly, unless `x` is given."""
        item = np.searchsorted(self.starts, pairs, "right") - 1
        owner = pairs - self.starts[item] if self.indices is None else self.indices[pairs].astype(np.intp)
        return Answer(pairs, item, owner, np.ones(len(pairs)) if x is None else x)

    def fractional_answer(self, x: Array) -> Answer:
        pairs = np.flatnonzero(x)
        return self.answer(pairs, x.ravel()[pairs])

    def whole_answer(self, item: Array, owner: Array) -> Answer:
        """Raises ValueError for a pair that is repeated or not eligible."""
        wanted = item.astype(np.int64) * self.owners + owner
        pairs = np.unique(wanted)
        if self.indices is not None:
            eligible = np.arange(self.items).repeat(np.diff(self.starts)) * self.owners + self.indices
            pairs = np.flatnonzero(np.isin(eligible, pairs))
        if len(pairs) != len(wanted) or (owner < 0).any() or (owner >= self.owners).any():
            raise ValueError("the assignment repeats a pair, or uses one that is not eligible")
        return self.answer(pairs)

    def block(self, first: int, end: int) -> Block:
        pairs = slice(self.starts[first], self.starts[end])
        counts = np.diff(self.starts[first : end + 1])
        owner = np.tile(np.arange(self.owners), end - first) if self.indices is None else self.indices[pairs]
        return Block(slice(first, end), pairs, counts, np.arange(end - first).repeat(counts), owner.astype(np.intp))

    def blocks(self) -> Iterator[Block]:
        step = max(1, 30_000 * self.items // self.pairs)
        return (self.block(first, min(first + step, self.items)) for first in range(0, self.items, step))

    def costs(self, block: Block | Answer) -> Array:
        return self.sign * self.per_pair(self.weights if self.type == "linear" else 0, block)

    def curve_terms(self, block: Block | Answer) -> tuple[Array, Array]:
        """For each pair, the total of the nonlinear objective that it adds to, and its weight there."""
        weights = self.per_pair(self.weights, block)
        if self.type != "psi":
            return block.owner, weights
        group = self.per_pair(self.objective["groups"], block).astype(np.intp)
        total = block.owner * (len(self.parameters) // self.owners) + group
        return total, weights / self.per_owner(self.objective["supply"])[block.owner]
