"""Gantt charts, kept as data so that the dashboard can filter them before they are drawn."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from scenarios.clock import Clock
from twinloop.charts.style import plain, time_figure, times

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

MOST_LABELS = 400
MOST_OUTLINES = 2500


class Bar(NamedTuple):
    lane: str
    start: float
    end: float
    category: str  # sets the colour
    label: str = ""  # the order, job or load
    note: str = ""  # more for the tooltip


@dataclass(frozen=True)
class Gantt:
    """All text is given as typed; `figure` escapes it."""

    bars: list[Bar]
    lanes: list[str]  # from the top
    colours: dict[str, str]  # by category, in the order of the legend and of drawing
    clock: Clock
    lane_title: str = ""

    def figure(self) -> Figure:
        lane_height = max(12, min(34, 760 // max(1, len(self.lanes))))
        figure = time_figure(self.clock, self.lane_title, 130 + lane_height * len(self.lanes))
        place = {lane: index for index, lane in enumerate(self.lanes)}
        per_minute = 1 if self.clock.form == "minutes" else 60_000
        labelled = len(self.bars) <= MOST_LABELS and lane_height >= 16
        outline = 0.5 if len(self.bars) <= MOST_OUTLINES else 0
        for category, colour in self.colours.items():
            bars = [bar for bar in self.bars if bar.category == category and bar.lane in place]
            if not bars:
                continue
            figure.add_bar(
                name=plain(category),
                orientation="h",
                y=[place[bar.lane] for bar in bars],
                base=times(self.clock, (bar.start for bar in bars)),
                x=[round((bar.end - bar.start) * per_minute, 3) for bar in bars],
                width=0.78,
                marker={"color": colour, "line": {"color": "white", "width": outline}},
                text=[plain(bar.label) for bar in bars] if labelled else None,
                textposition="inside",
                insidetextanchor="middle",
                textangle=0,
                hovertext=[self.tooltip(bar) for bar in bars],
                hoverinfo="text",
            )
        figure.update_layout(
            barmode="overlay", showlegend=True, uniformtext={"minsize": 9, "mode": "hide"}
        )
        figure.update_yaxes(
            tickvals=list(place.values()),
            ticktext=[plain(lane) for lane in place],
            tickfont={"size": min(12, lane_height - 2)},
            range=[len(place) - 0.5, -0.5],
            showgrid=False,
            zeroline=False,
        )
        return figure

    def tooltip(self, bar: Bar) -> str:
        when = f"{self.clock.show(bar.start)} to {self.clock.show(bar.end)}"
        lines = (bar.label, f"{bar.lane}: {bar.category}", when, bar.note)
        return "<br>".join(plain(line) for line in lines if line)
