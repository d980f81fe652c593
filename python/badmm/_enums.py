"""The C++ enumerations, in the same order. Each member is also its name as a string, and either may be passed."""

from __future__ import annotations

from enum import Enum
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from typing_extensions import Self


class Word(str, Enum):
    def __str__(self) -> str:
        return str(self.value)

    def __repr__(self) -> str:
        return repr(self.value)

    @classmethod
    def of(cls, word: object, name: str) -> Self:
        """The member that `word` names. `name` is the argument's, for the error."""
        if isinstance(word, str) and word in cls.__members__:
            return cls[word]
        error = ValueError if isinstance(word, str) else TypeError
        raise error(f"{name} is {word!r}, but must be one of: {', '.join(cls.__members__)}")

    @property
    def position(self) -> int:
        return list(type(self).__members__).index(self.value)


class Sense(Word):
    """Whether a linear objective is a cost or a gain."""

    minimize = "minimize"
    maximize = "maximize"


class Over(Word):
    """Whether a constraint limits each owner's total, or the sum of them all."""

    each_owner = "each_owner"
    all_owners = "all_owners"


class Metric(Word):
    """How `distances` turns two rows of coordinates into a cost. `great_circle` takes degrees, and gives km."""

    squared_euclidean = "squared_euclidean"
    euclidean = "euclidean"
    dot = "dot"
    great_circle = "great_circle"


class Method(Word):
    """`automatic` is `newton`, unless `rho` asks for the paper's iteration, `bregman`."""

    automatic = "automatic"
    newton = "newton"
    bregman = "bregman"


class Rounding(Word):
    """`balanced` keeps the limits. `sample` draws each item from its fractions, and may break them."""

    balanced = "balanced"
    sample = "sample"
    none = "none"


class Phase(Word):
    """In `sample` the figures are estimates, and prove nothing."""

    sample = "sample"
    solve = "solve"
    round = "round"


class Status(Word):
    """How the relaxed problem, in which items may be split, ended."""

    optimal = "optimal"
    infeasible = "infeasible"
    iteration_limit = "iteration_limit"
    time_limit = "time_limit"
    interrupted = "interrupted"
    numerical_error = "numerical_error"


class AssignmentStatus(Word):
    """What is known about a whole assignment. `optimal` and `infeasible` are proved."""

    optimal = "optimal"
    feasible = "feasible"
    infeasible = "infeasible"
    not_found = "not_found"


class SearchEnd(Word):
    """Why the search for a better assignment ended. After `gaining` or `cut_short`, more time is likely to help."""

    finished = "finished"
    stalled = "stalled"
    gaining = "gaining"
    cut_short = "cut_short"
