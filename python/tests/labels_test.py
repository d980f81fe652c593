"""Frames, Series and long tables."""

import badmm
import numpy as np
import pandas as pd
import pytest

COST = pd.DataFrame([[4, 6], [3, 9], [5, 7], [2, 8]], list("abcd"), ["north", "south"])
SIZE = pd.Series({"d": 4, "c": 2, "b": 2, "a": 3})
CAPACITY = pd.Series({"south": 7, "north": 6})
BEST = {"a": "south", "b": "north", "c": "south", "d": "north"}
LONG = COST.rename_axis("item").reset_index().melt("item", var_name="owner", value_name="cost")


def test_series_are_matched_by_label():
    result = badmm.solve(COST, CAPACITY, size=SIZE, keep_x=True)
    assert result.owners.to_dict() == BEST
    assert result.integer.totals["capacity"].to_dict() == {"north": 6, "south": 5}
    assert result.pairs().to_numpy().tolist() == [list(pair) for pair in BEST.items()]
    assert result.x.loc["b", "north"] == pytest.approx(1, abs=1e-4)
    assert result.prices.constraints["capacity"]["north"] > 0


def test_a_frame_of_sizes_is_matched_both_ways():
    size = pd.DataFrame({"south": SIZE + 1, "north": SIZE})
    assert badmm.solve(COST, dict(CAPACITY), size=size).integer.totals["capacity"].tolist() == [6, 7]


@pytest.mark.parametrize(
    "call",
    [
        lambda: badmm.solve(LONG, CAPACITY, size=SIZE),
        lambda: badmm.solve(LONG.assign(size=LONG["item"].map(SIZE)), CAPACITY),
        lambda: badmm.solve(LONG.assign(kg=LONG["item"].map(SIZE)), CAPACITY, size="kg"),
        lambda: badmm.solve(LONG.set_axis(["parcel", "depot", "km"], axis=1), CAPACITY, size=SIZE),
        lambda: badmm.solve(
            LONG.set_axis(list("xyz"), axis=1).iloc[::-1, ::-1], CAPACITY, size=SIZE, columns=list("xyz")
        ),
        lambda: badmm.solve(LONG, CAPACITY, size=LONG["item"].map(SIZE)),
        lambda: badmm.solve(LONG.astype({"item": "category", "owner": "category"}), CAPACITY, size=SIZE),
        lambda: badmm.solve(COST.stack(), CAPACITY, size=pd.DataFrame({"south": SIZE, "north": SIZE}).stack()),
    ],
)
def test_long_tables(call):
    assert call().owners.to_dict() == BEST


def test_a_long_table_of_numbers_is_never_taken_for_a_matrix():
    table = pd.DataFrame({"rider": [7, 7, 8], "driver": [1, 2, 1], "cost": [1.0, 2, 3]})
    assert badmm.solve(table, 1).owners.to_dict() == {7: 2, 8: 1}
    with pytest.raises(ValueError, match="a long table or a matrix"):
        badmm.solve(table.rename(columns={"cost": "km"}), 1)


def test_the_columns_of_a_long_table_are_pair_values():
    problem = badmm.Problem.from_pairs(LONG["item"], LONG["owner"]).add_at_most(
        "load", LONG["item"].map(SIZE), CAPACITY
    )
    assert badmm.BadmmSolver(badmm.Linear(LONG["cost"]), badmm.ExactlyOne()).solve(problem).owners.to_dict() == BEST


def test_fractions_follow_the_rows_of_a_long_table():
    x = badmm.solve(LONG, {"north": 2, "south": 2}, keep_x=True).x
    assert x.index.tolist() == list(zip(LONG["item"], LONG["owner"], strict=True))
    assert dict(x.index[x > 0.5]) == BEST


def test_an_owner_in_no_pair_keeps_its_minimum():
    result = badmm.solve(LONG, minimum={"north": 0, "south": 0, "west": 1})
    assert result.status == "infeasible"
    assert "'west'" in result.message


def test_left_out_items_keep_large_integer_labels():
    cost = COST.set_axis([2**60 + 1, 2**60 + 3], axis=1)
    owners = badmm.solve(cost, 1, optional=True).owners
    assert owners.dropna().to_dict() == {"a": 2**60 + 3, "d": 2**60 + 1}


def test_several_owners_and_labels_of_several_levels():
    cost = COST.set_axis(pd.MultiIndex.from_tuples([("x", 1), ("x", 2)]), axis=1)
    assert badmm.solve(cost, owners_per_item=2).owners.loc["a"].tolist() == [("x", 1), ("x", 2)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"capacity": CAPACITY[:1]}, "capacity has no value for the owner 'north'"),
        ({"capacity": {**CAPACITY, "west": 1}}, "the problem has no owner 'west'"),
        ({"capacity": pd.Series([6, 7])}, "no value for the owner 'north'"),
        ({"capacity": {"north": 1, "south": np.nan}}, r"capacity\['south'\] is NaN"),
        ({"size": pd.concat([SIZE, SIZE[:1]])}, "size: the item 'd' is repeated"),
        ({"cost": COST.set_axis(list("abca"))}, "cost: the item 'a' is repeated"),
        ({"cost": COST.set_axis(["a", None, "c", "d"])}, "the label of item 1 is missing"),
        ({"cost": COST.where(COST != 7)}, "item 'c' and owner 'south' is NaN"),
        ({"cost": COST.astype("Int64").where(COST != 7)}, "item 'c' and owner 'south' is NaN"),
        ({"cost": pd.concat([LONG, LONG[:1]])}, "item 'a' and owner 'north' is listed twice"),
        ({"cost": LONG.where(LONG != "b")}, "the item of row 1 is missing"),
        ({"cost": LONG, "capacity": [6, 7]}, "pass a Series or a dict by owner"),
        ({"cost": LONG, "capacity": CAPACITY[:1]}, "no value for the owner 'north'"),
        ({"cost": LONG, "size": [1, 2, 3, 4]}, "pass a Series or a dict by item"),
        ({"cost": LONG, "size": COST.stack()[1:]}, "no value for item 'a' and owner 'north'"),
        ({"cost": COST.to_numpy(), "capacity": pd.Series([7, 6], [1, 0])}, "positions in another order"),
    ],
)
def test_a_wrong_label_is_an_error(arguments, message):
    with pytest.raises(ValueError, match=message):
        badmm.solve(**{"cost": COST, **arguments})


def test_text_in_a_frame_is_named():
    with pytest.raises(TypeError, match=r"cost\['b', 'south'\] is 'n/a'"):
        badmm.solve(COST.astype(object).where(COST != 9, "n/a"))


def test_named_groups():
    kind = pd.Series({"d": "cold", "c": "dry", "b": "cold", "a": "dry"})
    problem = badmm.Problem(COST).add_at_most("mix", 1, {"dry": 2, "cold": 1}, badmm.item_groups(kind))
    problem.add_at_most("region", 1, {"near": 2, "far": 4}, badmm.owner_groups({"south": "far", "north": "near"}))
    result = badmm.BadmmSolver(badmm.Linear(COST), badmm.ExactlyOne()).solve(problem)
    assert result.integer.totals["mix"].to_dict() == {"cold": {"north": 1, "south": 1}, "dry": {"north": 1, "south": 1}}
    assert result.integer.totals["region"].to_dict() == {"far": 2, "near": 2}


def test_coordinates_are_matched_by_column():
    shops = pd.DataFrame({"x": [0, 9], "y": [9, 0]}, ["a", "b"])
    depots = pd.DataFrame({"y": [0, 9], "x": [9, 0]}, ["east", "north"])
    assert badmm.solve(badmm.distances(shops, depots)).owners.to_dict() == {"a": "north", "b": "east"}


def test_prices_follow_their_owners():
    prices = badmm.Prices({"capacity": pd.Series({"south": 0.0, "north": 4.0})})
    for cost in (COST, COST.iloc[:, ::-1]):
        solver = badmm.BadmmSolver(badmm.Linear(cost), badmm.ExactlyOne())
        assert solver.assign(badmm.Problem(cost).add_at_most("capacity", 1, 0), prices, key=1).to_dict() == BEST
    wider = COST.assign(west=9)
    assert badmm.solve(wider, 2, warm_start=prices).owners.to_dict() == BEST
    with pytest.raises(ValueError, match="no price for the owner 'west'"):
        badmm.BadmmSolver(badmm.Linear(wider)).assign(badmm.Problem(wider).add_at_most("capacity", 1, 0), prices, 1)
