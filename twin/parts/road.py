"""A road network, on which every trip takes the quickest way."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from networkx import Graph


class Roads:
    """`graph` has the driving time of each road as "minutes". Routes are found once, on demand."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._routes: dict[tuple[str, str], list[str]] = {}

    def route(self, start: str, end: str) -> list[str]:
        """The places on the way, with both ends."""
        if (start, end) not in self._routes:
            import networkx

            self._routes[start, end] = networkx.shortest_path(self.graph, start, end, "minutes")
        return self._routes[start, end]

    def minutes(self, start: str, end: str) -> float:
        """The planned driving time of the quickest route."""
        return float(sum(self.graph[a][b]["minutes"] for a, b in pairwise(self.route(start, end))))
