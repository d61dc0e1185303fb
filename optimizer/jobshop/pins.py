"""Mends a schedule in which other work stands in the way of a pinned start."""

import numpy as np

from optimizer.jobshop.arrays import Schedule
from optimizer.jobshop.model import Model


def keep_pins(model: Model, schedule: Schedule) -> Schedule:
    """Move as little of the order as will do to behind each pin that is missed.

    Pins that stand in each other's way stay missed, and the rule checker names them.
    """
    if not model.is_pinned.any():
        return schedule
    operations = model.operations
    schedule = _pins_in_order(model, schedule)
    starts = model.times(schedule).start
    needed = np.zeros(model.size, bool)  # the pins so far, and the steps before them
    for pinned in schedule.order[model.is_pinned[schedule.order]]:
        needed[np.searchsorted(operations.job, operations.job[pinned]) : pinned + 1] = True
        if starts[pinned] <= operations.pin[pinned]:
            continue
        place = int(np.flatnonzero(schedule.order == pinned)[0])
        reach = 1
        while starts[pinned] > operations.pin[pinned] and reach < 2 * place:
            order = schedule.order.copy()
            stretch = order[max(0, place - reach) : place + 1]
            stretch[:] = stretch[np.argsort(~needed[stretch], kind="stable")]
            schedule = schedule._replace(order=order)
            starts = model.times(schedule).start
            reach *= 2
    return schedule


def _pins_in_order(model: Model, schedule: Schedule) -> Schedule:
    """Sort by start, with a pinned operation at its pin and its earlier steps before it."""
    operations = model.operations
    starts = model.times(schedule).start
    if np.all(starts <= operations.pin):
        return schedule
    latest = np.minimum(starts, operations.pin)
    for index in reversed(np.flatnonzero(operations.after >= 0)):
        latest[index] = min(latest[index], latest[index + 1] - model.shortest[index])
    return schedule._replace(order=np.argsort(latest, kind="stable"))
