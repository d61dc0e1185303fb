"""The simulated days of a stored run, for the replay."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING

from twin.world import Event
from twinloop.charts.replay import replay_figure
from twinloop.display import amount
from twinloop.reports.report import metrics_of
from twinloop.runs.replay import replay
from twinloop.statistics import varies
from twinloop.workspace.filters import time_marks
from twinloop.workspace.runs import OpenedRun

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


def day_labels(run: OpenedRun, table: str) -> dict[int, str]:
    """The days of "plan" or "baseline" by replication: the typical, worst and best one first."""
    rows = [row for row in run.result.rows("replications") if row["plan"] == table]
    metrics = metrics_of(run.result)
    lead = next((m for m in metrics if varies([row[m.name] for row in rows])), metrics[0])
    values = {row["replication"]: row[lead.name] for row in rows}
    ranked = [row["replication"] for row in sorted(rows, key=lambda row: row["objective"])]
    names: dict[int, str] = {}
    if len(ranked) > 2:
        names = {ranked[len(ranked) // 2]: "A typical day", ranked[-1]: "The worst day"}
        names[ranked[0]] = "The best day"
    names |= {day: f"Day {day + 1}" for day in values if day not in names}
    labels = {
        day: f"{name}: {lead.label.lower()} {amount(values[day], lead.unit)}"
        for day, name in names.items()
    }
    return labels or {0: "Day 1"}


@lru_cache(maxsize=4)
def events_of(run: OpenedRun, table: str, day: int) -> list[Event]:
    """The event log of one day of "plan" or "baseline"."""
    return replay(run.result, day, table)


def marks_of(run: OpenedRun, table: str, day: int) -> list[float]:
    """The stops of that day's time slider."""
    log = events_of(run, table, day)
    first, last = log[0].start if log else 0.0, max((event.end for event in log), default=0.0)
    return time_marks(run.result.scenario.clock, first, last)


@lru_cache(maxsize=8)
def figure_of(run: OpenedRun, table: str, day: int, window: tuple[float, float]) -> Figure:
    """That day's animation over a span of time."""
    return replay_figure(events_of(run, table, day), run.result.scenario.clock, window)
