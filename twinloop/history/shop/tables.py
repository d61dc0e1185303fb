"""Writes what was learnt about a job shop into a scenario's tables.

What the user has stated is kept: a time, a wait, a transfer, a capacity, or the shifts.
"""

from collections import defaultdict
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from scenarios.calendar import DAY, WEEK
from scenarios.clock import clock_text
from scenarios.faults import Fault
from scenarios.jobshop.routes import operation_rows
from scenarios.scenario import Scenario
from scenarios.tables import Row
from scenarios.windows import Window
from scenarios.wording import listing
from twinloop.history.fitted import ActivityFit, Fitted
from twinloop.history.shop.hours import ALWAYS
from twinloop.history.shop.model import LearntShop
from twinloop.history.shop.operations import rounded, skill_of

PROCESSING, WAITING = "processing", "waiting"
DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def spelt_as(scenario: Scenario, frame: pd.DataFrame, faults: list[Fault]) -> pd.DataFrame:
    """The bookings with the scenario's spelling of names that differ from its own only in case."""
    steps = operation_rows(scenario)
    parts = [*scenario.rows("jobs"), *scenario.rows("routings")]
    for column, rows in (
        ("job", steps),
        ("machine", [*steps, *scenario.rows("routings")]),
        ("part", parts),
    ):
        booked, own = frame[column].cat.categories, {row[column] for row in rows}
        free = {name.casefold(): name for name in own.difference(booked) if name}
        new = {n: free.pop(n.casefold()) for n in booked if n not in own and n.casefold() in free}
        if new and not scenario.reading.exact_names:
            frame = frame.assign(**{column: frame[column].cat.rename_categories(new)})
            pairs = listing(f"{theirs} is taken for {ours}" for theirs, ours in new.items())
            message = f"In the bookings, {pairs}."
            faults.append(Fault(scenario.name, message, warning=True, note=True))
    return frame


def jobs_under_way(model: LearntShop, listed: list[Row], start: float) -> list[Row]:
    """The jobs, with what the bookings add. `start` is minute 0, in the history's minutes."""
    jobs = {row["job"]: dict(row) for row in listed}
    firsts = model.work.drop_duplicates("job")
    if not listed:
        begun = model.steps.groupby("job", observed=True)["start"].min()
        firsts = firsts.iloc[np.argsort(begun.reindex(firsts["job"]).to_numpy(), kind="stable")]
    for first in firsts.to_dict("records"):
        learnt = {"part": first["part"] or None, "quantity": rounded(first["quantity"], 6)}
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


def people_rows(model: LearntShop) -> tuple[list[Row], list[Row]]:
    """The rows of `operators`, and the people's rows of `shifts`."""
    if not (model.people and (hours := model.people.hours)):
        return [], []
    pairs = sorted(
        (p, skill_of(machine)) for machine, own in model.people.crews.items() for p in own
    )
    weeks = {person: week_rows(hours.of(person)) for person, _ in pairs}
    shifts = [row | {"resource": person} for person, rows in weeks.items() for row in rows]
    return [{"operator": person, "skill": skill} for person, skill in pairs], shifts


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
