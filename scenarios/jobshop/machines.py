"""The names of a shop's machines: single ones, groups, and lists in one cell."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace

from scenarios.jobshop.routes import step_cells
from scenarios.scenario import Scenario

SEPARATOR = re.compile(r"\s*[,;|]\s*")
ANY = "*"


def parts_of(cell: str) -> list[str]:
    """The names in a cell, if it is a list."""
    return list(dict.fromkeys(filter(None, SEPARATOR.split(cell))))


def is_list(cell: str, is_known: Callable[[str], bool]) -> bool:
    """`M1, M2` is a list, and `Press, 200 t` one name: no part of it is known, or alike."""
    parts = parts_of(cell)
    stems = {re.sub(r"\d+|\b\w$", "", part) for part in parts}
    return len(parts) > 1 and (any(map(is_known, parts)) or len(stems) == 1)


def with_machines(scenario: Scenario, names: Iterable[str]) -> Scenario:
    """The scenario in which each of these names is one machine, even if it looks like a list.

    A stored plan may have been made when a cell such as `M1, M2` was read as one name.
    """
    table = scenario.tables["machines"]
    listed = {row["machine"] for row in table.rows}
    unlisted = (name for name in dict.fromkeys(names) if name and name not in listed)
    odd = filter(SEPARATOR.search, unlisted)
    rows = [*table.rows, *({"machine": name, "group": None, "capacity": 1} for name in odd)]
    return replace(scenario, tables=scenario.tables | {"machines": replace(table, rows=rows)})


class MachineNames:
    """Says which machines a cell stands for."""

    def __init__(self, scenario: Scenario) -> None:
        listed = scenario.rows("machines")
        self.capacities: dict[str, int] = {row["machine"]: row["capacity"] for row in listed}
        self.groups: dict[str, list[str]] = defaultdict(list)
        for row in listed:
            for group in parts_of(row["group"] or ""):
                self.groups[group].append(row["machine"])
        cells = step_cells(scenario, "machine")
        # A plan names one machine in each row, so its names are never lists.
        planned = (r["machine"] for table in ("previous", "progress") for r in scenario.rows(table))
        self._whole = {*self.capacities, *planned}
        self._mentions = Counter(part for cell in cells for part in parts_of(cell))
        self._members: dict[str | None, list[str]] = {None: [""]}
        self._whole |= {cell for cell in cells if not is_list(cell, self._is_known)}
        self._whole |= {row["tool"] for row in scenario.rows("tools")}

    def members(self, cell: str | None) -> list[str]:
        """The machines that a cell names. Any other name, such as a tool's, stands for itself.

        An empty cell stands for outside work, whose machine is the empty string.
        """
        if cell is not None and cell not in self._members:
            names = [cell] if cell in self._whole else parts_of(cell) or [cell]
            found = (member for name in names for member in self.groups.get(name, [name]))
            self._members[cell] = list(dict.fromkeys(found))
        return self._members[cell]

    def _is_known(self, name: str) -> bool:
        return name in self._whole or name in self.groups or self._mentions[name] > 1
