"""Assigns items to owners within limits, and proves how near the optimum the answer is.

`solve` covers the commonest job in one call. `Problem` and `BadmmSolver` give the whole model, `badmm.io` reads and
writes files, and `badmm.cluster` has k-means with limits on the clusters' sizes.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from ._engine import version as __version__
from ._enums import AssignmentStatus, Method, Metric, Over, Phase, Rounding, SearchEnd, Sense, Status
from ._options import Options, Progress
from ._policies import AtMostOne, BoundedSum, ExactlyOne, Linear, Logarithmic, Objective, Psi, Quadratic
from ._prices import Prices
from ._problem import Problem
from ._result import Assignment, Conflict, Interrupted, NoAssignment, Quality, Result, Stage, Violation
from ._short_form import solve
from ._solver import BadmmSolver
from ._values import (
    Csr,
    Distances,
    Grouping,
    Values,
    distances,
    item_groups,
    owner_groups,
    per_item,
    per_owner,
    per_pair,
)

if TYPE_CHECKING:
    from . import cluster as cluster
    from . import io as io
else:

    def __getattr__(name: str) -> ModuleType:
        # On first use, since importing scikit-learn takes a second.
        if name in ("cluster", "io"):
            return importlib.import_module(f".{name}", __name__)
        raise AttributeError(f"module 'badmm' has no attribute {name!r}")


__all__ = [
    "Assignment", "AssignmentStatus", "AtMostOne", "BadmmSolver", "BoundedSum", "Conflict", "Csr", "Distances",
    "ExactlyOne", "Grouping", "Interrupted", "Linear", "Logarithmic", "Method", "Metric", "NoAssignment", "Objective",
    "Options", "Over", "Phase", "Prices", "Problem", "Progress", "Psi", "Quadratic", "Quality", "Result", "Rounding",
    "SearchEnd", "Sense", "Stage", "Status", "Values", "Violation", "__version__", "distances", "item_groups",
    "owner_groups", "per_item", "per_owner", "per_pair", "solve",
]  # fmt: skip

# Tracebacks then show the names by which these are caught.
Interrupted.__module__ = NoAssignment.__module__ = __name__
