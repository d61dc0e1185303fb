"""Gantt charts, kept as data so that the dashboard can filter them before they are drawn."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from scenarios.clock import Clock
from scenarios.windows import Window
from twinloop.charts.style import GREY, faint, plain, time_figure, times

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

MAX_LABELS = 400
MAX_OUTLINES = 2500
BAR_HEIGHT = 0.78  # of a lane
# A lane grows by this share for each further row of bars, up to this many lanes' height.
ROW_GROWTH, MAX_LANE_HEIGHT = 0.4, 5.0
CLOSED = "Off shift"
# As shares of the time shown: the gap after a bar, and the most between two of its tooltips.
GAP, TOOLTIP_SPACING = 1 / 1500, 1 / 40


class Bar(NamedTuple):
    """One bar of a Gantt chart. Its times are minutes from the start."""

    lane: str
    start: float
    end: float
    category: str  # sets the colour
    label: str = ""  # the order, job or load
    note: str = ""  # more for the tooltip
    row: int = 0  # from the top, in a lane whose bars are stacked
    rows: int = 1  # how many rows share the lane's height with it


@dataclass(frozen=True)
class Gantt:
    """All text is given as typed; `figure` escapes it."""

    bars: list[Bar]
    lanes: list[str]  # from the top
    colours: dict[str, str]  # by category, in the order of the legend and of drawing
    clock: Clock
    lane_title: str = ""
    closed: dict[str, list[Window]] = field(default_factory=dict)  # shaded time, by lane
    rows: dict[str, int] = field(default_factory=dict)  # by lane, where bars are stacked

    @cached_property
    def bands(self) -> dict[str, tuple[float, float]]:
        """Each lane's middle and height on the y axis. A lane with one row is 1 high."""
        bands, top = {}, -0.5
        for lane in self.lanes:
            height = min(MAX_LANE_HEIGHT, 1 + ROW_GROWTH * (self.rows.get(lane, 1) - 1))
            bands[lane], top = (top + height / 2, height), top + height
        return bands

    def extent(self, bar: Bar) -> tuple[float, float]:
        """A bar's middle and height on the y axis."""
        middle, height = self.bands[bar.lane]
        each = (height - 1 + BAR_HEIGHT) / bar.rows
        return round(middle + (bar.row + 0.5 - bar.rows / 2) * each, 3), round(each, 3)

    def figure(self) -> Figure:
        """Draw the chart. With very many bars it goes without labels and outlines."""
        total = sum(height for _, height in self.bands.values())
        lane_height = max(12, min(34, int(760 // max(1, total))))
        figure = time_figure(self.clock, self.lane_title, 130 + round(lane_height * total))
        place = {lane: middle for lane, (middle, _) in self.bands.items()}
        per_minute = 1 if self.clock.form == "minutes" else 60_000
        labelled = len(self.bars) <= MAX_LABELS and lane_height >= 16
        outline = 0.5 if len(self.bars) <= MAX_OUTLINES else 0
        for category, colour in self.colours.items():
            bars = [bar for bar in self.bars if bar.category == category and bar.lane in place]
            if not bars:
                continue
            figure.add_bar(
                name=plain(category),
                orientation="h",
                y=[self.extent(bar)[0] for bar in bars],
                base=times(self.clock, (bar.start for bar in bars)),
                x=[round((bar.end - bar.start) * per_minute, 3) for bar in bars],
                width=[self.extent(bar)[1] for bar in bars] if self.rows else BAR_HEIGHT,
                marker={"color": colour, "line": {"color": "white", "width": outline}},
                text=[plain(bar.label) for bar in bars] if labelled else None,
                textposition="inside",
                insidetextanchor="middle",
                textangle=0,
                hovertext=[self.tooltip(bar) for bar in bars],
                hoverinfo="text",
            )
        self._shade(figure)
        for middle, height in (self.bands[lane] for lane in self.lanes if lane in self.rows):
            edges = {"y0": middle - height / 2, "y1": middle + height / 2}
            frame = {"xref": "paper", "x0": 0, "x1": 1, "line": {"color": GREY, "width": 0.5}}
            figure.add_shape(type="rect", **edges, **frame)
        figure.update_layout(
            barmode="overlay", showlegend=True, uniformtext={"minsize": 9, "mode": "hide"}
        )
        figure.update_yaxes(
            tickvals=list(place.values()),
            ticktext=[plain(lane) for lane in place],
            tickfont={"size": min(12, lane_height - 2)},
            range=[total - 0.5, -0.5],
            showgrid=False,
            zeroline=False,
        )
        return figure

    def _shade(self, figure: Figure) -> None:
        """All closed time as one shape behind the bars. What joins its parts has no area."""
        x: list[float] = []
        y: list[float] = []
        first = min((windows[0][0] for windows in self.closed.values() if windows), default=0.0)
        # Neighbours with the same hours are shaded as one, which keeps the page small.
        for windows, lanes in groupby(self.lanes, key=lambda lane: self.closed.get(lane)):
            if not windows:
                continue
            bands = [self.bands[lane] for lane in lanes]
            top = round(bands[0][0] - bands[0][1] / 2, 3)
            foot = round(bands[-1][0] + bands[-1][1] / 2, 3)
            x += [first, *(time for start, end in windows for time in (start, start, end, end))]
            y += [foot, *(foot, top, top, foot) * len(windows), foot]
            x.append(first)
        if x:
            figure.add_scatter(
                x=times(self.clock, x),
                y=y,
                name=CLOSED,
                mode="none",
                fill="toself",
                fillcolor=faint(GREY, 0.22),
                line={"simplify": False},
                hoverinfo="skip",
                legendrank=2000,
                zorder=-1,
            )
            figure.update_xaxes(showgrid=False)

    def tooltip(self, bar: Bar) -> str:
        """A bar's hover text, escaped for Plotly."""
        when = f"{self.clock.show(bar.start)} to {self.clock.show(bar.end)}"
        lines = (bar.label, f"{bar.lane}: {bar.category}", when, bar.note)
        return "<br>".join(plain(line) for line in lines if line)


def dense_figure(gantt: Gantt, window: tuple[float, float]) -> Figure:
    """Thousands of bars as one shape a colour, which a browser draws far faster."""
    figure = replace(gantt, bars=[]).figure()
    # Dates are slow to read, so the shapes lie in minutes on a hidden axis over the visible one.
    figure.add_scatter(
        x=times(gantt.clock, window), y=[0, 0], mode="none", hoverinfo="skip", showlegend=False
    )
    figure.update_layout(xaxis2={"overlaying": "x", "visible": False, "range": window})
    figure.layout.xaxis.range = times(gantt.clock, window)
    shown = sorted((bar for bar in gantt.bars if bar.lane in gantt.bands), key=gantt.extent)
    for category, colour in gantt.colours.items():
        if bars := [bar for bar in shown if bar.category == category]:
            x, y = np.array(outline(bars, gantt, window), np.float32).T
            figure.add_scatter(
                x=x,
                xaxis="x2",
                y=y,
                name=plain(category),
                mode="none",
                fill="toself",
                fillcolor=colour,
                line={"simplify": False},
                hoverinfo="skip",
            )
    spots = [(at, bar) for bar in shown for at in _tooltip_times(bar, window)]
    return figure.add_scatter(
        x=np.array([at for at, _ in spots], np.float32),
        xaxis="x2",
        y=np.array([gantt.extent(bar)[0] for _, bar in spots]),
        mode="none",
        hovertext=[gantt.tooltip(bar) for _, bar in spots],
        hoverinfo="text",
        showlegend=False,
    )


def outline(
    bars: list[Bar], gantt: Gantt, window: tuple[float, float]
) -> list[tuple[float, float]]:
    """One polygon around bars that are sorted by row. What joins them has no area."""
    first, last = window
    corners = []
    for (middle, height), own in groupby(bars, key=gantt.extent):
        foot, top = round(middle + height / 2, 2), round(middle - height / 2, 2)
        corners.append((first, foot))
        for bar in own:
            start, end = max(bar.start, first), min(bar.end, last)
            end -= min(GAP * (last - first), (end - start) / 4)
            corners += [(start, foot), (start, top), (end, top), (end, foot)]
        corners.append((first, foot))
    return corners


def _tooltip_times(bar: Bar, window: tuple[float, float]) -> list[float]:
    start, end = max(bar.start, window[0]), min(bar.end, window[1])
    count = 1 + int((end - start) / (TOOLTIP_SPACING * (window[1] - window[0])))
    return [start + (end - start) * (index + 0.5) / count for index in range(count)]
