"""Problem files and output folders, also as the command sees them."""

import subprocess
from pathlib import Path

import badmm
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

ROOT = Path(__file__).parents[2]
RANDOM = np.random.default_rng(0)
COST, SIZE = RANDOM.uniform(1, 2, (2, 12, 3))
FRAME = pd.DataFrame(COST, [f'é,"{n}' for n in range(12)], ["north", "south", "west"])
GROUP = np.arange(12) % 2
OBJECTIVES = {
    "linear": badmm.Linear(COST, "maximize"),
    "constant": badmm.Linear(1),
    "curved": badmm.Linear(COST).with_curvature(badmm.per_owner([1, 2, 3])),
    "distances": badmm.Linear(badmm.distances(COST, SIZE[:3], "euclidean", 2)),
    "quadratic": badmm.Quadratic(SIZE, [1, 2, 3], COST),
    "logarithmic": badmm.Logarithmic(SIZE, 1),
    "psi": badmm.Psi(SIZE, GROUP, [4, 5, 6], [[0.3, 0.7], [0.1, 0.9], [0, 1]]),
}


def command(*arguments):
    done = subprocess.run(["badmm", *map(str, arguments)], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


def limited(pairs):
    problem = badmm.Problem(pairs).set_pair_max(badmm.per_owner([1, 1, 1]))
    problem.add_range("load", SIZE, 1, [5, 6, np.inf]).set_penalty("load", [2, np.inf, 1])
    problem.add_at_most("mix", 1, 3, badmm.item_groups(GROUP, 3))
    problem.add_at_least("region", 1, [2, 3], badmm.owner_groups([0, 1, 0]))
    return problem.add_at_most("all", badmm.per_item(SIZE[:, 0]), [99], "all_owners")


@pytest.mark.parametrize(
    "pairs", [COST, FRAME, sparse.csr_array(COST * (COST > 1.1))], ids=["dense", "frame", "sparse"]
)
@pytest.mark.parametrize("kind", OBJECTIVES)
def test_a_problem_file_holds_the_whole_model(kind, pairs, tmp_path):
    model = limited(pairs), OBJECTIVES[kind], badmm.BoundedSum(1, 1 + GROUP, 9)
    expected = badmm.BadmmSolver(*model[1:]).solve(model[0], rounding="none")
    for _ in range(2):  # The second time, over the files that are mapped.
        badmm.io.write_problem(tmp_path / "problem.json", *model)
        read = badmm.io.read_problem(tmp_path / "problem.json")
        model = read.problem, read.objective, read.each_item
        result = read.solve(rounding="none")
        assert result.status == "optimal"
        assert result.objective == pytest.approx(expected.objective, rel=1e-5)
        assert result.totals["mix"].shape == (3, 3)
    assert pairs is not FRAME or result.totals["load"].index.tolist() == FRAME.columns.tolist()


def test_a_model_of_constants_keeps_its_counts(tmp_path):
    badmm.io.write_problem(tmp_path / "p.json", badmm.Problem(4, 3), badmm.Linear(2), badmm.BoundedSum(3, np.inf))
    assert badmm.io.read_problem(tmp_path / "p.json").solve().objective == pytest.approx(24)


def test_a_bad_model_is_not_written(tmp_path):
    with pytest.raises(ValueError, match="is NaN"):
        badmm.io.write_problem(tmp_path / "p.json", badmm.Problem(1, 1).add_at_most("a", 1, [np.nan]), badmm.Linear(2))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("most", [1, 2])
def test_the_command_checks_what_python_wrote_and_python_reads_it_back(most, tmp_path):
    problem, objective, each_item = limited(FRAME), badmm.Linear(FRAME), badmm.BoundedSum(1, most)
    result = badmm.BadmmSolver(objective, each_item).solve(problem, keep_x=True)
    badmm.io.write_problem(tmp_path / "problem.json", problem, objective, each_item)
    badmm.io.write_output(tmp_path / "out", result)
    command("check", tmp_path / "problem.json", tmp_path / "out")
    saved = badmm.io.read_output(tmp_path / "out", problem)
    assert (saved.status, saved.bound, saved.integer.objective) == ("optimal", result.bound, result.integer.objective)
    assert saved.owners.equals(result.owners)
    assert saved.x.equals(result.x)
    assert badmm.io.read_output(tmp_path / "out").pairs().shape == result.pairs().shape
    turned = badmm.Problem(FRAME.iloc[:, ::-1]).add_at_most("load", 1, 1)
    prices = badmm.io.read_prices(tmp_path / "out", turned)
    assert prices.constraints["load"].to_dict() == result.prices.constraints["load"].to_dict()


def test_tables_give_what_the_command_gives(tmp_path):
    costs, depots = ROOT / "examples/demo/delivery_costs.csv", ROOT / "examples/demo/depots.csv"
    command("solve", costs, "--owners", depots, "--out", tmp_path)
    read = badmm.io.read_tables(costs, depots)
    expected = pd.read_csv(tmp_path / "assignment.csv", dtype=str).set_index("item")["owner"].to_dict()
    assert read.solve().owners.to_dict() == badmm.io.read_output(tmp_path, read.problem).owners.to_dict() == expected


def test_split_amounts(tmp_path):
    (tmp_path / "sheet.csv").write_text(",a,b,supply\nnorth,1,2,4\nsouth,3,9,9\ndemand,5,3,\n")
    result = badmm.io.read_tables(tmp_path / "sheet.csv", split=True).solve()
    assert result.objective == pytest.approx(1 * 1 + 2 * 3 + 3 * 4)
    assert result.x.loc["a", "south"] == pytest.approx(0.8)


def test_gap_text(tmp_path):
    (tmp_path / "gap").write_text("2 2  1 2 3 9  1 1 1 1  1 1")
    assert badmm.io.read_gap(tmp_path / "gap").solve().integer.objective == 5
    assert badmm.io.read_gap(tmp_path / "gap", sense="maximize").solve().integer.objective == 10


def test_every_stored_output_folder_opens():
    folders = [file.parent for file in (ROOT / "tests/formats").rglob("result.json")]
    assert folders
    for folder in folders:
        result = badmm.io.read_output(folder)
        assert result.status in str(result)
        assert not result.feasible or len(result.pairs())


def test_bad_files_are_named(tmp_path):
    with pytest.raises(ValueError, match=r"absent\.json"):
        badmm.io.read_problem(tmp_path / "absent.json")
    (tmp_path / "result.json").write_text('{"format": 1}')
    with pytest.raises(ValueError, match=r"result\.json cannot be used: 'files' is missing"):
        badmm.io.read_output(tmp_path)
    with pytest.raises((OSError, ValueError), match=r"result\.json"):
        badmm.io.write_output(tmp_path / "result.json/out", badmm.solve(COST))
