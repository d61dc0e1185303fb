"""A Gantt chart of thousands of bars, as one shape a colour, which a browser draws far faster."""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from twinloop.charts.gantt import Bar, Gantt
from twinloop.charts.style import plain, times

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

# As shares of the time shown: the gap after a bar, and the most between two of its tooltips.
GAP, TOOLTIP_SPACING = 1 / 1500, 1 / 40


def dense_figure(gantt: Gantt, window: tuple[float, float]) -> Figure:
    """The chart over the span `window`, in minutes."""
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
