"""Which day a clock time means, when the work runs past midnight."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

from scenarios.files.moments import DAY

HOUR = 3600
# A time that falls back by less than six hours is more likely a slip than a night shift.
LONGEST_NIGHT = 18 * HOUR


def following(seconds: float, earlier: float, longest: float = LONGEST_NIGHT) -> float:
    """The clock time on a later day, if it would lie before `earlier` and then follows it soon."""
    if seconds >= earlier or seconds >= DAY:
        return seconds
    wait = (seconds - earlier) % DAY
    return earlier + wait if wait <= longest else seconds


@dataclass(frozen=True)
class Break:
    """The longest part of the 24 hours in which nothing happens. The day begins at its end."""

    ends: float
    length: float
    clear: bool  # no other break comes near it


def longest_break(spans: Iterable[tuple[float, float]]) -> Break | None:
    """None when the spans cover the whole clock."""
    ordered = sorted(set(spans))
    busy_until = max(end for _, end in ordered) - DAY
    gaps = []
    for start, end in ordered:
        if start > busy_until:
            gaps.append((start - busy_until, start))
        busy_until = max(busy_until, end)
    if not gaps:
        return None
    gaps.sort(reverse=True)
    length, ends = gaps[0]
    clear = all(first >= 2 * second for (first, _), (second, _) in pairwise(gaps[:2]))
    return Break(ends, length, clear)
