"""When one operation runs, and what it costs. Every engine with calendars uses these rules."""

from typing import Any

from optimizer.compiled.arrays import signed
from optimizer.compiled.calendar import Hours, finish, is_always_open, next_stop, run
from optimizer.compiled.inlining import inlined, no_refcount
from optimizer.jobshop.arrays import Terms
from scenarios.calendar import SLACK


@inlined
def set_up(
    hours: Hours, terms: Terms, machine: Any, memo: Any, free: float, setup: float, factor: float
) -> float:
    """When the machine is ready to process. `memo` remembers the stop, for the next call."""
    if setup <= 0 or is_always_open(machine):
        return free + setup * factor
    memo.setup_stop = stop = next_stop(hours.stops, machine, memo.setup_stop, free)
    return run(hours, machine, stop, free, setup, setup * factor, terms.setup_pause)[1]


@inlined
def process(
    hours: Hours, option: Any, memo: Any, ready: float, minutes: float
) -> tuple[float, float]:
    """The start and end of an operation that takes `minutes` today, and has all its pieces."""
    if is_always_open(option) or minutes <= 0:
        return ready, ready + minutes
    memo.stop = stop = next_stop(hours.stops, option, memo.stop, ready)
    return run(hours, option, stop, ready, option.duration, minutes, signed(option.pause))


@inlined
def arrival(flow: Any, wait: float, first: float, rest: float, pieces: float) -> float:
    """When a job reaches the machine's queue, from the `Handover` of the step before."""
    ready: float = (first if flow.piece * pieces > 0 else rest) + wait
    return ready


@no_refcount
def hand_over(
    hours: Hours,
    option: Any,
    flow: Any,
    span: tuple[float, float],
    minutes: float,
    rest: float,
    pieces: float,
) -> tuple[float, float]:
    """An operation's end, and when its first batch reaches the next step, lag included.

    `span` is what `process` gave. The last `pieces` come from the step before only at `rest`.
    """
    start, end = span
    pace = minutes / option.duration if option.duration > 0 else 0.0
    tail = flow.piece * pieces
    if tail > 0:
        end = max(end, finish(hours, option, rest, tail * pace))
    passed = end
    if flow.last_batch > 0:
        passed = finish(hours, option, start, flow.first_batch * pace)
        needed = flow.first_batch - (option.duration - tail)
        if tail > 0 and needed > SLACK:
            passed = max(passed, finish(hours, option, rest, needed * pace))
    return end, min(passed, end) + flow.lag


@inlined
def lateness_cost(operation: Any, end: float) -> float:
    late = end - operation.due
    cost: float = max(late * operation.late_price, -late * operation.early_price)
    return cost


@inlined
def place_cost(
    terms: Terms, operation: Any, option: Any, after: int, setup: float, start: float
) -> float:
    """What an operation costs through where it stands: its setup, a change, a missed pin."""
    cost = terms.setup_price * setup
    if operation.is_old and (
        option.machine != operation.old_machine
        or (option.is_sequenced and after != operation.old_after)
    ):
        cost += terms.change_price
    if start > operation.pin:
        cost += terms.pin_price * (1.0 + start - operation.pin)
    return cost
