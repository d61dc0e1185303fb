"""Charts of what the twin and the search found, for any kind."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from twinloop.charts.style import GREY, ORANGE, PALETTE, new_figure, plain

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

    from twinloop.summary import Metric

SYMBOLS = ("circle", "diamond", "square", "triangle-up")
DASHES = ("solid", "dash", "dot")
# Yellow is too faint for a line or a point.
INKS = tuple(colour for colour in PALETTE if colour != "#F0E442")


class Points(NamedTuple):
    """One series of a line or scatter chart."""

    x: Sequence[float]
    y: Sequence[float]
    error: Sequence[float] = ()  # half the interval of y


def axis_title(metric: Metric) -> str:
    """A metric's label with its unit, escaped for Plotly."""
    return plain(f"{metric.label} ({metric.unit})" if metric.unit else metric.label)


def panels(
    titles: Sequence[str], columns: int, row_height: int
) -> tuple[Figure, list[dict[str, int]]]:
    """A grid of small charts, and the `row` and `col` of each."""
    columns = min(columns, len(titles))
    rows = math.ceil(len(titles) / columns)
    figure = new_figure(height=rows * row_height + 50)
    style = {
        key: figure.layout.xaxis[key] for key in ("gridcolor", "zerolinecolor", "exponentformat")
    }
    gap = 95 / (rows * row_height) if rows > 1 else 0
    figure.set_subplots(
        rows, columns, subplot_titles=titles, horizontal_spacing=0.3 / columns, vertical_spacing=gap
    )
    figure.update_xaxes(automargin=True, separatethousands=True, **style)
    figure.update_yaxes(automargin=True, separatethousands=True, **style)
    figure.update_annotations(font_size=13, yshift=4)
    figure.update_layout(legend={"y": 1, "yref": "container", "yanchor": "top"}, margin={"t": 60})
    return figure, [{"row": i // columns + 1, "col": i % columns + 1} for i in range(len(titles))]


def side_by_side(
    metrics: Sequence[Metric],
    plans: Mapping[str, Mapping[str, Mapping[str, float]]],
    colours: Sequence[str],
) -> Figure:
    """For each metric, a bar for each named plan with its 95% interval. Zeros need none."""
    metrics = [m for m in metrics if any(own[m.name]["mean"] for own in plans.values())] or metrics
    figure, places = panels(
        [axis_title(metric) for metric in metrics], 4 if len(metrics) in (4, 7, 8) else 3, 215
    )
    for metric, place in zip(metrics, places, strict=True):
        scale = metric.scale
        values = [plan[metric.name] for plan in plans.values()]
        errors = [scale * (value["high"] - value["mean"]) for value in values]
        below = [scale * (value["mean"] - value["low"]) for value in values]
        # A whisker too short to see would be drawn as a speck.
        shows = max(errors + below) > 0.015 * scale * max(abs(value["mean"]) for value in values)
        figure.add_bar(
            x=[plain(name) for name in plans],
            y=[scale * value["mean"] for value in values],
            error_y={
                "array": errors,
                "arrayminus": below,
                "visible": shows,
                "color": ORANGE,
                "thickness": 2,
            },
            marker_color=list(colours),
            width=0.55,
            hovertemplate="%{x}: %{y:,.5~r}<extra></extra>",
            **place,
        )
        if not any(value["mean"] for value in values):
            figure.update_yaxes(range=[0, 1], dtick=1, **place)
    figure.update_xaxes(type="category", showgrid=False)
    return figure.update_layout(showlegend=False, margin={"t": 30})


def coarse_against_twin(charts: Mapping[str, Mapping[str, Points]]) -> Figure:
    """Titled scatter plots of named groups of plans, with the line on which the two agree."""
    figure, places = panels(list(charts), 3 if len(charts) != 4 else 2, 330)
    names = list(dict.fromkeys(name for groups in charts.values() for name in groups))
    shown: set[str] = set()
    for groups, place in zip(charts.values(), places, strict=True):
        every = [value for points in groups.values() for value in (*points.x, *points.y)]
        ends = [min(every), max(every)]
        line = {"color": GREY, "dash": "dot", "width": 1}
        figure.add_scatter(
            x=ends, y=ends, mode="lines", line=line, hoverinfo="skip", showlegend=False, **place
        )
        for name, points in groups.items():
            index = names.index(name)
            figure.add_scatter(
                x=list(points.x),
                y=list(points.y),
                error_y={
                    "array": list(points.error),
                    "width": 0,
                    "thickness": 1,
                    "color": INKS[index],
                },
                mode="markers",
                marker={"color": INKS[index], "symbol": SYMBOLS[index % len(SYMBOLS)], "size": 7},
                name=name,
                legendgroup=name,
                showlegend=name not in shown,
                hovertemplate="coarse %{x:,.5~r}, twin %{y:,.5~r}<extra></extra>",
                **place,
            )
            shown.add(name)
    figure.update_xaxes(title={"text": "Coarse simulator", "standoff": 4}, nticks=5)
    return figure.update_yaxes(title={"text": "Twin", "standoff": 4})


def curves(lines: Mapping[str, Points], x_title: str, y_title: str, steps: bool = True) -> Figure:
    """Named lines: as steps for a best-so-far, or else as points with their intervals."""
    figure = new_figure(x_title, y_title)
    for index, (name, points) in enumerate(lines.items()):
        line = {"color": INKS[index % len(INKS)], "dash": DASHES[index // len(INKS) % len(DASHES)]}
        figure.add_scatter(
            x=list(points.x),
            y=list(points.y),
            error_y={"array": list(points.error), "thickness": 1, "visible": bool(points.error)},
            mode="lines" if steps and len(set(points.x)) > 2 else "lines+markers",
            line=line | {"shape": "hv" if steps else "linear"},
            name=plain(name),
            showlegend=True,
        )
    return figure


def boxes(charts: Mapping[str, Mapping[str, Sequence[float]]]) -> Figure:
    """Titled box plots, with a box for each named group."""
    groups = max(map(len, charts.values()))
    figure, places = panels(list(charts), 2, 130 + 26 * groups)
    for chart, place in zip(charts.values(), places, strict=True):
        for name, values in chart.items():
            dots = {"boxpoints": "all" if len(values) < 6 else "outliers", "pointpos": 0}
            figure.add_box(x=list(values), name=plain(name), marker_color=INKS[0], **dots, **place)
    figure.update_yaxes(autorange="reversed", type="category", matches="y")
    figure.update_yaxes(showticklabels=False, col=2)
    return figure.update_layout(showlegend=False, margin={"t": 30})
