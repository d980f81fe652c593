"""The sparse, scaled program that the general solvers get."""

from dataclasses import dataclass

import numpy as np
from model import Array, Block, Limit, Model
from results import TOLERANCE
from scipy import sparse


@dataclass
class Goal:
    tolerance: float
    size: float  # Of the optimum, or 0 if it is not known.
    threads: int
    seconds: float

    def gap(self, scale: float) -> float:
        """The absolute gap that the tolerance allows, in an objective that is `scale` times the problem's."""
        return self.tolerance * max(self.size * scale, 1)

    @property
    def careful(self) -> bool:
        """Only the last try has the safeguards that cost time."""
        return self.tolerance < TOLERANCE / 10


def rows_of(row: Array, weights: Array, count: int) -> sparse.csr_matrix:
    return sparse.csr_matrix((weights, (row, np.arange(len(row)))), shape=(count, len(row)))


def limit_rows(model: Model, limit: Limit, block: Block) -> sparse.csr_matrix:
    rows = rows_of(limit.rows(block.owner), model.per_pair(limit.weights, block), len(limit.low))
    rows.eliminate_zeros()
    return rows


def mean_sizes(matrix: sparse.csr_matrix) -> Array:
    """The mean magnitude of the entries in each row, or 1 for an empty row."""
    sums, counts = abs(matrix) @ np.ones(matrix.shape[1]), matrix.getnnz(axis=1)
    return np.where(sums > 0, sums / counts.clip(1), 1)


class Program:
    """Minimise cost·v + Σ_k factor_k φ(u_k) over v = (x, u), with low ≤ matrix v ≤ high and 0 ≤ x ≤ 1.

    Each u_k is a total of a nonlinear objective, scaled to be near 1, so the Hessian is diagonal and tiny. φ(u) is u²/2,
    -ln u or (u - 1) ln u. But for a constant, this objective is `scale` times the problem's, and its gradient in x has
    entries near 1. So have the rows.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.block = block = model.block(0, model.items)
        self.pairs = model.pairs
        self.factor = np.zeros(0)
        ones = np.ones(model.items)
        item_min = model.item_min or -np.inf
        self.matrix = rows_of(block.item, np.ones(self.pairs), model.items)
        self.low, self.high = item_min * ones, model.item_max * ones
        costs = model.costs(block)
        allowed = np.isfinite(costs)
        if model.type == "linear":
            self.scale = float(1 / abs(costs[allowed]).mean())
            self.cost = self.scale * np.where(allowed, costs, 0)
        else:
            self.add_curve()
        for limit in model.limits:
            if model.type == "psi" and limit.weights == model.weights:
                self.add_rows(self.supply_rows(), limit.low, limit.high)
            else:
                self.add_rows(limit_rows(model, limit, block), limit.low, limit.high)
        self.columns = len(self.cost)
        self.lower = np.append(np.zeros(self.pairs), np.full(len(self.factor), -np.inf))
        # An interior-point method is faster without the upper bounds that the items' rows imply.
        self.needed_upper = np.full(self.columns, np.inf)
        self.needed_upper[: self.pairs] = 1 if model.item_max > 1 else np.inf
        self.needed_upper[: self.pairs][~allowed] = 0
        self.upper = np.append(1.0 * allowed, np.full(len(self.factor), np.inf))

    def add_rows(self, rows: sparse.csr_matrix, low: Array, high: Array, sizes: Array | None = None) -> None:
        sizes = mean_sizes(rows) if sizes is None else sizes
        kept = rows.getnnz(axis=1) > 0
        width = max(rows.shape[1], self.matrix.shape[1])
        for matrix in (rows, self.matrix):
            matrix.resize(matrix.shape[0], width)
        self.matrix = sparse.vstack([self.matrix, (sparse.diags(1 / sizes) @ rows)[kept]], format="csr")
        self.low, self.high = np.append(self.low, (low / sizes)[kept]), np.append(self.high, (high / sizes)[kept])

    def add_curve(self) -> None:
        model = self.model
        totals = rows_of(*model.curve_terms(self.block), len(model.parameters))
        self.used = np.flatnonzero(totals.getnnz(axis=1))
        totals, parameters = totals[self.used], model.parameters[self.used]
        if model.type == "psi":
            offset, self.unit, factor = 0 * parameters, parameters, parameters
        else:
            offset = parameters
            self.unit = offset + totals @ np.full(self.pairs, 1 / model.owners)
            factor = self.unit**2 if model.type == "quadratic" else np.ones(len(offset))
        sizes = mean_sizes(totals)
        self.scale = float(1 / (factor / self.unit * sizes).mean())
        self.factor = self.scale * factor
        self.cost = np.zeros(self.pairs + len(factor))
        self.add_rows(sparse.hstack([totals, -sparse.diags(self.unit)], format="csr"), -offset, -offset, sizes)

    def supply_rows(self) -> sparse.csr_matrix:
        """PSI's supply is the sum of an owner's totals, which takes a few entries in place of one for each item."""
        model = self.model
        owner = self.used // (len(model.parameters) // model.owners)
        sums = rows_of(owner, self.unit * model.per_owner(model.objective["supply"])[owner], model.owners)
        return sparse.hstack([sparse.csr_matrix((model.owners, self.pairs)), sums], format="csr")

    def hessian(self) -> Array:
        """The diagonal, for a linear or quadratic objective."""
        return np.append(np.zeros(self.pairs), self.factor)

    def fractions(self, solution: Array) -> Array:
        """A solver's x, moved into the items' own limits, so that it need not iterate on to meet those exactly."""
        x = np.array(solution[: self.pairs], float).clip(0, 1)
        sums = np.bincount(self.block.item, x, self.model.items).clip(1e-300)
        return x * (sums.clip(self.model.item_min, self.model.item_max) / sums)[self.block.item]
