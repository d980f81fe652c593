"""Measures one solver on one problem, and judges its answer."""

import json
import math
import subprocess
from argparse import Namespace
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import judge
import numpy as np
from formulation import Goal
from kinds import Task
from model import Answer, Model
from peers import PEERS
from process import UNTIMED_SECONDS, Clock, cap_memory, isolated
from results import TOLERANCE, Row

SETTINGS = (TOLERANCE, TOLERANCE / 5, TOLERANCE / 100)  # A solver's own tolerance, tightened after each miss.
REPEATS = 3
REPEAT_BELOW_SECONDS = 0.3
INTEGER_GRACE = 2  # A solver that overruns the time limit of an integer problem by this factor is stopped.


def run_badmm(task: Task, folder: Path, options: Namespace, setting: float, warm: Path | None) -> dict[str, Any]:
    """Leaves the output in the folder's `answer`, and returns what bench/repeat_solve.cpp prints."""
    # Rounding would spend a time limit on its search, so with that task the whole process is capped instead.
    limit = {Task.RELAX: options.ceiling, Task.ROUND: 0, Task.SEARCH: options.integer_seconds}[task]
    runs = 1 if task == Task.SEARCH else REPEATS
    command = [
        options.repeat_solve,
        folder / "problem.json",
        folder / "answer",
        "relax" if task == Task.RELAX else "round",
    ]
    command += [options.threads, setting, limit, runs, REPEAT_BELOW_SECONDS, *([warm] if warm else [])]
    done = subprocess.run(
        [str(word) for word in command],
        capture_output=True,
        text=True,
        check=False,
        timeout=limit + UNTIMED_SECONDS if limit else options.ceiling,
        preexec_fn=partial(cap_memory, options.memory),
    )
    if done.returncode != 0:
        raise subprocess.SubprocessError(f"exit code {done.returncode}: {done.stderr.strip()[:200]}")
    return dict(json.loads(done.stdout))


def read_answer(model: Model, task: Task, out: Path) -> Answer | None:
    if task == Task.RELAX:
        return model.fractional_answer(np.load(out / "x.npy", mmap_mode="r"))
    if not (out / "assignment.npy").exists():
        return None
    owners = np.load(out / "assignment.npy").reshape(model.items, -1)
    return model.whole_answer((owners >= 0).nonzero()[0], owners[owners >= 0])


def verdict(model: Model, task: Task, answer: Answer | None, low: float, high: float) -> dict[str, Any]:
    """The optimum of the relaxation is known to lie in [low, high]."""
    quality = None if answer is None else judge.quality(model, answer)
    if task == Task.SEARCH:
        feasible = quality is not None and quality.violation <= TOLERANCE and math.isfinite(quality.objective)
        return {"outcome": "ok"} | asdict(quality) if quality and feasible else {"outcome": "unassigned"}
    if quality is None:
        return {"outcome": "missed", "note": "no answer"}
    error = quality.error(low, high)
    return {"outcome": "ok" if error <= TOLERANCE else "missed", "error": error} | asdict(quality)


def measure_badmm(model: Model, task: Task, folder: Path, options: Namespace, warm: Path | None) -> dict[str, Any]:
    try:
        for setting in SETTINGS:
            found = run_badmm(task, folder, options, setting, warm)
            result = json.loads((folder / "answer/result.json").read_text())
            bound = judge.lower_bound(model, result)
            found |= verdict(model, task, read_answer(model, task, folder / "answer"), bound, bound)
            found |= {"bound": bound, "setting": setting, "note": f"{result['status']}, {result['sweeps']:.1f} sweeps"}
            if found["outcome"] == "missed" and result["status"] == "time_limit":
                found["outcome"] = "timeout"
            if found["outcome"] != "missed":
                break
        return found
    except subprocess.TimeoutExpired as error:
        return {"outcome": "timeout", "seconds": error.timeout}
    except (subprocess.SubprocessError, FileNotFoundError, ValueError) as error:
        return {"outcome": "failed", "note": str(error)}


def run_peer(name: str, model: Model, ours: Row, goal: Goal, cap: float) -> dict[str, Any]:
    """The optimum lies between badmm's checked bound and its checked answer. A peer may be near any point between."""
    clock = Clock(cap)
    times: list[float] = []
    while not times or (len(times) < REPEATS and times[0] < REPEAT_BELOW_SECONDS and ours.task != Task.SEARCH):
        answer = PEERS[name].solve(model, goal, clock)
        times.append(clock.seconds)
    high = max(ours.bound, ours.objective) if ours.violation <= TOLERANCE else math.inf
    return verdict(model, ours.task, answer, ours.bound, high) | {"seconds": min(times)}


def measure_peer(name: str, model: Model, ours: Row, options: Namespace, seconds: float) -> dict[str, Any]:
    cap = INTEGER_GRACE * seconds if ours.task == Task.SEARCH else seconds
    misses = []
    for setting in SETTINGS:
        goal = Goal(setting, abs(ours.bound) if math.isfinite(ours.bound) else 0, options.threads, seconds)
        found = isolated(partial(run_peer, name, model, ours, goal, cap), cap, options.memory) | {"setting": setting}
        if found["outcome"] != "missed":
            return found
        misses.append(found)
    return min(misses, key=lambda miss: miss.get("error", math.inf))
