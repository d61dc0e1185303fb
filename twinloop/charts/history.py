"""Charts of what a fit learnt, and of how its forecasts held."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from scenarios.calendar import DAY, WEEK
from scenarios.clock import Clock
from scenarios.distributions import Distribution, Floats
from scenarios.windows import Window
from twinloop.charts.evidence import INKS, Points, panels
from twinloop.charts.style import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    SKY,
    faint,
    new_figure,
    plain,
    time_figure,
    times,
)

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
BINS = 20
FARTHEST = 1.6  # the axis of promises ends at this multiple of the latest outcome
MAX_TITLE = 34  # letters above a small chart


class Histogram(NamedTuple):
    """Records, and the distribution that was fitted to them."""

    title: str
    values: Floats
    fitted: Distribution


def histograms(samples: Sequence[Histogram], x_title: str) -> Figure:
    """A small chart for each sample, with the fitted share of each bar as a line."""
    titles = [f"{plain(s.title[:MAX_TITLE])}<br>{len(s.values):,} records" for s in samples]
    figure, places = panels(titles, 4 if len(titles) > 3 else 3, 235)
    for index, (sample, place) in enumerate(zip(samples, places, strict=True)):
        edges = np.linspace(0, max(1.3 * np.quantile(sample.values, 0.97), 1e-9), BINS + 1)
        # The last bar also has all that lies beyond it, and so does the line.
        counts, _ = np.histogram(np.minimum(sample.values, edges[-1]), edges)
        fitted = np.diff([*sample.fitted.cdf(edges[:-1]), 1.0])
        shared = {"x": (edges[:-1] + edges[1:]) / 2, "showlegend": index == 0, **place}
        hover = "%{y:.1f}% near %{x:.3~r}<extra></extra>"
        shares = 100 * counts / len(sample.values)
        figure.add_bar(y=shares, name="Records", marker_color=SKY, hovertemplate=hover, **shared)
        line = {"color": RED, "width": 2}
        figure.add_scatter(y=100 * fitted, name="Fitted", line=line, hovertemplate=hover, **shared)
    figure.update_xaxes(title={"text": x_title, "standoff": 2, "font": {"size": 11}})
    figure.update_yaxes(ticksuffix="%")
    return figure.update_layout(bargap=0.05, margin={"t": 80}).update_annotations(font_size=12)


def survival_band(days: Floats, least: Floats, most: Floats, fitted: Floats) -> Figure:
    """The share of waits that are longer than each number of days: its bounds, and the fit's."""
    figure = new_figure("Days", "Waits that are longer")
    hover = "%{y:.1%} after %{x:.1f} days<extra></extra>"
    shared = {"x": days, "mode": "lines", "hovertemplate": hover}
    figure.add_scatter(y=least, name="Records, at least", line={"color": BLUE}, **shared)
    fill = {"fill": "tonexty", "fillcolor": faint(BLUE), "line": {"color": SKY}}
    figure.add_scatter(y=most, name="Records, at most", **fill, **shared)
    figure.add_scatter(y=fitted, name="Fitted", line={"color": RED, "width": 2.5}, **shared)
    figure.update_layout(legend_traceorder="normal")
    return figure.update_yaxes(tickformat=".0%", rangemode="tozero")


def weekly_use(use: Mapping[str, Floats], hours: Mapping[str, Sequence[Window]]) -> Figure:
    """For each machine, how often each half hour of the week was booked, over its learnt hours."""
    figure = new_figure(height=90 + 30 * len(use))
    shares = [100 * np.minimum(own.reshape(WEEK // 30, -1).mean(axis=1), 1) for own in use.values()]
    figure.add_heatmap(
        x=np.arange(15, WEEK, 30),
        z=np.round(shares),
        colorscale=[[0, faint(BLUE, 0)], [1, BLUE]],
        zmin=0,
        zmax=100,
        ygap=12,
        colorbar={"title": {"text": "Weeks<br>booked"}, "ticksuffix": "%", "thickness": 12},
        hovertemplate="Booked in %{z}% of weeks<extra></extra>",
    )
    lines = [(a, b, row + 0.4) for row, name in enumerate(use) for a, b in hours[name]]
    figure.add_scatter(
        x=[x for start, end, _ in lines for x in (start, end, None)],
        y=[y for *_, row in lines for y in (row, row, None)],
        mode="lines",
        line={"color": ORANGE, "width": 3},
        name="Learnt working hours",
        showlegend=True,
        hoverinfo="skip",
    )
    for day in range(1, 7):
        figure.add_vline(day * DAY, line={"color": GREY, "width": 0.5})
    quiet = {"showgrid": False, "zeroline": False}
    figure.update_xaxes(tickvals=np.arange(DAY / 2, WEEK, DAY), ticktext=WEEKDAYS, **quiet)
    figure.update_yaxes(tickvals=list(range(len(use))), ticktext=list(map(plain, use)), **quiet)
    return figure.update_layout(xaxis_range=[0, WEEK], yaxis_range=[len(use) - 0.4, -0.5])


def drift_lines(lines: Mapping[str, Points], clock: Clock) -> Figure:
    """Each period's median over that of the whole history."""
    figure = time_figure(clock, "Median (all periods: 100%)", 320)
    figure.add_hline(1, line={"color": GREY, "dash": "dot", "width": 1})
    for (name, points), colour in zip(lines.items(), cycle(INKS)):
        figure.add_scatter(
            x=times(clock, points.x),
            y=list(points.y),
            mode="lines+markers",
            name=plain(name),
            line={"color": colour},
            showlegend=True,
        )
    if clock.form == "date":
        figure.update_xaxes(title_text="", tickformat="%d %b<br>%Y", hoverformat="%d %b")
    return figure.update_yaxes(rangemode="tozero", tickformat=".0%", hoverformat=".0%")


def promised_against_actual(
    promises: Mapping[str, Floats], actual: Floats, unfinished: np.ndarray, names: Sequence[str]
) -> Figure:
    """A titled chart for each promise, in days after the cut. Above the diagonal it was broken."""
    figure, places = panels(list(promises), 2, 380)
    latest = min(FARTHEST * actual.max(), max(own.max() for own in promises.values()))
    top = 1.04 * max(actual.max(), latest)
    labels = np.array([plain(name) for name in names], object)
    for index, (promised, place) in enumerate(zip(promises.values(), places, strict=True)):
        line = {"color": GREY, "dash": "dot", "width": 1}
        quiet = {"hoverinfo": "skip", "showlegend": False}
        figure.add_scatter(x=[0, top], y=[0, top], mode="lines", line=line, **quiet, **place)
        is_late = actual + 1e-9 * unfinished > promised
        groups = (
            ("Ended by then", ~is_late & ~unfinished, BLUE, "circle"),
            ("Ended later", is_late & ~unfinished, RED, "diamond"),
            ("Unfinished when the history ends", unfinished, GREY, "triangle-up-open"),
        )
        for name, own, colour, symbol in groups:
            figure.add_scatter(
                x=np.minimum(promised[own], latest),
                customdata=promised[own],
                y=actual[own],
                text=labels[own],
                mode="markers",
                marker={"color": colour, "symbol": symbol, "size": 6, "opacity": 0.7},
                name=name,
                legendgroup=name,
                showlegend=index == 0,
                hovertemplate="%{text}: promised %{customdata:.1f}, actual %{y:.1f}<extra></extra>",
                **place,
            )
    figure.update_xaxes(title={"text": "Promised, days after the cut"}, range=[0, top])
    return figure.update_yaxes(title={"text": "Actual", "standoff": 4}, range=[0, top])


def held_by_cut(cuts: Sequence[str], shares: Mapping[str, Mapping[str, Sequence[float]]]) -> Figure:
    """How often the P50 and the P90 of each forecast held, beside the share that each aims at."""
    figure, places = panels([f"{name} held" for name in shares], 2, 260)
    for index, ((level, own), place) in enumerate(zip(shares.items(), places, strict=True)):
        for (name, values), colour in zip(own.items(), (BLUE, GREY), strict=True):
            bar = {"name": name, "legendgroup": name, "marker_color": colour}
            figure.add_bar(x=list(cuts), y=list(values), showlegend=index == 0, **bar, **place)
        aim = int(level.removeprefix("P")) / 100
        figure.add_hline(aim, line={"color": ORANGE, "dash": "dash"}, **place)
    figure.update_xaxes(type="category", showgrid=False)
    return figure.update_yaxes(tickformat=".0%", hoverformat=".0%", range=[0, 1.02])
