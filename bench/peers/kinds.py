"""The kinds of problem: where each comes from, what is asked of the solvers, and which peers take part."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

import public_data


class Task(Enum):
    RELAX = auto()  # The time to the optimum, with split items.
    ROUND = auto()  # The time to the optimum, with whole items. The limits only count items, so the two are the same.
    SEARCH = auto()  # The best whole assignment within a time limit.


class Case(NamedTuple):
    kind: str
    size: float  # Variables for a `Generated` kind, a multiple of its usual pairs for a `Shape`, and else 0.
    seed: int


@dataclass
class Generated:
    name: str
    pairs_per_item: int


@dataclass
class Shape:
    name: str  # In shapes.py.
    options: dict[str, int] = field(default_factory=dict)
    square: bool = False  # It is dense, with as many owners as items.
    scales: tuple[float, ...] = (1,)


@dataclass
class Public:
    reader: Callable[[Path, int, Path], None]
    files: tuple[str, ...]  # Within the data folder: one for each seed, or one for all.
    seeds: int


@dataclass
class Kind:
    task: Task
    source: Generated | Shape | Public
    peers: tuple[str, ...]  # The likely fastest come first, which shortens a race.


def file_for_each_seed(reader: Callable[[Path, int, Path], None], folder: str, names: str) -> Public:
    return Public(reader, tuple(f"{folder}/{name}" for name in names.split()), len(names.split()))


LINEAR = ("highs-simplex", "highs-ipx", "highs-hipo", "piqp", "pdlp")
LARGE_LINEAR = ("highs-ipx", "highs-hipo", "pdlp")
FLOW = ("lemon-simplex", "lemon-scaling", "ortools-flow")
ASSIGNMENT = ("lap", "scipy", *FLOW)
INTEGER = ("highs-mip", "cp-sat")

KINDS = {
    "quadratic": Kind(Task.RELAX, Generated("quadratic", 10), ("piqp", "clarabel", "pdlp")),
    "logarithmic": Kind(Task.RELAX, Generated("logarithmic", 10), ("clarabel", "ipopt")),
    "psi": Kind(Task.RELAX, Generated("psi", 21), ("clarabel", "ipopt")),
    "gap": Kind(Task.RELAX, Generated("gap", 10), LINEAR),
    "matching": Kind(Task.RELAX, Generated("matching", 10), LINEAR),
    "transport": Kind(Task.RELAX, Generated("transport", 20), ("pot", *LINEAR)),
    "cities": Kind(Task.RELAX, Public(public_data.cities, ("geonames/cities.csv",), 2**32), ("pot", *LINEAR)),
    "reviewers": Kind(Task.RELAX, Public(public_data.reviewers, ("preflib/00037-00000003.csv",), 1), (*FLOW, *LINEAR)),
    "quotas": Kind(Task.RELAX, Shape("quotas"), LARGE_LINEAR),
    "machines": Kind(Task.RELAX, Shape("machines"), LARGE_LINEAR),
    "riders": Kind(Task.ROUND, Shape("riders"), (*FLOW, "scipy", "lap")),
    "one_to_one": Kind(Task.ROUND, Shape("one_to_one", {"items": 3000}, square=True), ASSIGNMENT),
    "point_clouds": Kind(Task.ROUND, Shape("point_clouds", square=True), (*FLOW, "scipy", "lap")),
    "ratings": Kind(Task.ROUND, Shape("ratings"), FLOW),
    "slates": Kind(Task.ROUND, Shape("slates"), FLOW),
    "experts": Kind(Task.ROUND, Shape("experts"), FLOW),
    "timeslots": Kind(Task.ROUND, Shape("timeslots", {"items": 100_000, "owners": 1000}), FLOW),
    "clusters": Kind(Task.ROUND, Shape("clusters", scales=(0.1, 1)), FLOW),  # The peers take only the smaller.
    "integer-gap": Kind(Task.SEARCH, Generated("gap", 10), INTEGER),
    "integer-machines": Kind(Task.SEARCH, Shape("machines"), INTEGER),
    "mailing": Kind(Task.SEARCH, Shape("mailing"), INTEGER),
    "lenders": Kind(Task.SEARCH, Shape("lenders"), INTEGER),
    "contracts": Kind(Task.SEARCH, Shape("contracts"), INTEGER),
    "gap-c": Kind(Task.SEARCH, file_for_each_seed(public_data.gap, "gap", "c20200 c10400 c40400 c15900"), INTEGER),
    "gap-d": Kind(Task.SEARCH, file_for_each_seed(public_data.gap, "gap", "d20200 d10200 d40400 d15900"), INTEGER),
    "gap-e": Kind(Task.SEARCH, file_for_each_seed(public_data.gap, "gap", "e10200 e10400 e20400 e30900"), INTEGER),
    "mknapcb1": Kind(Task.SEARCH, Public(public_data.knapsack, ("knapsack/mknapcb1.txt",), 30), INTEGER),
    "mknapcb7": Kind(Task.SEARCH, Public(public_data.knapsack, ("knapsack/mknapcb7.txt",), 30), INTEGER),
    "multiple-choice": Kind(
        Task.SEARCH, file_for_each_seed(public_data.multiple_choice, "knapsack", "I07 I08 I09 I10 I11 I12 I13"), INTEGER
    ),
}
