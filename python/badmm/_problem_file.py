"""Writes a model as a problem file, with its arrays beside it."""

import csv
import io
import json
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from ._enums import Metric
from ._pairs import Pairs
from ._records import ITEM, OWNER, PAIR, Array, Computed, Constraint, Model, Objective, Source

_KEYS = {ITEM: "items", OWNER: "owners", PAIR: "pairs"}


class ProblemWriter:
    def __init__(self, path: Path, model: Model, pairs: Pairs) -> None:
        self._path = path
        self._model = model
        self._pairs = pairs
        self._files: dict[str, Array | str] = {}
        self._counted: set[str] = set()  # Of "items" and "owners", those whose number follows from an array.

    def write(self) -> None:
        """All files are complete before any takes its name, so the problem may have been read from this very place."""
        self._files[self._path.name] = json.dumps(self._problem(), indent=2, allow_nan=False) + "\n"
        self._path.parent.mkdir(parents=True, exist_ok=True)
        drafts = {name: self._path.with_name(f".{name}.{os.getpid()}.partial") for name in self._files}
        try:
            for name, content in self._files.items():
                with drafts[name].open("wb") as file:
                    if isinstance(content, str):
                        file.write(content.encode())
                    else:
                        np.save(file, content)
            for name, draft in drafts.items():
                draft.replace(self._path.with_name(name))
        finally:
            for draft in drafts.values():
                draft.unlink(missing_ok=True)

    def _problem(self) -> dict[str, Any]:
        model = self._model
        problem: dict[str, Any] = {
            "format": 1,
            "sense": "maximize" if model.objective.maximize else "minimize",
            "objective": self._objective(model.objective),
            "each_item": {
                key: self._value(source, f"each-{key}")
                for key, source in zip(("min", "max", "penalty"), model.each_item, strict=True)
                if (key, source) != ("penalty", math.inf)
            },
            "constraints": [self._constraint(one, f"constraint{n}") for n, one in enumerate(model.constraints)],
        }
        if model.pair_max != 1.0:
            problem["pair_max"] = self._value(model.pair_max, "pair-max")
        _, owners, starts, indices = model.pattern
        if starts is not None and indices is not None:
            eligible = {"indptr": self._array(starts, "indptr"), "indices": self._array(indices, "indices")}
            problem["eligible"] = {**eligible, "owners": owners}
            self._counted |= {"items", "owners"}
        for key, axis in (("items", self._pairs.items), ("owners", self._pairs.owners)):
            if axis.labels is not None or key not in self._counted:
                ids = range(axis.size) if axis.labels is None else axis.labels.tolist()
                problem.setdefault("tables", {})[key] = {"file": self._table(ids, key), "id": "id"}
        return problem

    def _objective(self, objective: Objective) -> dict[str, Any]:
        entry: dict[str, Any] = {"type": objective.type}
        if objective.type == "linear" or objective.coefficients != 0.0:
            entry["coefficients"] = self._value(objective.coefficients, "coefficients")
        if objective.curvature != 0.0:
            entry["curvature"] = self._value(objective.curvature, "curvature")
        if objective.type != "linear":
            key = "supply" if objective.type == "psi" else "offset"
            entry["weights"] = self._value(objective.weights, "weights")
            entry[key] = self._by("owners", objective.by_owner, key)
        if objective.target is not None:
            entry["groups"] = self._value(objective.groups, "groups")
            entry["target"] = self._by("owners", objective.target, "target")
        return entry

    def _constraint(self, constraint: Constraint, stem: str) -> dict[str, Any]:
        entry: dict[str, Any] = {"name": constraint.name, "weights": self._value(constraint.weights, f"{stem}-weights")}
        limits = {"min": constraint.min, "max": constraint.max, "penalty": constraint.penalty}
        if constraint.item_groups is not None:
            entry["item_groups"] = self._value(constraint.item_groups, f"{stem}-groups")
        elif constraint.owner_groups is not None:
            entry["owner_groups"] = self._by("owners", constraint.owner_groups, f"{stem}-groups")
        elif constraint.shared:
            entry["over"] = "all_owners"
            limits = {key: float(np.ravel(limit)[0]) for key, limit in limits.items()}
        if "item_groups" in entry or "owner_groups" in entry:
            # Only a limit can tell that the last groups are empty.
            shape = [constraint.group_count] if constraint.shared else [self._pairs.owners.size, constraint.group_count]
            limits["max"] = np.broadcast_to(limits["max"], shape)
        for key, limit in limits.items():
            if key == "max" or not np.all(limit == (-math.inf if key == "min" else math.inf)):
                entry[key] = self._by("groups" if constraint.shared else "owners", limit, f"{stem}-{key}")
        return entry

    def _value(self, source: Source, stem: str) -> Any:
        if isinstance(source, Computed):
            distance: dict[str, Any] = {"metric": list(Metric)[source.metric].value}
            distance |= self._by("items", source.items, "item-points") | self._by(
                "owners", source.owners, "owner-points"
            )
            if source.times != 1.0:
                times = (
                    source.times.array if isinstance(source.times, tuple) else np.full(len(source.items), source.times)
                )
                distance["times"] = self._by("items", times, "times")
            return {"distance": distance}
        return self._by(_KEYS[source.axis], source.array, stem) if isinstance(source, tuple) else _number(source)

    def _by(self, key: str, values: float | Array, stem: str) -> Any:
        if not isinstance(values, np.ndarray):
            return _number(values)
        self._counted |= {"items", "owners"} if key == "pairs" else {key}
        return {key: self._array(values, stem)}

    def _array(self, array: Array, stem: str) -> str:
        name = f"{self._path.stem}-{stem}.npy"
        self._files[name] = array
        return name

    def _table(self, ids: Any, stem: str) -> str:
        text = io.StringIO()
        csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n").writerows([["id"], *([str(id_)] for id_ in ids)])
        name = f"{self._path.stem}-{stem}.csv"
        self._files[name] = text.getvalue()
        return name


def _number(value: float) -> float | str:
    return value if math.isfinite(value) else str(value)
