"""One seeded problem, written in every form, has one answer."""

import badmm
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import optimize, sparse

HEADERS = [("item", "owner", "cost"), ("Item", "Owner", "Cost"), ("Task ID", "agent", "price (EUR)")]


def libraries(frame):
    columns = frame.to_dict("list")
    return {"pandas": frame, "polars": pl.DataFrame(columns), "arrow": pa.table(columns)}


@pytest.mark.parametrize("seed", range(12))
def test_every_form_gives_the_best_assignment(seed, tmp_path):
    random = np.random.default_rng(seed)
    items, owners = 2 * random.integers(2, 7), random.integers(2, 6)
    # Random reals leave no ties, so one assignment is best.
    cost = random.uniform(1, 100, (items, owners)).round(6)
    fallback = np.arange(items) % owners
    eligible = (random.random(cost.shape) < 0.7) | (fallback[:, None] == np.arange(owners))
    cost[~eligible] = np.inf
    capacity = np.bincount(fallback, minlength=owners) + random.integers(0, 2, owners)
    seats = np.repeat(np.arange(owners), capacity)
    best = seats[optimize.linear_sum_assignment(cost[:, seats])[1]]

    item, owner = random.permutation(np.argwhere(eligible)).T
    values = cost[item, owner]
    listed = sparse.coo_array((values, (item, owner)), cost.shape)
    by_item = np.argsort(item, kind="stable")
    starts = listed.tocsr().indptr
    arrays = {form: listed.asformat(form, copy=True) for form in ("coo", "csr", "csc", "lil", "dok", "dia")}
    arrays |= {f"{form} matrix": sparse.coo_matrix(listed).asformat(form) for form in arrays}
    arrays["unsorted csr"] = sparse.csr_array((values[by_item], owner[by_item], starts), cost.shape)
    arrays["bsr"] = listed.tobsr((1, 1), copy=True)
    arrays["bsr in blocks"] = sparse.bsr_array(cost, blocksize=(2, 1))
    arrays["numpy"] = cost
    for form, array in arrays.items():
        assert badmm.solve(array, capacity).owners.tolist() == best.tolist(), form

    item_ids = 100 + random.permutation(items) if seed % 2 else np.array([f"job{n}" for n in range(items)])
    owner_ids = 10 + random.permutation(owners) if seed % 4 > 1 else np.array([f"van{n}" for n in range(owners)])
    headers = HEADERS[seed % 3]
    long = pd.DataFrame(dict(zip(headers, (item_ids[item], owner_ids[owner], values), strict=True)))
    matrix = pd.DataFrame(cost, pd.Index(item_ids, name=headers[0]), owner_ids.astype(str)).reset_index()
    wanted = dict(zip(item_ids.astype(str), owner_ids[best].astype(str), strict=True))

    def answer(result):
        return {str(item): str(owner) for item, owner in result.owners.items()}

    pd.DataFrame({"owner": owner_ids, "capacity": capacity}).to_csv(tmp_path / "owners.csv", index=False)
    for shape, table, labels in (("long", long, owner_ids), ("matrix", matrix, owner_ids.astype(str))):
        limits = dict(zip(labels.tolist(), capacity, strict=True))
        path = tmp_path / f"{shape}.csv"
        table.to_csv(path)  # With pandas' row numbers.
        frames = libraries(table) | {"pandas from CSV": pd.read_csv(path), "polars from CSV": pl.read_csv(path)}
        for form, frame in frames.items():
            assert answer(badmm.solve(frame, limits)) == wanted, (shape, form)
            # Limits without labels give no hint of which columns are owners.
            assert badmm.solve(frame, items).integer.objective == pytest.approx(cost.min(1).sum()), (shape, form)
        table.replace(np.inf, np.nan).to_csv(path)
        assert answer(badmm.io.read_tables(path, tmp_path / "owners.csv").solve()) == wanted, (shape, "command")
