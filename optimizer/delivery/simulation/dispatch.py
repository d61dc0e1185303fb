"""The compiled simulation of a day in which times vary.

Orders take the first free mixer in the order of their planned starts, and never start early. A
finished batch blocks its mixer until a vehicle is back. The twin has the same rules in its own
code.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.delivery.arrays import Ints

# Columns of `DeliveryDays.terms`, in minutes or money. The first three are arrivals, and LAST_START
# is the last start that can still be in time.
EARLIEST, IDEAL, LATEST, LAST_START, VALUE, EARLY_PENALTY, LATE_PENALTY = range(7)
# The stages of `DeliveryDays.minutes`. REST is the unloading and the return.
MIXING, TRAVEL, REST = range(3)
# Entries of the totals. DELAY sums the minutes that orders waited for a mixer or a vehicle.
PROFIT, DELIVERED, ON_TIME, DELAY = range(4)
# In `DeliveryState.batch`, a mixer that holds no order.
IDLE = -1


class DeliveryDays(NamedTuple):
    """The orders' terms, and their durations on each sampled day. Day 0 is the nominal one."""

    terms: Floats  # by order and column, EARLIEST to LATE_PENALTY
    minutes: Floats  # by day, order and stage
    mixer_free: Floats  # by day and mixer: the minute from which it is free
    vehicle_free: Floats  # by day and vehicle: the same, sorted
    accept_late: bool


class DeliveryState(NamedTuple):
    """One thread's working space."""

    ready: Floats  # by mixer: when its batch is done, or since when it is idle
    batch: Ints  # by mixer: the order in it, or IDLE
    vehicle_back: Floats  # a heap of the times at which vehicles are back
    totals: Floats  # of the latest day, by entry, PROFIT to DELAY


def new_dispatch_state(days: DeliveryDays) -> DeliveryState:
    """Working space for simulating these days."""
    mixers = days.mixer_free.shape[1]
    vehicle_back = np.zeros(days.vehicle_free.shape[1])
    return DeliveryState(np.zeros(mixers), np.zeros(mixers, np.int32), vehicle_back, np.zeros(4))


@inlined
def earned(terms: Floats, order: int, arrival: float, accept_late: bool) -> float:
    """What an order earns at this arrival: its value less its penalty, or 0 if it is refused."""
    off = arrival - terms[order, IDEAL]
    penalty = max(off * terms[order, LATE_PENALTY], -off * terms[order, EARLY_PENALTY])
    worth = terms[order, VALUE] - penalty
    if arrival <= terms[order, LATEST]:
        return worth
    return max(worth, 0.0) if accept_late else 0.0


@inlined
def _replace_first(heap: Floats, value: float) -> None:
    """Replace the least entry of a binary heap."""
    at, size = 0, len(heap)
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += heap[min(child + 1, size - 1)] < heap[child]
        if heap[child] >= value:
            break
        heap[at] = heap[child]
        at = child
    heap[at] = value


@inlined
def _send(
    days: DeliveryDays, day: int, order: int, ready: float, vehicle_back: Floats, totals: Floats
) -> float:
    """Hand a finished batch to the first vehicle. Gives the time at which it leaves."""
    travel, rest = days.minutes[day, order, TRAVEL], days.minutes[day, order, REST]
    needs_vehicle = travel + rest > 0
    leaves = max(ready, vehicle_back[0]) if needs_vehicle else ready
    arrival = max(leaves + travel, days.terms[order, EARLIEST])
    if needs_vehicle:
        _replace_first(vehicle_back, arrival + rest)
    totals[PROFIT] += earned(days.terms, order, arrival, days.accept_late)
    totals[DELIVERED] += 1
    totals[ON_TIME] += arrival <= days.terms[order, LATEST]
    totals[DELAY] += leaves - ready
    return leaves


@no_refcount
def simulate_day(
    days: DeliveryDays, day: int, orders: Ints, starts: Floats, count: int, state: DeliveryState
) -> float:
    """Simulate the first `count` orders, which are sorted by start, and give the profit.

    Each turn of the loop takes the earlier of two events: a batch is done, or the next order
    begins. An order that can no longer arrive in time is called off, unless late loads are
    accepted.
    """
    ready, batch, vehicle_back, totals = state
    for mixer in range(len(ready)):
        ready[mixer], batch[mixer] = days.mixer_free[day, mixer], IDLE
    for vehicle in range(len(vehicle_back)):
        vehicle_back[vehicle] = days.vehicle_free[day, vehicle]
    totals[PROFIT] = totals[DELIVERED] = totals[ON_TIME] = totals[DELAY] = 0.0
    position = 0
    while True:
        idle = loaded = 0
        idle_since = done_at = np.inf
        for mixer in range(len(ready)):
            if batch[mixer] == IDLE and ready[mixer] < idle_since:
                idle, idle_since = mixer, ready[mixer]
            if batch[mixer] != IDLE and ready[mixer] < done_at:
                loaded, done_at = mixer, ready[mixer]
        begins = mixing = np.inf
        if position < count:
            mixing = days.minutes[day, orders[position], MIXING]
            begins = max(starts[position], idle_since) if mixing > 0 else starts[position]
        if done_at < np.inf and done_at <= begins:
            ready[loaded] = _send(days, day, batch[loaded], done_at, vehicle_back, totals)
            batch[loaded] = IDLE
            continue
        if position == count:
            return totals[PROFIT]
        order = orders[position]
        totals[DELAY] += begins - starts[position]
        position += 1
        if begins > days.terms[order, LAST_START] and not days.accept_late:
            continue
        if mixing > 0:
            ready[idle], batch[idle] = begins + mixing, order
        else:
            _send(days, day, order, begins, vehicle_back, totals)


@kernel
def mean_totals(
    days: DeliveryDays, low: int, high: int, orders: Ints, starts: Floats, state: DeliveryState
) -> Floats:
    """The mean of each total over the days from `low` up to `high`."""
    mean = np.zeros(len(state.totals))
    for day in range(low, high):
        simulate_day(days, day, orders, starts, len(orders), state)
        for entry in range(len(mean)):
            mean[entry] += state.totals[entry] / (high - low)
    return mean


@kernel
def mean_earnings(days: DeliveryDays, owner: Ints, starts: Floats, waits: Floats) -> Floats:
    """What each start earns on average, if on day `d` it is held up for `waits[d - 1]` minutes.

    `owner` holds the order of each start.
    """
    means = np.zeros(len(starts))
    for day in range(1, len(waits) + 1):
        for option in range(len(starts)):
            order = owner[option]
            lead = days.minutes[day, order, MIXING] + days.minutes[day, order, TRAVEL]
            arrival = max(starts[option] + waits[day - 1] + lead, days.terms[order, EARLIEST])
            means[option] += earned(days.terms, order, arrival, days.accept_late) / len(waits)
    return means
