"""Tells from a table's columns which kind of record it holds."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from scenarios.faults import Fault, quoted
from scenarios.files.headers import Match, sample_of
from scenarios.files.raw import RawTable, folded
from scenarios.files.tables import match_table
from scenarios.history.record import BOOKINGS, EVENTS, STOPS, TIMINGS
from scenarios.tables import Cell, Column, TableSpec

NEEDED = (
    "Bookings need the columns job, machine, start and end; stops need start and end; "
    "timings need planned and actual."
)
# It stands in for `end` in an export that says how long each row lasted.
DURATION = Column("duration", Cell.DURATION, blank=True)
STOP_WORDS = re.compile(r"down|stoppage|stop(start|end|reason|duration)|fail|fault|outage|malfunc")
SETUP_WORDS = re.compile(r"s|set ?-?up|changeover|rüsten", re.IGNORECASE)
MAX_ACTIVITIES = 4
MAX_SHOWN = 15


def match_shape(raw: RawTable, settings: Mapping[str, Any]) -> Match | Fault:
    """The match of the shape that a table has, or else what it lacks."""
    events = match_table(raw, EVENTS, settings)
    if not events.missing and not events.recognised:
        return events
    bookings = _with_operation(_timed(raw, BOOKINGS, settings), settings)
    stops, timings = _timed(raw, STOPS, settings), match_table(raw, TIMINGS, settings)
    if _is_whole(stops) and _says_stops(stops, bookings):
        return stops
    if _is_whole(bookings):
        return bookings
    if _is_whole(timings):
        return timings
    # Bookings whose job has an unknown header must not pass for breakdowns.
    of_work = {"job", "part", "quantity", "operation", "operator"} & bookings.positions.keys()
    if _is_whole(stops) and not of_work:
        return stops
    return _lack(max(bookings, timings, key=lambda match: len(match.positions)))


def _timed(raw: RawTable, spec: TableSpec, settings: Mapping[str, Any]) -> Match:
    match = match_table(raw, spec, settings)
    if "end" in match.positions or "end" in match.doubts:
        return match
    columns = tuple(DURATION if column.name == "end" else column for column in spec.columns)
    lasting = match_table(raw, replace(spec, columns=columns, ordered=()), settings)
    return lasting if "duration" in lasting.positions else match


def _with_operation(match: Match, settings: Mapping[str, Any]) -> Match:
    """In process mining `Activity` is the operation. It stays ours if it tells setups from work."""
    at = match.positions.get("activity")
    chosen = {*match.recognised, *match.mapped}
    if at is None or "activity" in chosen or "operation" in match.positions:
        return match
    values = set(sample_of(match.raw, at))
    if len(values) <= MAX_ACTIVITIES and any(map(SETUP_WORDS.fullmatch, values)):
        return match
    columns = settings.get("columns")
    kept = columns if isinstance(columns, Mapping) else {}
    mapping = {"operation": match.raw.headers[at], **kept}
    return match_table(match.raw, match.spec, {**settings, "columns": mapping})


def _is_whole(match: Match) -> bool:
    """A column in doubt is there, although the user has yet to choose its header."""
    return set(match.missing) <= match.doubts.keys()


def _says_stops(stops: Match, bookings: Match) -> bool:
    """A log of stops may name the job that was running. Then its headers or reasons tell."""
    if _is_whole(bookings) and bookings.mapped and not stops.mapped:
        return False
    times = [stops.header(name) for name in ("start", "end", "duration") if name in stops.positions]
    if any(STOP_WORDS.search(folded(header)) for header in times):
        return True
    if (at := stops.positions.get("reason")) is None or "category" in folded(stops.raw.headers[at]):
        return False
    # Bookings have a reason now and then, and stops have one as a rule.
    filled = sum(1 for row in stops.raw.rows if row[at].strip())
    return 2 * filled > len(stops.raw.rows)


def _lack(nearest: Match) -> Fault:
    raw, name = nearest.raw, nearest.spec.name
    message = f"The table is not bookings, stops or timings. {NEEDED}"
    mend = f"Its headers are {', '.join(map(quoted, filter(None, raw.headers[:MAX_SHOWN])))}"
    mend += " and more." if raw.headers[MAX_SHOWN:] else "."
    if len(nearest.positions) > 1:
        missing = nearest.missing
        mend += (
            f" As {name} it lacks {' and '.join(missing)}:"
            f' name the header, as in columns.{missing[0]} = "your header".'
        )
    return Fault(raw.source, message, mend=mend)
