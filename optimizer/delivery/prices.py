"""Lagrangian prices for mixer time and vehicle time, by descent on the bound that they give."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.arrays import Floats
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter, progress, running, spend

MIXERS, VEHICLES = 0, 1
MOMENTUM, MEMORY = 0.9, 0.99
LAST_RATE = 0.004  # of the first


class Market(NamedTuple):
    """Time is counted in buckets, and a price holds for a whole bucket."""

    first: NDArray[np.int64]  # an order's columns are first[order] up to first[order + 1]
    gain: Floats  # by column
    bucket: NDArray[np.uint32]  # by column: of the start, the departure and the end
    part: Floats  # how far into that bucket each lies
    supply: Floats  # by resource and bucket


@inlined
def _paid_until(paid: Floats, price: Floats, resource: int, bucket: int, part: float) -> float:
    return paid[resource, bucket] + part * price[resource, bucket]


@inlined
def _hold(edges: Floats, resource: int, bucket: int, part: float, sign: float) -> None:
    edges[resource, bucket] += sign * (1.0 - part)
    edges[resource, bucket + 1] += sign * part


@no_refcount
def _bound_at(market: Market, price: Floats, paid: Floats, edges: Floats) -> float:
    """Sell all capacity, and let each order buy its best column. `edges` gets the rises in use."""
    first, gain, bucket, part, supply = market
    bound = 0.0
    for resource in range(2):
        total = 0.0
        for at in range(price.shape[1]):
            paid[resource, at], edges[resource, at] = total, 0.0
            total += price[resource, at]
            bound += price[resource, at] * supply[resource, at]
    for order in range(len(first) - 1):
        best, most = -1, 0.0
        for c in range(first[order], first[order + 1]):
            net = gain[c] + _paid_until(paid, price, MIXERS, bucket[c, 0], part[c, 0])
            net -= _paid_until(paid, price, MIXERS, bucket[c, 1], part[c, 1])
            net += _paid_until(paid, price, VEHICLES, bucket[c, 1], part[c, 1])
            net -= _paid_until(paid, price, VEHICLES, bucket[c, 2], part[c, 2])
            if net > most:
                best, most = c, net
        if best >= 0:
            bound += most
            for resource in range(2):
                _hold(edges, resource, bucket[best, resource], part[best, resource], 1.0)
                _hold(edges, resource, bucket[best, resource + 1], part[best, resource + 1], -1.0)
    return bound


@kernel
def adjust_prices(market: Market, best: Floats, rates: Floats, rounds: int, meter: Meter) -> float:
    """Improve the prices in `best` with Adam's steps, from `rates` down. Gives their bound."""
    price, paid, edges = best.copy(), np.zeros(best.shape), np.zeros(best.shape)
    drift, square = np.zeros(best.shape), np.zeros(best.shape)
    lowest = np.inf
    for done in range(rounds):
        bound = _bound_at(market, price, paid, edges)
        is_best, lowest = bound < lowest, min(bound, lowest)
        cooling = LAST_RATE ** max(done / rounds, progress(meter))
        seen = 1.0 - MEMORY ** (done + 1.0)
        for resource in range(2):
            use = 0.0
            for at in range(price.shape[1]):
                if is_best:
                    best[resource, at] = price[resource, at]
                use += edges[resource, at]
                excess = use - market.supply[resource, at]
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
