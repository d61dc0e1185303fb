"""Writes what was learnt about a job shop into a scenario's tables.

What the user has stated is kept: a time, a wait, a transfer, a capacity, or the shifts.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from scenarios.calendar import DAY, WEEK
from scenarios.clock import clock_text
from scenarios.faults import Fault, suggestion
from scenarios.jobshop.machines import MachineNames
from scenarios.scenario import Scenario
from scenarios.tables import Row
from scenarios.windows import Window
from scenarios.wording import listing
from twinloop.history.base import Base
from twinloop.history.fitted import ActivityFit, Fitted
from twinloop.history.shop.hours import ALWAYS
from twinloop.history.shop.model import LearntShop

PROCESSING, WAITING = "processing", "waiting"
DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
STEP_GAP = 10  # steps are numbered in tens, so that a planner can put one in between


def key_of(row: Row) -> tuple[str, int]:
    """A row's job and step."""
    return row["job"], row["step"]


def spelt_as(scenario: Scenario, frame: pd.DataFrame, faults: list[Fault]) -> pd.DataFrame:
    """The bookings with the scenario's spelling of names that differ from its own only in case."""
    for column, table in (("job", "operations"), ("machine", "operations"), ("part", "jobs")):
        booked, own = frame[column].cat.categories, {row[column] for row in scenario.rows(table)}
        free = {name.casefold(): name for name in own.difference(booked) if name}
        new = {n: free.pop(n.casefold()) for n in booked if n not in own and n.casefold() in free}
        if new and not scenario.reading.exact_names:
            frame = frame.assign(**{column: frame[column].cat.rename_categories(new)})
            pairs = listing(f"{theirs} is taken for {ours}" for theirs, ours in new.items())
            message = f"In the bookings, {pairs}."
            faults.append(Fault(scenario.name, message, warning=True, note=True))
    return frame


def _names(scenario: Scenario, booked: Iterable[str]) -> MachineNames:
    """A cell that lists machines is known by their names, so it needs the booked ones too."""
    table = scenario.tables["machines"]
    rows = [{"machine": name, "group": None, "capacity": 1} for name in booked]
    tables = scenario.tables | {"machines": replace(table, rows=[*rows, *table.rows])}
    return MachineNames(replace(scenario, tables=tables))


def routes_of(base: Base, bookings: pd.DataFrame) -> pd.DataFrame:
    """A row for each of the scenario's steps, on one of the machines that can do it.

    A job that has already been booked on one of them is taken to stay there.
    """
    scenario, names = base.scenario, _names(base.scenario, bookings["machine"].cat.categories)
    last_machines = dict(zip(bookings["job"], bookings["machine"], strict=True))
    machines: dict[tuple[str, int], list[str]] = defaultdict(list)
    for row in scenario.rows("operations"):
        machines[key_of(row)] += names.members(row["machine"])
    jobs = {row["job"]: row for row in scenario.rows("jobs")}
    rows = []
    for (job, step), own in sorted(machines.items()):
        machine = last_machines[job] if last_machines.get(job) in own else own[0]
        listed = jobs.get(job, {})
        rows.append((job, step, machine, listed.get("part") or "", listed.get("quantity")))
    frame = pd.DataFrame(rows, columns=["job", "step", "machine", "part", "quantity"])
    return frame.astype({"quantity": float})


def open_work(model: LearntShop) -> list[Row]:
    """The operations of the work that seems open, the oldest job's first."""
    work = model.work.assign(step=STEP_GAP * (model.work.groupby("job").cumcount() + 1))
    begun = model.steps.groupby("job", observed=True)["start"].min()
    work = work.iloc[np.argsort(begun[work["job"]].to_numpy(), kind="stable")]
    return [
        {name: row[name] for name in ("job", "step", "machine", "operation")} | _learnt(row)
        for row in work.to_dict("records")
    ]


def timed_operations(base: Base, model: LearntShop, faults: list[Fault]) -> list[Row]:
    """The scenario's operations with their gaps filled. A group's machines get a row each."""
    table, names = base.scenario.tables["operations"], _names(base.scenario, model.pasts)
    own_rows = {(*key_of(row), row["machine"]) for row in table.rows}
    ways = [
        (index, row, machine)
        for index, row in enumerate(table.rows)
        for machine in names.members(row["machine"])[: None if index in base.untimed else 1]
        if index not in base.untimed
        or machine == row["machine"]
        or (*key_of(row), machine) not in own_rows
    ]
    places = {key: at for at, key in enumerate(zip(model.work["job"], model.work["step"]))}  # noqa: B905
    steps = model.work.iloc[[places[key_of(row)] for _, row, _ in ways]]
    estimates = model.on_machines(steps, [machine for _, _, machine in ways]).to_dict("records")
    rows: list[Row] = []
    unknown: dict[str, int] = {}  # the first row of each machine that has no bookings
    for (index, row, machine), estimate in zip(ways, estimates, strict=True):
        learnt = _learnt(estimate)
        if machine not in model.pasts:
            unknown.setdefault(machine, index)
        if index in base.untimed:
            rows.append(row | {"machine": machine, "duration": None, "per_piece": None})
        else:
            rows.append(dict(row))
            del learnt["duration"], learnt["per_piece"]
        # A lag that the user has stated is part of the wait that the bookings show.
        learnt["wait"] = _rounded(max(0.0, (learnt["wait"] or 0.0) - _lag_before(rows)))
        rows[-1] |= {name: value for name, value in learnt.items() if rows[-1][name] is None}
    for machine, index in unknown.items():
        message = f"{machine} has no bookings, so it is taken to be like the shop as a whole."
        mend = suggestion(machine, model.pasts)
        faults.append(table.fault(index, "machine", message, mend, warning=True))
    return rows


def _lag_before(rows: list[Row]) -> float:
    """The lag after the step before the last row's, if that step is listed just above it."""
    job, step = key_of(rows[-1])
    before = next((row for row in reversed(rows) if key_of(row) != (job, step)), None)
    return (before["lag"] or 0.0) if before and before["job"] == job else 0.0


def jobs_under_way(model: LearntShop, listed: list[Row], start: float) -> list[Row]:
    """The jobs, with what the bookings add. `start` is minute 0, in the history's minutes."""
    jobs = {row["job"]: dict(row) for row in listed}
    firsts = model.work.drop_duplicates("job")
    if not listed:
        begun = model.steps.groupby("job", observed=True)["start"].min()
        firsts = firsts.iloc[np.argsort(begun.reindex(firsts["job"]).to_numpy(), kind="stable")]
    for first in firsts.to_dict("records"):
        learnt = {"part": first["part"] or None, "quantity": _rounded(first["quantity"], 6)}
        for name in ("waiting_since", "still_away_at"):
            learnt[name] = None if np.isnan(first[name]) else first[name] - start
        if not first["wait"]:
            learnt["still_away_at"] = None
        row = jobs.setdefault(first["job"], {"job": first["job"]})
        row |= {name: value for name, value in learnt.items() if row.get(name) is None}
    return list(jobs.values())


def machine_rows(model: LearntShop, listed: list[Row], has_capacities: bool) -> list[Row]:
    """The listed machines, and those of the bookings."""
    rows = {row["machine"]: dict(row) for row in listed}
    for name, past in model.pasts.items():
        if name not in rows or not has_capacities:
            rows.setdefault(name, {"machine": name})["capacity"] = past.capacity
    return list(rows.values())


def shift_rows(model: LearntShop) -> list[Row]:
    """The shop's hours, and those of each machine that has others."""
    shop = model.hours.shop
    own = {name: week for name, week in model.hours.own.items() if week != shop}
    if shop == ALWAYS and not own:
        return []
    weeks: dict[str | None, list[Window]] = {None: shop}
    weeks |= own.items()
    return [row | {"resource": name} for name, week in weeks.items() for row in week_rows(week)]


def week_rows(week: list[Window]) -> list[Row]:
    """Weekly hours as rows of `shifts`. A night shift is one row, and longer spans go by day."""
    if len(week) > 1 and week[0][0] == 0 and week[-1][1] == WEEK:
        week = [*week[1:-1], (week[-1][0], WEEK + week[0][1])]
    days: dict[Window, list[int]] = defaultdict(list)
    for start, end in week:
        while start < end:
            until = end if end - start <= DAY else (start // DAY + 1) * DAY
            days[start % DAY, start % DAY + until - start].append(int(start // DAY) % 7)
            start = until
    return [
        {"days": _days_text(own), "start": _time_text(start), "end": _time_text(end)}
        for (start, end), own in sorted(days.items(), key=lambda pair: (-len(pair[1]), pair[1]))
    ]


def _time_text(minutes: float) -> str:
    return clock_text(timedelta(minutes=minutes - DAY if minutes > DAY else minutes))


def _days_text(days: list[int]) -> str:
    if len(days) == len(DAY_NAMES):
        return "daily"
    spans = []
    for first in sorted(day for day in days if (day - 1) % 7 not in days):
        count = next(n for n in range(1, 8) if (first + n) % 7 not in days)
        last = f"-{DAY_NAMES[(first + count - 1) % 7]}" if count > 1 else ""
        spans.append(DAY_NAMES[first] + last)
    return ", ".join(spans)


def distribution_fits(model: LearntShop) -> Fitted:
    """How step times and waits scatter about their estimates."""
    fits = [ActivityFit("", PROCESSING, name, own) for name, own in model.spread.items()]
    waits = [ActivityFit("", WAITING, "", model.waits.spread)] if model.waits else []
    return Fitted((*fits, *waits))


def learnt_settings(model: LearntShop) -> dict[str, Any]:
    """The settings that make the twin's floor behave as the real one did."""
    correlation = round(model.waits.correlation, 2) if model.waits else 0.0
    rule = model.floor_rule.name
    return {"dispatch": "priority", "floor_rule": rule, "wait_correlation": correlation}


def _learnt(step: Any) -> Row:
    return {
        "duration": max(round(step["duration"], 1), 0.1),
        "per_piece": _rounded(step["per_piece"], 5),
        "wait": _rounded(step["wait"], 0),
        "transfer": _rounded(step["transfer"], 0),
    }


def _rounded(value: float, places: int = 1) -> float | None:
    """None for 0 and for a missing value, which leaves the cell empty."""
    return None if np.isnan(value) else round(value, places) or None
