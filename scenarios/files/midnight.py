"""Which day a clock time means, when the work runs past midnight."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from scenarios.clock import Clock
from scenarios.faults import Fault
from scenarios.files.draft import Draft, time_columns
from scenarios.files.moments import DAY, Moment
from scenarios.tables import Cell

HOUR = 3600
# A time that falls back by less than six hours is more likely a slip than a night shift.
LONGEST_NIGHT = 18 * HOUR
LONGEST_USUAL_BREAK = 14 * HOUR
SET_START = 'Set start to the time at which the day begins, as in start = "06:00".'


class Break(NamedTuple):
    """A part of the 24 hours in which nothing happens, in seconds."""

    length: float
    ends: float


def following(seconds: float, earlier: float, longest: float = LONGEST_NIGHT) -> float:
    """The clock time on a later day, if it would lie before `earlier` and then follows it soon."""
    if seconds >= earlier or not 0 <= seconds < DAY:
        return seconds
    wait = (seconds - earlier) % DAY
    return earlier + wait if wait <= longest else seconds


def night_length(drafts: Sequence[Draft], usual: float = LONGEST_NIGHT) -> float:
    """How long after the start a clock time that reads as before it may lie."""
    if _counts_on(drafts):
        return 0
    return DAY if any(end >= DAY for _, end in _spans(drafts)) else usual


def first_hour(drafts: Sequence[Draft]) -> tuple[Moment | None, list[Fault]]:
    """When the day begins, if that is later on the clock than some of its times."""
    spans = set(_spans(drafts))
    if _counts_on(drafts) or not spans:
        return None, []
    earliest = min(start for start, _ in spans)
    past_midnight = max(end for _, end in spans) - DAY
    longest, *others = _breaks(spans) or [Break(0, earliest if earliest >= past_midnight else DAY)]
    if longest.ends == earliest:
        return None, []
    if past_midnight < 0:
        message = "Early and late clock times are read as being on the same day."
        doubt = Fault("settings", message, mend=f"For a night shift: {SET_START}", warning=True)
        return None, [doubt] if longest.length >= LONGEST_USUAL_BREAK else []
    first, begins = (Clock("clock").write(seconds / 60) for seconds in (earliest, longest.ends))
    if longest.length and all(longest.length >= 2 * other.length for other in others):
        message = f"The day is taken to begin at {begins}, so {first} is after midnight."
        guess = Fault("settings", message, mend=f"If not: {SET_START}", warning=True)
        return Moment("clock", longest.ends), [guess]
    message = f"The times run past midnight, so {first} could be on the first day or the second."
    return None, [Fault("settings", message, mend=SET_START)]


def _counts_on(drafts: Sequence[Draft]) -> bool:
    """Whether the user writes 26:30, so that 02:30 is on the first day."""
    return any(
        moment and moment.form == "clock" and moment.value > DAY
        for draft, column in time_columns(drafts)
        for moment in draft.values[column.name]
    )


def _spans(drafts: Sequence[Draft]) -> Iterator[tuple[float, float]]:
    """The first and last clock time of each row's ordered times, and each other one alone."""
    for draft in drafts:
        names = [column.name for column in draft.of_type(Cell.TIME) if not column.is_past]
        chain = [name for name in draft.spec.ordered if name in names]
        for group in [chain, *([name] for name in names if name not in chain)]:
            for row in set(zip(*(draft.values[name] for name in group), strict=True)):
                if times := [moment.value for moment in row if moment and moment.form == "clock"]:
                    last = times[0]
                    for seconds in times[1:]:
                        last = max(last, following(seconds, last))
                    yield times[0], last


def _breaks(spans: Iterable[tuple[float, float]]) -> list[Break]:
    """Longest first."""
    ordered = sorted(spans)
    busy_until = max(end for _, end in ordered) - DAY
    breaks = []
    for start, end in ordered:
        if start > busy_until:
            breaks.append(Break(start - busy_until, start))
        busy_until = max(busy_until, end)
    return sorted(breaks, reverse=True)
