"""The charts of a catching plan: Gantt charts, the factories' supply, and the road map."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from itertools import accumulate, cycle, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from scenarios.catching.history import Situation
from scenarios.catching.problem import CatchingProblem, Load
from scenarios.catching.timetable import IntakeTurn
from scenarios.tables import Row
from twin.parts.road import Roads
from twinloop.charts.gantt import Bar, Gantt
from twinloop.charts.style import (
    BLUE,
    GREEN,
    GREY,
    GRID,
    ORANGE,
    PALETTE,
    PINK,
    RED,
    SKY,
    add_band,
    faint,
    new_figure,
    plain,
    time_figure,
    times,
)
from twinloop.kinds.catching import agendas
from twinloop.kinds.catching.agendas import AgendaItem, driver_agendas, squad_agendas

if TYPE_CHECKING:
    from networkx import Graph
    from plotly.graph_objects import Figure

LORRY_COLOURS = {
    agendas.DRIVE_EMPTY: GREY,
    agendas.STAND: BLUE,
    agendas.DRIVE_LOADED: SKY,
    agendas.UNLOAD: GREEN,
    agendas.BREAK: ORANGE,
    agendas.FETCH: PINK,
}
Lines = dict[str, list[IntakeTurn]]  # by factory
# A larger network is cut down to the places where something happens.
MAX_PLACES = 150
WIDTHS = 6  # steps of line width, from the least used road to the busiest
Road = tuple[str, str]
Positions = dict[str, Any]


def _note(task: AgendaItem) -> str:
    load = task.load
    who = f"squad {load.squad}, lorry {load.lorry}, driver {load.driver}"
    return f"{load.load}: {load.modules} modules, {load.farm} to {load.factory}; {who}"


def squad_chart(situation: Situation, loads: list[Load]) -> Gantt:
    """Each squad's travel and loads, coloured by factory."""
    by_squad = squad_agendas(situation, loads)
    bars = [
        Bar(name, task.start, task.end, f"For {task.load.factory}", task.place, _note(task))
        if task.what == agendas.CATCH
        else Bar(name, task.start, task.end, task.what, note=f"{task.origin} to {task.place}")
        for name, tasks in by_squad.items()
        for task in tasks
    ]
    names = (f"For {name}" for name in situation.factories)
    colours = dict(zip(names, cycle(PALETTE[:-1]))) | {agendas.TRAVEL: GREY}
    lanes = sorted(
        by_squad, key=lambda name: (situation.squads[name].base, by_squad[name][0].start)
    )
    return Gantt(bars, lanes, colours, situation.clock, "Squad")


def lorry_chart(situation: Situation, loads: list[Load]) -> Gantt:
    """What each lorry does, with the hired ones last."""
    bars = [
        Bar(
            task.load.lorry or "",
            task.start,
            task.end,
            task.what,
            task.place if task.what == agendas.STAND else "",
            _note(task),
        )
        for tasks in driver_agendas(situation, loads).values()
        for task in tasks
    ]
    own = sorted(situation.lorries, key=lambda name: situation.lorries[name].base)
    used = {bar.lane for bar in bars}
    lanes = [name for name in own if name in used] + sorted(used - set(own))
    return Gantt(bars, lanes, LORRY_COLOURS, situation.clock, "Lorry")


def arrivals_chart(problem: CatchingProblem, lines: Lines) -> Figure:
    """The modules that have arrived at each factory, against its line's rate."""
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
        done = factory.opens + factory.line_minutes(totals[-1])
        figure.add_scatter(
            x=times(problem.clock, [factory.opens, done]),
            y=[0, totals[-1]],
            name=f"{factory.modules_per_hour:g} modules an hour",
            line={"color": colour, "dash": "dot"},
            mode="lines",
            yaxis=f"y{panel}",
        )
    return figure


def queue_chart(problem: CatchingProblem, lines: Lines, bands: list[Row]) -> Figure:
    """The modules waiting at each factory: as planned, and in the twin from queue.csv."""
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


def _panels(problem: CatchingProblem, lines: Lines) -> Figure:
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


def road_map(situation: Situation, loads: list[Load]) -> Figure:
    """The road graph, with the loaded lorries' traffic and each squad's route."""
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
    if len(reached) <= MAX_PLACES:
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


def order_chart(
    factories: list[str], ordered: list[int], able: list[int], line: list[int]
) -> Figure:
    """For each factory: the modules ordered, and what its squads and its line can do."""
    figure = new_figure("Factory", "Modules")
    for name, values, colour in (
        ("Ordered", ordered, BLUE),
        ("Its squads can catch", able, SKY),
        ("Its line can take", line, GREY),
    ):
        figure.add_bar(x=list(map(plain, factories)), y=values, name=name, marker_color=colour)
    return figure.update_xaxes(type="category")
