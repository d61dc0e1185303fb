"""The lorries' and the squads' routes on the road graph."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from scenarios.catching.history import Situation
from scenarios.catching.problem import Load
from twin.parts.road import Roads
from twinloop.charts.style import BLUE, GREEN, GREY, GRID, ORANGE, RED, faint, new_figure, plain
from twinloop.kinds.catching.agendas import squad_agendas

if TYPE_CHECKING:
    from networkx import Graph
    from plotly.graph_objects import Figure

# A larger network is cut down to the places where something happens.
MOST_PLACES = 150
WIDTHS = 6

Road = tuple[str, str]
Positions = dict[str, Any]


def road_map(situation: Situation, loads: list[Load]) -> Figure:
    roads = _shown_roads(situation)
    positions = _layout(roads.graph)
    figure = new_figure(height=560)
    _add_roads(figure, positions, roads.graph.edges, line={"color": GRID, "width": 1})
    traffic = Counter(
        (min(road), max(road)) for x in loads for road in pairwise(roads.route(x.farm, x.factory))
    )
    busiest = max(traffic.values(), default=1)
    for width in range(1, WIDTHS + 1):
        own = [road for road, count in traffic.items() if -(-count * WIDTHS // busiest) == width]
        look = {"line": {"color": faint(BLUE, 0.6), "width": 2 * width}, "legendgroup": "loads"}
        _add_roads(figure, positions, own, "Loaded lorries" if width == WIDTHS else "", **look)
    for name, tasks in squad_agendas(situation, loads).items():
        own = [r for t in tasks if t.origin for r in pairwise(roads.route(t.origin, t.place))]
        look = {"line": {"color": ORANGE, "width": 3}, "visible": "legendonly"}
        _add_roads(figure, positions, own, name, **look)
    _add_places(figure, situation, positions, loads)
    figure.update_xaxes(visible=False)
    figure.update_yaxes(visible=False, scaleanchor="x")
    return figure


def _shown_roads(situation: Situation) -> Roads:
    import networkx

    reached = situation.travel[situation.places[0]]
    if len(reached) <= MOST_PLACES:
        return Roads(situation.roads.subgraph(reached).copy())
    graph = networkx.Graph()
    for factory in situation.factories:
        for place in situation.places:
            graph.add_edge(factory, place, minutes=situation.travel[factory][place])
    return Roads(graph)


def _layout(graph: Graph) -> Positions:
    """Classical scaling of the driving times, refined so that near places stand apart."""
    import networkx

    names = list(graph)
    minutes = networkx.floyd_warshall_numpy(graph, names, "minutes")
    minutes += (0.05 * minutes.max() + 1e-3) * (1 - np.eye(len(names)))
    centring = np.eye(len(names)) - 1 / len(names)
    values, vectors = np.linalg.eigh(-0.5 * centring @ minutes**2 @ centring)
    points = (vectors * np.sqrt(np.abs(values)))[:, :-3:-1] / minutes.max()
    distances = {
        a: dict(zip(names, row / minutes.max(), strict=True))
        for a, row in zip(names, minutes, strict=True)
    }
    start = dict(zip(names, points, strict=True))
    return dict(networkx.kamada_kawai_layout(graph, distances, start))


def _add_roads(
    figure: Figure, positions: Positions, roads: Iterable[Road], name: str = "", **look: Any
) -> None:
    points = [point for a, b in roads for point in (positions[a], positions[b], (None, None))]
    figure.add_scatter(
        x=[point[0] for point in points],
        y=[point[1] for point in points],
        mode="lines",
        name=plain(name),
        showlegend=bool(name),
        hoverinfo="skip",
        **look,
    )


def _add_places(
    figure: Figure, situation: Situation, positions: Positions, loads: list[Load]
) -> None:
    modules: Counter[str] = Counter()
    for load in loads:
        modules.update({load.farm: load.modules, load.factory: load.modules})
    farms = [name for name in positions if name in situation.farms and modules[name]]
    others = [name for name in positions if name not in farms and name not in situation.factories]
    for title, names, marker in (
        ("Other places", others, {"color": GREY, "size": 5}),
        ("Farms", farms, {"color": GREEN, "size": 12}),
        ("Factories", list(situation.factories), {"color": RED, "size": 18, "symbol": "square"}),
    ):
        figure.add_scatter(
            x=[positions[name][0] for name in names],
            y=[positions[name][1] for name in names],
            mode="markers" if names is others else "markers+text",
            text=list(map(plain, names)),
            textposition="top center",
            hovertext=[plain(f"{name}: {modules[name]} modules") for name in names],
            hoverinfo="text",
            marker=marker,
            name=title,
        )
