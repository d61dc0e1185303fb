"""When one operation runs, and what it costs. Every engine with downtime uses these rules."""

from typing import Any

from optimizer.jobshop.arrays import Records, Terms
from optimizer.search.lean import lean_inlined
from scenarios.jobshop.uptime import SLACK


@lean_inlined
def _next_stop(stops: Records, owner: Any, guess: int, ready: float) -> int:
    """The first of a machine's or an option's stops that ends after `ready`."""
    low, high = owner.first_stop, owner.last_stop
    if low <= guess <= high and stops[guess].since <= ready < stops[guess].end:
        return guess
    while low < high:
        middle = (low + high) >> 1
        if stops[middle].end <= ready:
            low = middle + 1
        else:
            high = middle
    return int(low)


@lean_inlined
def _run(
    stops: Records, stop: int, ready: float, room: float, minutes: float
) -> tuple[float, float]:
    """The start and end of work that waits for `room` minutes of uptime, then pauses in stops."""
    while ready + room > stops[stop].start + SLACK:
        ready = stops[stop].end
        stop += 1
    start = ready
    while ready + minutes > stops[stop].start + SLACK:
        minutes -= max(0.0, stops[stop].start - ready)
        ready = stops[stop].end
        stop += 1
    return start, ready + minutes


@lean_inlined
def set_up(
    stops: Records, terms: Terms, machine: Any, memo: Any, free: float, setup: float, factor: float
) -> float:
    """When the machine is ready to process. `memo` remembers the stop, for the next call."""
    if machine.first_stop == machine.last_stop or setup <= 0:
        return free + setup * factor
    memo.setup_stop = stop = _next_stop(stops, machine, memo.setup_stop, free)
    return _run(stops, stop, free, min(setup, terms.room), setup * factor)[1]


@lean_inlined
def process(
    stops: Records, terms: Terms, option: Any, memo: Any, ready: float, minutes: float
) -> tuple[float, float]:
    if option.first_stop == option.last_stop or minutes <= 0:
        return ready, ready + minutes
    memo.stop = stop = _next_stop(stops, option, memo.stop, ready)
    return _run(stops, stop, ready, min(option.duration, terms.room), minutes)


@lean_inlined
def lateness_cost(operation: Any, end: float) -> float:
    late = end - operation.due
    cost: float = max(late * operation.late_price, -late * operation.early_price)
    return cost


@lean_inlined
def place_cost(
    terms: Terms, operation: Any, machine: int, after: int, setup: float, start: float
) -> float:
    """What an operation costs through where it stands: its setup, a change, a missed pin."""
    cost = terms.setup_price * setup
    if operation.is_old and (machine != operation.old_machine or after != operation.old_after):
        cost += terms.change_price
    if start > operation.pin:
        cost += terms.pin_price * (1.0 + start - operation.pin)
    return cost
