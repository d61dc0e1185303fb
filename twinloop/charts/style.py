"""One look for every chart: colours, axes, and users' text kept as text."""

from __future__ import annotations

import html
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from scenarios.clock import Clock

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PINK, YELLOW, GREY = "#56B4E9", "#CC79A7", "#F0E442", "#8C8C8C"
PALETTE = (BLUE, ORANGE, GREEN, RED, SKY, PINK, YELLOW, GREY)
PLAN_COLOUR, BASELINE_COLOUR = BLUE, GREY
# Half transparent, so that it suits a light and a dark page.
GRID = "rgba(128,128,128,0.2)"


def plain(text: object) -> str:
    """Plotly reads tags and %{...} in labels. Every name from a user's file goes through this."""
    return html.escape(str(text), quote=False).replace("%{", "%&#123;")


def faint(colour: str, opacity: float = 0.2) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def new_figure(x_title: str = "", y_title: str = "", height: int = 360) -> Figure:
    from plotly.graph_objects import Figure

    axis = {"gridcolor": GRID, "zerolinecolor": GRID, "automargin": True, "exponentformat": "none"}
    axis["separatethousands"] = True
    return Figure(
        layout={
            "template": "none",
            "height": height,
            "colorway": PALETTE,
            "font": {"family": "system-ui, sans-serif", "size": 12},
            "paper_bgcolor": "rgba(0,0,0,0)",
            "plot_bgcolor": "rgba(0,0,0,0)",
            "margin": {"l": 10, "r": 20, "t": 40, "b": 10},
            "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
            "hovermode": "closest",
            "xaxis": {**axis, "title": {"text": x_title, "standoff": 8}},
            "yaxis": {**axis, "title": {"text": y_title, "standoff": 8}},
        }
    )


def time_figure(clock: Clock, y_title: str = "", height: int = 360) -> Figure:
    """A figure whose x axis shows times in the scenario's form. Give it values from `times`."""
    if clock.form == "minutes":
        return new_figure("Minutes from the start", y_title, height)
    figure = new_figure("Time", y_title, height)
    form = "%H:%M" if clock.form == "clock" else "%H:%M<br>%a %d %b"
    figure.update_xaxes(type="date", tickformat=form, hoverformat=form.replace("<br>", " "))
    return figure


def times(clock: Clock, minutes: Iterable[float]) -> list[Any]:
    if clock.form == "minutes":
        return [round(float(minute), 3) for minute in minutes]
    return [clock.moment(minute).isoformat() for minute in minutes]


def add_band(
    figure: Figure,
    x: list[Any],
    low: Iterable[float],
    middle: Iterable[float],
    high: Iterable[float],
    name: str,
    colour: str = PLAN_COLOUR,
) -> None:
    """A line with a shaded band around it."""
    edge = {"mode": "lines", "line": {"width": 0}, "hoverinfo": "skip", "showlegend": False}
    shared = {"x": x, "legendgroup": name}
    figure.add_scatter(y=list(low), **edge, **shared)
    figure.add_scatter(y=list(high), fill="tonexty", fillcolor=faint(colour), **edge, **shared)
    figure.add_scatter(y=list(middle), mode="lines", name=name, line={"color": colour}, **shared)
