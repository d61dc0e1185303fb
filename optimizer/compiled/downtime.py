"""Lookups in compiled calendars that have planned stops and no shifts, such as a warehouse's."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from optimizer.compiled.arrays import record
from optimizer.compiled.calendar import OWNER_FIELDS, HoursBuilder, is_always_open, next_stop
from optimizer.compiled.inlining import inlined
from scenarios.calendar import Calendar
from scenarios.windows import Window

OWNER = record(ints=OWNER_FIELDS)


class Downtime(NamedTuple):
    """The stops of some resources. It leaves out the arrays of `Hours` that only shifts need."""

    owners: Any  # OWNER by resource: where its calendar lies
    stops: Any  # as `Hours.stops`


def downtime_of(stops: Iterable[Iterable[Window]]) -> Downtime:
    """The arrays for each resource's stops."""
    builder = HoursBuilder()
    owners = [builder.add(Calendar(stops=own)) for own in stops]
    return Downtime(np.array(owners, OWNER), builder.build().stops)


@inlined
def stretch(downtime: Downtime, resource: Any, time: float, slack: float) -> tuple[float, float]:
    """As `Calendar.stretch`. A stop that is due within `slack` minutes counts as begun."""
    owner, stops = downtime.owners[resource], downtime.stops
    if is_always_open(owner):
        return time, math.inf
    stop = next_stop(stops, owner, -1, time)
    while stop < owner.last_stop and stops[stop].start <= time + slack:
        time = stops[stop].end
        stop += 1
    return time, stops[stop].start


@inlined
def minutes_up(downtime: Downtime, resource: Any, start: float, end: float) -> float:
    """As `Calendar.minutes_up`."""
    minutes = 0.0
    while start < end:
        opens, start = stretch(downtime, resource, start, 0.0)
        minutes += max(0.0, min(start, end) - opens)
    return minutes
