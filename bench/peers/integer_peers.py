"""The solvers of integer programs. Each returns the best answer that it has at its time limit, if it has one."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from formulation import Goal, Program, limit_rows
from general_peers import run_highs
from model import Answer, Array, Model
from process import Clock

LARGEST_WEIGHT = 1e9  # What a row that is not decimal is scaled to. Its sum then fits CP-SAT's 62 bits.


def highs(model: Model, goal: Goal, clock: Clock) -> Answer | None:
    options = {"threads": goal.threads, "time_limit": goal.seconds, "mip_rel_gap": goal.tolerance}
    x = run_highs(Program(model), clock, True, **options)
    return None if x is None else model.fractional_answer(x.round())


def whole_rows(weights: Array, low: float, high: float) -> Iterator[tuple[Array, float, float]]:
    """Rows of whole weights that imply the given row. They are that very row if its weights have few decimals."""
    for scale in (1, 10, 100, 1000):
        if np.allclose(scale * weights, (scale * weights).round(), rtol=1e-12, atol=0):
            yield (scale * weights).round(), np.ceil(scale * low - 1e-9), np.floor(scale * high + 1e-9)
            return
    fine = LARGEST_WEIGHT / abs(weights).max()
    if low > -np.inf:
        yield np.floor(fine * weights), np.ceil(fine * low), np.inf
    if high < np.inf:
        yield np.ceil(fine * weights), -np.inf, np.floor(fine * high)


def add_row(proto: Any, variables: Array, weights: Array, low: float, high: float) -> None:
    row = proto.constraints.add().linear
    row.vars.extend(variables.tolist())
    row.coeffs.extend(weights.astype(np.int64).tolist())
    row.domain.extend([int(max(low, -(2.0**62))), int(min(high, 2.0**62))])


def cp_sat(model: Model, goal: Goal, clock: Clock) -> Answer | None:
    """The model is written straight into its protocol buffer, since millions of Python objects would take minutes."""
    from ortools.sat.python import cp_model

    block = model.block(0, model.items)
    costs = model.costs(block)
    pairs = np.flatnonzero(np.isfinite(costs))
    problem = cp_model.CpModel()
    proto = problem.proto
    proto.merge_text_format("variables { domain: [0, 1] }" * len(pairs))
    for own in np.split(np.arange(len(pairs)), np.searchsorted(pairs, model.starts[1:-1])):
        add_row(proto, own, np.ones(len(own)), model.item_min, model.item_max)
    for limit in model.limits:
        for row, low, high in zip(limit_rows(model, limit, block)[:, pairs], limit.low, limit.high, strict=True):
            for whole in whole_rows(row.data, low, high):
                add_row(proto, row.indices, *whole)
    proto.floating_point_objective.vars.extend(range(len(pairs)))
    proto.floating_point_objective.coeffs.extend(costs[pairs].tolist())
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = goal.threads, goal.seconds
    solver.parameters.relative_gap_limit = goal.tolerance
    with clock:
        status = solver.solve(problem)
    if status == cp_model.MODEL_INVALID:
        raise ValueError(solver.response_proto.solution_info)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    return model.answer(pairs[np.array(list(solver.response_proto.solution), bool)])
