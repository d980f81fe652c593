"""Seeded problems, against SciPy's solvers."""

import badmm
import numpy as np
import pytest
from scipy import optimize, sparse

SEEDS = range(12)


def rows_and_loads(size):
    """The matrices that give each item's number of owners, and each owner's load, from x."""
    items, owners = size.shape
    return np.kron(np.eye(items), np.ones(owners)), np.kron(np.ones(items), np.eye(owners)) * size.ravel()


def milp(cost, size, low, high, fewest=1, most=1):
    rows, loads = rows_and_loads(size)
    allowed = np.isfinite(cost).ravel()
    limits = [optimize.LinearConstraint(rows, fewest, most), optimize.LinearConstraint(loads, low, high)]
    return optimize.milp(
        np.where(allowed, cost.ravel(), 0),
        constraints=limits,
        integrality=np.ones(cost.size),
        bounds=optimize.Bounds(0, allowed.astype(float)),
        options={"mip_rel_gap": 0},
    )


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_one_to_one_agrees_with_linear_sum_assignment(seed, maximize):
    random = np.random.default_rng(seed)
    items = random.integers(1, 60)
    cost = random.normal(size=(items, items + random.integers(0, 5)))
    result = badmm.solve(cost, capacity=1, maximize=maximize)
    assert result.owners.tolist() == optimize.linear_sum_assignment(cost, maximize)[1].tolist()
    assert result.integer.status == "optimal"


@pytest.mark.parametrize("seed", SEEDS)
def test_optional_items_are_placed_first_and_then_cheaply(seed):
    cost = np.random.default_rng(seed).random((20, 7))
    result = badmm.solve(cost, capacity=1, optional=True)
    item, owner = optimize.linear_sum_assignment(cost)
    assert result.pairs().tolist() == np.column_stack([item, owner]).tolist()
    assert (result.owners == -1).sum() == 13
    assert result.integer.objective == pytest.approx(cost[item, owner].sum(), rel=1e-12)


@pytest.mark.parametrize("seed", SEEDS)
def test_sizes_agree_with_milp(seed):
    random = np.random.default_rng(seed)
    cost, size = random.integers(1, 50, (2, 10, 3)).astype(float)
    cost[random.random(cost.shape) < 0.1] = np.inf
    capacity = random.integers(50, 110, 3)
    result = badmm.solve(cost, capacity, minimum=20, size=size)
    best = milp(cost, size, 20, capacity)
    assert result.feasible == best.success
    if best.success:
        assert cost[np.arange(10), result.owners].sum() == result.integer.objective == pytest.approx(best.fun)
        loads = np.bincount(result.owners, size[np.arange(10), result.owners], 3)
        assert loads.tolist() == result.integer.totals["capacity"].tolist()
        assert ((loads >= 20) & (loads <= capacity)).all()


@pytest.mark.parametrize("optional", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_sparse_gains_with_several_owners_agree_with_milp(seed, optional):
    random = np.random.default_rng(seed)
    gain = random.integers(-2, 6, (15, 8)).astype(float)
    eligible = random.random(gain.shape).argsort(axis=1) < 5
    matrix = sparse.coo_array((gain[eligible], np.nonzero(eligible)), gain.shape).tocsr()
    result = badmm.solve(matrix, 5, owners_per_item=2, optional=optional, maximize=True)
    best = milp(np.where(eligible, -gain, np.inf), np.ones(gain.shape), 0, 5, 0 if optional else 2, 2)
    item, owner = result.pairs().T
    assert result.owners.shape == (15, 2)
    assert eligible[item, owner].all()
    assert gain[item, owner].sum() == result.integer.objective == pytest.approx(-best.fun)


@pytest.mark.parametrize("seed", SEEDS)
def test_groups_caps_and_penalties_agree_with_linprog(seed):
    random = np.random.default_rng(seed)
    items, owners = 30, 4
    cost, size, cap = random.uniform(0.4, 1, (3, items, owners))
    kind, region = np.arange(items) % 3, np.array([0, 1, 1, 0])
    quota, budget, fine = random.uniform(1, 3, (owners, 3)), random.uniform(6, 9, 2), random.uniform(0.1, 0.5, owners)
    problem = badmm.Problem(items, owners).set_pair_max(cap)
    problem.add_at_most("load", size, 4).set_penalty("load", fine)
    problem.add_at_most("quota", 1, quota, badmm.item_groups(kind))
    problem.add_at_most("budget", cost, budget, badmm.owner_groups(region))
    problem.add_at_most("all", badmm.per_item(size[:, 0]), 17, "all_owners")
    solver = badmm.BadmmSolver(badmm.Linear(cost), badmm.BoundedSum(1, 1, penalty=2))
    result = solver.solve(problem, tolerance=1e-8, keep_x=True, rounding="none")

    # The variables are x, the loads' excess and the missing owners.
    rows, loads = rows_and_loads(size)
    item, owner = np.divmod(np.arange(cost.size), owners)
    quotas = [(owner == j) & (kind[item] == k) for j in range(owners) for k in range(3)]
    budgets = [(region[owner] == k) * cost.ravel() for k in range(2)]
    upper = np.vstack([loads, quotas, budgets, size[item, 0]])
    best = optimize.linprog(
        np.concatenate([cost.ravel(), fine, np.full(items, 2)]),
        np.hstack([upper, -np.eye(len(upper), owners), np.zeros((len(upper), items))]),
        np.concatenate([np.full(owners, 4), quota.ravel(), budget, [17]]),
        np.hstack([rows, np.zeros((items, owners)), np.eye(items)]),
        np.ones(items),
        [(0, most) for most in cap.ravel()] + [(0, None)] * (owners + items),
    )
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best.fun, rel=1e-6)
    assert result.bound <= best.fun + 1e-9
    np.testing.assert_allclose(result.totals["quota"], np.reshape(quotas @ result.x.ravel(), (owners, 3)), atol=1e-9)


@pytest.mark.parametrize("kind", ["quadratic", "logarithmic", "psi", "curvature"])
def test_nonlinear_objectives_agree_with_minimize(kind):
    random = np.random.default_rng(1)
    weight, cost = random.uniform(0.5, 1, (2, 6, 3))
    offset, group, target = random.uniform(1, 2, 3), np.arange(6) % 2, random.uniform(0.3, 0.6, (3, 2))

    def psi(x):
        share = (weight * x).T @ np.eye(2)[group] / offset[:, None]
        return ((share - target) * np.log(share / target)).sum()

    objective, value = {
        "quadratic": (badmm.Quadratic(weight, offset), lambda x: (((weight * x).sum(0) + offset) ** 2).sum() / 2),
        "logarithmic": (badmm.Logarithmic(weight, offset), lambda x: -np.log((weight * x).sum(0) + offset).sum()),
        "psi": (badmm.Psi(weight, badmm.per_item(group), offset, target), psi),
        "curvature": (badmm.Linear(cost).with_curvature(weight), lambda x: (weight * x**2).sum() / 2),
    }[kind]
    objective = objective if kind == "curvature" else objective.with_coefficients(cost)
    result = badmm.BadmmSolver(objective, badmm.ExactlyOne()).solve(badmm.Problem(6, 3))
    best = optimize.minimize(
        lambda x: value(x.reshape(6, 3)) + cost.ravel() @ x,
        np.full(18, 1 / 3),
        method="SLSQP",
        bounds=[(1e-9, 1)] * 18,
        constraints=optimize.LinearConstraint(rows_and_loads(weight)[0], 1, 1),
        tol=1e-12,
    )
    assert result.objective == pytest.approx(best.fun, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("metric", ["squared_euclidean", "euclidean", "dot", "great_circle"])
def test_distances_agree_with_stored_costs(metric):
    random = np.random.default_rng(2)
    points, centres, times = random.uniform(0, 60, (40, 2)), random.uniform(0, 60, (5, 2)), random.uniform(1, 2, 40)
    a, b = np.radians(points)[:, None], np.radians(centres)
    haversine = np.sin((a - b) / 2) ** 2
    stored = {
        "squared_euclidean": ((points[:, None] - centres) ** 2).sum(2),
        "euclidean": np.linalg.norm(points[:, None] - centres, axis=2),
        "dot": points @ centres.T,
        "great_circle": 12742
        * np.arcsin(np.sqrt(haversine[..., 0] + np.cos(a[..., 0]) * np.cos(b[:, 0]) * haversine[..., 1])),
    }[metric] * times[:, None]
    result = badmm.solve(badmm.distances(points, centres, metric, times), capacity=8)
    assert result.owners.tolist() == (optimize.linear_sum_assignment(np.repeat(stored, 8, axis=1))[1] // 8).tolist()
