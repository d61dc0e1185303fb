"""One weighting of cost and time, with the best bound that is known for it."""

import math

import numpy as np

from optimizer.allocation.front import Point, Weights
from optimizer.allocation.network import Flags, Network
from optimizer.allocation.prices import Ascent, new_ascent, price_capacity, price_customers
from optimizer.compiled.arrays import Floats
from optimizer.compiled.meter import Meter, running

BOUND_STEPS = 1500
# The first step of an ascent aims to gain this share of the value that it starts from.
FIRST_REACH = 0.02
FINEST_DIGITS = 6
# A plan this close to the bound, as a share of its value, is optimal.
CLOSED_GAP = 1e-9


def step_of(values: Floats) -> float:
    """The power of ten, up to 1, of which all the values are multiples; 0 when there is none."""
    for digits in range(FINEST_DIGITS + 1):
        scaled = values * 10**digits
        if np.allclose(scaled, scaled.round(), rtol=1e-13, atol=0):
            return float(10**-digits)
    return 0.0


class Aim:
    def __init__(self, network: Network, weights: Weights) -> None:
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
        self.surcharge = self.value - self.value.min(axis=1, keepdims=True)
        self._fees, self._fees_settled = new_ascent(len(value)), False

    @property
    def hopeless(self) -> bool:
        return self.bound >= self.ceiling

    def is_met_by(self, point: Point) -> bool:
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
        return self.value + prices * self.network.usage

    def relax_capacity(self, meter: Meter) -> None:
        """The quick bound, which leaves out opening costs."""
        ascent = new_ascent(len(self.opening))
        self.price(np.ones(len(self.opening), bool), ascent, BOUND_STEPS, meter)
        self._fees.centre[:] = self.priced(ascent.centre).min(axis=1)
        self._take(self._fees.centre, ascent.centre)

    def relax_openings(self, meter: Meter) -> None:
        """The bound with opening costs. If the meter cuts it short, the next call goes on."""
        if self._fees_settled or self.hopeless or not self.opening.any():
            return
        limit, rents = self.network.limit, np.zeros(len(self.opening))
        value, usage = self.value.T.copy(), self.network.usage.T.copy()
        reach = FIRST_REACH * (self.floor + float(self.opening.mean()))
        price_customers(
            value, usage, limit, self.opening, self._fees, rents, reach, BOUND_STEPS, meter
        )
        self._fees_settled = running(meter)
        self._take(self._fees.centre, rents)

    def raise_bound(self, bound: float) -> None:
        """Where all values are multiples of a step, so is the best plan's."""
        step = 0.0
        if not self.network.split and math.isfinite(bound):
            step = step_of(np.append(self.value[self.network.exists], self.opening))
        if step:
            bound = step * math.ceil(bound / step * (1 - CLOSED_GAP) - 1e-5)
        self.bound = max(self.bound, bound)

    def _take(self, fees: Floats, rents: Floats) -> None:
        """Any fees for the customers and any prices of capacity give a bound."""
        margin = self.priced(rents) - fees[:, None]
        loss = self.opening - rents * self.network.limit + np.minimum(margin, 0).sum(axis=0)
        bound = float(fees.sum() + np.minimum(loss, 0).sum())
        if bound >= self.relaxed:
            self.relaxed = bound
            self.surcharge = np.maximum(margin, 0) + np.maximum(loss, 0)
            self.raise_bound(bound)
