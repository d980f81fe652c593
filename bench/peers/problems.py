"""Writes the problems of the comparison, as problem files with .npy arrays."""

import hashlib
import inspect
import subprocess
from pathlib import Path

import numpy as np
import shapes
from kinds import KINDS, Case, Generated, Public, Shape
from model import Model
from public_data import write_linear

CHANGED_SHARE = 0.01


def write(case: Case, folder: Path, badmm: Path, data: Path | None) -> None:
    folder.mkdir()
    match KINDS[case.kind].source:
        case Public(reader, files):
            assert data is not None
            reader(data / files[case.seed % len(files)], case.seed, folder)
        case Shape() as shape:
            write_shape(shape, case, folder)
        case Generated("transport", owners):
            transport(-(-int(case.size) // owners), owners, case.seed, folder)
        case Generated(name, pairs_per_item):
            flags = ["--items", -(-int(case.size) // pairs_per_item), "--seed", case.seed, "--out", folder]
            subprocess.run([badmm, "generate", name, *map(str, flags)], check=True, stdout=subprocess.DEVNULL)


def write_shape(shape: Shape, case: Case, folder: Path) -> None:
    """The size multiplies the pairs, by adding items. These stay a multiple of the owners, as equal loads need."""
    maker = shapes.KINDS[shape.name]
    options = {name: value.default for name, value in list(inspect.signature(maker).parameters.items())[2:]}
    options |= shape.options
    step = options.get("owners", 1)
    items = options["items"] * (case.size**0.5 if shape.square else case.size)
    shapes.write(maker, folder, case.seed, **options | {"items": step * max(1, round(items / step))})


def transport(items: int, owners: int, seed: int, folder: Path) -> None:
    """Unit weights: points of a square go to sites in equal numbers, at the least squared distance."""
    random = np.random.default_rng(seed)
    sites = random.random((owners, 2), np.float32)
    east, north = random.random((2, items), np.float32)
    costs = np.empty((items, owners), np.float32, order="F")
    for owner, site in enumerate(sites):
        costs[:, owner] = (east - site[0]) ** 2 + (north - site[1]) ** 2
    write_linear(folder, costs, (1, 1), [{"name": "load", "equal": items / owners}])


def change(model: Model, folder: Path, seed: int) -> None:
    """Overwrites a share of the objective's numbers with others of its numbers. Forbidden pairs stay as they are."""
    assert isinstance(model.weights, dict)
    (name,) = model.weights.values()
    values = np.load(folder / name, mmap_mode="r+").ravel("K")
    changed, copied = np.random.default_rng(seed).integers(0, len(values), (2, int(CHANGED_SHARE * len(values))))
    allowed = np.isfinite(values[changed]) & np.isfinite(values[copied])
    values[changed[allowed]] = values[copied[allowed]]


def fingerprint(folder: Path) -> str:
    """Tells whether two runs had the same problem, from the start of each file."""
    digest = hashlib.sha256()
    for path in [folder / "problem.json", *sorted(folder.glob("*.npy"))]:
        with path.open("rb") as file:
            digest.update(file.read(1 << 20))
    return digest.hexdigest()[:12]
