"""Writes what was learnt about a shop's steps into the tables `operations` and `routings`.

What the user has stated is kept: a time, a wait, a transfer, or who does the work.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from scenarios.faults import Fault, InputError, suggestion
from scenarios.jobshop.machines import SEPARATOR, MachineNames
from scenarios.jobshop.operation import Key, label_of
from scenarios.jobshop.routes import Keys, operation_rows, step_cells
from scenarios.scenario import Scenario
from scenarios.tables import Row, Table
from twinloop.history.base import Base
from twinloop.history.shop.model import LearntShop
from twinloop.history.shop.people import People
from twinloop.history.shop.routings import usual_routes

STEP_GAP = 10  # steps are numbered in tens, so that a planner can put one in between


def machine_names(scenario: Scenario, booked: Iterable[str]) -> MachineNames:
    """A cell that lists machines is known by their names, so it needs the booked ones too."""
    table = scenario.tables["machines"]
    rows = [{"machine": name, "group": None, "capacity": 1} for name in booked]
    tables = scenario.tables | {"machines": replace(table, rows=[*rows, *table.rows])}
    return MachineNames(replace(scenario, tables=tables))


def has_people(scenario: Scenario | None) -> bool:
    """Whether the user's scenario says itself who does the work."""
    return bool(scenario and (scenario.rows("operators") or step_cells(scenario, "operator")))


def skill_of(machine: str) -> str:
    """The skill of running a machine. A separator in it would make it a list."""
    return f"runs {SEPARATOR.sub(' ', machine)}"


def routes_of(scenario: Scenario, bookings: pd.DataFrame) -> pd.DataFrame:
    """A row for each of the jobs' steps, on one of the machines that can do it.

    A job that has already been booked on one of them is taken to stay there.
    """
    last_machines = dict(zip(bookings["job"], bookings["machine"], strict=True))
    names = machine_names(scenario, bookings["machine"].cat.categories)
    frame = _routes(scenario, operation_rows(scenario), names, last_machines)
    jobs = {row["job"]: row for row in scenario.rows("jobs")}
    listed = [jobs.get(job, {}) for job in frame["job"]]
    quantities = np.array([row.get("quantity") for row in listed], float)
    return frame.assign(part=[row.get("part") or "" for row in listed], quantity=quantities)


def _routes(
    scenario: Scenario, rows: list[Row], names: MachineNames, preferred: dict[str, str]
) -> pd.DataFrame:
    """Outside work is booked on no machine, so it is left out."""
    keys = Keys(scenario, rows)
    machines: dict[Key, list[str]] = defaultdict(list)
    for row in (row for row in rows if row["machine"]):
        machines[keys.of(row)] += names.members(row["machine"])
    steps = [
        (key, key[0], key[1], preferred[key[0]] if preferred.get(key[0]) in own else own[0])
        for key, own in sorted(machines.items())
    ]
    return pd.DataFrame(steps, columns=["key", "job", "step", "machine"])


def open_work(model: LearntShop) -> list[Row]:
    """The operations of the work that seems open, the oldest job's first."""
    begun = model.steps.groupby("job", observed=True)["start"].min()
    order = np.argsort(begun[model.work["job"]].to_numpy(), kind="stable")
    return _numbered(model.work.iloc[order], "job", model.people)


def usual_routings(model: LearntShop) -> list[Row]:
    """A routing for each part that has been made, by which new jobs can be planned and quoted."""
    routes = usual_routes(model.steps, model.work["job"])
    return _numbered(model.for_parts(routes), "part", model.people) if len(routes) else []


def _numbered(work: pd.DataFrame, owner: str, people: People | None) -> list[Row]:
    work = work.assign(step=STEP_GAP * (work.groupby(owner).cumcount() + 1))
    rows = (
        {name: row[name] for name in (owner, "step", "machine", "operation")} | _learnt(row)
        for row in work.to_dict("records")
    )
    return [own for row in rows for own in _staffed(row, people, is_estimate=True)]


def timed_operations(base: Base, model: LearntShop, faults: list[Fault]) -> list[Row]:
    """The scenario's operations with their gaps filled."""
    table = base.scenario.tables["operations"]
    return _timed(base.scenario, table, table.rows, base.untimed, model, model.work, faults)


def timed_routings(base: Base, model: LearntShop, faults: list[Fault]) -> list[Row]:
    """The scenario's routings with their gaps filled, as for a job that has not begun."""
    scenario, table = base.scenario, base.scenario.tables["routings"]
    rows = [row | {"job": row["part"]} for row in table.rows]
    routes = _routes(scenario, rows, machine_names(scenario, model.pasts), {})
    work = model.for_parts(routes.assign(part=routes["job"])) if len(routes) else model.work
    timed = _timed(scenario, table, rows, base.untimed_routings, model, work, faults)
    return [{name: row[name] for name in table.spec.names} for row in timed]


def _timed(
    scenario: Scenario,
    table: Table,
    given: list[Row],
    untimed: frozenset[int],
    model: LearntShop,
    work: pd.DataFrame,
    faults: list[Fault],
) -> list[Row]:
    """A group's machines get a row each, where their times or their people are learnt."""
    if outside := [index for index in sorted(untimed) if not given[index]["machine"]]:
        message = "Outside work is booked on no machine, so its time cannot be estimated."
        raise InputError(
            [table.fault(index, "duration", message, "Fill it in.") for index in outside]
        )
    names, key_of = machine_names(scenario, model.pasts), Keys(scenario, given).of
    people = None if has_people(scenario) else model.people
    own_rows = {(key_of(row), row["machine"]) for row in given}
    ways = []  # a row's index, the cell that it gets, and the machine that is estimated for it
    for index, row in enumerate(given):
        members = names.members(row["machine"])
        if index in untimed or (people and not people.crews.keys().isdisjoint(members)):
            free = (m for m in members if m == row["machine"] or (key_of(row), m) not in own_rows)
            ways += [(index, machine, machine) for machine in free]
        else:
            ways.append((index, row["machine"], members[0]))
    places = {key: at for at, key in enumerate(work["key"])}
    inside = [(places[key_of(given[index])], machine) for index, _, machine in ways if machine]
    steps = work.iloc[[at for at, _ in inside]]
    estimates = iter(model.on_machines(steps, [m for _, m in inside]).to_dict("records"))
    stated_waits = _stated_waits(given)
    rows: list[Row] = []
    unknown: dict[str, int] = {}  # the first row of each machine that has no bookings
    for index, cell, machine in ways:
        row = given[index] | {"machine": cell}
        if machine:
            if machine not in model.pasts:
                unknown.setdefault(machine, index)
            learnt = _learnt(next(estimates))
            if index in untimed:
                row |= {"duration": None, "per_piece": None}
            else:
                del learnt["duration"], learnt["per_piece"]
            if label_of(key_of(row)):
                del learnt["transfer"]  # steps that are parallel overlap without any batches
            wait = (learnt["wait"] or 0.0) - stated_waits[row["job"], row["step"]]
            learnt["wait"] = rounded(max(0.0, wait))
            row |= {name: value for name, value in learnt.items() if row[name] is None}
        rows += _staffed(row, people, index in untimed)
    for machine, index in unknown.items():
        message = f"{machine} has no bookings, so it is taken to be like the shop as a whole."
        mend = suggestion(machine, model.pasts)
        faults.append(table.fault(index, "machine", message, mend, warning=True))
    return rows


def _stated_waits(rows: list[Row]) -> dict[tuple[str, int], float]:
    """By step, the lag and the outside work since the machine before.

    They are part of the wait that the bookings show, and must not count twice.
    """
    steps = {(row["job"], row["step"]): row for row in rows}
    found, job, minutes = {}, None, 0.0
    for key, row in sorted(steps.items()):
        found[key] = minutes = minutes if key[0] == job else 0.0
        job, minutes = key[0], 0.0 if row["machine"] else minutes + (row["duration"] or 0.0)
        minutes += row["lag"] or 0.0
    return found


def _staffed(row: Row, people: People | None, is_estimate: bool) -> Iterator[Row]:
    """The row with its machine's skill, and an alternative for each who has times of their own."""
    machine = row["machine"]
    if not (people and machine in people.crews):
        yield row
        return
    paces = people.paces.get(machine, {}) if is_estimate else {}
    for person, pace in sorted((paces or {"": 1.0}).items()):
        times = {"duration": row["duration"], "per_piece": row["per_piece"]}
        if pace != 1:
            times = {name: time and round(pace * time, 5) for name, time in times.items()}
        yield row | times | {"operator": person or skill_of(machine)}


def _learnt(step: Any) -> Row:
    return {
        "duration": max(round(step["duration"], 1), 0.1),
        "per_piece": rounded(step["per_piece"], 5),
        "wait": rounded(step["wait"], 0),
        "transfer": rounded(step["transfer"], 0),
    }


def rounded(value: float, places: int = 1) -> float | None:
    """None for 0 and for a missing value, which leaves the cell empty."""
    return None if np.isnan(value) else round(value, places) or None
