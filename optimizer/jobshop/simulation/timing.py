"""When one operation runs, and what it costs. The decoder, the floor and the engines share these.

Functions that take `is_basic` are inlined with a constant for it, so that the compiler drops every
rule that a basic shop does not have.
"""

from typing import Any

from optimizer.compiled.arrays import signed, unsigned
from optimizer.compiled.calendar import (
    Hours,
    finish,
    is_always_open,
    next_stop,
    run,
    run_between_stops,
)
from optimizer.compiled.inlining import inlined
from optimizer.jobshop.arrays import NONE, Shop, Terms
from scenarios.calendar import SLACK


@inlined
def setup_of(shop: Shop, machine: Any, family: int, option: Any) -> float:
    """The nominal minutes of an option's setup, on a unit that is set up for `family`."""
    changeover = shop.setups[unsigned(machine.matrix), unsigned(family), unsigned(option.family)]
    return float(option.setup + changeover)


@inlined
def _is_open(owner: Any, is_basic: bool) -> bool:
    return bool(owner.first_stop == owner.last_stop) if is_basic else is_always_open(owner)


@inlined
def set_up(
    shop: Shop, machine: Any, memo: Any, free: float, setup: float, factor: float, is_basic: bool
) -> float:
    """When the machine is ready to process. `memo` remembers the stop, for the next call."""
    if setup <= 0 or _is_open(machine, is_basic):
        return free + setup * factor
    hours, pause = shop.hours, shop.terms.setup_pause
    memo.setup_stop = stop = next_stop(hours.stops, machine, memo.setup_stop, free)
    if is_basic:
        return run_between_stops(hours.stops, stop, free, setup, setup * factor, pause)[1]
    return run(hours, machine, stop, free, setup, setup * factor, pause)[1]


@inlined
def process(
    hours: Hours, option: Any, crew: Any, memo: Any, ready: float, minutes: float, is_basic: bool
) -> tuple[float, float]:
    """The start and end of an operation that takes `minutes` today, and has all its pieces."""
    if _is_open(crew, is_basic) or minutes <= 0:
        return ready, ready + minutes
    memo.stop = stop = next_stop(hours.stops, crew, memo.stop, ready)
    pause = signed(option.pause)
    if is_basic:
        return run_between_stops(hours.stops, stop, ready, option.duration, minutes, pause)
    return run(hours, crew, stop, ready, option.duration, minutes, pause)


# The fields of `scenarios.jobshop.problem.Handover`: first, rest and pieces.
Handover = tuple[float, float, float]


@inlined
def join(given: Handover, other: Handover, is_link: bool) -> Handover:
    """What an operation has from one more predecessor. Over a link the lot moves as one."""
    first, rest, pieces = (other[1], other[1], 0.0) if is_link else other
    return max(given[0], first), max(given[1], rest), max(given[2], pieces)


@inlined
def arrival(flow: Any, wait: float, given: Handover) -> float:
    """When a job reaches the machine's queue."""
    first, rest, pieces = given
    ready: float = (first if flow.piece * pieces > 0 else rest) + wait
    return ready


@inlined
def hand_over(
    hours: Hours,
    option: Any,
    crew: Any,
    flow: Any,
    span: tuple[float, float],
    minutes: float,
    given: Handover,
) -> tuple[float, float]:
    """An operation's end, and when its first batch reaches the next step, lag included.

    `span` is what `process` gave, which does not allow for the last batch from the step before.
    """
    (start, end), (_, rest, pieces) = span, given
    passed, tail = end, flow.piece * pieces
    if tail > 0 or flow.last_batch > 0:
        pace = minutes / option.duration if option.duration > 0 else 0.0
        if tail > 0:
            passed = end = max(end, finish(hours, crew, rest, tail * pace))
        if flow.last_batch > 0:
            passed = finish(hours, crew, start, flow.first_batch * pace)
            needed = flow.first_batch - (option.duration - tail)
            if tail > 0 and needed > SLACK:
                passed = max(passed, finish(hours, crew, rest, needed * pace))
    return end, min(passed, end) + flow.lag


@inlined
def lateness_cost(operation: Any, end: float) -> float:
    """The weighted tardiness or earliness of a job that is complete at `end`."""
    late = end - operation.due
    cost: float = max(late * operation.late_price, -late * operation.early_price)
    return cost


@inlined
def place_cost(
    terms: Terms, operation: Any, option: Any, person: int, after: int, setup: float, start: float
) -> float:
    """What an operation costs through where it stands: its setup, a change, a missed pin."""
    cost = terms.setup_price * setup
    if operation.is_old and (
        option.machine != operation.old_machine
        or (option.is_sequenced and after != operation.old_after)
        or (operation.old_person != NONE and person != operation.old_person)
    ):
        cost += terms.change_price
    if start > operation.pin:
        cost += terms.pin_price * (1.0 + start - operation.pin)
    return cost
