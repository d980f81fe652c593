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
from formulation import Program
from model import Array, Model
from peers import PEERS, Goal
from process import UNTIMED_SECONDS, Clock, cap_memory, isolated
from results import TOLERANCE, Row

SETTINGS = (TOLERANCE, TOLERANCE / 5, TOLERANCE / 100)  # A solver's own tolerance, tightened after each miss.
REPEATS = 3
REPEAT_BELOW_SECONDS = 0.3
INTEGER_GRACE = 2  # A solver that overruns the time limit of an integer problem by this factor is stopped.


def run_badmm(command: list[Any], folder: Path, options: Namespace) -> dict[str, Any]:
    """Runs a command that writes its output to the folder's `answer`."""
    done = subprocess.run(
        [str(word) for word in command],
        capture_output=True,
        text=True,
        check=False,
        timeout=max(options.ceiling, options.integer_seconds) + UNTIMED_SECONDS,
        preexec_fn=partial(cap_memory, options.memory),
    )
    if done.returncode not in (0, 4):
        raise subprocess.SubprocessError(f"exit code {done.returncode}: {done.stderr.strip()[:200]}")
    return dict(json.loads((folder / "answer/result.json").read_text()))


def badmm_relaxed(model: Model, folder: Path, options: Namespace, setting: float) -> dict[str, Any]:
    program = options.badmm.parent / "bench/repeat_solve"
    settings = [options.threads, setting, options.ceiling, REPEATS, REPEAT_BELOW_SECONDS]
    result = run_badmm([program, folder / "problem.json", folder / "answer", *settings], folder, options)
    quality = judge.quality(model, np.load(folder / "answer/x.npy", mmap_mode="r"))
    bound = judge.lower_bound(model, result)
    error = quality.error(bound, bound)
    outcome = "ok" if error <= TOLERANCE else "timeout" if result["status"] == "time_limit" else "missed"
    found = {
        "outcome": outcome,
        "seconds": result["seconds"]["solve"],
        "error": error,
        "bound": bound,
        "setting": setting,
    }
    return found | asdict(quality) | {"note": f"{result['status']}, {result['sweeps']:.1f} sweeps"}


def judge_whole(model: Model, x: Array | None, seconds: float) -> dict[str, Any]:
    quality = None if x is None else judge.quality(model, x)
    if quality is None or not quality.violation <= TOLERANCE:
        return {"outcome": "unassigned", "seconds": seconds}
    return {"outcome": "ok", "seconds": seconds} | asdict(quality)


def badmm_whole(model: Model, folder: Path, options: Namespace) -> dict[str, Any]:
    flags = ["--out", folder / "answer", "--threads", options.threads, "--time-limit", options.integer_seconds]
    result = run_badmm([options.badmm, "solve", folder / "problem.json", "--quiet", *flags], folder, options)
    x = None
    if "assignment.npy" in result["files"]:
        x = np.load(folder / "answer/assignment.npy")[:, None] == np.arange(model.owners)
    seconds = result["seconds"]["solve"] + result["seconds"]["round"]
    return judge_whole(model, x, seconds) | {"bound": judge.lower_bound(model, result)}


def measure_badmm(model: Model, folder: Path, options: Namespace, whole: bool) -> dict[str, Any]:
    try:
        if whole:
            return badmm_whole(model, folder, options)
        for setting in SETTINGS:
            found = badmm_relaxed(model, folder, options, setting)
            if found["outcome"] != "missed":
                break
        return found
    except (subprocess.SubprocessError, FileNotFoundError) as error:
        return {"outcome": "failed", "note": str(error)}


def peer_relaxed(name: str, model: Model, ours: Row, setting: float, threads: int, cap: float) -> dict[str, Any]:
    """The optimum lies between badmm's checked bound and its checked answer. A peer may be near any point between."""
    program = Program(model)
    size = abs(ours.bound) if math.isfinite(ours.bound) else 0
    goal = Goal(setting, setting * max(size * program.scale, 1), threads, cap)
    clock = Clock(cap)
    times: list[float] = []
    while not times or (len(times) < REPEATS and times[0] < REPEAT_BELOW_SECONDS):
        solution = PEERS[name].solve(program, goal, clock)
        times.append(clock.seconds)
    if solution is None:
        return {"outcome": "missed", "seconds": min(times), "note": "no answer"}
    quality = judge.quality(model, program.fractions(solution))
    error = quality.error(ours.bound, max(ours.bound, ours.objective) if ours.violation <= TOLERANCE else math.inf)
    return {"outcome": "ok" if error <= TOLERANCE else "missed", "seconds": min(times), "error": error} | asdict(
        quality
    )


def peer_whole(name: str, model: Model, threads: int, seconds: float) -> dict[str, Any]:
    clock = Clock(INTEGER_GRACE * seconds)
    x = PEERS[name].solve(Program(model), Goal(TOLERANCE, 0, threads, seconds), clock)
    return judge_whole(model, x, clock.seconds)


def measure_peer(name: str, model: Model, ours: Row, options: Namespace, cap: float) -> dict[str, Any]:
    if ours.whole:
        return isolated(partial(peer_whole, name, model, options.threads, cap), INTEGER_GRACE * cap, options.memory)
    misses = []
    for setting in SETTINGS:
        work = partial(peer_relaxed, name, model, ours, setting, options.threads, cap)
        found = isolated(work, cap, options.memory) | {"setting": setting}
        if found["outcome"] != "missed":
            return found
        misses.append(found)
    return min(misses, key=lambda miss: miss.get("error", math.inf))
