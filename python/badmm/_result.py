"""What a solve returns. Labels are put on only when a member is read, so that a small solve stays quick."""

from __future__ import annotations

import html
from collections.abc import Callable
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar, overload

import numpy as np

from ._axes import Layout
from ._engine import Solution
from ._enums import AssignmentStatus, Method, SearchEnd, Status
from ._frames import pandas
from ._naming import Naming
from ._prices import Prices, prices_of
from ._records import Array

_T = TypeVar("_T")


class NoAssignment(RuntimeError):
    """`Result.owners` was read, but no assignment that keeps the limits was found. The message says why."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a solve."""

    result: Result
    """The best answer so far. At the prompt, it is `sys.last_value.result`."""


class _Field(Generic[_T]):
    """A read-only member that has the same name among the engine's fields."""

    def __init__(self, kind: Callable[[Any], _T], doc: str) -> None:
        self._kind = kind
        self.__doc__ = doc

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    @overload
    def __get__(self, quality: None, owner: type) -> _Field[_T]: ...
    @overload
    def __get__(self, quality: Quality, owner: type) -> _T: ...
    def __get__(self, quality: Quality | None, owner: type) -> _Field[_T] | _T:
        return self if quality is None else self._kind(quality._fields[self._name])

    def __set__(self, quality: Quality, value: _T) -> None:
        raise AttributeError(f"{self._name} is read-only")


class Violation(NamedTuple):
    """A total that lies outside its limits. `owner` and `group` are labels or positions, or None."""

    constraint: str
    owner: Any
    group: Any
    total: float
    limit: float
    relative: float


class Conflict(NamedTuple):
    """A proof that no answer exists, even with split items."""

    multipliers: dict[str, Any]
    """By constraint name, signed like prices. Totals outside the conflict have 0."""
    shortfall: float
    """Weighted by the multipliers, the least totals that the items can reach exceed the limits by this."""
    item: Any
    """Set instead when one item has fewer allowed owners than its minimum."""


class Stage(NamedTuple):
    """One step of a solve. The names and the wording may change between releases."""

    name: str
    seconds: float
    outcome: str


class Quality:
    """How well an answer, fractional or whole, does."""

    objective = _Field(float, "In your units and sense, with the penalties paid.")
    gap = _Field(float, "The relative distance from `objective` to `Result.bound`.")
    max_violation = _Field(float, "The largest relative excess of any total that has no penalty.")
    inequality_mapd = _Field(float, "The mean excess over the limit, as a fraction, of the inequalities.")
    equality_mapd = _Field(float, "Likewise of the equalities.")
    penalty = _Field(float, "All that is paid for passing limits and for missing owners.")
    missing = _Field(float, "The owners that items lack of their `min`, at a penalty.")
    _TOTALS = "totals"

    def __init__(self, fields: dict[str, Any], naming: Naming, vectors: Callable[[], dict[str, Any]]) -> None:
        self._fields = fields
        self._naming = naming
        self._vectors = vectors  # Gives the totals and the prices.

    @cached_property
    def totals(self) -> dict[str, Any]:
        """By constraint name: each owner's total, owners x groups under item groups, or each group of owners'."""
        return self._naming.by_constraint(self._vectors()[self._TOTALS])

    @property
    def message(self) -> str:
        """In plain words, why the answer is not all that was asked for. Otherwise empty."""
        return self._naming.relabelled(self._fields["message"])


class Assignment(Quality):
    """Whole items given to owners. Unless it is `feasible`, it is the nearest miss."""

    status = _Field(AssignmentStatus, "optimal, feasible, infeasible or not_found.")
    feasible = _Field(bool, "Whether it keeps every limit, checked on every item.")
    bound = _Field(float, "No whole assignment that keeps the limits is better than this.")
    caps_ignored = _Field(bool, "Whether pairs with a cap between 0 and 1 were taken as allowed in full.")
    _TOTALS = "integer_totals"

    @property
    def search(self) -> SearchEnd | None:
        """Why the search for a better one ended. None in a result that was saved before this was recorded."""
        return SearchEnd(self._fields["search"]) if "search" in self._fields else None

    @property
    def item(self) -> Any:
        """An item that fits no owner, if that is why no assignment exists. Otherwise None."""
        return self._naming.pairs.items.label(self._fields["item"])

    @property
    def violations(self) -> list[Violation]:
        """The totals that keep it from being feasible, worst first."""
        found = []
        for entry in self._fields["violations"]:
            groups = self._naming.layouts.get(entry["constraint"], Layout(None)).groups
            group = entry.get("group") if groups is None else groups.label(entry["group"])
            owner = self._naming.pairs.owners.label(entry["owner"])
            found.append(
                Violation(entry["constraint"], owner, group, entry["total"], entry["limit"], entry["relative"])
            )
        return found

    @cached_property
    def owners(self) -> Any:
        """As `Result.owners`, but whether it is feasible or not."""
        table = self._fields.get("table")
        if table is None:
            item, owner = self._fields["pairs"].T
            column = np.arange(len(item)) - np.searchsorted(item, item)
            table = np.full((self._naming.pairs.items.size, column.max(initial=0) + 1), -1, np.int32)
            table[item, column] = owner
        return self._naming.owners(table)

    def pairs(self) -> Any:
        """A row (item, owner) for each pair that is taken: an array, or a frame of labels."""
        table = self._fields.get("table")
        if table is None:
            taken: Array = self._fields["pairs"].copy()
        else:
            item, column = np.nonzero(table >= 0)
            taken = np.column_stack([item, table[item, column]])
        known = self._naming.pairs
        if not known.labelled:
            return taken
        return pandas().DataFrame({"item": known.items.take(taken[:, 0]), "owner": known.owners.take(taken[:, 1])})

    def __reduce__(self) -> tuple[Any, ...]:
        return Assignment, (self._fields, self._naming, self._vectors().copy)

    def __repr__(self) -> str:
        return f"<Assignment: {self.status}, objective {self.objective:.10g}, bound {self.bound:.10g}>"


class Result(Quality):
    """The outcome of a solve. It prints as a summary, and a notebook shows it as the report.

    `owners` and `integer` are the whole assignment. All other members, `status` and `objective` too, speak of the
    relaxed problem, in which items may be split.
    """

    status = _Field(Status, "optimal, infeasible, iteration_limit, time_limit, interrupted or numerical_error.")
    method = _Field(Method, "The method that ran.")
    tolerance = _Field(float, "The tolerance that `status` was judged by.")
    bound = _Field(float, "No answer that keeps the limits is better than this.")
    iterations = _Field(int, "The method's iterations.")
    sweeps = _Field(float, "The items that the method read, over the number of items.")
    solve_seconds = _Field(float, "The time before rounding.")
    round_seconds = _Field(float, "The time for rounding.")

    def __init__(self, fields: dict[str, Any], naming: Naming, solution: Solution | None) -> None:
        super().__init__(fields, naming, fields.copy if solution is None else solution.vectors)
        # A result that was unpickled or read from a folder has none, and keeps its vectors and texts among the fields.
        self._solution = solution
        whole = fields.get("integer")
        self.integer: Assignment | None = None if whole is None else Assignment(whole, naming, self._vectors)
        """The whole assignment, with its own status and objective. None if nothing was rounded."""

    @property
    def feasible(self) -> bool:
        """Whether there is a whole assignment that keeps every limit, and so whether `owners` can be read."""
        return self.integer is not None and self.integer.feasible

    @property
    def owners(self) -> Any:
        """Each item's owner: positions with -1 for none or, with labels, a Series with missing values.

        Where an item may have several owners, there is a column for each.

        Raises:
            NoAssignment: if no assignment that keeps the limits was found.
        """
        return self._assignment().owners

    def pairs(self) -> Any:
        """A row (item, owner) for each pair that is taken. It raises as `owners` does."""
        return self._assignment().pairs()

    @property
    def stages(self) -> list[Stage]:
        """What ran, in order."""
        return [Stage(entry["name"], entry["seconds"], entry["outcome"]) for entry in self._fields.get("stages", ())]

    @cached_property
    def prices(self) -> Prices:
        """They prove `bound`, and serve as a warm start."""
        return prices_of(self._vectors(), self._naming)

    @cached_property
    def x(self) -> Any:
        """With `keep_x`, each pair's fraction, read-only and in the form of the pairs. Otherwise None."""
        return self._naming.pairs.shaped(self._fields["x"]) if "x" in self._fields else None

    @cached_property
    def conflict(self) -> Conflict | None:
        """The proof, if the status is infeasible."""
        found = self._fields.get("conflict")
        if found is None:
            return None
        item = self._naming.pairs.items.label(found["item"])
        return Conflict(self._naming.by_constraint(found["multipliers"]), found["shortfall"], item)

    def summary(self) -> str:
        """The outcome in plain words, as the command prints it."""
        if self._solution is None:
            return self._fields.get("summary") or self._brief()
        paragraphs = self._solution.summary(self._naming.names())
        return "\n\n".join("\n  ".join(map(_printable, [lead, *lines])) for lead, lines in paragraphs)

    def report(self) -> str:
        """The report, as a self-contained HTML page."""
        if self._solution is None:
            return self._fields.get("report") or f"<pre>{html.escape(self.summary())}</pre>"
        return self._solution.report(self._naming.names(), "")

    def __repr__(self) -> str:
        try:
            return self.summary()
        except ValueError:  # The problem's arrays have been changed since.
            return self._brief()

    def _repr_html_(self) -> str:
        # In a frame of its own, the page's styles and the notebook's leave each other alone.
        style = "width:100%;height:36em;border:0;resize:vertical"
        return f'<iframe sandbox title="badmm report" style="{style}" srcdoc="{html.escape(self.report())}"></iframe>'

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            texts = {"summary": self.summary(), "report": self.report()}
        except ValueError:
            texts = {}
        return Result, (self._fields | self._vectors() | texts, self._naming, None)

    def _brief(self) -> str:
        relaxed = f"With split items allowed: {self.status}, objective {self.objective:.10g}, bound {self.bound:.10g}."
        whole = self.integer
        if whole is None:
            return f"{relaxed} {self.message}".strip()
        return f"Assignment: {whole.status}, objective {whole.objective:.10g}. {whole.message}".strip() + f"\n{relaxed}"

    def _assignment(self) -> Assignment:
        if self.integer is not None and self.integer.feasible:
            return self.integer
        if self.integer is not None:
            raise NoAssignment(
                f"no assignment that keeps the limits was found ({self.integer.status}): {self.integer.message}"
            )
        raise NoAssignment(f"there is no assignment ({self.status}): {self.message or 'nothing was rounded'}")


def _printable(line: str) -> str:
    """A label must not be able to drive the terminal."""
    return "".join(" " if character < " " or character == "\x7f" else character for character in line)
