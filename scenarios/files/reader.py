"""The one reader of every kind's scenarios and plans. The tables' declarations drive it."""

from collections.abc import Iterable
from dataclasses import replace

from scenarios.clock import Clock
from scenarios.collector import collector_paused
from scenarios.faults import Fault, InputError, errors_in, quoted, suggestion
from scenarios.files import timeline
from scenarios.files.beside import read_plan, read_table, read_time
from scenarios.files.cells import convert_cells
from scenarios.files.checks import check_draft, lookup_in, warn_of_lookalikes
from scenarios.files.colons import PADDED
from scenarios.files.draft import Draft, time_columns
from scenarios.files.elapsed import Elapsed
from scenarios.files.headers import (
    Match,
    guess_kind,
    mapping_faults,
    match_tables,
    table_faults,
)
from scenarios.files.lifting import lift, lot_or_piece, widened, widened_starts
from scenarios.files.limits import FAULTS_PER_COLUMN, check_rows
from scenarios.files.midnight import night_length
from scenarios.files.moments import YEAR_IN_DOUBT, Moment, parse_moment
from scenarios.files.names import apply_changes, name_changes
from scenarios.files.numbers import CellError
from scenarios.files.options import kind_settings, reading_settings
from scenarios.files.raw import RawScenario, RawTable, folded
from scenarios.files.remarks import match_faults, match_notes
from scenarios.files.serials import restored_start
from scenarios.files.sources import Overrides, Source, example_named, load_raw
from scenarios.files.stated import stated_faults
from scenarios.files.stored import read_stored
from scenarios.files.units import CLOCK_UNIT
from scenarios.registry import kind_names, schema_of
from scenarios.scenario import Scenario, Schema
from scenarios.settings import ReadingSettings
from scenarios.tables import Table

__all__ = [
    "RawScenario",
    "RawTable",
    "Source",
    "guess_kind",
    "load_raw",
    "match_tables",
    "read_plan",
    "read_scenario",
    "read_stored",
    "read_table",
    "read_time",
]

WEEK_MINUTES = 7 * 1440


def read_scenario(source: Source, overrides: Overrides = None, name: str | None = None) -> Scenario:
    """Reads and checks a scenario. Raises InputError with every fault that it has."""
    source = example_named(source) or source
    if isinstance(source, Scenario) and not overrides:
        return replace(source, name=name) if name else source
    with collector_paused():
        return _read(load_raw(source, overrides), name)


def _read(raw: RawScenario, name: str | None) -> Scenario:
    schema = _schema(raw)
    reading, faults = reading_settings(raw)
    settings, setting_faults = kind_settings(raw, schema, reading.decimal)
    matches = match_tables(raw, schema)
    faults += [*raw.faults, *setting_faults, *mapping_faults(raw, schema)]
    faults += stated_faults(raw, widened(schema.all_tables))
    faults += table_faults(raw, schema, matches)
    if "progress" in matches and matches["progress"].raw.saved and "now" not in raw.settings:
        # It was most likely put there to be handed to a replan.
        message = "The table is ignored, because the setting now is not set."
        faults.append(Fault(matches.pop("progress").raw.source, message, warning=True))

    for match in matches.values():
        check_rows(len(match.raw.rows), match.spec.max_rows, match.raw.source)

    drafts = {table: Draft(match) for table, match in matches.items()}
    convert_cells(list(drafts.values()), reading.decimal)
    changes = name_changes(list(drafts.values()))
    apply_changes([] if reading.exact_names else changes)
    # A written scenario needs the setting only if its names would otherwise change.
    reading = reading.model_copy(update={"exact_names": reading.exact_names and bool(changes)})
    clock, now, time_faults = _read_times(raw, schema, list(drafts.values()), reading)
    faults += time_faults + _checked(schema, matches, drafts)
    if settings is None or errors_in(faults):
        raise _refusal(faults)

    tables = {
        spec.name: drafts[spec.name].finish() if spec.name in drafts else Table(spec)
        for spec in schema.all_tables
    }
    faults += lift(drafts, tables, schema.all_tables)
    scenario = Scenario(
        schema.kind, name or raw.name, tables, settings, clock, now, reading=reading
    )
    faults += _capped(schema.faults(scenario))
    if errors_in(faults):
        raise _refusal(faults)
    return replace(scenario, warnings=tuple(sorted(faults, key=lambda fault: fault.note)))


def _schema(raw: RawScenario) -> Schema:
    kind, stated = guess_kind(raw), str(raw.settings.get("kind") or "")
    if kind and (not stated or folded(stated) == folded(kind)):
        return schema_of(kind)
    if stated:
        mend = suggestion(stated, kind_names())
        fault = raw.setting_fault("kind", f"There is no kind {quoted(stated)}.", mend)
    elif raw.tables:
        message = f"The kind of problem cannot be told from {quoted(', '.join(raw.tables))}."
        mend = f"Name the tables as an example does, or set kind: {', '.join(kind_names())}."
        fault = Fault(raw.name, message, mend=mend)
    else:
        fault = Fault(raw.name, "There are no tables.", mend="Add one CSV file or sheet a table.")
    unopened = errors_in(fault for table in raw.tables.values() for fault in table.faults)
    raise _refusal([*raw.faults, *unopened, fault])


def _checked(schema: Schema, matches: dict[str, Match], drafts: dict[str, Draft]) -> list[Fault]:
    """The faults of each table in turn."""
    shapes = {
        name: [*match_faults(match), *lot_or_piece(match), *match_notes(match)]
        for name, match in matches.items()
    }
    unread = {spec.name for spec in schema.tables if spec.required and spec.name not in matches}
    unread |= {table for table, faults in shapes.items() if errors_in(faults)}
    warn_of_lookalikes(list(drafts.values()))
    for draft in drafts.values():
        check_draft(draft, lookup_in(drafts, unread))
    return [fault for table, draft in drafts.items() for fault in shapes[table] + draft.faults]


def _read_times(
    raw: RawScenario, schema: Schema, drafts: list[Draft], reading: ReadingSettings
) -> tuple[Clock, float, list[Fault]]:
    """Turns the drafts' times into minutes. Gives the clock, `now`, and their faults."""
    start, date_order, faults = _start(raw, drafts, reading)
    timeline.parse_times(drafts, reading.decimal, date_order, start)
    if start:
        clock = timeline.clock_at(start)
    else:
        clock, doubts = timeline.find_clock(
            drafts, widened_starts(schema.starts_at), reading.overnight
        )
        faults += doubts
    overnight = reading.overnight and clock.form != "minutes"
    # An inferred start is the earliest of its times, unless a note says that it is not.
    moves = overnight and bool(start or any(fault.warning for fault in faults))
    elapsed = Elapsed(clock, night_length(drafts) if moves else 0)
    for draft in drafts:
        elapsed.convert(draft)
    if start and clock.form == "date":
        faults += _idle_start(raw, drafts, clock)
    try:
        now = elapsed.of_text(reading.now, date_order) if reading.now else 0.0
    except CellError as error:
        return clock, 0.0, [*faults, raw.setting_fault("now", f"now: {error.message}", error.mend)]
    return clock, now, faults


def _start(
    raw: RawScenario, drafts: list[Draft], reading: ReadingSettings
) -> tuple[Moment | None, str | None, list[Fault]]:
    """The stated start and the order of day and month, each of which can settle the other."""
    order = reading.date_order or timeline.date_order_of(drafts, None, reading.start, reading.now)
    if not reading.start:
        return None, order, []
    unit = CLOCK_UNIT if PADDED.fullmatch(reading.start) else None
    try:
        start = restored_start(parse_moment(reading.start, ".", order, unit))
        if start.form == "minutes":
            message = f"{quoted(reading.start)} is not a clock time or a date."
            raise CellError(message, "Write 06:00, or 2026-03-02 06:00.")
    except CellError as error:
        return None, order, [raw.setting_fault("start", f"start: {error.message}", error.mend)]
    if order == YEAR_IN_DOUBT:
        order = None
    return start, order or timeline.date_order_of(drafts, start, reading.now), []


def _idle_start(raw: RawScenario, drafts: list[Draft], clock: Clock) -> list[Fault]:
    """An example that was filled with other dates may have kept its own start."""
    times = (t for draft, column in time_columns(drafts) for t in draft.values[column.name])
    first = min((time for time in times if time is not None), default=0)
    if first <= WEEK_MINUTES:
        return []
    message = f"start is {first // 1440:.0f} days before the first time, {clock.write(first)}."
    return [replace(raw.setting_fault("start", message, "Move it, or delete it."), warning=True)]


def _refusal(faults: list[Fault]) -> InputError:
    """Warnings come last. One may explain an error, as a guessed code page does."""
    return InputError(sorted(faults, key=lambda fault: (fault.warning, fault.note)))


def _capped(faults: Iterable[Fault]) -> list[Fault]:
    groups: dict[tuple[str, str | None, bool], list[Fault]] = {}
    for fault in faults:
        groups.setdefault((fault.file, fault.column, fault.warning), []).append(fault)
    kept = []
    for (file, column, warning), group in groups.items():
        kept += group[:FAULTS_PER_COLUMN]
        if (more := len(group) - FAULTS_PER_COLUMN) > 0:
            kept.append(Fault(file, f"There are {more:,} more.", None, column, warning=warning))
    return kept
