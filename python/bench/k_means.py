"""BalancedKMeans beside k-means-constrained, which must be installed, from the same centres and for as many steps.

A step is one assignment. Each ends on an assignment to its last centres, so `--moves` N makes N + 1 steps.
"""

import argparse
import time
from typing import Any

import numpy as np
from badmm.cluster import BalancedKMeans
from k_means_constrained import KMeansConstrained


def compare(points: int, features: int, clusters: int, moves: int, slack: float, seed: int) -> None:
    random = np.random.default_rng(seed)
    # Blobs of unequal weight, so that the limits bind.
    blobs = random.normal(0, 2, (clusters // 2, features))
    data = random.choice(blobs, points, p=random.dirichlet(np.full(len(blobs), 2))) + random.normal(
        size=(points, features)
    )
    low, high = (round(points / clusters * (1 + side * slack)) for side in (-1, 1))
    shared: dict[str, Any] = {
        "init": random.choice(data, clusters, replace=False),
        "n_init": 1,
        "max_iter": moves,
        "tol": 0,
    }
    for kind in (BalancedKMeans, KMeansConstrained):
        wall, cpu = time.perf_counter(), time.process_time()
        model = kind(clusters, size_min=low, size_max=high, **shared).fit(data)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        steps = model.n_iter_ + 1
        sizes = np.bincount(model.labels_)
        inertia = ((data - model.cluster_centers_[model.labels_]) ** 2).sum()
        print(
            f"{kind.__name__}: {steps} steps of {wall / steps:.3f} s ({cpu / steps:.3f} CPU s), "
            f"inertia {inertia:.3f}, sizes {sizes.min()} to {sizes.max()}",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=100_000)
    parser.add_argument("--features", type=int, default=16)
    parser.add_argument("--clusters", type=int, default=100)
    parser.add_argument("--moves", type=int, default=2)
    parser.add_argument(
        "--slack", type=float, default=0.1, help="how far a size may be from the mean, as a share of it"
    )
    parser.add_argument("--seed", type=int, default=0)
    compare(**vars(parser.parse_args()))
