"""The starts among which the methods choose, and the points at which capacity is counted."""

import math

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.arrays import Floats
from optimizer.delivery.arrays import (
    EPSILON,
    MIXERS,
    REJECTED,
    VEHICLES,
    Ints,
    OptionTable,
    OrderArrays,
    Starts,
    load,
    round_step,
    typical,
)
from optimizer.delivery.construction import fill

# Past this, starts are thinned out: a quicker search, for plans that may earn a little less.
MAX_OPTIONS = 300_000
# Up to these sizes, nothing is rounded for the sake of speed.
FEW_OPTIONS, FEW_POINTS = 10_000, 2000
# Past them, a typical production and a typical trip span at most this many points.
MAX_POINTS = (60, 400)


class StartGrid:
    """The options: each order's starts at whole steps, with the ends of its window and its ideal.

    A solution that fits here is feasible. When `is_exact`, the best plan of all is among them.
    `order`, `start` and `gain` are by option, and `fleet_from` is the vehicles' first point.
    """

    def __init__(self, orders: OrderArrays) -> None:
        self.orders = orders
        unit, minutes = orders.unit(), orders.window_minutes()
        min_step = round_step(typical(orders.production + orders.away) / MAX_POINTS[VEHICLES])
        is_affordable = unit >= min_step or (unit > 0 and minutes <= unit * FEW_OPTIONS)
        self.step = unit if is_affordable else min_step
        stride = max(1, math.ceil(minutes / self.step / MAX_OPTIONS))
        self.is_exact = is_affordable and stride == 1
        self._keeps_all_points = is_affordable
        # Thinned starts are staggered, or all orders would want a mixer at the same moments.
        phases = (np.arange(len(orders)) % stride * self.step).astype(float)
        self.order, self.start, self.gain = orders.candidates(self.step * stride, [phases])
        self.first = np.searchsorted(self.order, np.arange(len(orders) + 1)).astype(np.int32)
        self.table, self.fleet_from = self._lay_out(np.zeros(len(orders)), np.zeros(len(orders)))

    def padded(self, mixer_slack: Floats, vehicle_slack: Floats) -> OptionTable:
        """The table on which each order holds its mixer and its vehicle so much longer."""
        return self._lay_out(mixer_slack, vehicle_slack)[0]

    def _lay_out(self, mixer_slack: Floats, vehicle_slack: Floats) -> tuple[OptionTable, int]:
        orders = self.orders
        mix, plant = self._resource(MIXERS, np.zeros(len(orders)), orders.production, mixer_slack)
        trip, fleet = self._resource(VEHICLES, orders.production, orders.away, vehicle_slack)
        takes = np.column_stack([mix, trip + len(plant)]).astype(np.int32)
        room = np.concatenate([plant, fleet]).astype(np.int32)
        return OptionTable(self.first, self.start, self.gain, takes, room), len(plant)

    def _resource(
        self, which: int, offset: Floats, minutes: Floats, slack: Floats
    ) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The points that each option holds, and the room at each point.

        Use can rise only where something begins, so those are the points.
        """
        orders, taken = self.orders, self.orders.taken[which]
        begins = (self.start + offset[self.order]).round(9)
        points = np.unique(begins)
        if len(points) > FEW_POINTS and not self._keeps_all_points:
            gap = round_step(typical(minutes) / MAX_POINTS[which])
            points = np.floor((points + EPSILON) / gap) * gap
        old = orders.previous + offset
        points = np.unique(np.concatenate([points, taken.ravel(), old[~np.isnan(old)]]).round(9))

        def held(begin: Floats, end: Floats) -> NDArray[np.int64]:
            low = np.searchsorted(points, begin + EPSILON) - 1
            high = np.where(end > begin, np.searchsorted(points, end - EPSILON), low)
            return np.column_stack([low, np.maximum(low, high)])

        fixed = load(held(taken[:, 0], taken[:, 1]), len(points))
        room = np.maximum(orders.capacity[which] - fixed, 0)
        return held(begins, begins + (minutes + slack)[self.order]), room

    def with_one_more(self, which: int) -> OptionTable:
        """The table with one more of MIXERS or VEHICLES."""
        is_fleet = np.arange(len(self.table.room)) >= self.fleet_from
        return self.table._replace(room=(self.table.room + (is_fleet == which)).astype(np.int32))

    def all_rejected(self) -> Ints:
        """The solution that serves no open order."""
        return np.full(len(self.orders), REJECTED, np.int32)

    def starts(self, chosen: Ints) -> Starts:
        """The start of each order in a solution, with those that are pinned."""
        starts = self.orders.pinned.copy()
        starts[chosen != REJECTED] = self.start[chosen[chosen != REJECTED]]
        return starts

    def nearest(self, starts: Starts, table: OptionTable | None = None) -> Ints:
        """Keep each start that fits, and move the others as little as possible or drop them."""
        table = table or self.table
        chosen, room = self.all_rejected(), table.room.copy()
        sequence = np.argsort(starts, kind="stable")[: np.sum(~np.isnan(starts))].astype(np.int32)
        merit = -np.abs(self.start - starts[self.order])
        fill(table, np.where(merit >= -EPSILON, 0.0, -np.inf), sequence, chosen, room)
        fill(table, merit, sequence, chosen, room)
        return chosen

    def greedy(self, sequence: NDArray[np.int64], merit: Floats) -> Ints:
        """Each order in turn takes the start of most merit that is still free."""
        chosen = self.all_rejected()
        fill(self.table, merit, sequence.astype(np.int32), chosen, self.table.room.copy())
        return chosen
