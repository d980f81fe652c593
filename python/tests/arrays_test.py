"""Which input is borrowed, which is converted, and which is refused."""

import gc
import tracemalloc
import weakref
from decimal import Decimal

import badmm
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

COST = np.random.default_rng(0).permutation(3000 * 20).reshape(3000, 20).astype(float)


@pytest.fixture(scope="module")
def best():
    return badmm.solve(COST, 150).integer.objective


def read_only(array):
    array.flags.writeable = False
    return array


def mapped(folder):
    np.save(folder / "cost.npy", COST)
    return np.load(folder / "cost.npy", mmap_mode="r")


BORROWED = {
    "float32": lambda _: COST.astype(np.float32),
    "int32": lambda _: COST.astype(np.int32),
    "int64": lambda _: COST.astype(np.int64),
    "fortran": lambda _: np.asfortranarray(COST),
    "strided": lambda _: np.repeat(np.repeat(COST, 2, 0), 3, 1)[::2, ::3],
    "reversed": lambda _: COST[::-1, ::-1].copy()[::-1, ::-1],
    "read-only": lambda _: read_only(COST.copy()),
    "mapped": mapped,
    "frame": lambda _: pd.DataFrame(COST),
    "csr": lambda _: sparse.csr_array((COST.ravel(), np.tile(np.arange(20), 3000), np.arange(3001) * 20)),
    "three arrays": lambda _: badmm.Csr(COST.ravel(), np.tile(np.arange(20), 3000), np.arange(3001) * 20, 20),
}


@pytest.mark.parametrize("form", BORROWED)
def test_large_input_is_not_copied(form, tmp_path, best):
    cost = BORROWED[form](tmp_path)
    tracemalloc.start()
    result = badmm.solve(cost, 150)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.integer.objective == best
    assert peak < COST.size  # A copy takes 4 bytes a pair or more.


def test_a_change_to_borrowed_data_shows_in_the_next_solve():
    cost = np.array([[1.0, 2], [1, 3]])
    solver, problem = badmm.BadmmSolver(badmm.Linear(cost), badmm.ExactlyOne()), badmm.Problem(2, 2)
    problem.add_at_most("capacity", 1, 1)
    assert solver.solve(problem).owners.tolist() == [1, 0]
    cost[0, 1] = 9
    assert solver.solve(problem).owners.tolist() == [0, 1]


def test_input_lives_as_long_as_the_result_and_no_longer():
    cost = COST.copy()
    alive = weakref.ref(cost)
    result = badmm.solve(cost, 150)
    del cost
    gc.collect()
    assert alive() is not None
    assert "3000 items" in result.summary()
    del result
    assert alive() is None


def test_fractions_outlive_their_result():
    x = badmm.solve(COST, 150, keep_x=True).x
    gc.collect()
    np.testing.assert_allclose(x.sum(axis=1), 1)


def test_outputs_refuse_a_pattern_that_has_changed_since_the_solve():
    cost = sparse.csr_array(COST[:5] + 1)
    result = badmm.solve(cost, 1, optional=True)
    cost.indices[:] = 0
    with pytest.raises(ValueError, match="changed since the solve"):
        result.report()
    assert repr(result).startswith("Assignment: optimal")


def unaligned(cost):
    records = np.zeros(cost.shape, [("pad", "u1"), ("cost", "f8")])
    records["cost"] = cost
    return records["cost"]


@pytest.mark.parametrize(
    "convert",
    [
        lambda cost: cost.tolist(),
        lambda cost: [[Decimal(int(value)) for value in row] for row in cost],
        lambda cost: cost.astype(">f8"),
        lambda cost: cost.astype(np.float16),
        lambda cost: cost.astype(np.longdouble),
        lambda cost: cost.astype(np.uint8),
        lambda cost: cost.astype(np.uint64),
        lambda cost: pd.DataFrame(cost).astype("Int64"),
        unaligned,
        np.ma.masked_invalid,
        sparse.csc_matrix,
        sparse.coo_array,
        sparse.lil_array,
    ],
)
def test_other_types_are_converted(convert):
    assert list(badmm.solve(convert(np.array([[1, 2], [1, 3]])), 1).owners) == [1, 0]


def test_stored_zeros_are_eligible_and_the_rest_is_not():
    cost = sparse.coo_array(([5.0, 0.0, 7.0], ([1, 0, 0], [0, 1, 0])), (2, 2))
    result = badmm.solve(cost, keep_x=True)
    assert result.owners.tolist() == [1, 0]
    assert result.integer.objective == 5


def test_sparse_sizes_are_matched_by_pair():
    cost = badmm.Csr([1, 2, 1], [1, 0, 1], [0, 2, 3], 2)
    for size in (sparse.csr_array([[3, 9], [0, 4]]), [[3, 9], [0, 4]], [9, 3, 4]):
        assert badmm.solve(cost, 10, size=size).integer.totals["capacity"].tolist() == [3, 4]


def test_broadcast_and_empty_input():
    assert badmm.solve(np.broadcast_to([2.0, 1.0], (5000, 2)), [5000, 10]).owners.sum() == 10
    assert badmm.solve(np.empty((0, 3)), 1).owners.shape == (0,)


NAN = np.array([[1, 2], [np.nan, 4]])
GOOD = np.ones((2, 2))


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"cost": NAN}, ValueError, "cost: the value of item 1 and owner 0 is NaN; to forbid a pair, give it inf"),
        ({"cost": -np.inf * GOOD}, ValueError, "item 0 and owner 0 is -inf"),
        ({"cost": [[1, 2], [3]]}, ValueError, "cost: row 1 has 1 values, but row 0 has 2"),
        ({"cost": [[1, 2], [3, "4"]]}, TypeError, r"cost\[1, 1\] is '4'"),
        ({"cost": [[1, None]]}, TypeError, r"cost\[0, 1\] is None"),
        ({"cost": [[10**400]]}, ValueError, r"cost\[0, 0\] is too large"),
        ({"cost": GOOD * 1j}, TypeError, "complex128"),
        ({"cost": GOOD.astype("m8[s]")}, TypeError, "timedelta"),
        ({"cost": np.ma.masked_invalid(NAN)}, ValueError, r"cost\[1, 0\] is masked"),
        ({"cost": None}, TypeError, "NoneType"),
        ({"cost": [1, 2]}, ValueError, r"shape \(2,\)"),
        ({"cost": np.ones((2, 0))}, ValueError, "no owners"),
        ({"cost": np.broadcast_to(1.0, (10**15, 2))}, ValueError, "memory"),
        ({"cost": sparse.coo_array(([1, 2], ([0, 0], [1, 1])))}, ValueError, "item 0 and owner 1 is listed twice"),
        ({"cost": badmm.Csr([1], [5], [0, 1], 2)}, ValueError, r"indices\[0\], of item 0, is 5"),
        ({"cost": badmm.Csr([1], [0], [0, 10**9, 1], 2), "optional": True}, ValueError, r"indptr\[2\] is 1"),
        ({"cost": badmm.Csr([1], [0], [0, 10**9], 2)}, ValueError, "indptr ends at"),
        ({"cost": badmm.Csr([1], [0, 1], [0, 2], 2)}, ValueError, "for 2 indices"),
        ({"cost": badmm.Csr([1], [0.5], [0, 1], 2)}, TypeError, "indices must hold integers"),
        ({"cost": badmm.distances(GOOD, np.ones((2, 3)))}, ValueError, "2 coordinates, but the owners have 3"),
        ({"cost": badmm.distances(NAN, GOOD)}, ValueError, "item 1 is nan"),
        ({"capacity": [1, 2, 3]}, ValueError, "capacity has 3 entries for 2 owners"),
        ({"capacity": [1, np.nan]}, ValueError, r"capacity\[1\] is NaN"),
        ({"capacity": "2"}, TypeError, "capacity must hold real numbers"),
        ({"capacity": 1, "minimum": [0, 2]}, ValueError, r"minimum\[1\] is 2, above capacity\[1\]"),
        ({"size": [1, np.nan]}, ValueError, "size: the value of item 1 is NaN"),
        ({"size": np.ones((2, 3))}, ValueError, "each row of size has 3 entries for 2 owners"),
        ({"owners_per_item": 0}, ValueError, "at least 1"),
        ({"owners_per_item": 1.5}, TypeError, "integer"),
        ({"maximize": "no"}, TypeError, "True or False"),
        ({"tolerance": 2}, ValueError, "option tolerance is 2"),
        ({"tolerence": 0.1}, TypeError, "no option 'tolerence'"),
        ({"method": "simplex"}, ValueError, "one of: automatic, newton, bregman"),
        ({"seed": -1}, ValueError, "option seed"),
        ({"callback": 3}, TypeError, "option callback"),
        ({"warm_start": {}}, TypeError, "`prices` of a result"),
        ({"warm_start": badmm.Prices({"capacity": [1]})}, ValueError, "are 1 numbers, but the problem has 2"),
    ],
)
def test_bad_input_is_named(arguments, error, message):
    with pytest.raises(error, match=message):
        badmm.solve(**{"cost": GOOD, **arguments})


def test_any_junk_in_any_place_raises_or_solves():
    junk = [None, "x", b"x", -1, 0, 2, 2**70, 1e300, np.nan, -np.inf, [], [[]], {}, {0: 1}, {1}, object(), NAN, [1, 0]]
    junk += [
        np.ones((2, 2, 2)),
        np.array(1.0),
        [-1, 2**40],
        [0.5, 1],
        ["a", "b"],
        ["a", None],
        pd.Series([1, 0], [5, 5]),
    ]
    junk += [pd.DataFrame(GOOD), pd.DataFrame(), sparse.eye_array(2), badmm.per_owner([1, 1]), badmm.per_item([0, 1])]

    def whole_model(
        items=2, owners=2, weights=1, low=0, high=2, by_item=(0, 1), count=None, by_owner=(0, 0), penalty=1, cap=1,
        groups=(0, 1), supply=1, target=GOOD, cost=GOOD, fewest=0, most=1, missing=1,
    ):  # fmt: skip
        problem = badmm.Problem(items, owners).set_pair_max(cap)
        problem.add_range("a", weights, low, high, badmm.item_groups(by_item, count)).set_penalty("a", penalty)
        problem.add_at_most("b", 1, high, badmm.owner_groups(by_owner))
        objective = badmm.Psi(1, groups, supply, target, cost)
        return badmm.BadmmSolver(objective, badmm.BoundedSum(fewest, most, missing)).solve(problem, max_iterations=5)

    def one_line(**arguments):
        return badmm.solve(**{"cost": GOOD, "optional": True, **arguments})

    places = [(whole_model, name) for name in whole_model.__code__.co_varnames[: whole_model.__code__.co_argcount]]
    places += [(one_line, name) for name in ("cost", "capacity", "minimum", "size", "owners_per_item", "columns")]
    places += [(one_line, name) for name in badmm.Options.__annotations__]
    outcomes = {"solved": 0, "refused": 0}
    for call, name in places:
        for value in junk:
            try:
                assert call(**{name: value}).report()
                outcomes["solved"] += 1
            except (ValueError, TypeError):
                outcomes["refused"] += 1
    assert min(outcomes.values()) > 50
