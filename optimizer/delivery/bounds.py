"""An upper bound on the gain by Lagrangian relaxation, for starts on or off the grid.

Time is cut into buckets, and capacity is only asked to suffice over each bucket as a whole. The
multipliers of those constraints are prices for mixer time and vehicle time. At given prices an
order's net gain is piecewise linear in its start, so its best start is at a kink: where its start,
departure or end crosses a bucket's edge, or at a special time of its window. These starts are the
columns.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.arrays import Floats
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter, progress, running, spend
from optimizer.delivery.arrays import EPSILON, MIXERS, VEHICLES, OrderArrays, round_step, typical
from optimizer.delivery.grid import StartGrid
from optimizer.search.context import Search
from scenarios.delivery.occupancy import levels

# More buckets in a typical order's time give a tighter bound, and slower rounds.
BUCKETS_AN_ORDER = 100
MAX_BUCKETS, MAX_COLUMNS = 100_000, 150_000
ROUNDS = 3000  # more give a tighter bound, and leave less of the budget for plans
# The first step size, as a share of what a typical order gains in a bucket. Larger steps come near
# the best prices sooner, and overshoot more.
FIRST_RATE = 0.1
WARM_RATE = 0.25  # of that, when the prices are good already

# Adam's decay rates for the mean subgradient and for its square.
MOMENTUM, MEMORY = 0.9, 0.99
# The last step size, as a share of the first.
LAST_RATE = 0.004


@dataclass(frozen=True)
class Prices:
    """The multipliers, and the bound that they give."""

    bound: float  # on the total gain
    by_bucket: Floats  # by resource and bucket: money for holding one unit throughout it


class DeliveryRelaxation:
    """Lays out the buckets and columns once, and then finds prices for them."""

    def __init__(self, orders: OrderArrays) -> None:
        self.orders = orders
        busy = orders.production + orders.away
        opens = min(orders.first[orders.is_open], default=0.0) - 1
        span = (orders.last + busy)[orders.is_open].max(initial=opens) + 1 - opens
        least = max(
            typical(busy) / BUCKETS_AN_ORDER,
            span / MAX_BUCKETS,
            orders.window_minutes() / MAX_COLUMNS,
        )
        unit = orders.unit()
        self.step = unit if unit >= least else round_step(least)
        origin = opens // self.step * self.step
        self.edges = origin + self.step * np.arange(math.ceil(span / self.step) + 4)

        offsets = [np.zeros(len(orders)), orders.production, busy]
        phases = [-offset for offset in offsets if np.any(offset % self.step > EPSILON)]
        order, start, gain = orders.candidates(self.step, [offsets[0], *phases])
        place = np.column_stack([start + o[order] - origin for o in offsets]) / self.step
        bucket = np.floor(place)
        first = np.searchsorted(order, np.arange(len(orders) + 1))
        supply = np.array([self._supply(which) for which in (MIXERS, VEHICLES)])
        self.arrays = RelaxationArrays(
            first, gain, bucket.astype(np.uint32), place - bucket, supply
        )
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
        """Lower the bound for a `share` of the budget. It is true however soon this stops.

        `start` holds earlier prices to go on from. `more` adds one of MIXERS or VEHICLES.
        """
        supply = self.arrays.supply + np.array([[more == MIXERS], [more == VEHICLES]])
        arrays = self.arrays._replace(supply=supply)
        prices = np.zeros_like(supply) if start is None else start.by_bucket.copy()
        rates = self._rates * (1.0 if start is None else WARM_RATE)
        [bound] = search.run(
            lambda _, rng, meter: adjust_prices(arrays, prices, rates, ROUNDS, meter), share, 1
        )
        return Prices(bound, prices)

    def costs(self, grid: StartGrid, prices: Prices) -> Floats:
        """What each of the grid's options would pay."""
        plant, fleet = np.pad(np.cumsum(prices.by_bucket, axis=1), ((0, 0), (1, 0)))
        departure = grid.start + self.orders.production[grid.order]
        end = departure + self.orders.away[grid.order]
        mixing = np.interp(departure, self.edges, plant) - np.interp(grid.start, self.edges, plant)
        return mixing + np.interp(end, self.edges, fleet) - np.interp(departure, self.edges, fleet)


class RelaxationArrays(NamedTuple):
    """The relaxation as the kernel reads it. A price holds for a whole bucket."""

    first: NDArray[np.int64]  # an order's columns are first[order] up to first[order + 1]
    gain: Floats  # by column, in money
    bucket: NDArray[np.uint32]  # by column: of the start, the departure and the end
    part: Floats  # like `bucket`: how far into that bucket each lies, from 0 to 1
    supply: Floats  # by resource and bucket: how many are free, on average


@inlined
def _paid_until(paid: Floats, price: Floats, resource: int, bucket: int, part: float) -> float:
    """The price of holding one unit from the first bucket until this moment."""
    return paid[resource, bucket] + part * price[resource, bucket]


@inlined
def _hold(edges: Floats, resource: int, bucket: int, part: float, sign: float) -> None:
    """Record in `edges` that use rises (`sign` 1) or falls (-1) at this moment."""
    edges[resource, bucket] += sign * (1.0 - part)
    edges[resource, bucket + 1] += sign * part


@no_refcount
def _bound_at(arrays: RelaxationArrays, price: Floats, paid: Floats, edges: Floats) -> float:
    """The Lagrangian function: the price of all capacity, plus each order's best net gain.

    `paid` gets the running sums of the prices, and `edges` the change in use at each bucket.
    """
    first, gain, bucket, part, supply = arrays
    bound = 0.0
    for resource in range(2):
        total = 0.0
        for at in range(price.shape[1]):
            paid[resource, at], edges[resource, at] = total, 0.0
            total += price[resource, at]
            bound += price[resource, at] * supply[resource, at]
    for order in range(len(first) - 1):
        best, best_net = -1, 0.0
        for c in range(first[order], first[order + 1]):
            net = gain[c] + _paid_until(paid, price, MIXERS, bucket[c, 0], part[c, 0])
            net -= _paid_until(paid, price, MIXERS, bucket[c, 1], part[c, 1])
            net += _paid_until(paid, price, VEHICLES, bucket[c, 1], part[c, 1])
            net -= _paid_until(paid, price, VEHICLES, bucket[c, 2], part[c, 2])
            if net > best_net:
                best, best_net = c, net
        if best >= 0:
            bound += best_net
            for resource in range(2):
                _hold(edges, resource, bucket[best, resource], part[best, resource], 1.0)
                _hold(edges, resource, bucket[best, resource + 1], part[best, resource + 1], -1.0)
    return bound


@kernel
def adjust_prices(
    arrays: RelaxationArrays, best: Floats, rates: Floats, rounds: int, meter: Meter
) -> float:
    """Improve the prices in `best` by subgradient descent, and give their bound.

    The steps are those of Adam (Kingma and Ba), with sizes that fall from `rates`, by resource.
    """
    price, paid, edges = best.copy(), np.zeros(best.shape), np.zeros(best.shape)
    drift, square = np.zeros(best.shape), np.zeros(best.shape)
    lowest = np.inf
    for done in range(rounds):
        bound = _bound_at(arrays, price, paid, edges)
        is_best, lowest = bound < lowest, min(bound, lowest)
        cooling = LAST_RATE ** max(done / rounds, progress(meter))
        seen = 1.0 - MEMORY ** (done + 1.0)
        for resource in range(2):
            use = 0.0
            for at in range(price.shape[1]):
                if is_best:
                    best[resource, at] = price[resource, at]
                use += edges[resource, at]
                excess = use - arrays.supply[resource, at]
                drift[resource, at] += (1 - MOMENTUM) * (excess - drift[resource, at])
                square[resource, at] += (1 - MEMORY) * (excess * excess - square[resource, at])
                step = drift[resource, at] / (math.sqrt(square[resource, at] / seen) + 1e-9)
                price[resource, at] = max(
                    0.0, price[resource, at] + rates[resource] * cooling * step
                )
        spend(meter, 1.0)
        if not running(meter):
            break
    return lowest
