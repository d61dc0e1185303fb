"""Where a replan starts from: what has happened, what is pinned, and the old call-in order."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

from scenarios.plans import Plan
from scenarios.scenario import Scenario
from scenarios.warehouse.records import LoadingDock, ShippingOrder


class DockedOrder(NamedTuple):
    """An order that docked before the replan. Order and dock are indices."""

    order: int
    dock: int
    start: float
    end: float | None  # None while it is still at the dock


def in_call_order(plan: Plan) -> Plan:
    """By `position`; rows without one follow, in the order in which they stand."""
    return sorted(plan, key=lambda row: (row.get("position") is None, row.get("position") or 0))


class WarehouseHistory:
    """The state at a replan.

    Outside a replan nothing has started or is pinned, and `old_sequence` is the orders as listed.
    """

    def __init__(
        self, scenario: Scenario, orders: list[ShippingOrder], docks: list[LoadingDock]
    ) -> None:
        self._orders = orders
        index = {order.name: i for i, order in enumerate(orders)}
        old_plan = in_call_order(scenario.rows("previous"))
        progress, previous = (
            {index[row["order"]]: row for row in rows if row["order"] in index}
            for rows in (scenario.rows("progress"), old_plan)
        )
        self.is_replan = scenario.is_replan
        self.docks = list(docks)  # and, after them, the docks that only the past knows
        self._old_rank = {order: rank for rank, order in enumerate(previous)}
        old = list(dict.fromkeys([*previous, *range(len(orders))]))
        rank = {order: place for place, order in enumerate(old)}

        self.started: list[DockedOrder] = []  # in the order in which they claimed their product
        for order in sorted(progress, key=lambda o: (progress[o]["start"], rank[o])):
            row = progress[order]
            dock = self._dock_of(order, row["start"], row["dock"], previous.get(order, {}))
            self.started.append(DockedOrder(order, dock, row["start"], row["end"]))

        self.pinned = {o for o, row in previous.items() if row["pinned"] and o not in progress}
        places = {row["order"]: place for place, row in enumerate(old_plan, 1)}
        kept = {order: places.get(orders[order].name) for order in (*progress, *self.pinned)}
        self._positions = _numbered(old, kept)
        # The waiting orders in their old order; new ones come last.
        self.old_sequence = sorted(
            (o for o in old if o not in progress), key=self._positions.__getitem__
        )

    def _dock_of(self, order: int, start: float, name: str | None, old: dict) -> int:
        """The dock that the user names; else the planned one, or another that was free."""
        mode = self._orders[order].mode
        names = [dock.name for dock in self.docks]
        if name is None:
            busy = {s.dock for s in self.started if s.end is None or s.end > start}
            fitting = [d for d, dock in enumerate(self.docks) if dock.mode == mode]
            return min(fitting, key=lambda d: (d in busy, names[d] != old.get("dock")))
        if name in names:
            return names.index(name)
        self.docks.append(LoadingDock(name, mode, ((-math.inf, math.inf),)))
        return len(names)

    def positions(self, sequence: Sequence[int]) -> dict[int, int]:
        """Every order's `position`, when the waiting ones are called in as in `sequence`."""
        free = (self._positions[order] for order in self.old_sequence)
        return self._positions | dict(zip(sequence, free, strict=True))

    def old_rank(self, order: int) -> int | None:
        """Its place in the previous plan; None for a new order."""
        return self._old_rank.get(order)

    def moved(self, sequence: Sequence[int]) -> list[int]:
        """The fewest orders that must be moved to turn each mode's old queue into its new one."""
        queues: dict[str, list[int]] = {}
        for order in sequence:
            if order in self._old_rank:
                queues.setdefault(self._orders[order].mode, []).append(self._old_rank[order])
        stayed = {rank for queue in queues.values() for rank in _longest_increasing(queue)}
        return [o for o in sequence if o in self._old_rank and self._old_rank[o] not in stayed]


def _numbered(orders: list[int], kept: dict[int, int | None]) -> dict[int, int]:
    """Positions from 1, in the given order, but for the orders that can keep their own."""
    holders = {place: o for o, place in kept.items() if place and place <= len(orders)}
    positions = {order: place for place, order in holders.items()}
    others = [order for order in orders if order not in positions]
    free = (place for place in range(1, len(orders) + 1) if place not in holders)
    return positions | dict(zip(others, free, strict=True))


def _longest_increasing(values: list[int]) -> list[int]:
    """A longest increasing subsequence of distinct values, from its end."""
    tails: list[int] = []
    before: dict[int, int | None] = {}
    for value in values:
        length = bisect_left(tails, value)
        before[value] = tails[length - 1] if length else None
        tails[length : length + 1] = [value]
    rise = tails[-1:]
    while rise and (earlier := before[rise[-1]]) is not None:
        rise.append(earlier)
    return rise
