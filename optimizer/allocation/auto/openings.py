"""Which warehouses to open: a descent that scores each set by its relaxation."""

from typing import Any

import numpy as np

from optimizer.allocation.arrays import Flags, LaneNetwork
from optimizer.allocation.bounds import Ascent, price_capacity
from optimizer.compiled.arrays import Floats
from optimizer.compiled.draws import below
from optimizer.compiled.inlining import copy, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter, progress, running

PRICING_STEPS = 40  # for each set; more tell sets apart more surely, and try fewer
# The first step of the pricing is sized to gain this share of the set's value.
REACH = 0.005
# Of the budget that is left. The rest is for making a plan with the set.
BUDGET_SHARE = 0.4


@kernel
def choose_openings(
    network: LaneNetwork,
    value: Floats,
    opening: Floats,
    is_open: Flags,
    ascent: Ascent,
    ceiling: float,
    patience: int,
    rng: np.random.Generator,
    meter: Meter,
) -> None:
    """Open, close and exchange warehouses in `is_open`, until `patience` tries in a row fail."""
    best = _relaxed_value(network, value, opening, is_open, ascent, ceiling, meter)
    prices = ascent.centre.copy()
    failures = 0
    until = 1 - (1 - BUDGET_SHARE) * (1 - progress(meter))
    while failures < patience and running(meter) and progress(meter) < until:
        failures += 1
        one, other = _draw_change(network, is_open, rng)
        if opening[one] == 0 or opening[other] == 0:
            continue
        _flip(is_open, one, other)
        total = _relaxed_value(network, value, opening, is_open, ascent, best, meter)
        if total < best and running(meter):
            best, failures = total, 0
            copy(ascent.centre, prices)
        else:
            _flip(is_open, one, other)
            copy(prices, ascent.centre)


@no_refcount
def _draw_change(network: LaneNetwork, is_open: Flags, rng: np.random.Generator) -> tuple[int, int]:
    """Two warehouses of one customer, of which one is open; or else the same one twice."""
    customer = below(rng, len(network.first) - 1)
    begin = network.first[customer]
    count = network.first[customer + 1] - begin
    # Squared, so that the customer's cheap lanes come up most: such warehouses are neighbours.
    one = network.choices[begin + int(count * rng.random() ** 2)]
    other = network.choices[begin + int(count * rng.random() ** 2)]
    return one, (other if is_open[one] != is_open[other] else one)


@no_refcount
def _flip(is_open: Flags, one: int, other: int) -> None:
    is_open[one], is_open[other] = not is_open[one], not is_open[other]


@no_refcount
def _relaxed_value(
    network: LaneNetwork,
    value: Floats,
    opening: Floats,
    is_open: Flags,
    ascent: Ascent,
    cutoff: float,
    meter: Meter,
) -> float:
    """The set's value if customers could be split; at most `cutoff`."""
    fixed = room = 0.0
    for site in range(len(opening)):
        if is_open[site]:
            fixed += opening[site]
            room += network.limit[site]
        else:
            ascent.centre[site] = 0.0
    if room < network.least_load:
        return cutoff
    steps: Any = np.int64(PRICING_STEPS)  # for a literal, numba would compile a second copy
    lanes = price_capacity(
        network, value, is_open, ascent, REACH * cutoff, cutoff - fixed, steps, meter
    )
    return min(fixed + lanes, cutoff)
