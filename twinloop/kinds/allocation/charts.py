"""The charts of an allocation."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING

from scenarios.plans import Metrics, Plan
from scenarios.tables import Row
from twinloop.charts.style import (
    BASELINE_COLOUR,
    BLUE,
    GREY,
    ORANGE,
    PALETTE,
    RED,
    faint,
    label_rows,
    new_figure,
    plain,
)
from twinloop.display import percent

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

MAX_WAREHOUSES = 40
MAX_FLOWS = 60


def front_chart(front: list[Row], bounds: Metrics, baseline: Metrics | None, label: str) -> Figure:
    """Cost against time for each plan on the front. `label` names the recommended one."""
    figure = new_figure("Cost", "Time over the lanes used (min)", 420)
    tip = "cost %{x:,.2f}<br>time %{y:,.2f} min"
    figure.add_scatter(
        name="Front",
        x=[row["cost"] for row in front],
        y=[row["time"] for row in front],
        customdata=[[row["plan"], row["warehouses"]] for row in front],
        mode="lines+markers",
        line={"shape": "hv", "color": faint(BLUE, 0.4), "width": 1},
        marker={"color": BLUE, "size": 8 if len(front) < 40 else 5},
        hovertemplate=f"Plan %{{customdata[0]}}<br>{tip}<br>%{{customdata[1]}} used<extra></extra>",
    )
    marks = [(label, row, ORANGE, "star", 17) for row in front if row["recommended"]]
    marks += [("Baseline", baseline, BASELINE_COLOUR, "x", 11)] if baseline else []
    for name, point, colour, symbol, size in marks:
        figure.add_scatter(
            name=name,
            x=[point["cost"]],
            y=[point["time"]],
            mode="markers",
            marker={"color": colour, "symbol": symbol, "size": size},
            hovertemplate=tip,
            visible="legendonly" if _is_far(point, front) else True,
        )
    if {"cost", "time"} <= bounds.keys():
        figure.add_scatter(
            name="Lower bounds",
            x=[bounds["cost"], bounds["cost"], front[-1]["cost"]],
            y=[front[0]["time"], bounds["time"], bounds["time"]],
            mode="lines",
            line={"color": GREY, "dash": "dot", "width": 1},
            hoverinfo="skip",
        )
    return figure


def _is_far(point: Row, front: list[Row]) -> bool:
    """Whether showing the point would squeeze the front into a corner."""
    spans = ((metric, sorted(row[metric] for row in front)) for metric in ("cost", "time"))
    return any(point[metric] > span[-1] + 2 * (span[-1] - span[0]) for metric, span in spans)


def load_chart(warehouses: list[Row], load_name: str) -> Figure:
    """Each warehouse's load within its capacity; of very many, the fullest."""
    if len(warehouses) > MAX_WAREHOUSES:
        fullest = sorted(warehouses, key=lambda row: -row["load"] / (row["capacity"] or 1e-9))
        warehouses = fullest[:MAX_WAREHOUSES]
    figure = new_figure("Units of capacity", "", 130 + 26 * len(warehouses))
    places = list(range(len(warehouses)))
    shared = {"orientation": "h", "y": places, "hovertemplate": "%{x:,.1f}"}
    capacity = [row["capacity"] for row in warehouses]
    within = [min(row["load"], row["capacity"]) for row in warehouses]
    beyond = [max(0.0, round(row["load"] - row["capacity"], 6)) for row in warehouses]
    figure.add_bar(name="Capacity", x=capacity, marker_color=faint(GREY, 0.3), **shared)
    figure.add_bar(name=load_name, x=within, marker_color=BLUE, width=0.55, **shared)
    if any(beyond):
        figure.add_bar(
            name="Beyond capacity", x=beyond, base=capacity, marker_color=RED, width=0.55, **shared
        )
    figure.update_layout(barmode="overlay")
    label_rows(figure, [_load_label(row) for row in warehouses])
    return figure


def _load_label(row: Row) -> str:
    share = f" ({percent(row['load'] / row['capacity'])})" if row["capacity"] else ""
    return plain(row["warehouse"]) + share + " "


def flow_chart(plan: Plan, cheapest: dict[str, str]) -> Figure:
    """From warehouses to customers. Many customers are grouped by their `cheapest` warehouse."""
    grouped = len(plan) > MAX_FLOWS
    flows: dict[tuple[str, str], float] = defaultdict(float)
    for row in plan:
        target = f"cheapest from {cheapest[row['customer']]}" if grouped else row["customer"]
        flows[row["warehouse"], target] += row["quantity"]
    shown = sorted(sorted(flows, key=lambda pair: -flows[pair])[: 4 * MAX_FLOWS])
    sources = {name: index for index, name in enumerate(dict.fromkeys(s for s, _ in shown))}
    targets = {name: index for index, name in enumerate(dict.fromkeys(t for _, t in shown))}
    colours = [PALETTE[index % len(PALETTE)] for index in sources.values()]
    figure = new_figure(height=min(900, max(320, 80 + 40 * max(len(sources), len(targets)))))
    figure.add_sankey(
        node={
            "label": [plain(name) for name in (*sources, *targets)],
            "color": colours + [GREY] * len(targets),
            "line": {"width": 0},
            "pad": 8,
            "thickness": 14,
        },
        link={
            "source": [sources[source] for source, _ in shown],
            "target": [len(sources) + targets[target] for _, target in shown],
            "value": [flows[pair] for pair in shown],
            "color": [faint(colours[sources[source]], 0.35) for source, _ in shown],
        },
        valueformat=",.1f",
        valuesuffix=" units",
    )
    return figure.update_layout(margin={"t": 10, "b": 20})
