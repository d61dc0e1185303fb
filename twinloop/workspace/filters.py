"""Narrowing a Gantt chart to what a planner wants to see."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

from scenarios.clock import Clock
from twinloop.charts.gantt import Gantt, dense_figure
from twinloop.charts.style import times

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

LANES_A_PAGE = 60
MAX_SINGLE_BARS = 700
MAX_MARKS = 150
STEPS = (1, 5, 15, 30, 60, 180, 360, 720, 1440)  # minutes


@dataclass(frozen=True)
class Filter:
    """An empty field lets everything through."""

    lanes: tuple[str, ...] = ()
    categories: tuple[str, ...] = ()
    text: str = ""  # in a bar's label or note
    window: tuple[float, float] | None = None


class FilteredGantt:
    """A Gantt chart that is looked at through one filter after another."""

    def __init__(self, gantt: Gantt) -> None:
        self.gantt = gantt
        self.figure = lru_cache(maxsize=4)(self._draw)

    @cached_property
    def marks(self) -> list[float]:
        """The stops of the time slider."""
        bars = self.gantt.bars
        first = min((bar.start for bar in bars), default=0.0)
        return time_marks(self.gantt.clock, first, max((bar.end for bar in bars), default=0.0))

    @cached_property
    def categories(self) -> list[str]:
        """The categories that have bars, in the legend's order."""
        used = {bar.category for bar in self.gantt.bars}
        return [category for category in self.gantt.colours if category in used]

    def _draw(self, wanted: Filter, page: int) -> Figure:
        shown = page_of(narrowed(self.gantt, wanted), page)
        window = wanted.window or (self.marks[0], self.marks[-1])
        if len(shown.bars) > MAX_SINGLE_BARS:
            return dense_figure(shown, window)
        return shown.figure().update_xaxes(range=times(self.gantt.clock, window))


def narrowed(gantt: Gantt, wanted: Filter) -> Gantt:
    """The bars that match. A search by text or category leaves out the lanes that have none."""
    first, last = wanted.window or (-math.inf, math.inf)
    text = wanted.text.strip().casefold()
    bars = [
        bar
        for bar in gantt.bars
        if (not wanted.lanes or bar.lane in wanted.lanes)
        and (not wanted.categories or bar.category in wanted.categories)
        and (text in bar.label.casefold() or text in bar.note.casefold())
        and bar.start <= last
        and bar.end >= first
    ]
    kept = {bar.lane for bar in bars} if text or wanted.categories else wanted.lanes or gantt.lanes
    return replace(gantt, bars=bars, lanes=[lane for lane in gantt.lanes if lane in kept])


def page_count(gantt: Gantt) -> int:
    """How many pages the chart's lanes take."""
    return max(1, math.ceil(len(gantt.lanes) / LANES_A_PAGE))


def page_of(gantt: Gantt, page: int) -> Gantt:
    """The lanes of one page, counted from 1. Pages are about equally full."""
    size = math.ceil(len(gantt.lanes) / page_count(gantt))
    lanes = gantt.lanes[(page - 1) * size : page * size]
    shown = set(lanes)
    return replace(gantt, lanes=lanes, bars=[bar for bar in gantt.bars if bar.lane in shown])


def time_marks(clock: Clock, first: float, last: float) -> list[float]:
    """Round times that cover a span, as the stops of a slider."""
    least = (last - first) / MAX_MARKS
    step = next((step for step in STEPS if step >= least), 1440 * math.ceil(least / 1440))
    offset = clock.start_of_day
    low, high = math.floor((first + offset) / step), math.ceil((last + offset) / step)
    return [float(index * step - offset) for index in range(low, max(high, low + 1) + 1)]
