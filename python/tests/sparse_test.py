"""Sparse input that SciPy rearranges in place, or that holds padding."""

import badmm
import numpy as np
import pandas as pd
import pytest
from badmm._sparse import rows_ascend
from scipy import sparse

COST = np.array([[1.0, 5, 9], [2, 7, 4], [3, 8, 6]])
HOURS = np.array([[4.0, 1, 2], [3, 2, 9], [1, 9, 3]])
BEST = [1, 0, 0]  # Within 4 hours, at a cost of 10.


def unsorted(dense):
    return sparse.csr_array((dense[:, ::-1].flatten(), np.tile([2, 1, 0], 3), [0, 3, 6, 9]))


def owners(problem, cost):
    return badmm.BadmmSolver(badmm.Linear(cost), badmm.ExactlyOne()).solve(problem).owners.tolist()


def vectors(matrix):
    return badmm.Csr(matrix.data, matrix.indices, matrix.indptr, 3)


@pytest.mark.parametrize("operation", ["max", "sort_indices", "sum_duplicates", "eliminate_zeros", "count_nonzero"])
@pytest.mark.parametrize("moved", ["cost", "hours", "both"])
@pytest.mark.parametrize("form", [lambda matrix: matrix, vectors, lambda matrix: matrix.tocoo(copy=False)])
def test_sorting_moves_no_weight_to_another_pair(operation, moved, form):
    cost, hours = unsorted(COST), unsorted(HOURS)
    problems = [badmm.Problem(form(cost)).add_at_most("hours", weights, 4) for weights in (HOURS, form(hours))]
    for matrix in {"cost": [cost], "hours": [hours], "both": [cost, hours]}[moved]:
        getattr(matrix, operation)()
    assert [owners(problem, cost) for problem in problems] == [BEST, BEST]


def test_weights_may_share_the_indices_of_the_costs():
    cost = unsorted(COST)
    hours = sparse.csr_array((unsorted(HOURS).data, cost.indices, cost.indptr))
    problem = badmm.Problem(cost).add_at_most("hours", hours, 4)
    cost.max()
    assert owners(problem, cost) == BEST


def test_a_result_outlives_the_sorting_of_its_costs():
    cost = unsorted(COST)
    result = badmm.solve(cost, 4, size=HOURS)
    summary = result.summary()
    cost.max()
    assert result.summary() == summary


def test_a_bare_vector_is_refused_once_its_order_is_in_doubt():
    cost, hours = unsorted(COST), unsorted(HOURS)
    plain, borrowing = badmm.Problem(cost), badmm.Problem(cost).add_at_most("hours", hours.data, 4)
    assert owners(borrowing, cost.data) == BEST
    cost.max()
    hours.max()
    for problem, costs in ((plain, cost.data), (borrowing, cost)):
        with pytest.raises(ValueError, match="make the Problem again"):
            owners(problem, costs)
    assert owners(badmm.Problem(cost).add_at_most("hours", hours.data, 4), cost.data) == BEST


@pytest.mark.parametrize("moved", ["the pairs", "constraint 'hours': weights", "pair_max"])
def test_dropping_entries_of_a_borrowed_array_is_noticed(moved):
    cost, hours, caps = map(sparse.csr_array, (COST, HOURS, np.ones((3, 3))))
    problem = badmm.Problem(cost).add_at_most("hours", hours, 4).set_pair_max(caps)
    matrix = {"the pairs": cost, "pair_max": caps}.get(moved, hours)
    matrix.data[0] = 0
    matrix.eliminate_zeros()
    with pytest.raises(ValueError, match=f"{moved}: .* make the Problem again"):
        owners(problem, cost)
    assert owners(badmm.Problem(cost).add_at_most("hours", HOURS, 4).set_pair_max(caps.toarray()), cost) == BEST


def test_sorted_arrays_stay_borrowed():
    cost, hours = sparse.csr_array(COST), sparse.csr_array(HOURS)
    problem = badmm.Problem(cost).add_at_most("hours", hours, 4)
    assert np.shares_memory(problem._pairs.pattern.indices, cost.indices)
    hours.max()
    hours.data[:] = 1
    assert owners(problem, cost) == [0, 0, 0]


@pytest.mark.parametrize("place", [0, 8191, 8192, 16384, 19998])
def test_one_fall_is_found_anywhere(place):
    starts, owner_of_pair = np.array([0, 0, 10000, 10000, 20000]), np.arange(20000) % 10000
    assert rows_ascend(starts, owner_of_pair)
    owner_of_pair[[place, place + 1]] = owner_of_pair[[place + 1, place]]
    assert not rows_ascend(starts, owner_of_pair)


PADDED = np.array([[0, 4.0], [5, 3]])


@pytest.mark.parametrize(
    "cost", [sparse.bsr_array(PADDED, blocksize=(2, 2)), pd.DataFrame(PADDED).astype(pd.SparseDtype(float, 0))]
)
def test_zeros_that_may_be_padding_are_refused_in_costs_alone(cost):
    problem = badmm.Problem(sparse.csr_array(np.ones((2, 2))))
    for call in (badmm.solve, badmm.Problem, lambda cost: owners(problem, cost)):
        with pytest.raises(ValueError, match="padding or free pairs"):
            call(cost)
    assert owners(problem.add_at_most("load", cost, 3), 1) == [0, 1]


def test_the_ways_out_of_padding():
    matrix = sparse.bsr_array(PADDED, blocksize=(2, 2)).tocsr()
    assert badmm.solve(matrix, 1).integer.objective == 3
    matrix.eliminate_zeros()
    assert badmm.solve(matrix, 1).integer.objective == 9
    frame = pd.DataFrame(PADDED).astype(pd.SparseDtype(float, 0))
    with pytest.raises(ValueError, match="padding or free pairs"):
        badmm.solve(frame.stack(), 1)
    assert badmm.solve(frame.sparse.to_dense(), 1).integer.objective == 3
    assert badmm.solve(frame.sparse.to_dense().replace(0, np.inf), 1).integer.objective == 9


def test_the_zeros_of_diagonals():
    assert badmm.solve(sparse.dia_array(PADDED + [[0, 0], [0, 1]]), 1).integer.objective == 9
    band = sparse.diags_array([1.0, 0.0, 2.0], offsets=[-1, 0, 1], shape=(2, 2))
    with pytest.raises(ValueError, match="a diagonal of zeros"):
        badmm.solve(band, 1)
    assert badmm.solve(band.tocsr(), 1).integer.objective == 3
