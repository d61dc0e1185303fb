"""The yard, from which orders are called in to the docks."""

import math
from collections.abc import Callable, Iterable

from scenarios.warehouse.problem import Problem
from twin.parts.dock import DOCK_WAIT
from twin.parts.moment import LAST, Moment
from twin.world import Event, Process, World


class Yard:
    """Knows which docks are free, and since when."""

    def __init__(self, world: World, problem: Problem) -> None:
        self.world = world
        self.problem = problem
        # A count, because the recorded past may show two orders at one dock.
        self._occupants = [0] * len(problem.docks)
        self._free_since = [0.0] * len(problem.docks)
        self._last_order = [""] * len(problem.docks)
        self._vacancy = {mode: world.env.event() for mode in problem.docks_of}

    def occupy(self, dock: int, order: str) -> None:
        self._occupants[dock] += 1
        self._last_order[dock] = order

    def vacate(self, dock: int) -> None:
        env, mode = self.world.env, self.problem.docks[dock].mode
        self._occupants[dock] -= 1
        self._free_since[dock] = env.now
        self._vacancy[mode].succeed()
        self._vacancy[mode] = env.event()

    def call_in(
        self, queue: Iterable[tuple[int, int]], admit: Callable[[int, int], None]
    ) -> Process:
        """Give each (place in the call-in order, order) of one mode a dock, in turn."""
        env, problem = self.world.env, self.problem
        ahead = ""
        for place, index in queue:
            order, rank = problem.orders[index], LAST + 1 + place
            ready = max(order.release, problem.now)
            yield Moment(env, ready, rank)
            while (choice := self._first_to_open(order.mode))[0] > env.now:
                vacancy = self._vacancy[order.mode]
                yield vacancy if choice[0] == math.inf else vacancy | self.world.until(choice[0])
                yield Moment(env, env.now, rank)
            dock = choice[2]
            if env.now > ready:
                name = problem.docks[dock].name
                cause = self._last_order[dock] if choice[1] == env.now else ahead or name
                self.world.log.append(
                    Event(ready, env.now, DOCK_WAIT, name, order.name, cause=cause)
                )
            admit(index, dock)
            ahead = order.name

    def _first_to_open(self, mode: str) -> tuple[float, float, int]:
        """Among the empty docks: when it takes an order, since when it is free, and which it is."""
        now, docks = self.world.env.now, self.problem.docks
        empty = (d for d in self.problem.docks_of[mode] if not self._occupants[d])
        offers = ((docks[d].opens(now), self._free_since[d], d) for d in empty)
        return min(offers, default=(math.inf, math.inf, 0))
