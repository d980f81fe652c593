"""k-means with limits on the clusters' sizes."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ._axes import Axis
from ._estimator import Clusterer
from ._numbers import is_number, number, numbers, whole
from ._prices import Prices
from ._records import Array
from ._short_form import solve
from ._values import distances

__all__ = ["BalancedKMeans"]

_SEEDING_POINTS = 256  # For each cluster. k-means++ on a larger sample takes longer, and finds no better start.
_AUTO_STARTS = 10  # As in scikit-learn.
_BLOCK_PAIRS = 2**18  # Distances that are held at once, so that they stay in the cache.


class _Run(NamedTuple):
    inertia: float
    centres: Array
    labels: Array
    prices: Array
    steps: int


class BalancedKMeans(Clusterer):
    """k-means in which each cluster's size lies within limits. It follows scikit-learn's conventions.

    Each step solves the assignment of points to centres, from the last step's prices and without storing distances.

    Args:
        n_clusters: The number of clusters.
        size_min, size_max: The least and the most size: a number, or one for each cluster. With `sample_weight`, a size
            is the sum of the weights. If neither is given, the sizes are equal, to within the heaviest point.
        init: "k-means++", "random", an n_clusters x features array of centres, or a function
            `init(X, n_clusters, random_state)` that returns one.
        n_init: The number of starts, of which the best is kept. "auto" is 1 for "k-means++", and 10 for "random" or a
            function. Given centres make one start.
        max_iter: The most times that the centres are moved.
        tol: Stop when the centres' squared moves add up to less than this times the features' mean variance.
        random_state: An integer, or a NumPy RandomState or Generator. None follows `numpy.random.seed`.
        threads: As in `badmm.Options`.

    Attributes:
        cluster_centers_: n_clusters x features.
        labels_: Each point's cluster: the assignment to `cluster_centers_` that keeps the limits.
        inertia_: The weighted sum of the squared distances from the points to their centres.
        prices_: What `predict` adds to the squared distance to each centre: above 0 for a cluster that is full.
        n_iter_: The times that the centres were moved.
    """

    def __init__(
        self,
        n_clusters: int = 8,
        size_min: Any = None,
        size_max: Any = None,
        *,
        init: Any = "k-means++",
        n_init: int | str = 1,
        max_iter: int = 300,
        tol: float = 1e-4,
        random_state: Any = None,
        threads: int | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.size_min = size_min
        self.size_max = size_max
        self.init = init
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.threads = threads

    def fit(self, X: Any, y: object = None, sample_weight: Any = None) -> BalancedKMeans:
        """Finds the clusters. `sample_weight` goes by position, whatever its labels.

        Raises ValueError if no assignment that keeps the limits is found.
        """
        points = self._points(X, reset=True)
        clusters = Axis("cluster", whole(self.n_clusters, "n_clusters", 1))
        if len(points) < clusters.size:
            raise ValueError(f"n_samples={len(points)} should be >= n_clusters={clusters.size}")
        weights = _weights(sample_weight, len(points))
        limits = self._limits(clusters, len(points), weights)
        tol = number(self.tol, "tol")
        if not tol >= 0:
            raise ValueError(f"tol is {tol}, but must be at least 0")
        least_move = tol * float(np.mean([column.var() for column in points.T]))
        random = _generator(self.random_state)
        starts = self._starts()
        runs = (
            self._run(points, weights, self._start(points, weights, random), limits, least_move) for _ in range(starts)
        )
        best = min(runs, key=lambda run: run.inertia)
        self.inertia_, self.cluster_centers_, self.labels_, self.prices_, self.n_iter_ = best
        self._n_features_out = clusters.size
        return self

    def fit_predict(self, X: Any, y: object = None, sample_weight: Any = None) -> Array:
        """Fits, and returns `labels_`."""
        return self.fit(X, sample_weight=sample_weight).labels_

    def fit_transform(self, X: Any, y: object = None, sample_weight: Any = None) -> Array:
        """Fits, and returns the distances to the centres."""
        return self.fit(X, sample_weight=sample_weight).transform(X)

    def predict(self, X: Any) -> Array:
        """Each point's cluster by the fitted borders: the least squared distance plus `prices_`.

        Points like those fitted thus fall into clusters of like shares, but no limit is enforced. A fitted point that
        lies on a border may get the cluster on its other side.
        """
        return self._nearest(self._points(X, reset=False))[0]

    def transform(self, X: Any) -> Array:
        """The distance from each point to each centre."""
        return np.sqrt(_squared_distances(self._points(X, reset=False), self.cluster_centers_))

    def score(self, X: Any, y: object = None, sample_weight: Any = None) -> float:
        """Minus the inertia of `predict`."""
        squares = self._nearest(self._points(X, reset=False))[1]
        weights = _weights(sample_weight, len(squares))
        return -float(squares.sum() if weights is None else squares @ weights)

    def _nearest(self, points: Array) -> tuple[Array, Array]:
        labels, squares = np.empty(len(points), np.int32), np.empty(len(points))
        step = _BLOCK_PAIRS // len(self.cluster_centers_) + 1
        for first in range(0, len(points), step):
            block = _squared_distances(points[first : first + step], self.cluster_centers_)
            chosen = labels[first : first + step] = (block + self.prices_).argmin(axis=1)
            squares[first : first + step] = block[np.arange(len(block)), chosen]
        return labels, squares

    def _limits(self, clusters: Axis, count: int, weights: Array | None) -> tuple[Array, Array]:
        total = count if weights is None else float(weights.sum())
        low, high = self.size_min, self.size_max
        if low is None and high is None:
            mean = total / clusters.size
            # Giving each point in turn to the lightest cluster keeps these, so they can always be met.
            heaviest = 1.0 if weights is None else float(weights.max())
            even = weights is None or weights.min() == heaviest
            low, high = mean - heaviest, mean + heaviest
            if even:
                low, high = (heaviest * (count // clusters.size + extra) for extra in (0, 1))
        least = np.full(clusters.size, -math.inf if low is None else clusters.number_or_rows(low, "size_min"), float)
        most = np.full(clusters.size, math.inf if high is None else clusters.number_or_rows(high, "size_max"), float)
        if not (least <= most).all():
            n = int(np.argmin(least <= most))
            raise ValueError(f"cluster {n} has size_min {least[n]:g} and size_max {most[n]:g}, which no size meets")
        # Under whole limits on counts, the relaxed answer is whole, and needs no rounding.
        return (np.ceil(least), np.floor(most)) if weights is None else (least, most)

    def _starts(self) -> int:
        if not isinstance(self.init, str) and not callable(self.init):
            return 1
        if not isinstance(self.n_init, str):
            return whole(self.n_init, "n_init", 1)
        if self.n_init != "auto":
            raise ValueError(f"n_init is {self.n_init!r}, but must be 'auto' or an integer")
        return 1 if self.init == "k-means++" else _AUTO_STARTS

    def _start(self, points: Array, weights: Array | None, random: np.random.Generator) -> Array:
        if not isinstance(self.init, str):
            given = self.init
            if callable(given):
                given = given(points, self.n_clusters, random_state=np.random.RandomState(random.integers(2**32)))
            centres = numbers(given, "init").astype(np.float64)
            if centres.shape != (self.n_clusters, points.shape[1]):
                raise ValueError(f"init has shape {centres.shape}, but must be {(self.n_clusters, points.shape[1])}")
            return centres
        if self.init not in ("k-means++", "random"):
            raise ValueError(f"init is {self.init!r}, but must be 'k-means++', 'random', an array or a function")
        chances = np.ones(len(points)) if weights is None else weights
        if self.init == "random":
            few = int(np.count_nonzero(chances)) < self.n_clusters
            return points[random.choice(len(points), self.n_clusters, few, chances / chances.sum())].astype(np.float64)
        if len(points) > _SEEDING_POINTS * self.n_clusters:
            points = points[_draw(chances, _SEEDING_POINTS * self.n_clusters, random)]
            chances = np.ones(len(points))
        return _k_means_plus_plus(points.astype(np.float64), chances, self.n_clusters, random)

    def _run(
        self, points: Array, weights: Array | None, centres: Array, limits: tuple[Array, Array], least_move: float
    ) -> _Run:
        most_steps = whole(self.max_iter, "max_iter", 1)
        run, prices = self._assign(points, weights, centres, limits, None, None)
        for step in range(1, most_steps + 1):
            before = run
            run, prices = self._assign(points, weights, _means(points, weights, run), limits, prices, before.labels)
            run = run._replace(steps=step)
            if ((run.centres - before.centres) ** 2).sum() <= least_move or np.array_equal(run.labels, before.labels):
                break
        return run

    def _assign(
        self,
        points: Array,
        weights: Array | None,
        centres: Array,
        limits: tuple[Array, Array],
        prices: Prices | None,
        earlier: Array | None,
    ) -> tuple[_Run, Prices]:
        """The best labels for these centres."""
        cost = distances(points, centres, times=1.0 if weights is None else weights)
        result = solve(cost, limits[1], limits[0], weights, warm_start=prices, threads=self.threads)
        whole_points = result.integer
        found = []
        if whole_points is not None and whole_points.feasible:
            found.append((whole_points.objective, whole_points.owners))
        # With weights, rounding is a heuristic. The earlier labels still keep the limits, and may be better.
        if earlier is not None and (whole_points is None or whole_points.status != "optimal"):
            found.append((_inertia(points, weights, centres, earlier), earlier))
        if not found:
            cause = result.message if whole_points is None else whole_points.message
            raise ValueError(f"no clusters within size_min and size_max were found: {cause}")
        inertia, labels = min(found, key=lambda answer: answer[0])
        return _Run(inertia, centres, labels, result.prices.constraints["capacity"], 0), result.prices


def _weights(sample_weight: Any, count: int) -> Array | None:
    if sample_weight is None:
        return None
    given = sample_weight if is_number(sample_weight) else numbers(sample_weight, "sample_weight")
    weights = np.full(count, Axis("point", count).number_or_rows(given, "sample_weight"), np.float64)
    sound = (weights >= 0) & np.isfinite(weights)
    if not sound.all():
        n = int(sound.argmin())
        raise ValueError(f"sample_weight[{n}] is {weights[n]}, but must be finite and at least 0")
    if not weights.any():
        raise ValueError("sample_weight is zero for every point")
    return weights


def _generator(state: Any) -> np.random.Generator:
    if state is None or state is np.random:
        state = np.random.randint(2**31)
    elif isinstance(state, np.random.RandomState):
        state = state.randint(2**31)
    return np.random.default_rng(state)


def _draw(chances: Array, count: int, random: np.random.Generator) -> Array:
    sums = np.cumsum(chances)
    drawn: Array = np.searchsorted(sums[:-1], random.random(count) * sums[-1], side="right")
    return drawn


def _k_means_plus_plus(points: Array, weights: Array, count: int, random: np.random.Generator) -> Array:
    """Arthur and Vassilvitskii's seeding, in its greedy form: each centre is the best of a few draws."""
    draws = 2 + int(math.log(count))
    shifted = points - points.mean(axis=0)
    norms = np.einsum("ij,ij->i", shifted, shifted)
    chosen: list[int] = []
    nearest = np.full(len(points), np.inf)
    for _ in range(count):
        tried = _draw(weights * nearest, draws, random) if chosen else _draw(weights, 1, random)
        squares = np.clip(norms[tried, None] + norms - 2 * shifted[tried] @ shifted.T, 0, nearest)
        best = int((squares @ weights).argmin())
        chosen.append(int(tried[best]))
        nearest = squares[best]
    return points[chosen]


def _squared_distances(points: Array, centres: Array) -> Array:
    # About the centres' mean, so that points far from the origin keep their digits.
    middle = centres.mean(axis=0)
    a, b = points - middle, centres - middle
    squares: Array = np.einsum("ij,ij->i", a, a)[:, None] + np.einsum("ij,ij->i", b, b) - 2 * a @ b.T
    return np.maximum(squares, 0, out=squares)


def _means(points: Array, weights: Array | None, run: _Run) -> Array:
    """Each cluster's weighted mean. An empty one keeps its centre."""
    count = len(run.centres)
    labels = run.labels.astype(np.intp)
    sizes = np.bincount(labels, weights, count)[:, None]
    sums = np.column_stack([np.bincount(labels, x if weights is None else x * weights, count) for x in points.T])
    means: Array = np.divide(sums, sizes, out=run.centres.copy(), where=sizes > 0)
    return means


def _inertia(points: Array, weights: Array | None, centres: Array, labels: Array) -> float:
    squares = np.zeros(len(points))
    for x, centre in zip(points.T, centres.T, strict=True):
        squares += (x - centre[labels]) ** 2
    return float(squares.sum() if weights is None else squares @ weights)
