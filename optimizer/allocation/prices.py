"""Lagrangian relaxations. Their values are lower bounds, and their prices guide the search.

`value` holds each lane's weighted cost and time, and infinity where there is no lane.
"""

from typing import NamedTuple

import numpy as np

from optimizer.allocation.network import Flags, Network
from optimizer.compiled.arrays import Floats
from optimizer.compiled.inlining import no_refcount
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter, running, spend

BEST, REACH, MISSES = range(3)
PATIENCE = 4
BISECTIONS = 16


class Ascent(NamedTuple):
    """Barahona and Anbil's volume algorithm, for multipliers that are never negative."""

    centre: Floats  # the best multipliers so far
    trial: Floats
    slope: Floats  # the subgradient at `trial`
    direction: Floats
    state: Floats  # the value at `centre`, the gain that a step aims for, and failures in a row


def new_ascent(count: int) -> Ascent:
    centre, trial, slope, direction = np.zeros((4, count))
    return Ascent(centre, trial, slope, direction, np.zeros(3))


@no_refcount
def _restart(ascent: Ascent, reach: float) -> None:
    ascent.state[BEST], ascent.state[REACH], ascent.state[MISSES] = -np.inf, reach, 0
    for k in range(len(ascent.centre)):
        ascent.trial[k] = ascent.centre[k]


@no_refcount
def _advance(ascent: Ascent, value: float) -> bool:
    """Learn from the `value` at the trial, and set the next. False when no step can gain."""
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
    network: Network,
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
    rents: Floats,
    reach: float,
    steps: int,
    meter: Meter,
) -> float:
    """The bound that sees opening costs: customers pay a fee, and a warehouse opens if it gains.

    `value` and `usage` have a row for each warehouse. The fees are left in `ascent.centre`, and
    the prices of capacity that go with them in `rents`.
    """
    fee, unserved = ascent.trial, ascent.slope
    gain, size = np.empty(len(fee)), np.empty(len(fee))
    who, rent = np.empty(len(fee), np.int32), np.empty(len(limit))
    _restart(ascent, reach)
    for _ in range(steps):
        bound = 0.0
        for customer in range(len(fee)):
            bound += fee[customer]
            unserved[customer] = 1.0
        for site in range(len(limit)):
            count = 0
            for customer in range(len(fee)):
                if fee[customer] > value[site, customer]:
                    who[count], size[count] = customer, usage[site, customer]
                    gain[count] = fee[customer] - value[site, customer]
                    count += 1
            rent[site] = _clearing_rent(gain[:count], size[:count], limit[site])
            profit = rent[site] * limit[site] - opening[site]
            for k in range(count):
                profit += max(0.0, gain[k] - rent[site] * size[k])
            if profit > 0:
                bound -= profit
                for k in range(count):
                    unserved[who[k]] -= gain[k] > rent[site] * size[k]
        spend(meter, 1.0)
        if bound > ascent.state[BEST]:
            for site in range(len(limit)):
                rents[site] = rent[site]
        if not _advance(ascent, bound) or not running(meter):
            break
    return float(ascent.state[BEST])


@no_refcount
def _clearing_rent(gain: Floats, size: Floats, limit: float) -> float:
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
