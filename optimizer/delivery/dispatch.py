"""The compiled simulation of a day in which times vary."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.compiled.jit import kernel
from optimizer.delivery.board import Ints

# Columns of `Days.terms`, in minutes or money. LAST_START is the last that can still be in time.
EARLIEST, IDEAL, LATEST, LAST_START, VALUE, EARLY_PENALTY, LATE_PENALTY = range(7)
MIXING, TRAVEL, REST = range(3)
# Entries of a tally. DELAY sums the minutes for which orders waited for a mixer or a vehicle.
PROFIT, DELIVERED, ON_TIME, DELAY = range(4)
IDLE = -1


class Days(NamedTuple):
    """Sampled futures. Day 0 is the nominal one."""

    terms: Floats  # by order
    minutes: Floats  # by day, order and stage
    mixer_free: Floats  # by day
    vehicle_free: Floats  # by day, sorted
    accept_late: bool


class Bench(NamedTuple):
    """One thread's working space."""

    ready: Floats  # by mixer: when its batch is done, or since when it is idle
    batch: Ints  # by mixer
    yard: Floats  # a heap of the times at which vehicles are back
    tally: Floats


def new_bench(days: Days) -> Bench:
    mixers = days.mixer_free.shape[1]
    yard = np.zeros(days.vehicle_free.shape[1])
    return Bench(np.zeros(mixers), np.zeros(mixers, np.int32), yard, np.zeros(4))


@inlined
def earned(terms: Floats, order: int, arrival: float, accept_late: bool) -> float:
    off = arrival - terms[order, IDEAL]
    penalty = max(off * terms[order, LATE_PENALTY], -off * terms[order, EARLY_PENALTY])
    worth = terms[order, VALUE] - penalty
    if arrival <= terms[order, LATEST]:
        return worth
    return max(worth, 0.0) if accept_late else 0.0


@inlined
def _replace_first(heap: Floats, value: float) -> None:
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
def _send(days: Days, day: int, order: int, ready: float, yard: Floats, tally: Floats) -> float:
    """Hand a finished batch to the first vehicle. Gives the time at which it leaves."""
    travel, rest = days.minutes[day, order, TRAVEL], days.minutes[day, order, REST]
    needs_vehicle = travel + rest > 0
    leaves = max(ready, yard[0]) if needs_vehicle else ready
    arrival = max(leaves + travel, days.terms[order, EARLIEST])
    if needs_vehicle:
        _replace_first(yard, arrival + rest)
    tally[PROFIT] += earned(days.terms, order, arrival, days.accept_late)
    tally[DELIVERED] += 1
    tally[ON_TIME] += arrival <= days.terms[order, LATEST]
    tally[DELAY] += leaves - ready
    return leaves


@no_refcount
def play(days: Days, day: int, orders: Ints, starts: Floats, count: int, bench: Bench) -> float:
    """Run the first `count` orders, which are sorted by start. Gives the profit."""
    ready, batch, yard, tally = bench
    for mixer in range(len(ready)):
        ready[mixer], batch[mixer] = days.mixer_free[day, mixer], IDLE
    for vehicle in range(len(yard)):
        yard[vehicle] = days.vehicle_free[day, vehicle]
    tally[PROFIT] = tally[DELIVERED] = tally[ON_TIME] = tally[DELAY] = 0.0
    turn = 0
    while True:
        idle = loaded = 0
        idle_since = done_at = np.inf
        for mixer in range(len(ready)):
            if batch[mixer] == IDLE and ready[mixer] < idle_since:
                idle, idle_since = mixer, ready[mixer]
            if batch[mixer] != IDLE and ready[mixer] < done_at:
                loaded, done_at = mixer, ready[mixer]
        begins = mixing = np.inf
        if turn < count:
            mixing = days.minutes[day, orders[turn], MIXING]
            begins = max(starts[turn], idle_since) if mixing > 0 else starts[turn]
        if done_at < np.inf and done_at <= begins:
            ready[loaded] = _send(days, day, batch[loaded], done_at, yard, tally)
            batch[loaded] = IDLE
            continue
        if turn == count:
            return tally[PROFIT]
        order = orders[turn]
        tally[DELAY] += begins - starts[turn]
        turn += 1
        if begins > days.terms[order, LAST_START] and not days.accept_late:
            continue
        if mixing > 0:
            ready[idle], batch[idle] = begins + mixing, order
        else:
            _send(days, day, order, begins, yard, tally)


@kernel
def mean_tally(
    days: Days, low: int, high: int, orders: Ints, starts: Floats, bench: Bench
) -> Floats:
    """The mean over the days from `low` up to `high`."""
    mean = np.zeros(len(bench.tally))
    for day in range(low, high):
        play(days, day, orders, starts, len(orders), bench)
        for entry in range(len(mean)):
            mean[entry] += bench.tally[entry] / (high - low)
    return mean


@kernel
def mean_earnings(days: Days, owner: Ints, starts: Floats, waits: Floats) -> Floats:
    """What each start earns on average, if on day `d` it is held up for `waits[d - 1]`."""
    means = np.zeros(len(starts))
    for day in range(1, len(waits) + 1):
        for option in range(len(starts)):
            order = owner[option]
            lead = days.minutes[day, order, MIXING] + days.minutes[day, order, TRAVEL]
            arrival = max(starts[option] + waits[day - 1] + lead, days.terms[order, EARLIEST])
            means[option] += earned(days.terms, order, arrival, days.accept_late) / len(waits)
    return means
