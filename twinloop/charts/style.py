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
LIMIT_LINE = {"dash": "dash", "color": RED, "width": 1}


def plain(text: object) -> str:
    """Plotly reads tags and %{...} in labels. Every name from a user's file goes through this."""
    return html.escape(str(text), quote=False).replace("%{", "%&#123;")


def faint(colour: str, opacity: float = 0.2) -> str:
    """A see-through form of a colour that is given as #RRGGBB."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def new_figure(x_title: str = "", y_title: str = "", height: int = 360) -> Figure:
    """An empty figure in the common look."""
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
    """Minutes from the start as x values of a `time_figure`."""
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


def list_categories(figure: Figure) -> None:
    """For horizontal bars whose y values are names: list them from the top."""
    figure.update_yaxes(autorange="reversed", type="category", showgrid=False, ticksuffix=" ")


def label_rows(figure: Figure, labels: list[str], **look: Any) -> None:
    """For horizontal bars at y = 0, 1, ...: name them from the top. Names may repeat."""
    places, span = list(range(len(labels))), [len(labels) - 0.5, -0.5]
    figure.update_yaxes(
        tickvals=places, ticktext=labels, range=span, showgrid=False, zeroline=False, **look
    )


def workload_figure(height: int) -> Figure:
    """A figure for a horizontal bar of each resource's workload, with a line at 100%."""
    figure = new_figure("Share of the time available", height=height)
    figure.add_vline(1, line=LIMIT_LINE, exclude_empty_subplots=False)
    list_categories(figure)
    return figure.update_layout(xaxis_tickformat=".0%")
