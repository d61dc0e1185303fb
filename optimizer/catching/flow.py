"""The fewest lorries for a fixed timetable, as an integer flow in a time-space network.

A node is a factory's yard at some time. Lorries of one base and size are one commodity, called a
fleet here. Each leaves its base, goes from yard to yard only by taking a load, and must be back at
its base at night: so its last load goes there.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from optimizer.catching.arrays import CatchingModel
from optimizer.catching.records import ROUNDING, Records
from optimizer.search.highs import Program, solve

# These bound the solver's time. A larger day keeps its greedy lorries, and a search that reaches
# the limit on branch-and-bound nodes gives the best flow so far.
MAX_ARCS = 4_000
NODE_LIMIT = 50
# Makes the shorter of two ways to a farm the better one, without ever outweighing a lorry.
EMPTY_MINUTE = 1e-5


class Arc(NamedTuple):
    """A lorry of one fleet leaves the yard `origin` to take a trip."""

    fleet: int
    trip: int
    origin: int
    leaves: float
    empty_minutes: float


def fewest_lorries(model: CatchingModel, trips: Records, seconds: float) -> list[int] | None:
    """An own lorry for each trip, as few as can be. None if the own ones do not suffice."""
    fleets: dict[tuple[int, int], list[int]] = defaultdict(list)
    for index, lorry in enumerate(model.day.lorries):
        fleets[int(lorry["home"]), int(lorry["capacity"])].append(index)
    if len(trips) * len(model.day.factories) * len(fleets) > MAX_ARCS:
        return None
    arcs = _arcs(model, trips, list(fleets))
    if not arcs:
        return None
    answer = solve(
        _program(model, trips, fleets, arcs), seconds, mip_max_nodes=NODE_LIMIT, mip_abs_gap=0.9
    )
    if answer.x is None:
        return None
    return _hand_out(
        trips, fleets, [arc for arc, x in zip(arcs, answer.x, strict=False) if x > 0.5]
    )


def _arcs(model: CatchingModel, trips: Records, fleets: list[tuple[int, int]]) -> list[Arc]:
    arcs = []
    for index, (farm, needed, size) in enumerate(trips[["farm", "needed", "capacity"]].tolist()):
        for origin in range(len(model.day.factories)):
            way = float(model.day.travel[origin, farm])
            arcs += [
                Arc(fleet, index, origin, needed - way, way)
                for fleet, (_, capacity) in enumerate(fleets)
                if capacity >= size and needed >= way
            ]
    return arcs


def _program(
    model: CatchingModel, trips: Records, fleets: dict[tuple[int, int], list[int]], arcs: list[Arc]
) -> Program:
    """The flow as a mixed-integer program.

    The columns are the arcs, the lorries used of each fleet, and the lorries that stay in a yard
    from one node to the next. The rows say that each trip is taken once, and that flow is conserved
    at each node.
    """
    from scipy.sparse import coo_array

    entries = [(arc.trip, column, 1) for column, arc in enumerate(arcs)]
    yards = defaultdict(list)
    for column, arc in enumerate(arcs):
        trip = trips[arc.trip]
        yards[arc.fleet, arc.origin].append((arc.leaves + ROUNDING, column, -1))
        yards[arc.fleet, int(trip["factory"])].append((float(trip["free"]), column, 1))
    row, stock = len(trips), len(arcs) + len(fleets)
    homes = [home for home, _ in fleets]
    for (fleet, yard), events in yards.items():
        used = [(len(arcs) + fleet, 1)] if yard == homes[fleet] else []
        entries += [(row, column, sign) for column, sign in used]
        left_last = False
        for _, column, sign in sorted(events):
            # The stock can only run out just before a lorry comes in, so only then is it a node.
            if sign > 0 and left_last:
                entries += [(row, stock, -1), (row + 1, stock, 1)]
                row, stock = row + 1, stock + 1
            entries.append((row, column, sign))
            left_last = sign < 0
        entries += [(row, stock, -1), (row + 1, stock, 1)]
        entries += [(row + 1, column, -sign) for column, sign in used]
        row, stock = row + 2, stock + 1
    rows, columns, values = zip(*entries, strict=True)
    counts = slice(len(arcs), len(arcs) + len(fleets))
    cost, upper = np.zeros(stock), np.full(stock, float(len(model.day.lorries)))
    cost[: len(arcs)], cost[counts] = [EMPTY_MINUTE * arc.empty_minutes for arc in arcs], 1.0
    upper[: len(arcs)], upper[counts] = 1.0, [len(fleet) for fleet in fleets.values()]
    sums = (np.arange(row) < len(trips)).astype(float)
    matrix = coo_array((values, (rows, columns)), (row, stock))
    return Program(cost, matrix, sums, sums, upper, np.arange(stock) < counts.stop)


def _hand_out(
    trips: Records, fleets: dict[tuple[int, int], list[int]], arcs: list[Arc]
) -> list[int]:
    """Follow the flow: the lorry that has stood longest in a yard leaves first."""
    unused = [list(reversed(fleet)) for fleet in fleets.values()]
    state: dict[tuple[int, int], list[tuple[float, int]]] = defaultdict(list)
    lorries = [0] * len(trips)
    for arc in sorted(arcs, key=lambda arc: arc.leaves):
        yard = state[arc.fleet, arc.origin]
        yard.sort()
        is_there = bool(yard) and yard[0][0] <= arc.leaves + ROUNDING
        lorries[arc.trip] = yard.pop(0)[1] if is_there else unused[arc.fleet].pop()
        trip = trips[arc.trip]
        state[arc.fleet, int(trip["factory"])].append((float(trip["free"]), lorries[arc.trip]))
    return lorries
