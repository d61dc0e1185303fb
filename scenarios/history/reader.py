"""Reads a history with the parts of the scenario reader, but forgives the rows that are bad."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from statistics import median
from typing import Any

from scenarios.clock import Clock
from scenarios.collector import collector_paused
from scenarios.faults import Fault, InputError, errors_in
from scenarios.files.cells import convert_cells
from scenarios.files.checks import apply_changes, name_changes, warn_of_lookalikes
from scenarios.files.dates import DAY, ParsedTime, seconds_of
from scenarios.files.headers import IGNORED, Match, header_faults, match_headers
from scenarios.files.raw import RawScenario, folded
from scenarios.files.settings import reading_settings
from scenarios.files.sources import Overrides
from scenarios.files.tables import NOTES, unit_faults
from scenarios.files.times import clock_at, date_order_of, parse_times
from scenarios.history.lifecycle import paired
from scenarios.history.record import BOOKINGS, EVENTS, SHAPES, History, JoinedTable, Reading
from scenarios.history.rows import RecordDraft
from scenarios.history.shapes import DURATION, NEEDED, match_shape
from scenarios.history.sources import load_records
from scenarios.settings import ReadingSettings
from scenarios.tables import Cell, Column, Table, TableSpec
from scenarios.wording import listing

DUE_DATES = TableSpec("jobs", (Column("due", Cell.TIME),), "What an export may add to bookings.")
# Where half of the bookings seem shorter than this, their durations are more likely hours.
MIN_USUAL_MINUTES = 10


def read_history(source: Any, overrides: Overrides = None) -> History:
    """Reads a file, a folder, a zip, a frame, a list of rows, or a mapping of any of these.

    Of `overrides`, only the settings that say how files are read count here, so a caller may pass
    a scenario's settings with them. Raises InputError if no table can be used.
    """
    if isinstance(source, History):
        return source
    with collector_paused():
        raw = load_records(source, overrides)
        reading, faults = reading_settings(raw)
        faults += raw.faults
        matches = _matches(raw, faults)
        _refuse_errors(faults)

        exports = list(map(RecordDraft, matches))
        convert_cells(exports, reading.decimal)
        # The names in the twin's own log need no tidying.
        typed = [export for export in exports if export.spec.name != EVENTS.name]
        if not reading.exact_names:
            apply_changes(name_changes(typed))
            warn_of_lookalikes(typed)
        clock = _read_times(exports, reading)
        faults += [fault for export in exports for fault in (*export.verdict(), *_doubts(export))]
        _refuse_errors(faults)

        shaped = {spec: [e for e in exports if e.spec.name == spec.name] for spec in SHAPES}
        bookings, stops, timings, events = (_joined(*pair) for pair in shaped.items())
        left_out = {
            spec.name: dict(counts)
            for spec, group in shaped.items()
            if (counts := Counter(why for export in group for why in export.reasons.values()))
        }
    shown = tuple(map(_reading, exports))
    return History(
        raw.name, clock, bookings, stops, timings, events, tuple(faults), shown, left_out
    )


def _matches(raw: RawScenario, faults: list[Fault]) -> list[Match]:
    """The tables that have a shape and rows. Adds what is wrong with the others to `faults`."""
    matches, others = [], []
    for table in raw.tables.values():
        if not table.rows:
            faults += errors_in(table.faults)
        elif isinstance(found := match_shape(paired(table, raw.settings), raw.settings), Match):
            matches.append(found)
            faults += [*found.raw.faults, *header_faults(found)]
        else:
            others.append(found)
    if not matches:
        raise InputError(
            [*faults, *others] or [Fault(raw.name, "There are no records.", mend=NEEDED)]
        )
    for fault in others:
        if folded(fault.file.rpartition(", sheet ")[2].partition(".")[0]) not in NOTES:
            faults.append(replace(fault, message=f"It is ignored. {fault.message}", warning=True))
    # An entry for a scenario's column is no fault here, but an unknown unit is.
    unknown = unit_faults(
        raw, [replace(spec, columns=(*spec.columns, DURATION)) for spec in SHAPES]
    )
    faults += [fault for fault in unknown if "cannot be" in fault.message]
    return matches


def _read_times(exports: list[RecordDraft], reading: ReadingSettings) -> Clock:
    order = reading.date_order or date_order_of(exports, None)
    parse_times(exports, reading.decimal, order, None)
    starts = _starts(exports)
    if not starts:
        return Clock()
    # A sample is enough to find the middle, and keeps the work linear.
    sample = sorted(starts[:: len(starts) // 1000 + 1], key=lambda moment: moment.value)
    for export in exports:
        export.drop_far_times(sample[len(sample) // 2])
        export.count_minutes()
    if (form := starts[0].form) != "date":
        return Clock(form)
    first = min(_starts(exports), default=0.0)
    clock = clock_at(ParsedTime(form, round(first * 60) // DAY * DAY))
    for export in exports:
        export.shift(seconds_of(clock.origin) / 60)
    return clock


def _starts(exports: list[RecordDraft]) -> list[Any]:
    """The starts of the rows that are not left out."""
    return [
        start
        for export in exports
        for index, start in enumerate(export.values.get("start", ()))
        if start is not None and index not in export.reasons
    ]


def _joined(spec: TableSpec, exports: list[RecordDraft]) -> Table:
    tables = [export.kept(spec) for export in exports]
    if len(tables) < 2:
        return tables[0] if tables else Table(spec)
    joined = JoinedTable(spec, source=listing(table.source for table in tables))
    for table in tables:
        joined.rows += table.rows
        joined.row_numbers += table.row_numbers
        joined.headers = table.headers | joined.headers
        joined.origins += [Table(spec, source=table.source, headers=table.headers)] * len(
            table.rows
        )
    return joined


def _due_header(export: RecordDraft) -> str | None:
    """The header of due dates that stand unused beside bookings."""
    if export.spec.name != BOOKINGS.name:
        return None
    match = match_headers(export.match.raw, DUE_DATES, {})
    if match.missing:
        return None
    header = match.raw.headers[match.positions["due"]]
    return header if header in export.match.unmatched else None


def _doubts(export: RecordDraft) -> Iterator[Fault]:
    """Warnings of bookings that can be read, but perhaps not as they are meant."""
    if header := _due_header(export):
        mend = (
            "Bookings give the jobs no due dates. To plan against them, fit with --scenario and "
            f'your order book. Otherwise set ignore = ["{header}"].'
        )
        yield Fault(export.table.source, IGNORED, None, header, mend, warning=True)
    if export.spec.name == BOOKINGS.name and "duration" not in export.units:
        minutes = list(filter(None, export.values.get("duration", ())))
        if minutes and (usual := median(minutes)) < MIN_USUAL_MINUTES:
            message = f"No unit is given, so half of the bookings last {usual:.3g} minutes or less."
            mend = 'Set units.duration to "hours", or to "minutes" if that is right.'
            yield export.table.fault(None, "duration", message, mend, warning=True)


def _reading(export: RecordDraft) -> Reading:
    table, warned = export.table, _due_header(export)
    unused = tuple(header for header in export.match.unmatched if header != warned)
    kept = export.size - len(export.reasons)
    units = {c.name: export.units.get(c.name, "minutes") for c in export.of_type(Cell.DURATION)}
    return Reading(table.source, export.spec.name, table.headers, unused, kept, units)


def _refuse_errors(faults: list[Fault]) -> None:
    if errors_in(faults):
        raise InputError(sorted(faults, key=lambda fault: fault.warning))
