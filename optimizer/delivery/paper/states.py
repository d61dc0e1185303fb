"""The exact method of Garcia et al.: the heaviest path through a graph of feasible states.

Options are taken or passed over in the order of their starts. A state is all that the future can
see of those choices: the mixers and vehicles in use at each point to come, and which of the orders
that still have options are served. Paths that reach the same state merge.
"""

import heapq
from typing import Any, NamedTuple

import numpy as np

from optimizer.delivery.arrays import Ints
from optimizer.delivery.grid import StartGrid
from optimizer.search.context import Search

State = tuple[int, int, int]  # use of mixers and of vehicles, a field of bits a point; orders
Path = tuple[float, Any]  # its gain, and its options as a linked list


class HeaviestPath(NamedTuple):
    """The best solution that a pass through the graph found."""

    chosen: Ints
    is_complete: bool  # no state was dropped, so this is the heaviest path of all


class _PackedUse:
    """One resource. Use is packed into an integer, so that one addition books a whole option."""

    def __init__(self, takes: Ints, room: Ints) -> None:
        self.bits = int(room.max(initial=0) + 1).bit_length() + 1
        self.takes, self.room = takes.tolist(), room.tolist()
        # No option to come reaches back before this point.
        self.base = [*np.minimum.accumulate(takes[::-1, 0])[::-1].tolist(), len(room)]

    def booking(self, position: int) -> tuple[int, int, int, int]:
        """Four numbers for the option at this position.

        They are its use, a bias that overflows a field where there is no room, the bits that show
        such an overflow, and how far the fields shift afterwards.
        """
        use = bias = 0
        top = 1 << (self.bits - 1)
        for point in range(*self.takes[position]):
            place = (point - self.base[position]) * self.bits
            use |= 1 << place
            bias |= (top - self.room[point]) << place
        return use, bias, use * top, (self.base[position + 1] - self.base[position]) * self.bits


def heaviest_path(grid: StartGrid, search: Search, width: int) -> HeaviestPath:
    """One pass through the graph, which keeps the `width` best states of each layer.

    When the budget runs out, it gives its best path so far.
    """
    table, options = grid.table, np.argsort(grid.start, kind="stable")
    plant = _PackedUse(table.takes[options, :2], table.room)
    fleet = _PackedUse(table.takes[options, 2:], table.room)
    layer: dict[State, Path] = {(0, 0, 0): (0.0, None)}
    is_complete = True
    for position, option in enumerate(options.tolist()):
        if search.over:
            is_complete = False
            break
        order = int(grid.order[option])
        is_last = option + 1 == table.first[order + 1]
        bookings = plant.booking(position), fleet.booking(position)
        layer = _next_layer(layer, option, float(table.gain[option]), order, is_last, bookings)
        search.note(search.best, min(len(layer), int(min(search.evaluations_left, width))))
        if len(layer) > width:
            layer = dict(heapq.nlargest(width, layer.items(), key=lambda item: item[1][0]))
            is_complete = False
    chosen, (_, link) = grid.all_rejected(), max(layer.values(), key=lambda path: path[0])
    while link:
        option, link = link
        chosen[grid.order[option]] = option
    return HeaviestPath(chosen, is_complete)


def _next_layer(
    layer: dict[State, Path],
    option: int,
    gain: float,
    order: int,
    is_last: bool,
    bookings: tuple[tuple[int, int, int, int], ...],
) -> dict[State, Path]:
    (mix, mix_bias, mix_over, mix_shift), (trip, trip_bias, trip_over, trip_shift) = bookings
    flag = 1 << order
    remembered = ~flag if is_last else -1
    following: dict[State, Path] = {}

    def reach(mixers: int, vehicles: int, served: int, path: Path) -> None:
        state = (mixers >> mix_shift, vehicles >> trip_shift, served & remembered)
        if state not in following or path[0] > following[state][0]:
            following[state] = path

    for (mixers, vehicles, served), path in layer.items():
        reach(mixers, vehicles, served, path)
        is_full = (mixers + mix_bias) & mix_over or (vehicles + trip_bias) & trip_over
        if not (is_full or served & flag):
            reach(mixers + mix, vehicles + trip, served | flag, (path[0] + gain, (option, path[1])))
    return following
