"""Writes the problems of the comparison, as problem files with .npy arrays."""

import csv
import hashlib
import json
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

INTEGER = "integer-gap"
SIZED = ("quadratic", "logarithmic", "psi", "gap", "matching", "transport")
REAL = {"cities": "geonames/cities.csv", "reviewers": "preflib/00037-00000003.csv"}
KINDS = (*SIZED, *REAL, INTEGER)

PAIRS_PER_ITEM = {"quadratic": 10, "logarithmic": 10, "psi": 21, "gap": 10, "matching": 10, "transport": 20}
EARTH_RADIUS_KM = 6371


def write(kind: str, size: int, folder: Path, badmm: Path, data: Path | None) -> None:
    """Fills `folder` with a problem of about `size` variables. A real problem has the size that it has."""
    folder.mkdir()
    if kind in REAL:
        assert data is not None
        with (data / REAL[kind]).open(encoding="utf-8", newline="") as file:
            (cities if kind == "cities" else reviewers)(list(csv.DictReader(file)), folder)
        return
    kind = "gap" if kind == INTEGER else kind
    items = -(-size // PAIRS_PER_ITEM[kind])
    if kind == "transport":
        transport(items, folder)
    else:
        subprocess.run(
            [badmm, "generate", kind, "--items", str(items), "--out", folder], check=True, stdout=subprocess.DEVNULL
        )


def fingerprint(folder: Path) -> str:
    """Tells whether two runs had the same problem, from the start of each file."""
    digest = hashlib.sha256()
    for path in [folder / "problem.json", *sorted(folder.glob("*.npy"))]:
        with path.open("rb") as file:
            digest.update(file.read(1 << 20))
    return digest.hexdigest()[:12]


def write_linear(folder: Path, costs: ArrayLike, per_item: int, load: dict[str, Any], **more: Any) -> None:
    np.save(folder / "costs.npy", costs)
    problem = {
        "format": 1,
        "objective": {"type": "linear", "coefficients": {"pairs": "costs.npy"}},
        "each_item": {"min": per_item, "max": per_item},
        "constraints": [{"name": "load", **load}],
    }
    (folder / "problem.json").write_text(json.dumps(problem | more))


def transport(items: int, folder: Path) -> None:
    """Unit weights: points of a square go to sites in equal numbers, at the least squared distance."""
    owners = PAIRS_PER_ITEM["transport"]
    random = np.random.default_rng(0)
    sites = random.random((owners, 2), np.float32)
    east, north = random.random((2, items), np.float32)
    costs = np.empty((items, owners), np.float32, order="F")
    for owner, site in enumerate(sites):
        costs[:, owner] = (east - site[0]) ** 2 + (north - site[1]) ** 2
    write_linear(folder, costs, 1, {"equal": items / owners})


def cities(rows: list[dict[str, str]], folder: Path) -> None:
    """30 depots, drawn by population, each serve an equal share of people within 5%, at the least person-kilometres."""
    owners = 30
    people = np.array([row["population"] for row in rows], float)
    north, east = (np.radians([float(row[key]) for row in rows])[:, None] for key in ("latitude", "longitude"))
    depots = np.random.default_rng(0).choice(len(rows), size=owners, replace=False, p=people / people.sum())
    cosine = np.sin(north) * np.sin(north[depots].T) + np.cos(north) * np.cos(north[depots].T) * np.cos(
        east - east[depots].T
    )
    costs = people[:, None] * EARTH_RADIUS_KM * np.arccos(cosine.clip(-1, 1))
    np.save(folder / "people.npy", people)
    share = people.sum() / owners
    write_linear(folder, costs, 1, {"weights": {"items": "people.npy"}, "min": 0.95 * share, "max": 1.05 * share})


def reviewers(rows: list[dict[str, str]], folder: Path) -> None:
    """Each paper gets three reviewers, and each reviewer one to three papers, at the highest score of their bids."""
    papers, paper = np.unique([row["Submission"] for row in rows], return_inverse=True)
    bidders, bidder = np.unique([row["Bidder"] for row in rows], return_inverse=True)
    scores = np.ones((len(papers), len(bidders)))
    scores[paper, bidder] = [{"yes": 3, "maybe": 2, "conflict": 0}[row["Bid"]] for row in rows]
    eligible = scores > 0
    np.save(folder / "indptr.npy", np.append(0, eligible.sum(axis=1).cumsum()))
    np.save(folder / "indices.npy", eligible.nonzero()[1].astype(np.int32))
    pattern = {"indptr": "indptr.npy", "indices": "indices.npy", "owners": len(bidders)}
    write_linear(folder, scores[eligible], 3, {"min": 1, "max": 3}, sense="maximize", eligible=pattern)
