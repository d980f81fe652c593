"""The labels of one solve, and the engine's messages in their terms."""

import re
from typing import Any, NamedTuple

import numpy as np

from ._axes import Axis, Layout
from ._frames import pandas
from ._pairs import Pairs
from ._records import Array, Names

# A quoted name, which is left as it is; owners in a list; one item or owner; or a position in an array.
_PLACE = re.compile(
    r"'[^']*'"
    r"|(?<=for owners )(?P<owners>\d+(?: \(group \d+\))?(?:, \d+(?: \(group \d+\))?)*)"
    r"|\b(?P<noun>item|owner) (?P<number>\d+)"
    r"|\b(?P<array>\w+)\[(?P<subscript>\d+(?:, \d+)?)\]"
)


class Naming(NamedTuple):
    pairs: Pairs
    layouts: dict[str, Layout]
    objective: Layout
    one_each: bool  # Whether no item can have more than one owner.
    rows_of_file: Array | None = None

    def names(self) -> Names:
        """The labels for the summary, the report and the output folder."""

        def listed(axis: Axis) -> Any:
            return (
                (axis.labels.tolist() if axis.labels is not None else range(axis.size)) if self.pairs.labelled else ()
            )

        groups = {
            name: layout.groups.labels.tolist()
            for name, layout in self.layouts.items()
            if layout.groups is not None and layout.groups.labels is not None
        }
        return Names(listed(self.pairs.items), listed(self.pairs.owners), groups, self.rows_of_file)

    def by_constraint(self, flat: dict[str, Array]) -> dict[str, Any]:
        return {name: self.layouts.get(name, Layout(None)).shaped(values) for name, values in flat.items()}

    def owners(self, table: Array) -> Any:
        """From the engine's table, which has a row for each item, padded with -1."""
        if table.shape[1] == 0:
            table = np.full((len(table), 1), -1, np.int32)
        if not self.pairs.labelled:
            return (table[:, 0] if self.one_each else table).copy()
        index = self.pairs.items.index_or_range()
        columns = [self.pairs.owners.take(column) for column in table.T]
        if self.one_each:
            return pandas().Series(columns[0], index, name="owner")
        return pandas().DataFrame(dict(enumerate(columns)), index)

    def relabelled(self, message: str) -> str:
        """A message of the engine, with labels in place of positions."""
        items, owners = self.pairs.items, self.pairs.owners

        def replacement(found: re.Match[str]) -> str:
            if found["owners"]:
                return re.sub(r"(^|, )(\d+)", lambda one: one[1] + owners.text(int(one[2])), found["owners"])
            if found["noun"]:
                return f"{found['noun']} {(items if found['noun'] == 'item' else owners).text(int(found['number']))}"
            axes = self._axes_of(found["array"], message) if found["array"] else []
            if not axes:
                return found[0]
            places = [axis.text(int(n)) for axis, n in zip(axes, found["subscript"].split(", "), strict=False)]
            return f"{found['array']}[{', '.join(places)}]"

        return _PLACE.sub(replacement, message)

    def _axes_of(self, array: str, message: str) -> list[Axis]:
        if array in ("groups", "item_groups") or message.startswith("each item:"):
            return [self.pairs.items]
        if array == "owner_groups":
            return [self.pairs.owners]
        layouts = {f"constraint '{name}':": layout for name, layout in self.layouts.items()}
        layouts["objective:"] = self.objective
        return next((layout.axes for start, layout in layouts.items() if message.startswith(start)), [])
