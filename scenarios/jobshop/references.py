"""Checks that the names in a job shop's tables refer to something."""

import re
from collections.abc import Iterable, Iterator

from scenarios.faults import Fault, closest, note, quoted, suggestion
from scenarios.jobshop.machines import ANY, parts_of
from scenarios.jobshop.problem import ShopProblem
from scenarios.jobshop.routes import STEP_TABLES
from scenarios.scenario import Scenario
from scenarios.tables import Table
from scenarios.wording import listing

# How alike two families must be for one to be taken for a slip of the other.
MIN_LIKENESS = 0.75
SKILL_HEADER = re.compile("skill|class|qualif", re.IGNORECASE)
OUTSIDE_NAME = re.compile(r"outside|external|extern|outsourced?|sub-?con(tract(ed|or)?)?", re.I)
CREW = re.compile(r"\w\s*[+&]\s*[^\W\d]|\sand\s")
ANYBODY = {"any", "anyone", "anybody", "all"}


def reference_faults(scenario: Scenario, problem: ShopProblem) -> Iterator[Fault]:
    """Names that nothing else has, and cells that may hold several."""
    yield from _machines(scenario, problem)
    yield from _resources(scenario, problem)
    yield from _families(scenario)
    yield from _tools(scenario, problem)
    yield from _people(scenario, problem)


def _firsts(table: Table, column: str) -> Iterable[tuple[str, int]]:
    """Each name in a column, with the index of its first row."""
    firsts: dict[str, int] = {}
    for index, row in enumerate(table.rows):
        if row[column]:
            firsts.setdefault(row[column], index)
    return firsts.items()


def _in_steps(scenario: Scenario, column: str) -> dict[str, tuple[Table, int]]:
    """Each name in a column of `operations` and `routings`, with its first row."""
    firsts: dict[str, tuple[Table, int]] = {}
    for table in map(scenario.tables.__getitem__, STEP_TABLES):
        for name, index in _firsts(table, column):
            firsts.setdefault(name, (table, index))
    return firsts


def _machines(scenario: Scenario, problem: ShopProblem) -> Iterator[Fault]:
    machines = scenario.tables["machines"]
    names, used = problem.names, set(problem.machines)
    listed = [*names.capacities, *names.groups]
    unused = [name for name in names.capacities if name not in used]
    for cell, (operations, index) in _in_steps(scenario, "machine").items():
        members = names.members(cell)
        if members == [cell] and len(parts_of(cell)) > 1 and cell not in names.capacities:
            message = f"{quoted(cell)} is read as the name of one machine."
            mend = "If it is a list of machines, give each of them a row in the table machines."
            yield operations.fault(index, "machine", message, mend, warning=True)
        if members == [cell] and cell not in names.capacities and OUTSIDE_NAME.fullmatch(cell):
            message = f"{quoted(cell)} is read as one machine, which does one job at a time."
            mend = (
                "For outside work, leave the cell empty. If it is a machine, list it in machines."
            )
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
    names = problem.names
    used = (name for cell in _in_steps(scenario, "machine") for name in names.members(cell))
    machines = dict.fromkeys([*used, *names.capacities, *names.groups])
    resources = machines | dict.fromkeys([*problem.copies, *problem.people, *problem.skills])
    where = "operations, tools or operators" if problem.people else "operations or tools"
    for name, column, known, tables in (
        ("setups", "machine", machines, "operations"),
        ("downtime", "resource", resources, where),
        ("shifts", "resource", resources, where),
    ):
        table = scenario.tables[name]
        for cell, index in _firsts(table, column):
            for member in [cell] if cell in problem.staff.listed else names.members(cell):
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
    setups = scenario.tables["setups"]
    if not setups.rows:
        return
    made = _in_steps(scenario, "family")
    if not any(row["to"] in made or (row["to"] == ANY and made) for row in setups.rows):
        message = "No operation has any of these families, so no setup applies."
        yield setups.fault(0, "to", message, "Fill in the operations' family.", warning=True)
        return
    named = dict.fromkeys(row[side] for row in setups.rows for side in ("from", "to") if row[side])
    spare = [family for family in named if family not in made and family != ANY]
    for family, (operations, index) in made.items():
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


def _tools(scenario: Scenario, problem: ShopProblem) -> Iterator[Fault]:
    """A tool that is not listed has one copy, so a mistyped name would pass unseen."""
    tools, used = scenario.tables["tools"], _in_steps(scenario, "tool")
    listed = dict(_firsts(tools, "tool"))
    seen = set(listed)
    for cell, (table, index) in used.items():
        held = problem.tool_lists[cell]
        if len(held) > 1 and not listed and seen.isdisjoint(held):
            place = table.fault(index, "tool", "")
            message = f"{quoted(cell)} is read as the tools {listing(held)}, which are all held."
            yield note(place.file, message, place.row, place.column)
        for tool in held if listed else ():
            if tool not in seen:
                message = f"{tool} is not among the tools, so it has one copy."
                yield table.fault(index, "tool", message, suggestion(tool, listed), warning=True)
        seen.update(held)
    if listed and not used:
        message = "No operation holds any of these tools."
        yield tools.fault(0, "tool", message, "Fill in the operations' tool.", warning=True)


def _people(scenario: Scenario, problem: ShopProblem) -> Iterator[Fault]:
    """With the table `operators`, a name that it lacks would be a person who does not exist."""
    operators, staff = scenario.tables["operators"], problem.staff
    known, used = dict.fromkeys([*staff.listed, *staff.skills]), _in_steps(scenario, "operator")
    for person, index in _firsts(operators, "operator"):
        if staff.skills.get(person, (person,)) != (person,):
            message = f"{quoted(person)} is both a person and a skill."
            yield operators.fault(index, "operator", message, "Rename one of them.")
    for cell, (table, index) in used.items():
        names = staff.names_in(cell)
        for name in (name for name in names if known and name not in known):
            message = f"{quoted(name)} is neither a person nor a skill in operators."
            yield table.fault(
                index, "operator", message, suggestion(name, known) or "Add it there."
            )
        if not known and len(names) < len(parts_of(cell)):
            message = f"{quoted(cell)} is read as the name of one person."
            mend = "If it is a list of people, give each of them a row in the table operators."
            yield table.fault(index, "operator", message, mend, warning=True)
        elif not known and (CREW.search(cell) or cell.casefold() in ANYBODY):
            message = f"{quoted(cell)} is read as the name of one person."
            mend = "An operation holds one person. For a choice of people, give them a skill in "
            yield table.fault(index, "operator", message, f"{mend}operators.", warning=True)
    for table, index in list(used.values())[:1]:
        if not known and SKILL_HEADER.search(table.headers.get("operator", "")):
            message = "There is no table operators, so each skill is taken to be one person."
            yield table.fault(index, "operator", message, "Add that table.", warning=True)
    if known and not used:
        message = "No operation needs any of these people."
        yield operators.fault(
            0, "operator", message, "Fill in the operations' operator.", warning=True
        )
    yield from _namesakes(scenario, problem)
    yield from _shifts_by_skill(scenario, problem)


def _shifts_by_skill(scenario: Scenario, problem: ShopProblem) -> Iterator[Fault]:
    """Rows add up, which makes a long day for somebody with two skills that have other hours."""
    shifts, people = scenario.tables["shifts"], set(problem.people)
    cells: dict[str, str] = {}  # by person, the first cell that gives them hours
    for cell, index in _firsts(shifts, "resource") if problem.skills else ():
        for person in filter(people.__contains__, problem.resources(cell)):
            first = cells.setdefault(person, cell)
            if first != cell and problem.skills.keys() & {first, cell}:
                message = (
                    f"{person} has shifts as {quoted(first)} and as {quoted(cell)}, and works both."
                )
                mend = "If that is wrong, give the shifts by person."
                yield shifts.fault(index, "resource", message, mend, warning=True)


def _namesakes(scenario: Scenario, problem: ShopProblem) -> Iterator[Fault]:
    """A work centre and a skill often share a name, which only matters where it is given hours."""
    people = set(problem.people)
    shared = problem.equipment & {*people, *problem.skills}
    for table in (scenario.tables["shifts"], scenario.tables["downtime"]) if shared else ():
        for cell, index in _firsts(table, "resource"):
            for name in filter(shared.__contains__, dict.fromkeys([cell, *parts_of(cell)])):
                if name in people:
                    message = f"{quoted(name)} is both a person and a machine, group or tool."
                    yield table.fault(index, "resource", message, "Rename one of them.")
                else:
                    message = f"{quoted(name)} is a skill too, but the row is not read for people."
                    mend = "To give them these hours, name them, or rename the skill."
                    yield table.fault(index, "resource", message, mend, warning=True)
