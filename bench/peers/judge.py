"""Judges every solver's answer from the raw input, with no code of any solver."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from model import Answer, Array, Block, Limit, Model
from scipy.special import wrightomega


@dataclass
class Quality:
    objective: float
    violation: float

    def error(self, low: float, high: float) -> float:
        """The violation, or the relative distance from an optimum known to lie in [low, high], if that is larger."""
        nearest = min(max(self.objective, low), high)
        distance = abs(self.objective - nearest) / max(abs(self.objective), abs(nearest), 1e-300)
        return float(np.nan_to_num(np.max([distance, self.violation]), nan=np.inf, posinf=np.inf))


def curve(model: Model, totals: Array, used: Array) -> float:
    """The nonlinear objective. PSI leaves out the totals that no item can add to."""
    if model.type == "psi":
        share, target = totals[used], model.parameters[used]
        return float((share - target) @ np.log(share / target))
    shifted = totals + model.parameters
    return float(shifted @ shifted / 2 if model.type == "quadratic" else -np.log(shifted).sum())


def totals_with_slope(model: Model, slopes: Array) -> Array:
    if model.type == "psi":
        return model.parameters / wrightomega(1 - slopes)
    return (slopes if model.type == "quadratic" else -1 / slopes) - model.parameters


def reached_totals(model: Model) -> Array:
    """Which of the nonlinear objective's totals some item can add to."""
    reach = np.zeros(len(model.parameters))
    for block in model.blocks() if model.type != "linear" else ():
        reach += np.bincount(*model.curve_terms(block), len(reach))
    return reach > 0


def least_weights(model: Model, limit: Limit) -> Array:
    least = np.full(len(limit.low), np.inf)
    for block in model.blocks():
        sizes = abs(model.per_pair(limit.weights, block))
        np.minimum.at(least, limit.rows(block.owner), np.where(sizes > 0, sizes, np.inf))
    return np.where(least < np.inf, least, 0)


def violation(model: Model, limit: Limit, answer: Answer) -> float:
    """The worst excess of a total, over the largest of its limit, a term of the total, and its least nonzero weight."""
    rows, terms = limit.rows(answer.owner), model.per_pair(limit.weights, answer) * answer.x
    totals = np.bincount(rows, terms, len(limit.low))
    allowed = totals.clip(limit.low, limit.high)
    if (totals == allowed).all():
        return 0
    scale = np.maximum(abs(allowed), least_weights(model, limit))
    np.maximum.at(scale, rows, abs(terms))
    return float((abs(totals - allowed) / scale.clip(1e-300)).max())


def quality(model: Model, answer: Answer) -> Quality:
    """An item's violation is absolute. A forbidden pair makes the objective infinite."""
    x = answer.x
    sums = np.bincount(answer.item, x, model.items)
    excesses = [-x.min(initial=0), x.max(initial=0) - 1, model.item_min - sums.min(), sums.max() - model.item_max]
    excesses += [violation(model, limit, answer) for limit in model.limits]
    objective = model.costs(answer) @ x
    if model.type != "linear":
        total, weights = model.curve_terms(answer)
        objective += curve(model, np.bincount(total, weights * x, len(model.parameters)), reached_totals(model))
    return Quality(float(objective), float(np.max(excesses)))


def least_cost(model: Model, block: Block, reduced: Array) -> float:
    """The sum of what each item pays if it picks its owners freely."""
    firsts = block.counts.cumsum() - block.counts
    if model.item_max == 1:
        best = np.minimum.reduceat(reduced, firsts[block.counts > 0])
        return float((best if model.item_min else best.clip(max=0)).sum())
    table = np.full((len(block.counts), block.counts.max()), np.inf)
    table[block.item, np.arange(len(reduced)) - firsts[block.item]] = reduced
    table.sort(axis=1)
    return float(table[:, : model.item_min].sum() + table[:, model.item_min : model.item_max].clip(max=0).sum())


def lower_bound(model: Model, result: dict[str, Any]) -> float:
    """The Lagrangian bound at the prices of a result.json. It holds for any prices, so they need no trust."""
    prices = [np.array(result["prices"][limit.name], float) for limit in model.limits]
    slopes = np.array(result.get("objective_prices", []), float)
    bound = 0.0
    for block in model.blocks():
        reduced = model.costs(block)
        for limit, price in zip(model.limits, prices, strict=True):
            reduced += price[limit.rows(block.owner)] * model.per_pair(limit.weights, block)
        if model.type != "linear":
            total, weights = model.curve_terms(block)
            reduced += slopes[total] * weights
        bound += least_cost(model, block, reduced)
    for limit, price in zip(model.limits, prices, strict=True):
        bound -= price @ np.select([price > 0, price < 0], [limit.high, limit.low])
    totals, used = totals_with_slope(model, slopes), reached_totals(model)
    bound += curve(model, totals, used) - slopes[used] @ totals[used]
    return float(bound) if np.isfinite(bound) else -np.inf
