"""The compiled model: each order takes at most one of its options, and options take up room.

An option is a start. Capacity is counted at points in time, the mixers' and then the vehicles'.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.arrays import Floats
from optimizer.compiled.inlining import inlined
from optimizer.compiled.jit import kernel

Ints = NDArray[np.int32]

REJECTED = -1
# The columns of `Board.takes`: an option holds the points from each FROM up to its TO.
MIX_FROM, MIX_TO, TRIP_FROM, TRIP_TO = range(4)


class Board(NamedTuple):
    first: Ints  # an order's options are first[order] up to first[order + 1], by start
    start: Floats  # by option
    gain: Floats
    takes: Ints
    room: Ints  # by point, before any option is taken


@inlined
def occupy(takes: Ints, room: Ints, option: int, count: int) -> None:
    """Take an option's room with a count of 1, and give it back with -1."""
    for point in range(np.uint32(takes[option, MIX_FROM]), np.uint32(takes[option, MIX_TO])):
        room[point] -= count
    for point in range(np.uint32(takes[option, TRIP_FROM]), np.uint32(takes[option, TRIP_TO])):
        room[point] -= count


@inlined
def _last_full(room: Ints, low: int, high: int) -> int:
    for point in range(high - 1, low - 1, -1):
        if room[np.uint32(point)] <= 0:
            return point
    return -1


@inlined
def _first_past(takes: Ints, column: int, point: int, low: int, high: int) -> int:
    """The first option from `low` whose `column` lies after `point`, or else `high`."""
    if takes[high - 1, column] <= point:
        return high
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if takes[middle, column] > point else (middle + 1, high)
    return low


@inlined
def best_fit(takes: Ints, room: Ints, merit: Floats, low: int, high: int, tilt: float) -> int:
    """The option from `low` up to `high` that fits and has the most merit, or REJECTED.

    Each later option has `tilt` added to its merit. No point is looked at twice.
    """
    best, most = REJECTED, -np.inf
    option, seen_plant, seen_fleet = low, 0, 0
    while option < high:
        worth = merit[option] + tilt * (option - low)
        if worth > most:
            column, fresh = TRIP_FROM, max(takes[option, TRIP_FROM], seen_fleet)
            seen_fleet = takes[option, TRIP_TO]
            full = _last_full(room, fresh, seen_fleet)
            if full < 0:
                column, fresh = MIX_FROM, max(takes[option, MIX_FROM], seen_plant)
                seen_plant = takes[option, MIX_TO]
                full = _last_full(room, fresh, seen_plant)
            if full >= 0:
                option = _first_past(takes, column, full, option, high)
                continue
            best, most = option, worth
        option += 1
    return best


@kernel
def fill(board: Board, merit: Floats, sequence: Ints, chosen: Ints, room: Ints) -> None:
    """Give each order of `sequence` that has no option yet its best one that fits."""
    for order in sequence:
        if chosen[order] == REJECTED:
            low, high = board.first[order], board.first[order + 1]
            option = best_fit(board.takes, room, merit, low, high, 0.0)
            if option != REJECTED:
                chosen[order] = option
                occupy(board.takes, room, option, 1)
