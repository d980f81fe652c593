"""The options of a solve, and what it tells while it runs."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from functools import partial
from math import isfinite
from typing import Any, NamedTuple, TypedDict

from ._enums import Method, Phase, Rounding
from ._naming import Naming
from ._numbers import number, truth, whole
from ._prices import Prices, flat_prices


class Progress(NamedTuple):
    """What the callback is told after each iteration. Objective and bound are in your units and sense."""

    phase: Phase
    iteration: int
    sweeps: float
    seconds: float
    objective: float
    bound: float
    gap: float
    max_violation: float


class Options(TypedDict, total=False):
    """The keywords that every `solve` takes. None stands for the default."""

    tolerance: float | None
    """The most that the relative gap and each relative violation may be in an optimal result. By default 1e-6."""
    method: Method | str | None
    rounding: Rounding | str | None
    keep_x: bool | None
    """Keep the fractional answer in `Result.x`. It takes 8 bytes a pair."""
    max_iterations: int | None
    time_limit: float | None
    """Seconds for solving and rounding together. Rounding spends what is left on improving the assignment."""
    threads: int | None
    """By default OMP_NUM_THREADS, or the CPUs that the process may use. The answer does not depend on it."""
    seed: int | None
    """For rounding."""
    rho: float | None
    """The paper's penalty. It selects the paper's iteration."""
    beta: float | None
    """The paper's proximal weight."""
    warm_start: Prices | None
    """The prices of an earlier result. Constraints are matched by name, and owners by label."""
    callback: Callable[[Progress], bool | None] | None
    """Called on the calling thread. Returning False stops the solve with the best answer so far."""
    owner_table: bool | None
    """False keeps only the list of pairs, where a column for each owner that an item may have would be too much."""
    progress: bool | None
    """Show a line of progress on standard error once a solve has run for a second."""


_MOST_THREADS = 1024  # More only cost memory: the engine never has so many pieces of work.
_CONVERTERS: dict[str, Callable[[Any, str], Any]] = {
    "tolerance": number,
    "method": lambda word, name: Method.of(word, name).position,
    "rounding": lambda word, name: Rounding.of(word, name).position,
    "keep_x": truth,
    "max_iterations": partial(whole, least=1),
    "time_limit": number,
    "threads": lambda count, name: min(whole(count, name, 1), _MOST_THREADS),
    "seed": partial(whole, least=0, most=2**64 - 1),
    "rho": number,
    "beta": number,
    "owner_table": truth,
}
_PHASES = list(Phase)


def engine_options(options: Mapping[str, Any], naming: Naming) -> dict[str, Any]:
    """Those that are set, as the compiled module takes them."""
    converted = {}
    for key, value in options.items():
        if key not in Options.__optional_keys__:
            raise TypeError(f"there is no option {key!r}; the options are: {', '.join(Options.__annotations__)}")
        if value is not None and key in _CONVERTERS:
            converted[key] = _CONVERTERS[key](value, f"option {key}")
    if options.get("warm_start") is not None:
        converted["warm_start"] = flat_prices(options["warm_start"], naming, "option warm_start", new_is_free=True)
    return converted


class Observer:
    """Passes each iteration to the user's callback and to the progress line."""

    FIRST_LINE_SECONDS = 1.0
    LINE_SECONDS = 0.5

    def __init__(self, callback: Any, progress: bool) -> None:
        if callback is not None and not callable(callback):
            raise TypeError(f"option callback is {callback!r}, but must be a function")
        self._callback = callback
        self._shows = progress and sys.stderr is not None
        self._next_line = self.FIRST_LINE_SECONDS
        self._width = 0

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Observer | None:
        callback, progress = options.get("callback"), options.get("progress")
        shown = progress is not None and truth(progress, "option progress")
        return cls(callback, shown) if shown or callback is not None else None

    def __call__(self, phase: int, *figures: Any) -> bool:
        now = Progress(_PHASES[phase], *figures)
        if self._shows and now.seconds >= self._next_line:
            self._show(now)
        answer = None if self._callback is None else self._callback(now)
        return answer is None or bool(answer)

    def close(self) -> None:
        if self._width:
            print(file=sys.stderr, flush=True)

    def _show(self, now: Progress) -> None:
        figures = (
            ("objective", now.objective, ".9g"),
            ("gap", now.gap, ".1e"),
            ("violation", now.max_violation, ".1e"),
        )
        known = "".join(f", {name} {value:{form}}" for name, value, form in figures if isfinite(value))
        line = f"badmm: {now.seconds:.1f} s, {now.phase}, iteration {now.iteration}{known}"
        print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)
        self._width = len(line)
        self._next_line = now.seconds + self.LINE_SECONDS
