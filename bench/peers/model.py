"""Reads the problem files that problems.py writes. Every problem becomes a minimisation."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Source: TypeAlias = float | dict[str, str]


@dataclass
class Block:
    """Consecutive items, with their pairs listed item by item. `item` counts from the block's first."""

    items: slice
    pairs: slice
    counts: Array
    item: Array
    owner: Array

    def take(self, values: Array) -> Array:
        """This block's part of an array over all pairs, dense or flat."""
        return np.array(values[self.items if values.ndim == 2 else self.pairs], float, order="C").ravel()


@dataclass
class Limit:
    name: str
    weights: Source
    low: Array
    high: Array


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
        return Limit(spec["name"], spec.get("weights", 1), low, high)

    def array(self, source: Source) -> Array:
        return self.arrays[next(iter(source.values()))] if isinstance(source, dict) else np.array(source)

    def per_owner(self, source: Source) -> Array:
        return self.array(source).astype(float) if isinstance(source, dict) else np.full(self.owners, float(source))

    def per_pair(self, source: Source, block: Block) -> Array:
        if not isinstance(source, dict):
            return np.full(len(block.owner), float(source))
        if "items" in source:
            return self.array(source)[block.items].astype(float).repeat(block.counts)
        return block.take(self.array(source))

    def block(self, first: int, end: int) -> Block:
        pairs = slice(self.starts[first], self.starts[end])
        counts = np.diff(self.starts[first : end + 1])
        owner = np.tile(np.arange(self.owners), end - first) if self.indices is None else self.indices[pairs]
        return Block(slice(first, end), pairs, counts, np.arange(end - first).repeat(counts), owner.astype(np.intp))

    def blocks(self) -> Iterator[Block]:
        step = max(1, 30_000 * self.items // self.pairs)
        return (self.block(first, min(first + step, self.items)) for first in range(0, self.items, step))

    def costs(self, block: Block) -> Array:
        return self.sign * self.per_pair(self.weights if self.type == "linear" else 0, block)

    def curve_terms(self, block: Block) -> tuple[Array, Array]:
        """For each pair, the total of the nonlinear objective that it adds to, and its weight there."""
        weights = self.per_pair(self.weights, block)
        if self.type != "psi":
            return block.owner, weights
        group = self.per_pair(self.objective["groups"], block).astype(np.intp)
        total = block.owner * (len(self.parameters) // self.owners) + group
        return total, weights / self.per_owner(self.objective["supply"])[block.owner]
