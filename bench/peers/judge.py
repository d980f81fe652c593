"""Judges every solver's answer from the raw input, with no code of any solver."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from model import Array, Block, Model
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


def quality(model: Model, x: Array) -> Quality:
    """A total's violation is its excess over the larger of its limit and its largest weight. An item's is absolute."""
    totals, largest = np.zeros((2, len(model.limits), model.owners))
    curve_totals, reach = np.zeros((2, len(model.parameters)))
    cost, excesses = 0.0, [0.0]
    for block in model.blocks():
        part = block.take(x)
        sums = np.bincount(block.item, part, len(block.counts))
        excesses += [
            -part.min(initial=0),
            part.max(initial=0) - 1,
            model.item_min - sums.min(),
            sums.max() - model.item_max,
        ]
        for row, limit in enumerate(model.limits):
            weights = model.per_pair(limit.weights, block)
            totals[row] += np.bincount(block.owner, weights * part, model.owners)
            np.maximum.at(largest[row], block.owner, abs(weights))
        if model.type == "linear":
            cost += (model.costs(block) * part).sum()
        else:
            total, weights = model.curve_terms(block)
            curve_totals += np.bincount(total, weights * part, len(reach))
            reach += np.bincount(total, weights, len(reach))
    allowed = totals.clip([limit.low for limit in model.limits], [limit.high for limit in model.limits])
    excesses.append((abs(totals - allowed) / np.maximum(abs(allowed), largest).clip(1e-300)).max())
    return Quality(float(cost + curve(model, curve_totals, reach > 0)), float(np.max(excesses)))


def least_cost(model: Model, block: Block, reduced: Array) -> float:
    """The sum of what each item pays if it picks its owners freely."""
    if model.item_max == 1:
        firsts = (block.counts.cumsum() - block.counts)[block.counts > 0]
        best = np.minimum.reduceat(reduced, firsts)
        return float((best if model.item_min else best.clip(max=0)).sum())
    table = np.full((len(block.counts), model.owners), np.inf)
    table[block.item, block.owner] = reduced
    table.sort(axis=1)
    return float(table[:, : model.item_min].sum() + table[:, model.item_min : model.item_max].clip(max=0).sum())


def lower_bound(model: Model, result: dict[str, Any]) -> float:
    """The Lagrangian bound at the prices of a result.json. It holds for any prices, so they need no trust."""
    prices = [np.array(result["prices"][limit.name], float) for limit in model.limits]
    slopes = np.array(result.get("objective_prices", []), float)
    bound, reach = 0.0, np.zeros(len(slopes))
    for block in model.blocks():
        reduced = model.costs(block)
        for limit, price in zip(model.limits, prices, strict=True):
            reduced += price[block.owner] * model.per_pair(limit.weights, block)
        if model.type != "linear":
            total, weights = model.curve_terms(block)
            reduced += slopes[total] * weights
            reach += np.bincount(total, weights, len(reach))
        bound += least_cost(model, block, reduced)
    for limit, price in zip(model.limits, prices, strict=True):
        bound -= price @ np.select([price > 0, price < 0], [limit.high, limit.low])
    totals, used = totals_with_slope(model, slopes), reach > 0
    bound += curve(model, totals, used) - slopes[used] @ totals[used]
    return float(bound) if np.isfinite(bound) else -np.inf
