"""Charts of how the factories are fed."""

from __future__ import annotations

from itertools import accumulate, cycle
from typing import TYPE_CHECKING

from scenarios.catching.problem import Problem
from scenarios.catching.timetable import Turn
from scenarios.tables import Row
from twinloop.charts.style import PALETTE, add_band, plain, time_figure, times

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Lines = dict[str, list[Turn]]  # by factory


def arrivals_figure(problem: Problem, lines: Lines) -> Figure:
    figure = _panels(problem, lines)
    for panel, ((name, line), colour) in enumerate(zip(lines.items(), cycle(PALETTE)), 1):
        factory, totals = problem.factories[name], list(accumulate(t.load.modules for t in line))
        arrivals = [turn.load.arrival for turn in line]
        figure.add_scatter(
            x=times(problem.clock, [arrivals[0], *arrivals, line[-1].end]),
            y=[0, *totals, totals[-1]],
            name=f"Arrived at {plain(name)}",
            line={"color": colour, "shape": "hv"},
            mode="lines",
            yaxis=f"y{panel}",
        )
        figure.add_scatter(
            x=times(
                problem.clock, [factory.opens, factory.opens + factory.line_minutes(totals[-1])]
            ),
            y=[0, totals[-1]],
            name=f"{factory.modules_per_hour:g} modules an hour",
            line={"color": colour, "dash": "dot"},
            mode="lines",
            yaxis=f"y{panel}",
        )
    return figure


def queue_figure(problem: Problem, lines: Lines, bands: list[Row]) -> Figure:
    figure = _panels(problem, lines)
    for panel, ((name, line), colour) in enumerate(zip(lines.items(), cycle(PALETTE)), 1):
        first = len(figure.data)
        if own := [row for row in bands if row["factory"] == name]:
            low, middle, high = ([row[p] for row in own] for p in ("p10", "p50", "p90"))
            x = times(problem.clock, (row["time"] for row in own))
            add_band(figure, x, low, middle, high, f"{plain(name)}, in the twin", colour)
        waiting = [turn for turn in line if turn.wait > 0]
        changes = [(turn.load.arrival, turn.load.modules) for turn in waiting]
        changes = sorted(changes + [(turn.start, -turn.load.modules) for turn in waiting])
        figure.add_scatter(
            x=times(problem.clock, [line[0].load.arrival, *(time for time, _ in changes)]),
            y=[0, *accumulate(change for _, change in changes)],
            name=f"{plain(name)}, as planned",
            line={"color": colour, "shape": "hv", "width": 1, "dash": "dot" if own else "solid"},
            mode="lines",
        )
        for trace in figure.data[first:]:
            trace.yaxis = f"y{panel}"
    return figure


def _panels(problem: Problem, lines: Lines) -> Figure:
    """A panel for each factory, over one time axis."""
    count = max(1, len(lines))
    figure = time_figure(problem.clock, height=120 + 190 * count)
    look = figure.layout.yaxis.to_plotly_json()
    for panel, name in enumerate(lines, 1):
        bottom = 1 - panel / count
        axis = {"domain": [bottom, bottom + 0.92 / count], "title": f"Modules, {plain(name)}"}
        figure.layout[f"yaxis{panel}"] = look | axis | {"rangemode": "tozero"}
    figure.update_xaxes(anchor=f"y{count}")
    return figure
