"""Outcomes, options, printing and pickling."""

import html
import pickle

import badmm
import numpy as np
import pandas as pd
import pytest
from badmm._options import Observer

RANDOM = np.random.default_rng(0)
COST, SIZE = RANDOM.uniform(1, 2, (2, 3000, 5))
SMALL = pd.DataFrame([[1, 2], [1, 3], [1, 4]], ["a", "<b>", "c\x1b"], ["north", "south"])


def solve(**options):
    return badmm.solve(COST, 860, size=SIZE, **options)


def test_stages_and_the_end_of_the_search_are_kept(tmp_path):
    result = solve(callback=lambda progress: progress.phase != badmm.Phase.round)
    assert result.stages[0].name == "survey"
    assert all(stage.seconds >= 0 and stage.outcome for stage in result.stages)
    assert result.integer.search == badmm.SearchEnd.cut_short
    assert "cut short" in result.summary()
    badmm.io.write_output(tmp_path / "out", result)
    for copy in (pickle.loads(pickle.dumps(result)), badmm.io.read_output(tmp_path / "out")):
        assert (copy.stages, copy.integer.search) == (result.stages, "cut_short")


def test_infeasibility_is_a_result_that_names_the_conflict():
    result = badmm.solve(SMALL, 1)
    assert result.status == badmm.Status.infeasible
    assert result.conflict.multipliers["capacity"].to_dict() == pytest.approx({"north": 1, "south": 1})
    assert result.conflict.shortfall == pytest.approx(1)
    assert "north" in str(result)
    assert not result.feasible
    with pytest.raises(badmm.NoAssignment, match="'north', 'south'"):
        _ = result.owners


def test_an_item_without_an_allowed_owner_is_named():
    assert badmm.solve(SMALL.where(SMALL > 2, np.inf)).conflict.item == "a"


def test_the_nearest_miss_is_never_given_as_the_answer():
    result = badmm.solve(SMALL, 3, size=2)
    assert (result.status, result.integer.status) == ("optimal", "infeasible")
    with pytest.raises(badmm.NoAssignment):
        result.pairs()
    (violation,) = result.integer.violations
    assert (violation.total, violation.limit) == (4, 3)
    assert (result.integer.owners == violation.owner).sum() == 2


def test_it_prints_as_the_summary_and_shows_as_the_report():
    result = badmm.solve(SMALL, 2)
    assert repr(result).startswith("Assigned all 3 items, keeping every limit. The objective is 4.")
    assert "\x1b" not in str(badmm.solve(SMALL.mul([1, 1, 9], axis=0), 1, optional=True))
    assert "&lt;b&gt;" in result.report()
    assert html.escape(result.report()) in result._repr_html_()


def test_a_result_can_be_pickled():
    result = badmm.solve(SMALL, 2, keep_x=True)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.owners.equals(result.owners)
    assert copy.x.equals(result.x)
    assert pickle.loads(pickle.dumps(result.integer)).totals["capacity"].equals(copy.integer.totals["capacity"])
    assert (str(copy), copy.report()) == (str(result), result.report())


def test_a_warm_start_saves_sweeps():
    cold = solve(rounding="none")
    warm = solve(rounding="none", warm_start=pickle.loads(pickle.dumps(cold.prices)))
    assert warm.status == "optimal"
    assert warm.sweeps < cold.sweeps / 2


def test_options_reach_the_engine():
    assert solve(rounding=badmm.Rounding.none).integer is None
    assert solve(rounding="none", max_iterations=1).status == "iteration_limit"
    assert solve(time_limit=0).status == "time_limit"
    assert solve(rounding="none", tolerance=0.01).tolerance == 0.01
    assert solve(rounding="none", method="bregman", max_iterations=1).method == "bregman"
    assert solve(rounding="none", rho=1, beta=1, max_iterations=1).method == "bregman"
    assert solve(rounding="none", threads=1).objective == solve(rounding="none", threads=10**9).objective
    halves = badmm.Problem(50, 2).set_pair_max(0.5)
    solver = badmm.BadmmSolver(badmm.Linear(np.ones((50, 2))), badmm.ExactlyOne())
    draws = [solver.solve(halves, rounding="sample", seed=n) for n in (1, 1, 2)]
    assert draws[0].integer.owners.tolist() == draws[1].integer.owners.tolist() != draws[2].integer.owners.tolist()


def test_the_list_of_pairs_gives_the_same_owners():
    table, listed = (badmm.solve(COST[:50], 20, owners_per_item=2, owner_table=wanted) for wanted in (True, False))
    assert listed.owners.tolist() == table.owners.tolist()
    assert listed.pairs().tolist() == table.pairs().tolist()


def test_the_callback_can_watch_stop_or_raise():
    seen = []
    assert solve(callback=seen.append, rounding="none").status == "optimal"
    assert seen[-1].phase == "solve"
    assert solve(callback=lambda _: False).status == "interrupted"
    with pytest.raises(ZeroDivisionError):
        solve(callback=lambda _: 1 / 0)


def test_the_progress_line_shows_only_on_long_solves_that_ask(capsys, monkeypatch):
    monkeypatch.setattr(Observer, "FIRST_LINE_SECONDS", 1000)
    solve(progress=True, rounding="none")
    monkeypatch.setattr(Observer, "FIRST_LINE_SECONDS", 0)
    solve(rounding="none")
    assert capsys.readouterr() == ("", "")
    solve(progress=True, rounding="none")
    assert capsys.readouterr().err.startswith("\rbadmm: ")
