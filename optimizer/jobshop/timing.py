"""When one operation runs, and what it costs. Every engine with downtime uses these rules."""

from typing import Any

from optimizer.jobshop.arrays import Records, Terms
from optimizer.search.lean import lean_inlined

# Work that overruns the start of a stop by less than this, through rounding, still fits.
SLACK = 1e-6


@lean_inlined
def run(
    stops: Records, first: int, end: int, ready: float, room: float, minutes: float
) -> tuple[float, float]:
    """The start and end of work that waits for `room` minutes of uptime, then pauses in stops."""
    high = end
    while first < high:
        middle = (first + high) >> 1
        if stops[middle].end <= ready:
            first = middle + 1
        else:
            high = middle
    if minutes <= 0:
        return ready, ready
    while first < end and ready + room > stops[first].start + SLACK:
        ready = stops[first].end
        first += 1
    start = ready
    while first < end and ready + minutes > stops[first].start + SLACK:
        minutes -= max(0.0, stops[first].start - ready)
        ready = stops[first].end
        first += 1
    return start, ready + minutes


@lean_inlined
def set_up(
    stops: Records, terms: Terms, machine: Any, free: float, setup: float, factor: float
) -> float:
    """When the machine is ready to process."""
    if setup <= 0:
        return free
    room = min(setup, terms.room)
    return run(stops, machine.first_stop, machine.end_stop, free, room, setup * factor)[1]


@lean_inlined
def process(
    stops: Records, terms: Terms, option: Any, ready: float, minutes: float
) -> tuple[float, float]:
    room = min(option.duration, terms.room)
    return run(stops, option.first_stop, option.end_stop, ready, room, minutes)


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
