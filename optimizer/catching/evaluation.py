"""One evaluation of the coarse model."""

import math

from optimizer.catching.crews import staff
from optimizer.catching.intake import queue_up
from optimizer.catching.records import NOBODY, ROUNDING, Day, Rota, Work
from optimizer.catching.shifts import lay_out
from optimizer.compiled.inlining import no_refcount
from optimizer.compiled.jit import kernel
from scenarios.catching.settings import QUARTER_HOUR

# A pinned load of a squad that is out may be late, at this cost a minute.
PINNED_DELAY_COST = 5.0


@no_refcount
def _recall(day: Day, work: Work) -> None:
    """Let each trip wish for the lorry and the driver that the old plan had for it."""
    for index in range(day.rules[0].history, work.score[0].trips):
        trip = work.trips[index]
        if trip.slot < day.slots.shape[1]:
            slot = day.slots[trip.squad, trip.slot]
            trip.wished_lorry, trip.wished_driver, trip.pinned = (
                slot.lorry,
                slot.driver,
                slot.pinned,
            )
            if slot.pinned:
                work.score[0].cost += PINNED_DELAY_COST * abs(trip.catch_start - slot.catch_start)


@no_refcount
def _changes(day: Day, work: Work) -> int:
    changes = 0
    for index in range(day.rules[0].history, work.score[0].trips):
        trip = work.trips[index]
        if trip.slot >= day.slots.shape[1] or day.slots[trip.squad, trip.slot].order == NOBODY:
            changes += 1
            continue
        slot = day.slots[trip.squad, trip.slot]
        same = trip.order == slot.order and trip.modules == slot.modules
        same &= trip.lorry == slot.lorry and trip.driver == slot.driver
        same &= abs(trip.catch_start - slot.catch_start) < QUARTER_HOUR - ROUNDING
        changes += not same
    return changes


@kernel
def evaluate(day: Day, rota: Rota, work: Work, penalty: float, ceiling: float) -> float:
    """Build a rota's timetable and crews. Gives its cost, with `penalty` for each unit of excess.

    Gives inf as soon as the squads and the factories alone cost more than `ceiling`. With a rota
    of no squads, it crews the trips that are already in `work`.
    """
    rules, score = day.rules[0], work.score[0]
    score.cost = score.excess = score.guide = 0.0
    recalls = rules.is_replan and len(rota.shifts) > 0
    if len(rota.shifts):
        lay_out(day, rota, work)
    if score.excess == math.inf or score.cost + penalty * score.excess > ceiling:
        return math.inf
    queue_up(day, work)
    if score.cost + penalty * score.excess > ceiling:
        return math.inf
    if recalls:
        _recall(day, work)
    if not rules.is_sketch:
        staff(day, work, rota.style[0])
    if recalls:
        score.cost += rules.change_cost * _changes(day, work)
    return float(score.cost + penalty * score.excess)
