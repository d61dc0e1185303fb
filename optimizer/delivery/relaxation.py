"""A bound that holds for starts at any moment, on or off the grid.

Capacity is only asked to suffice over each bucket of time as a whole. At given prices an order's
net gain is then piecewise linear in its start, so its best start is at one of the kinks: where its
start, departure or end crosses a bucket's edge, or at a special time of its window.
"""

import math
from dataclasses import dataclass

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.delivery.grid import Grid
from optimizer.delivery.orders import HAIR, Orders, round_step, typical
from optimizer.delivery.prices import Market, adjust_prices
from optimizer.search.context import Search
from scenarios.delivery.occupancy import levels

BUCKETS_AN_ORDER = 100
MOST_BUCKETS, MOST_COLUMNS = 100_000, 150_000
ROUNDS = 3000
FIRST_RATE = 0.1  # of what a typical order gains in a bucket
WARM_RATE = 0.25  # of that, when the prices are good already


@dataclass(frozen=True)
class Prices:
    bound: float  # on the total gain
    by_bucket: Floats


class Relaxation:
    def __init__(self, orders: Orders) -> None:
        self.orders = orders
        busy = orders.production + orders.away
        opens = min(orders.first[orders.is_open], default=0.0) - 1
        span = (orders.last + busy)[orders.is_open].max(initial=opens) + 1 - opens
        least = max(
            typical(busy) / BUCKETS_AN_ORDER,
            span / MOST_BUCKETS,
            orders.window_minutes() / MOST_COLUMNS,
        )
        unit = orders.unit()
        self.step = unit if unit >= least else round_step(least)
        origin = opens // self.step * self.step
        self.edges = origin + self.step * np.arange(math.ceil(span / self.step) + 4)

        offsets = [np.zeros(len(orders)), orders.production, busy]
        phases = [-offset for offset in offsets if np.any(offset % self.step > HAIR)]
        order, start, gain = orders.candidates(self.step, [offsets[0], *phases])
        place = np.column_stack([start + o[order] - origin for o in offsets]) / self.step
        bucket = np.floor(place)
        first = np.searchsorted(order, np.arange(len(orders) + 1))
        supply = np.array([self._supply(which) for which in (0, 1)])
        self.market = Market(first, gain, bucket.astype(np.uint32), place - bucket, supply)
        minutes = np.array([typical(orders.production), typical(orders.away)])
        self._rates = FIRST_RATE * typical(gain) * self.step / np.maximum(minutes, self.step)

    def _supply(self, which: int) -> Floats:
        """How many mixers or vehicles are free in each bucket, on average."""
        capacity = self.orders.capacity[which]
        steps = np.array(levels(self.orders.taken[which].tolist()) or [(0.0, 0)])
        used = np.cumsum(np.diff(steps[:, 0]) * np.minimum(steps[:-1, 1], capacity))
        return capacity - np.diff(np.interp(self.edges, steps[:, 0], [0, *used])) / self.step

    def solve(
        self, search: Search, share: float, start: Prices | None = None, more: int | None = None
    ) -> Prices:
        """`more` adds a mixer (0) or a vehicle (1). The bound is true however soon this stops."""
        supply = self.market.supply + np.array([[more == 0], [more == 1]])
        market = self.market._replace(supply=supply)
        prices = np.zeros_like(supply) if start is None else start.by_bucket.copy()
        rates = self._rates * (1.0 if start is None else WARM_RATE)
        [bound] = search.run(
            lambda _, rng, meter: adjust_prices(market, prices, rates, ROUNDS, meter),
            share,
            1,
        )
        return Prices(bound, prices)

    def costs(self, grid: Grid, prices: Prices) -> Floats:
        """What each of the grid's options would pay."""
        plant, fleet = np.pad(np.cumsum(prices.by_bucket, axis=1), ((0, 0), (1, 0)))
        departure = grid.start + self.orders.production[grid.order]
        end = departure + self.orders.away[grid.order]
        mixing = np.interp(departure, self.edges, plant) - np.interp(grid.start, self.edges, plant)
        return mixing + np.interp(end, self.edges, fleet) - np.interp(departure, self.edges, fleet)
