"""Distances along the aisles."""

from __future__ import annotations

from statistics import fmean
from typing import TYPE_CHECKING

from scenarios.tables import Row

if TYPE_CHECKING:
    from networkx import MultiGraph


def aisle_graph(layout: list[Row]) -> MultiGraph:
    """The table `layout` as an undirected graph, weighted in metres."""
    import networkx

    graph = networkx.MultiGraph()
    graph.add_weighted_edges_from((row["from"], row["to"], row["metres"]) for row in layout)
    return graph


def distances(layout: list[Row], origins: list[str], targets: list[str]) -> list[list[float]]:
    """Metres by the shortest way. A place that is not on the layout lies at the mean distance."""
    if not layout:
        return [[0.0] * len(targets) for _ in origins]
    import networkx

    graph = aisle_graph(layout)
    reach = {
        origin: networkx.single_source_dijkstra_path_length(graph, origin)
        for origin in origins
        if origin in graph
    }
    known = [ways[target] for ways in reach.values() for target in targets if target in ways]
    mean = fmean(known) if known else 0.0
    return [[reach.get(origin, {}).get(target, mean) for target in targets] for origin in origins]
