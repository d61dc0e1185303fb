"""Turns the log that `twinloop events` writes into timings, breakdowns and bookings.

A history may hold the logs of several simulated days, a file each, whose times overlap.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from scenarios.history.record import BOOKINGS, History, JoinedTable
from scenarios.randomness import UPTIME
from scenarios.registry import kind_names, schema_of
from scenarios.tables import Row, Table
from twinloop.history.fitted import Target
from twinloop.history.samples import Sample

BREAKDOWN = "breakdown"


class Timing(NamedTuple):
    """How long one task was planned to take, and how long it took."""

    resource: str
    planned: float
    actual: float
    time: float = math.nan
    log: int = 0
    censored: bool = False  # it had not ended


@dataclass
class LoggedTask:
    """The events of one task: its spells of work, and the breakdowns between them."""

    first: Row
    log: int
    work: list[Row]
    breakdowns: list[Row]

    def running(self, until: float) -> float:
        """Its minutes of work before `until`. A factory's line logs repairs within its work."""
        total = 0.0
        for spell in self.work:
            end = min(spell["end"], until)
            total += max(0.0, end - spell["start"])
            if len(self.work) == 1:
                overlaps = (
                    min(b["end"], end) - max(b["start"], spell["start"]) for b in self.breakdowns
                )
                total -= sum(max(0.0, overlap) for overlap in overlaps)
        return max(0.0, total)

    @property
    def end(self) -> float:
        """When its last spell ends."""
        return float(self.work[-1]["end"])


def kind_of_log(history: History) -> str | None:
    """The kind whose twin wrote the history's events; None if there are none, or none fits."""
    rows = history.events.rows
    if any(row["stage"] for row in rows):
        return "chain"
    seen = {row["activity"] for row in rows}

    def likelihood(kind: str) -> tuple[int, int]:
        names = {n for own in schema_of(kind).activities for n in own.logged or (own.name,)}
        return len(names & seen), -len(names)

    best = max(kind_names(), key=likelihood)
    return best if likelihood(best)[0] else None


def logged_timings(history: History, target: Target, until: float) -> Iterator[Timing]:
    """The activity's tasks that have a planned time. One that runs past `until` is censored."""
    activity = target.activity
    for task in _tasks(history, target, activity.logged or (activity.name,), until):
        row = task.first
        if not row["planned"]:
            continue
        name = row[activity.logged_by]
        if activity.is_quantity:
            yield Timing(name, row["planned"], row["quantity"], row["start"], task.log)
        else:
            is_open = task.end > until or any(own["end"] > until for own in task.breakdowns)
            actual = task.running(until)
            yield Timing(name, row["planned"], actual, row["start"], task.log, is_open)


def logged_breakdowns(
    history: History, target: Target, until: float
) -> tuple[dict[str, Sample], dict[str, Sample]]:
    """The uptimes and the repairs, by resource. `target` is the activity uptime.

    A resource's running time is strung together over its tasks and over the logs, so that only its
    last uptime is censored.
    """
    assert target.activity.name == UPTIME
    uptimes: dict[str, list[tuple]] = defaultdict(list)
    repairs: dict[str, list[tuple]] = defaultdict(list)
    running: dict[str, tuple[float, float, int]] = {}  # since the last breakdown, when, which log
    for task in _tasks(history, target, target.activity.logged, until):
        name = task.first["resource"]
        since = -running.get(name, (0.0,))[0]
        for stop in (own for own in task.breakdowns if own["start"] < until):
            start, ran = stop["start"], task.running(stop["start"])
            uptimes[name].append((ran - since, False, start, task.log))
            repairs[name].append(
                (min(stop["end"], until) - start, stop["end"] > until, start, task.log)
            )
            since = ran
        running[name] = task.running(until) - since, min(task.end, until), task.log
    for name, (minutes, time, log) in running.items():
        if minutes > 0:
            uptimes[name].append((minutes, True, time, log))
    return _samples(uptimes), _samples(repairs)


def logged_bookings(history: History) -> Table:
    """A job shop's setups and processing as plain bookings, a row for each spell.

    With several logs, each job's name gains its log's number.
    """
    logs = list(_logs(history))
    rows = [
        dict.fromkeys(BOOKINGS.names)
        | {"job": row["subject"] if len(logs) == 1 else f"{row['subject']}/{number + 1}"}
        | {"machine": row["resource"], "operation": row["item"] or None}
        | {name: row[name] for name in ("start", "end", "activity")}
        for number, log in enumerate(logs)
        for row in log
        if row["activity"] in ("setup", "processing") and row["stage"] in ("", "jobshop")
    ]
    return Table(BOOKINGS, rows, history.events.source)


def _samples(records: dict[str, list[tuple]]) -> dict[str, Sample]:
    return {name: Sample.of(*zip(*own, strict=True)) for name, own in records.items()}


def _logs(history: History) -> Iterator[list[Row]]:
    """The rows of each log. One file may hold several, in which case time starts again."""
    table = history.events
    origins = table.origins if isinstance(table, JoinedTable) else [table] * len(table.rows)
    first = 0
    for index in range(1, len(table.rows)):
        is_earlier = (
            table.rows[index]["start"]
            <= table.rows[first]["start"]
            < table.rows[index - 1]["start"]
        )
        if is_earlier or origins[index] is not origins[index - 1]:
            yield table.rows[first:index]
            first = index
    if table.rows:
        yield table.rows[first:]


def _tasks(
    history: History, target: Target, names: tuple[str, ...], until: float
) -> list[LoggedTask]:
    """The tasks with these activities that start before `until`.

    An event with a planned time starts a task. One without goes on with the last task of the same
    resource and subject, as after a breakdown or a night.
    """
    tasks = []
    for number, log in enumerate(_logs(history)):
        latest: dict[tuple[str, str], LoggedTask] = {}
        wanted = (row for row in log if row["activity"] in (*names, BREAKDOWN))
        own = (row for row in wanted if row["stage"] == target.stage or not target.stage)
        for row in sorted(own, key=lambda row: row["start"]):
            key = row["resource"], row["subject"]
            task = latest.get(key)
            if row["activity"] == BREAKDOWN:
                if task:
                    task.breakdowns.append(row)
            elif task and row["subject"] and not row["planned"] and _goes_on(task, row):
                task.work.append(row)
            elif row["start"] < until:
                latest[key] = LoggedTask(row, number, [row], [])
                tasks.append(latest[key])
            else:
                latest.pop(key, None)
    return tasks


def _goes_on(task: LoggedTask, row: Row) -> bool:
    return all(task.first[name] == row[name] for name in ("activity", "item"))
