"""The frames of pandas, polars and Arrow, and what their headers say."""

import datetime
import io

import badmm
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

A, B = [4, 3, 5, 2], [6, 9, 7, 8]
BEST = ["B", "A", "B", "A"]  # With two items each, at a cost of 18.
ITEM, OWNER, COST = [7, 7, 8, 8], [1, 2, 1, 2], [10, 20, 30, 50]
NAMES = ["x", "y", "x", "y"]


@pytest.fixture(params=[pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch])
def frame(request):
    return request.param


@pytest.mark.parametrize(
    "columns",
    [
        {"item": ITEM, "owner": OWNER, "cost": COST},
        {"Item": ITEM, "Owner": OWNER, "Cost": COST},
        {"Owner": OWNER, "Item": ITEM, "Cost": COST},
        {"Price (EUR)": COST, "agent_id": OWNER, "Task": ITEM},
        {"Unnamed: 0": [0, 1, 2, 3], "item": ITEM, "owner": OWNER, "km": COST},
        {"index": [3, 1, 2, 0], "paper": ITEM, "reviewer": OWNER, "score": COST},
        {"paper_id": ITEM, "reviewer_id": OWNER, "score": COST},
        {"Item": ITEM, "Owner": OWNER, "Cost": COST, "note": list("abcd"), "year": [2020] * 4},
    ],
    ids=",".join,
)
def test_long_tables_are_known_by_their_headers(frame, columns):
    assert badmm.solve(frame(columns), 1).owners.to_dict() == {7: 2, 8: 1}


@pytest.mark.parametrize(
    "headers", ["paper,reviewer,bid", "student,project,points", "u,v,weight", "agent,task,cost", "van no,order no,km"]
)
def test_a_table_with_two_readings_is_refused(frame, headers):
    table = frame(dict(zip(headers.split(","), (ITEM, OWNER, COST), strict=True)))
    with pytest.raises(ValueError, match=r"columns=\['"):
        badmm.solve(table, 1)
    with pytest.raises(ValueError, match=r"columns=\['"):
        badmm.Problem(table)
    assert badmm.solve(table, 1, columns=headers.split(",")).integer.objective == 50
    assert badmm.solve(badmm.per_pair(table)).integer.objective == sum(OWNER)
    assert badmm.solve(table, dict.fromkeys(headers.split(","), 4)).integer.objective == sum(OWNER)


@pytest.mark.parametrize(
    ("ids", "labels"),
    [
        ({}, [0, 1, 2, 3]),
        ({"Unnamed: 0": [0, 1, 2, 3]}, [0, 1, 2, 3]),
        ({"": [1, 2, 3, 4]}, [1, 2, 3, 4]),
        ({"Unnamed: 0": ["1a", "2a", "3a", "4a"]}, ["1a", "2a", "3a", "4a"]),
        ({"level_0": [0, 1, 2, 3], "index": [9, 5, 7, 6]}, [9, 5, 7, 6]),
        ({"Job": [9, 5, 7, 6]}, [9, 5, 7, 6]),
        ({"customer_id": [9, 5, 7, 6]}, [9, 5, 7, 6]),
        ({"index": [0, 1, 2, 3], "street": list("pqrs")}, list("pqrs")),
    ],
)
def test_ids_in_a_matrix_label_the_items(frame, ids, labels):
    cost = frame(ids | {"A": A, "B": B})
    assert badmm.solve(cost, 2).owners.to_dict() == dict(zip(labels, BEST, strict=True))
    problem = badmm.Problem(cost).add_at_most("seats", 1, {"B": 2, "A": 2})
    assert badmm.BadmmSolver(badmm.Linear(cost), badmm.ExactlyOne()).solve(problem).owners.tolist() == BEST


@pytest.mark.parametrize(
    "headers", ["day,night", "x,y,z", "truck,van,bike", "north depot,south depot", "Max,Price,Long", "agent 1,agent 2"]
)
def test_owners_may_have_ordinary_words_for_names(frame, headers):
    names = headers.split(",")
    cost = frame(dict(zip(names, (A, B, [90, 91, 92, 93]), strict=False)))
    assert badmm.solve(cost, 2).owners.tolist() == [names[1], names[0]] * 2


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"customer": [9, 5, 7, 6], "A": A, "B": B}, "'customer' could hold ids"),
        ({"A": A, "B": B, "Total": [10, 12, 12, 10]}, "'Total' seems to hold"),
        ({"job": ["p", "q", "Total"], "A": [1, 2, 3], "B": [3, 4, 7]}, "the last row, 'Total'"),
        ({"job": ["p", "q", "capacity"], "A": [1, 2, 1], "B": [3, 4, 1]}, "the last row, 'capacity'"),
        ({"Item": ITEM, "Owner": OWNER, "price": COST, "score": COST}, "no one column holds the costs"),
        ({"Item": ITEM, "Owner": OWNER, "Cost": COST, "kg": COST}, "pass size='kg'"),
        ({"item": ITEM, "owner": OWNER, "size": COST}, "needs one column 'cost'"),
        ({"Item": ITEM, "Owner": OWNER, "Cost": COST, "allowed": [1, 0, 1, 1]}, "may rule pairs out"),
    ],
)
def test_a_column_or_row_in_doubt_is_refused(frame, columns, message):
    with pytest.raises(ValueError, match=message):
        badmm.solve(frame(columns), 2)


@pytest.mark.parametrize("headers", ["id,paper,reviewer,points", "extra,u,v,cost"])
def test_a_wider_list_of_pairs_is_no_matrix(frame, headers):
    names = headers.split(",")
    table = frame(dict(zip(names, ([5, 6, 7, 8], ITEM, OWNER, COST), strict=True)))
    with pytest.raises(ValueError, match="columns="):
        badmm.solve(table, 1)
    assert badmm.solve(table, 1, columns=names[1:]).integer.objective == 50


def test_matrices_that_resemble_long_tables(frame):
    assert badmm.solve(frame({"cost A": ITEM, "cost B": OWNER, "cost C": COST})).owners.tolist() == ["cost B"] * 4
    sized = frame({"job": list("pqrs"), "truck": A, "van": B, "size": [1] * 4})
    assert badmm.solve(sized, 2).integer.objective == 18
    cost = frame({"job": list("pqrs"), "agent": A, "bot": B})
    with pytest.raises(ValueError, match="capacity as a dict"):
        badmm.solve(cost, 2)
    assert badmm.solve(cost, {"agent": 2, "bot": 2}).integer.objective == 18


def test_per_pair_makes_every_row_an_item_and_every_column_an_owner():
    cost = pd.DataFrame({"customer": [1, 5, 6], "Total": [3, 4, 7]}, ["p", "q", "Total"])
    assert badmm.solve(badmm.per_pair(cost)).owners.to_dict() == {"p": "customer", "q": "Total", "Total": "customer"}
    assert badmm.Problem(badmm.per_pair(cost)).owners == 2


def test_text_that_is_no_name_is_reported(frame):
    with pytest.raises(TypeError, match="4 km"):
        badmm.solve(frame({"A": ["4 km", "3 km", "5 km", "2 km"], "B": B}), 2)


def test_ids_that_disagree_with_the_index_are_refused():
    cost = pd.DataFrame({"A": A, "B": B}).sort_values("A").reset_index()
    with pytest.raises(ValueError, match=r"\.set_index\('index'\)"):
        badmm.solve(cost, 2)
    assert badmm.solve(cost.set_index("index"), 2).owners.sort_index().tolist() == BEST


def test_an_index_that_was_saved():
    cost = pd.DataFrame({"A": A, "B": B}, [9, 5, 7, 6])
    for saved in (pa.table(cost), pl.read_csv(io.StringIO(cost.to_csv())), pd.read_csv(io.StringIO(cost.to_csv()))):
        assert badmm.solve(saved, 2).owners.to_dict() == dict(zip(cost.index, BEST, strict=True))


def test_columns_of_sizes(frame):
    def loads(columns, /, **keywords):
        return badmm.solve(frame(columns), **keywords).integer.totals["capacity"].tolist()

    matrix, long = {"A": A, "B": B}, {"Item": ITEM, "Owner": OWNER, "Cost": COST}
    assert loads(matrix | {"Weight": COST}) == loads(matrix | {"kg": COST}, size="kg") == [110, 0]
    assert loads(long | {"Weight": COST}) == loads(long | {"kg": COST}, size="kg") == [40, 0]
    assert loads(long | {"kg": COST}, size=1) == loads(long | {"kg": COST}, columns=list(long)) == [2, 0]
    with pytest.warns(UserWarning, match="pass size='weight'") as caught:
        assert loads({"item": ITEM, "owner": OWNER, "cost": COST, "weight": COST}) == [2, 0]
    assert caught[0].filename == __file__


def test_a_frame_of_sizes_is_matched_by_ids_and_headers(frame):
    cost = frame({"job": ["p", "q"], "A": [1, 9], "B": [9, 1]})
    size = frame({"job": ["q", "p"], "B": [1, 2], "A": [3, 4]})
    assert badmm.solve(cost, size=size).integer.totals["capacity"].to_dict() == {"A": 4, "B": 1}


def test_a_frame_without_an_index_goes_by_position():
    cost = pd.DataFrame({"A": [1, 9], "B": [9, 1]}, [1, 0])
    size = pl.DataFrame({"B": [1, 2], "A": [3, 4]})
    assert badmm.solve(cost, size=size).integer.totals["capacity"].to_dict() == {"A": 3, "B": 2}


def test_coordinates(frame):
    shops = frame({"Unnamed: 0": [100, 500], "x": [0, 9], "y": [9, 0]})
    depots = frame({"depot": ["east", "north"], "y": [0, 9], "x": [9, 0]})
    assert badmm.solve(badmm.distances(shops, depots)).owners.to_dict() == {100: "north", 500: "east"}


def test_columns_serve_the_whole_model(frame):
    long = frame({"item": ITEM, "owner": NAMES, "cost": COST})
    rest = frame({"item": [7, 8], "owner": ["x", "y"], "kind": ["dry", "dry"]})
    with pytest.raises(ValueError, match="from_pairs"):
        badmm.Problem(long)
    problem = badmm.Problem.from_pairs(long["item"], long["owner"], items=rest["item"], owners=rest["owner"])
    kinds = rest["kind"].set_axis([7, 8]) if frame is pd.DataFrame else rest["kind"]
    problem.add_at_most("mix", 1, {"dry": 1}, badmm.item_groups(kinds))
    result = badmm.BadmmSolver(badmm.Linear(long["cost"]), badmm.ExactlyOne()).solve(problem)
    assert result.owners.to_dict() == {7: "y", 8: "x"}


def test_categories_and_dates_are_labels():
    days = [datetime.date(2026, 1, day) for day in OWNER]
    long = pl.DataFrame({"item": pl.Series(list("ppqq"), dtype=pl.Categorical), "owner": days, "cost": COST})
    for table in (long, long.to_arrow()):
        assert badmm.solve(table, dict.fromkeys(days, 1)).owners.to_dict() == {"p": days[1], "q": days[0]}


@pytest.mark.parametrize(("column", "message"), [("item", "item of row 1 is missing"), ("cost", "is NaN")])
def test_a_null_is_reported(frame, column, message):
    with pytest.raises(ValueError, match=message):
        badmm.solve(frame({"item": ITEM, "owner": NAMES, "cost": COST} | {column: [7, None, 8, 8]}))


def test_without_pandas_a_matrix_goes_by_position_and_a_long_table_is_refused(run_python):
    said = run_python(f"""
        import sys
        sys.modules["pandas"] = None
        import badmm, polars
        print(badmm.solve(polars.DataFrame(dict(id=[5, 6, 7, 8], A={A}, B={B})), 2).owners)
        try:
            badmm.solve(polars.DataFrame(dict(item={ITEM}, owner={OWNER}, cost={COST})))
        except TypeError as error:
            print(error)
    """)
    assert said.startswith("[1 0 1 0]\nlabels need pandas")
