"""How many mixers or vehicles are in use, and which starts that leaves open."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable

from scenarios.delivery.problem import DeliveryProblem, DeliveryTrip

Span = tuple[float, float]


def mixer_spans(problem: DeliveryProblem, trips: Iterable[DeliveryTrip]) -> list[Span]:
    """When mixers are taken: by what has started, and by `trips`."""
    running = [(problem.now, free) for free in problem.mixer_free if free > problem.now]
    return running + [(trip.start, trip.departure) for trip in trips]


def vehicle_spans(problem: DeliveryProblem, trips: Iterable[DeliveryTrip]) -> list[Span]:
    """When vehicles are taken: by what has started, and by `trips`."""
    running = [(problem.now, free) for free in problem.vehicle_free.values() if free > problem.now]
    return running + [(trip.departure, trip.end) for trip in trips]


def levels(spans: Iterable[Span], tolerance: float = 0.0) -> list[tuple[float, int]]:
    """Each time at which the number in use changes, and the number from then on."""
    steps: dict[float, int] = {}
    for start, end in spans:
        if end - tolerance > start:
            steps[start] = steps.get(start, 0) + 1
            steps[end - tolerance] = steps.get(end - tolerance, 0) - 1
    found, level = [], 0
    for time in sorted(steps):
        level += steps[time]
        found.append((time, level))
    return found


def spans_at(spans: Iterable[Span], least: int, tolerance: float = 0.0) -> list[Span]:
    """The longest stretches in which at least `least` are in use."""
    if least <= 0:
        return [(-math.inf, math.inf)]
    found, since = [], None
    for time, level in levels(spans, tolerance):
        if level >= least and since is None:
            since = time
        elif level < least and since is not None:
            found.append((since, time))
            since = None
    return found


def free_starts(windows: list[Span], full: list[Span], offset: float, minutes: float) -> list[Span]:
    """The starts in `windows` that keep a task clear of `full`. It begins `offset` later."""
    if minutes <= 0:
        return windows
    found = []
    for first, last in windows:
        low = bisect_right(full, first + offset, key=lambda span: span[1])
        high = bisect_left(full, last + offset + minutes, key=lambda span: span[0])
        for start, end in full[low:high]:
            if start - offset - minutes >= first:
                found.append((first, start - offset - minutes))
            first = end - offset
        if first <= last:
            found.append((first, last))
    return found
