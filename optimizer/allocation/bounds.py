"""Lower bounds by Lagrangian relaxation, whose multipliers also guide the search.

One relaxation drops the capacities, and its multipliers are called prices. The other drops the rule
that each customer is served, and so can see opening costs. Throughout, `value` holds each lane's
weighted cost and time, by customer and warehouse, and infinity where there is no lane.
"""

import math
from typing import NamedTuple

import numpy as np

from optimizer.allocation.arrays import Flags, LaneNetwork
from optimizer.allocation.front import Point, Weights
from optimizer.compiled.arrays import Floats
from optimizer.compiled.inlining import copy, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter, running, spend

# The entries of `Ascent.state`.
BEST, REACH, MISSES = range(3)
# After so many steps in a row that gain nothing, the steps shrink.
PATIENCE = 4
BISECTIONS = 16  # in `_clearing_price`; more give a tighter bound, in slower steps

# More steps of an ascent give a tighter bound, and leave less of the budget for plans.
BOUND_STEPS = 1500
# The first step of an ascent is sized to gain this share of the value that it starts from. Larger
# steps rise sooner, and overshoot more.
FIRST_REACH = 0.02
FINEST_DIGITS = 6
# A plan this close to the bound, as a share of its value, is optimal.
CLOSED_GAP = 1e-9


class Ascent(NamedTuple):
    """Barahona and Anbil's volume algorithm, for multipliers that are never negative."""

    centre: Floats  # the best multipliers so far
    trial: Floats  # the multipliers that are being evaluated
    slope: Floats  # the subgradient at `trial`
    direction: Floats  # a running mean of the subgradients
    state: Floats  # the value at `centre`, the gain that a step is sized for, and misses in a row


def new_ascent(count: int) -> Ascent:
    """An ascent of `count` multipliers, all at 0."""
    centre, trial, slope, direction = np.zeros((4, count))
    return Ascent(centre, trial, slope, direction, np.zeros(3))


@no_refcount
def _restart(ascent: Ascent, reach: float) -> None:
    ascent.state[BEST], ascent.state[REACH], ascent.state[MISSES] = -np.inf, reach, 0
    copy(ascent.centre, ascent.trial)


@no_refcount
def _advance(ascent: Ascent, value: float) -> bool:
    """Learn from the `value` at the trial, and set the next. False when no step can gain.

    Steps grow after a gain whose subgradient agrees with the direction, and shrink after PATIENCE
    misses.
    """
    centre, trial, slope, direction, state = ascent
    blend = 1.0 if state[BEST] == -np.inf else 0.15
    improved = value > state[BEST]
    agreement = length = 0.0
    for k in range(len(centre)):
        if improved:
            centre[k] = trial[k]
        agreement += slope[k] * direction[k]
        direction[k] += blend * (slope[k] - direction[k])
        if centre[k] > 0 or direction[k] > 0:
            length += direction[k] ** 2
    state[MISSES] = 0 if improved else state[MISSES] + 1
    if improved:
        state[BEST] = value
        state[REACH] *= 1.5 if agreement > 0 else 1.0
    elif state[MISSES] % PATIENCE == 0:
        state[REACH] *= 0.6
    if length == 0:
        return False
    for k in range(len(centre)):
        trial[k] = max(0.0, centre[k] + state[REACH] / length * direction[k])
    return bool(state[REACH] > 1e-9 * abs(state[BEST]))


@kernel
def price_capacity(
    network: LaneNetwork,
    value: Floats,
    is_open: Flags,
    ascent: Ascent,
    reach: float,
    cutoff: float,
    steps: int,
    meter: Meter,
) -> float:
    """Raise the prices of the open warehouses' capacity, and give the bound on the lanes' value.

    It starts from `ascent.centre`, leaves the prices there, and gives up at `cutoff`.
    """
    usage, first, choices = network.usage, network.first, network.choices
    price, excess = ascent.trial, ascent.slope
    _restart(ascent, reach)
    for _ in range(steps):
        bound = 0.0
        for site in range(len(price)):
            excess[site] = -network.limit[site] if is_open[site] else 0.0
            bound += price[site] * excess[site]
        for customer in range(len(value)):
            least, chosen = np.inf, 0
            for choice in range(first[customer], first[customer + 1]):
                site = choices[choice]
                if is_open[site]:
                    priced = value[customer, site] + price[site] * usage[customer, site]
                    if priced < least:
                        least, chosen = priced, site
            bound += least
            excess[chosen] += usage[customer, chosen]
        spend(meter, 1.0)
        if bound == np.inf:
            return bound
        if not _advance(ascent, bound) or bound >= cutoff or not running(meter):
            break
    return float(ascent.state[BEST])


@kernel
def price_customers(
    value: Floats,
    usage: Floats,
    limit: Floats,
    opening: Floats,
    ascent: Ascent,
    prices: Floats,
    reach: float,
    steps: int,
    meter: Meter,
) -> float:
    """The bound that sees opening costs, by relaxing the rule that each customer is served.

    A warehouse earns the multiplier of each customer that it takes. It solves a fractional
    knapsack, and opens if that pays. Here `value` and `usage` have a row for each warehouse. The
    multipliers are left in `ascent.centre`, and the prices of capacity that go with them in
    `prices`.
    """
    multiplier, unserved = ascent.trial, ascent.slope
    gain, size = np.empty(len(multiplier)), np.empty(len(multiplier))
    who, price = np.empty(len(multiplier), np.int32), np.empty(len(limit))
    _restart(ascent, reach)
    for _ in range(steps):
        bound = 0.0
        for customer in range(len(multiplier)):
            bound += multiplier[customer]
            unserved[customer] = 1.0
        for site in range(len(limit)):
            count = 0
            for customer in range(len(multiplier)):
                if multiplier[customer] > value[site, customer]:
                    who[count], size[count] = customer, usage[site, customer]
                    gain[count] = multiplier[customer] - value[site, customer]
                    count += 1
            price[site] = _clearing_price(gain[:count], size[:count], limit[site])
            profit = price[site] * limit[site] - opening[site]
            for k in range(count):
                profit += max(0.0, gain[k] - price[site] * size[k])
            if profit > 0:
                bound -= profit
                for k in range(count):
                    unserved[who[k]] -= gain[k] > price[site] * size[k]
        spend(meter, 1.0)
        if bound > ascent.state[BEST]:
            copy(price, prices)
        if not _advance(ascent, bound) or not running(meter):
            break
    return float(ascent.state[BEST])


@no_refcount
def _clearing_price(gain: Floats, size: Floats, limit: float) -> float:
    """About the least price of capacity at which those who still gain fit in."""
    low = high = wanted = 0.0
    for k in range(len(gain)):
        wanted += size[k]
        if size[k] > 0:
            high = max(high, gain[k] / size[k])
    if wanted <= limit:
        return 0.0
    for _ in range(BISECTIONS):
        middle, wanted = (low + high) / 2, 0.0
        for k in range(len(gain)):
            wanted += size[k] * (gain[k] > middle * size[k])
        low, high = (middle, high) if wanted > limit else (low, middle)
    return high


def step_of(values: Floats) -> float:
    """The power of ten, up to 1, of which all the values are multiples; 0 when there is none."""
    for digits in range(FINEST_DIGITS + 1):
        scaled = values * 10**digits
        if np.allclose(scaled, scaled.round(), rtol=1e-13, atol=0):
            return float(10**-digits)
    return 0.0


class WeightedObjective:
    """One weighting of cost and time, with the best lower `bound` that is known for it."""

    def __init__(self, network: LaneNetwork, weights: Weights) -> None:
        self.network, self.weights = network, weights
        value = weights.cost * network.cost + weights.time * network.time
        self.value = np.where(network.exists, value, np.inf)
        self.opening = weights.cost * network.opening
        # Every plan is worth less, so a bound that gets here proves that none is feasible.
        self.ceiling = 1.001 * float(value.max(axis=1).sum() + self.opening.sum()) or 1.0
        self.floor = float(self.value.min(axis=1).sum())
        self.bound = self.floor
        # The relaxation's bound, and by lane how far above it a plan with that lane must be.
        self.relaxed = self.floor
        self.reduced_cost = self.value - self.value.min(axis=1, keepdims=True)
        self._assignment, self._assignment_settled = new_ascent(len(value)), False

    @property
    def is_infeasible(self) -> bool:
        """Whether the bound proves that no plan is feasible."""
        return self.bound >= self.ceiling

    def is_met_by(self, point: Point) -> bool:
        """Whether a plan is feasible and meets the bound, and so is optimal."""
        score = point.score(self.weights)
        return point.overload == 0 and score - self.bound <= CLOSED_GAP * score

    def price(self, is_open: Flags, ascent: Ascent, steps: int, meter: Meter) -> float:
        """Price the capacity of these warehouses. Gives a bound on the plans that use them all."""
        reach = FIRST_REACH * (self.floor or self.ceiling)
        lanes = price_capacity(
            self.network, self.value, is_open, ascent, reach, self.ceiling, steps, meter
        )
        return lanes + float(self.opening[is_open].sum())

    def priced(self, prices: Floats) -> Floats:
        """By lane: its value plus the price of the capacity that it takes."""
        return self.value + prices * self.network.usage

    def relax_capacity(self, meter: Meter) -> None:
        """The quick bound, which leaves out opening costs."""
        ascent = new_ascent(len(self.opening))
        self.price(np.ones(len(self.opening), bool), ascent, BOUND_STEPS, meter)
        self._assignment.centre[:] = self.priced(ascent.centre).min(axis=1)
        self._take(self._assignment.centre, ascent.centre)

    def relax_openings(self, meter: Meter) -> None:
        """The bound with opening costs. If the meter cuts it short, the next call goes on."""
        if self._assignment_settled or self.is_infeasible or not self.opening.any():
            return
        limit, prices = self.network.limit, np.zeros(len(self.opening))
        value, usage = self.value.T.copy(), self.network.usage.T.copy()
        reach = FIRST_REACH * (self.floor + float(self.opening.mean()))
        price_customers(
            value, usage, limit, self.opening, self._assignment, prices, reach, BOUND_STEPS, meter
        )
        self._assignment_settled = running(meter)
        self._take(self._assignment.centre, prices)

    def raise_bound(self, bound: float) -> None:
        """Take note of a bound. It is rounded up if all values are multiples of one step."""
        step = 0.0
        if not self.network.split and math.isfinite(bound):
            step = step_of(np.append(self.value[self.network.exists], self.opening))
        if step:
            bound = step * math.ceil(bound / step * (1 - CLOSED_GAP) - 1e-5)
        self.bound = max(self.bound, bound)

    def _take(self, multipliers: Floats, prices: Floats) -> None:
        """Work out the bound and the reduced costs at these multipliers, and keep the better."""
        margin = self.priced(prices) - multipliers[:, None]
        loss = self.opening - prices * self.network.limit + np.minimum(margin, 0).sum(axis=0)
        bound = float(multipliers.sum() + np.minimum(loss, 0).sum())
        if bound >= self.relaxed:
            self.relaxed = bound
            self.reduced_cost = np.maximum(margin, 0) + np.maximum(loss, 0)
            self.raise_bound(bound)
