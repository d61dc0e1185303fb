"""Checks that the names in a job shop's tables refer to something."""

from collections.abc import Iterable, Iterator

from scenarios.faults import Fault, closest, quoted, suggestion
from scenarios.jobshop.machines import ANY, parts_of
from scenarios.jobshop.problem import ShopProblem
from scenarios.scenario import Scenario
from scenarios.tables import Table
from scenarios.wording import listing

# How alike two families must be for one to be taken for a slip of the other.
MIN_LIKENESS = 0.75


def reference_faults(scenario: Scenario, problem: ShopProblem) -> Iterator[Fault]:
    """Names that nothing else has, and cells that may hold several."""
    yield from _machines(scenario, problem)
    yield from _resources(scenario, problem)
    yield from _families(scenario)
    yield from _tools(scenario)


def _firsts(table: Table, column: str) -> Iterable[tuple[str, int]]:
    """Each name in a column, with the index of its first row."""
    firsts: dict[str, int] = {}
    for index, row in enumerate(table.rows):
        if row[column]:
            firsts.setdefault(row[column], index)
    return firsts.items()


def _machines(scenario: Scenario, problem: ShopProblem) -> Iterator[Fault]:
    operations, machines = scenario.tables["operations"], scenario.tables["machines"]
    names, used = problem.names, set(problem.machines)
    listed = [*names.capacities, *names.groups]
    unused = [name for name in names.capacities if name not in used]
    for cell, index in _firsts(operations, "machine"):
        members = names.members(cell)
        if members == [cell] and len(parts_of(cell)) > 1 and cell not in names.capacities:
            message = f"{quoted(cell)} is read as the name of one machine."
            mend = "If it is a list of machines, give each of them a row in the table machines."
            yield operations.fault(index, "machine", message, mend, warning=True)
        # The table need not list every machine, so only a near miss is suspect.
        for name in (name for name in members if name not in names.capacities):
            if likely := closest(name, [*unused, *names.groups], MIN_LIKENESS + 0.1):
                message = f"{name} is not in machines, so it is a machine of its own."
                yield operations.fault(
                    index, "machine", message, suggestion(likely, listed), warning=True
                )
    for index, row in enumerate(machines.rows):
        name = row["machine"]
        if name in names.groups and names.groups[name] != [name]:
            message = f"{quoted(name)} is both a machine and a group."
            yield machines.fault(index, "machine", message, "Rename one of them.")
        elif name in unused:
            mend = suggestion(name, problem.machines) if closest(name, problem.machines) else ""
            if row["capacity"] > 1 and mend and not used <= set(names.capacities):
                message = f"No operation runs on {name}, so its capacity is not used."
                yield machines.fault(index, "machine", message, mend, warning=True)


def _resources(scenario: Scenario, problem: ShopProblem) -> Iterator[Fault]:
    """A plant's shifts may cover people and idle machines, so there a stranger is no error."""
    machines = dict.fromkeys([*problem.machines, *problem.names.capacities, *problem.names.groups])
    resources = machines | dict.fromkeys(problem.copies)
    for name, column, known, tables in (
        ("setups", "machine", machines, "operations"),
        ("downtime", "resource", resources, "operations or tools"),
        ("shifts", "resource", resources, "operations or tools"),
    ):
        table = scenario.tables[name]
        for cell, index in _firsts(table, column):
            for member in problem.names.members(cell):
                if member in known or (name, member) == ("setups", ANY):
                    continue
                message, mend = f"{quoted(member)} is not in {tables}.", suggestion(member, known)
                if name == "shifts":
                    message += " Its shifts are ignored."
                yield table.fault(
                    index, column, message, mend or "Add it there.", warning=name == "shifts"
                )


def _families(scenario: Scenario) -> Iterator[Fault]:
    """A plant's matrix covers families that are not made today; one that meets none is a slip."""
    setups, operations = scenario.tables["setups"], scenario.tables["operations"]
    if not setups.rows:
        return
    made = dict(_firsts(operations, "family"))
    if not any(row["to"] in made or (row["to"] == ANY and made) for row in setups.rows):
        message = "No operation has any of these families, so no setup applies."
        yield setups.fault(0, "to", message, "Fill in the operations' family.", warning=True)
        return
    named = dict.fromkeys(row[side] for row in setups.rows for side in ("from", "to") if row[side])
    spare = [family for family in named if family not in made and family != ANY]
    for family, index in made.items():
        likely = None if family in named else closest(family, spare, MIN_LIKENESS)
        if family not in named and (likely or ANY not in named):
            message = f"No row of setups names the family {quoted(family)}"
            message += "." if ANY in named else ", so it needs no changeover."
            mend = f"Did you mean {quoted(likely)}?" if likely else ""
            yield operations.fault(index, "family", message, mend, warning=True)
    for side in ("from", "to"):
        for cell, index in _firsts(setups, side):
            if cell not in made and len(parts := parts_of(cell)) > 1 and made.keys() & parts:
                message = f"{quoted(cell)} is read as one family, which no operation has."
                yield setups.fault(index, side, message, "Give each its own row.", warning=True)


def _tools(scenario: Scenario) -> Iterator[Fault]:
    """A tool that is not listed has one copy, so a mistyped name would pass unseen."""
    operations, tools = scenario.tables["operations"], scenario.tables["tools"]
    listed, used = dict(_firsts(tools, "tool")), dict(_firsts(operations, "tool"))
    for tool, index in used.items():
        if tool in listed:
            continue
        if len(parts := parts_of(tool)) > 1:
            message = f"{quoted(tool)} is read as one tool, so it does not hold {listing(parts)}."
            mend = "An operation can hold only one tool: name the scarcest."
            yield operations.fault(index, "tool", message, mend, warning=True)
        elif listed:
            message = f"{tool} is not among the tools, so it has one copy."
            yield operations.fault(index, "tool", message, suggestion(tool, listed), warning=True)
    if listed and not used:
        message = "No operation holds any of these tools."
        yield tools.fault(0, "tool", message, "Fill in the operations' tool.", warning=True)
