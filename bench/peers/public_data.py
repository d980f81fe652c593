"""Writes problems made from the public data files. The seed draws the depots, or picks one of a set's instances."""

import csv
import json
from pathlib import Path
from typing import Any

import numpy as np
from model import Array
from numpy.typing import ArrayLike
from shapes import save

EARTH_RADIUS_KM = 6371


def write_linear(folder: Path, costs: ArrayLike, each: tuple[int, int], limits: list[Any], **more: Any) -> None:
    problem = {
        "format": 1,
        "objective": {"type": "linear", "coefficients": save(folder, "pairs", "costs", np.asarray(costs))},
        "each_item": {"min": each[0], "max": each[1]},
        "constraints": limits,
    }
    (folder / "problem.json").write_text(json.dumps(problem | more))


def read_table(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def read_numbers(path: Path) -> Array:
    """The numbers of a text file, without the published answers that may follow them."""
    return np.array(path.read_text().partition("Solutions")[0].split(), float)


def cities(path: Path, seed: int, folder: Path) -> None:
    """30 depots, drawn by population, each serve an equal share of people within 5%, at the least person-kilometres."""
    rows, owners = read_table(path), 30
    people = np.array([row["population"] for row in rows], float)
    north, east = (np.radians([float(row[key]) for row in rows])[:, None] for key in ("latitude", "longitude"))
    depots = np.random.default_rng(seed).choice(len(rows), size=owners, replace=False, p=people / people.sum())
    cosine = np.sin(north) * np.sin(north[depots].T) + np.cos(north) * np.cos(north[depots].T) * np.cos(
        east - east[depots].T
    )
    costs = people[:, None] * EARTH_RADIUS_KM * np.arccos(cosine.clip(-1, 1))
    share = people.sum() / owners
    load = {
        "name": "load",
        "weights": save(folder, "items", "people", people),
        "min": 0.95 * share,
        "max": 1.05 * share,
    }
    write_linear(folder, costs, (1, 1), [load])


def reviewers(path: Path, _: int, folder: Path) -> None:
    """Each paper gets three reviewers, and each reviewer one to three papers, at the highest score of their bids."""
    rows = read_table(path)
    papers, paper = np.unique([row["Submission"] for row in rows], return_inverse=True)
    bidders, bidder = np.unique([row["Bidder"] for row in rows], return_inverse=True)
    scores = np.ones((len(papers), len(bidders)))
    scores[paper, bidder] = [{"yes": 3, "maybe": 2, "conflict": 0}[row["Bid"]] for row in rows]
    eligible = scores > 0
    np.save(folder / "indptr.npy", np.append(0, eligible.sum(axis=1).cumsum()))
    np.save(folder / "indices.npy", eligible.nonzero()[1].astype(np.int32))
    pattern = {"indptr": "indptr.npy", "indices": "indices.npy", "owners": len(bidders)}
    write_linear(
        folder, scores[eligible], (3, 3), [{"name": "load", "min": 1, "max": 3}], sense="maximize", eligible=pattern
    )


def gap(path: Path, _: int, folder: Path) -> None:
    """Generalized assignment, in OR-Library's form."""
    numbers = read_numbers(path)
    owners, items = numbers[:2].astype(int)
    costs, sizes = numbers[2:-owners].reshape(2, owners, items).transpose(0, 2, 1)
    load = {"name": "load", "weights": save(folder, "pairs", "sizes", sizes)}
    write_linear(folder, costs, (1, 1), [load | {"max": save(folder, "owners", "capacity", numbers[-owners:])}])


def write_knapsack(folder: Path, values: Array, weights: Array, limits: Array, least: int) -> None:
    """`values` is items x options, and `weights` has such a matrix for each limit."""
    rows = [
        {"name": f"row{n}", "weights": save(folder, "pairs", f"row{n}", weights[n]), "over": "all_owners", "max": limit}
        for n, limit in enumerate(limits)
    ]
    write_linear(folder, values, (least, 1), rows, sense="maximize")


def knapsack(path: Path, instance: int, folder: Path) -> None:
    """Multidimensional knapsack. The file starts with its number of instances, which are all of one size."""
    numbers = read_numbers(path)
    numbers = numbers[1:].reshape(int(numbers[0]), -1)[instance]
    items, rows = numbers[:2].astype(int)
    table = numbers[3:-rows].reshape(1 + rows, items, 1)
    write_knapsack(folder, table[0], table[1:], numbers[-rows:], 0)


def multiple_choice(path: Path, _: int, folder: Path) -> None:
    """Multidimensional knapsack in which each item takes one of its options."""
    numbers = read_numbers(path)
    items, options, rows = numbers[:3].astype(int)
    lines = numbers[3 + rows :][: items * (1 + options * (1 + rows))].reshape(items, -1)
    table = lines[:, 1:].reshape(items, options, 1 + rows).transpose(2, 0, 1)
    write_knapsack(folder, table[0], table[1:], numbers[3 : 3 + rows], 1)
