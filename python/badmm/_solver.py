"""The solver, and the one way into the engine."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from . import _engine
from ._axes import Layout
from ._naming import Naming
from ._numbers import whole
from ._options import Observer, Options, engine_options
from ._policies import AtMostOne, BoundedSum, Objective
from ._prices import Prices, flat_prices
from ._problem import Problem
from ._records import Model
from ._result import Interrupted, Result

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, eq=False)
class BadmmSolver:
    """Assigns items to owners. It holds only an objective and each item's own constraint, so threads may share it."""

    objective: Objective
    local_constraint: BoundedSum = field(default_factory=AtMostOne)

    def solve(self, problem: Problem, options: Options | None = None, /, **keywords: Unpack[Options]) -> Result:
        """Finds the best answer with split items and a bound that proves it, then rounds it to whole items.

        Infeasibility and limits on time are results, not errors.

        Raises:
            ValueError, TypeError: for bad data or options, with the position or label.
            Interrupted: on Ctrl-C. It is a KeyboardInterrupt that holds the best answer so far.
        """
        return run(*lower(problem, self.objective, self.local_constraint), {**(options or {}), **keywords})

    def assign(self, arrivals: Problem, prices: Prices, key: int) -> Any:
        """Gives owners to new items from an earlier result's prices, without solving.

        `arrivals` holds the new items under constraints of the same names, whose limits play no part. Ties are drawn
        in the proportions of that result, so pass a different `key` each time, such as the item's id. The answer has
        the form of `Result.owners`.
        """
        model, naming = lower(arrivals, self.objective, self.local_constraint)
        flat = flat_prices(prices, naming, "prices", new_is_free=False)
        key = whole(key, "key", -(2**63), 2**64 - 1) % 2**64
        try:
            return naming.owners(_engine.assign(model, flat, key))
        except ValueError as error:
            raise ValueError(naming.relabelled(str(error))) from None


def lower(problem: Problem, objective: Objective, each_item: BoundedSum) -> tuple[Model, Naming]:
    """What the engine reads, and the labels that it never sees."""
    for name, given, kind in (("problem", problem, Problem), ("objective", objective, Objective)):
        if not isinstance(given, kind):
            raise TypeError(f"the {name} must be a badmm.{kind.__name__}, but is {given!r}")
    if not isinstance(each_item, BoundedSum):
        raise TypeError(f"the local constraint must be AtMostOne(), ExactlyOne() or BoundedSum(...), not {each_item!r}")
    problem._check_loans()
    pairs = problem._pairs
    record, layout = objective._lower(pairs)
    model = Model(
        pairs.pattern, tuple(problem._constraints.values()), problem._pair_max, record, each_item._lower(pairs)
    )
    return model, naming_of(problem, layout, model.each_item[1] in (0.0, 1.0))


def naming_of(problem: Problem, objective: Layout, one_each: bool) -> Naming:
    return Naming(problem._pairs, dict(problem._layouts), objective, one_each, problem._rows_of_file)


def run(model: Model, naming: Naming, options: Mapping[str, Any]) -> Result:
    converted, observer = (engine_options(options, naming), Observer.of(options)) if options else ({}, None)
    main_thread = threading.get_ident() == threading.main_thread().ident
    try:
        fields, solution, exception = _engine.solve(model, converted, observer, main_thread)
    except ValueError as error:
        raise ValueError(naming.relabelled(str(error))) from None
    finally:
        if observer is not None:
            observer.close()
    result = Result(fields, naming, solution)
    if isinstance(exception, KeyboardInterrupt):
        stop = Interrupted("the best answer so far is in this exception's `result`")
        stop.result = result
        raise stop
    if exception is not None:
        raise exception
    return result
