"""The solvers of minimum-cost flows and of one-to-one assignment, for problems with one limit that counts items."""

import ctypes
import sys
from pathlib import Path

import numpy as np
from formulation import Goal
from model import Answer, Array, Model
from process import Clock
from scipy import sparse

# Costs are first rounded this much more coarsely than the tolerance would ensure, since rounding errors mostly cancel.
# The tightest setting of trials.py takes the factor back.
COARSENESS = 100


def whole_costs(costs: Array, flow: int, goal: Goal) -> Array:
    """As small as the tolerance allows, because the work of cost scaling grows with their logarithm."""
    for scale in (1, 2):
        if ((scale * costs) % 1 == 0).all():
            return (scale * costs).astype(np.int64)
    unit = COARSENESS * goal.tolerance * (goal.size or abs(costs).mean()) / flow
    return (costs / unit).round().astype(np.int64)


class Network:
    """The nodes are the items, the owners and a sink, and the arcs are sorted by their tails.

    Each item supplies its most owners. What it does not place goes straight to the sink, and so does what an owner gets
    beyond its minimum.
    """

    def __init__(self, model: Model, goal: Goal) -> None:
        (limit,) = model.limits
        block, flow = model.block(0, model.items), model.items * model.item_max
        low, high = limit.low.clip(0), limit.high.clip(max=flow)
        room = np.append(np.full(model.items, model.item_max - model.item_min), high - low)
        drained = np.flatnonzero(room)
        tails = np.append(block.item, drained)
        order = tails.argsort(kind="stable")
        self.model = model
        self.of_pair = order < model.pairs
        self.tails = tails[order].astype(np.int32)
        self.heads = np.append(model.items + block.owner, np.full(len(drained), len(room)))[order].astype(np.int32)
        self.capacities = np.append(np.ones(model.pairs), room[drained])[order].astype(np.int32)
        self.costs = np.append(whole_costs(model.costs(block), flow, goal), np.zeros_like(drained))[order]
        self.supplies = np.r_[np.full(model.items, model.item_max), -low, low.sum() - flow].astype(np.int32)

    def answer(self, flows: Array) -> Answer:
        return self.model.fractional_answer(flows[self.of_pair].astype(float))


def lemon_library() -> ctypes.CDLL:
    """run.sh builds it from lemon.cxx, into the virtual environment."""
    return ctypes.CDLL(str(Path(sys.prefix, "lemon.so")))


def lemon_version() -> str:
    return (ctypes.c_char_p.in_dll(lemon_library(), "lemon_version").value or b"").decode()


def lemon(algorithm: str, model: Model, goal: Goal, clock: Clock) -> Answer | None:
    library, network = lemon_library(), Network(model, goal)
    arrays = (network.tails, network.heads, network.capacities, network.costs, network.supplies)
    flows = np.zeros(len(network.tails), np.int32)
    library.load.restype = ctypes.c_void_p
    loaded = ctypes.c_void_p(library.load(len(network.supplies), len(flows), *(array.ctypes for array in arrays)))
    with clock:
        solved = getattr(library, algorithm)(loaded, flows.ctypes)
    library.unload(loaded)
    return network.answer(flows) if solved else None


def ortools(model: Model, goal: Goal, clock: Clock) -> Answer | None:
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    network, solver = Network(model, goal), SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(network.tails, network.heads, network.capacities, network.costs)
    solver.set_nodes_supplies(np.arange(len(network.supplies)), network.supplies)
    with clock:
        status = solver.solve()
    return network.answer(solver.flows(arcs)) if status == solver.OPTIMAL else None


def optional_matching(model: Model) -> tuple[sparse.csr_matrix, float]:
    """The costs of a sparse one-to-one problem, all raised to be positive, and so the cost of leaving an item out."""
    block = model.block(0, model.items)
    costs = model.costs(block)
    shift = 1 - costs.min(initial=0)
    return sparse.csr_matrix((costs + shift, block.owner, model.starts), (model.items, model.owners)), shift


def matched(model: Model, owners: Array) -> Answer:
    """From each row's column. Rows and columns beyond the problem's own stand for no match."""
    items = np.flatnonzero(owners[: model.items] < model.owners)
    return model.whole_answer(items, owners[items])


def dense_costs(model: Model) -> Array:
    return model.sign * model.array(model.weights).astype(float)


def scipy_assignment(model: Model, _: Goal, clock: Clock) -> Answer:
    """In a sparse problem each item has a column of its own, for being left out."""
    from scipy.optimize import linear_sum_assignment
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    if model.indices is None:
        solve, costs = linear_sum_assignment, dense_costs(model)
    else:
        pairs, left_out = optional_matching(model)
        solve = min_weight_full_bipartite_matching
        costs = sparse.hstack([pairs, left_out * sparse.identity(model.items)], format="csr")
    with clock:
        owners = solve(costs)[1]
    return matched(model, owners)


def lap(model: Model, _: Goal, clock: Clock) -> Answer:
    """LAPMOD needs a square matrix, so a sparse problem is matched together with its mirror image."""
    import lap as library

    if model.indices is None:
        costs = dense_costs(model)
        with clock:
            owners = library.lapjv(costs, return_cost=False)[0]
        return matched(model, owners)
    pairs, left_out = optional_matching(model)
    alone = [left_out * sparse.identity(count) for count in pairs.shape]
    square = sparse.bmat([[pairs, alone[0]], [alone[1], left_out * pairs.T.sign()]], format="csr")
    square.sort_indices()
    with clock:
        owners = library.lapmod(square.shape[0], square.data, square.indptr, square.indices, return_cost=False)[0]
    return matched(model, owners)
