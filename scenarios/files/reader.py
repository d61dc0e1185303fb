"""The entry points for reading. The tables' declarations drive them, whatever the kind.

`read_scenario` takes a source through every step of this package. `read_plan`, `read_table` and
`read_time` read more input for a scenario that is already read. `read_stored` reads a run's files.
"""

import csv
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from scenarios.clock import Clock
from scenarios.collector import collector_paused
from scenarios.faults import Fault, InputError, errors_in, quoted, suggestion
from scenarios.files.cells import TableDraft, convert_cells, time_columns
from scenarios.files.checks import (
    apply_changes,
    check_draft,
    lookup_in,
    name_changes,
    warn_of_lookalikes,
)
from scenarios.files.dates import (
    YEAR_IN_DOUBT,
    ParsedTime,
    parse_moment,
    seconds_of,
    settle_date_order,
)
from scenarios.files.headers import Match, match_faults, match_headers, match_notes, vocabulary_for
from scenarios.files.job_columns import (
    lot_or_piece_faults,
    move_job_columns,
    whole_lot_faults,
    with_job_columns,
    with_job_starts,
)
from scenarios.files.numbers import CLOCK_UNIT, CellError, parse_flag
from scenarios.files.raw import (
    FAULTS_PER_COLUMN,
    RawScenario,
    check_rows,
    folded,
    text_of,
    tidy,
)
from scenarios.files.settings import kind_settings, reading_settings
from scenarios.files.sources import Overrides, Source, example_named, load_raw, load_table
from scenarios.files.tables import (
    guess_kind,
    ignored_in,
    mapping_faults,
    match_tables,
    table_faults,
    unit_faults,
)
from scenarios.files.text import unescape_formula
from scenarios.files.times import (
    HOUR,
    MAX_NIGHT,
    PADDED_CLOCK_TIME,
    TimeConverter,
    clock_at,
    date_order_of,
    find_clock,
    night_length,
    parse_times,
    restored_start,
)
from scenarios.registry import kind_names, schema_of
from scenarios.scenario import PINNED, Scenario, Schema
from scenarios.settings import ReadingSettings
from scenarios.tables import Cell, Table, TableSpec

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
    faults += unit_faults(raw, with_job_columns(schema.all_tables))
    faults += table_faults(raw, schema, matches)
    if "progress" in matches and matches["progress"].raw.saved and "now" not in raw.settings:
        # It was most likely put there to be handed to a replan.
        message = "The table is ignored, because the setting now is not set."
        faults.append(Fault(matches.pop("progress").raw.source, message, warning=True))

    for match in matches.values():
        check_rows(len(match.raw.rows), match.spec.max_rows, match.raw.source)

    drafts = {table: TableDraft(match) for table, match in matches.items()}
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
    faults += move_job_columns(drafts, tables, schema.all_tables)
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


def _checked(
    schema: Schema, matches: dict[str, Match], drafts: dict[str, TableDraft]
) -> list[Fault]:
    """The faults of each table in turn."""
    shapes = {
        name: [*match_faults(match), *lot_or_piece_faults(match), *match_notes(match)]
        for name, match in matches.items()
    }
    unread = {spec.name for spec in schema.tables if spec.required and spec.name not in matches}
    unread |= {table for table, faults in shapes.items() if errors_in(faults)}
    warn_of_lookalikes(list(drafts.values()))
    for draft in drafts.values():
        check_draft(draft, lookup_in(drafts, unread))
    faults = [fault for table, draft in drafts.items() for fault in shapes[table] + draft.faults]
    return [*faults, *whole_lot_faults(matches)]


def _read_times(
    raw: RawScenario, schema: Schema, drafts: list[TableDraft], reading: ReadingSettings
) -> tuple[Clock, float, list[Fault]]:
    """Turns the drafts' times into minutes. Gives the clock, `now`, and their faults."""
    start, date_order, faults = _start(raw, drafts, reading)
    parse_times(drafts, reading.decimal, date_order, start)
    if start:
        clock = clock_at(start)
    else:
        clock, doubts = find_clock(drafts, with_job_starts(schema.starts_at), reading.overnight)
        faults += doubts
    overnight = reading.overnight and clock.form != "minutes"
    # An inferred start is the earliest of its times, unless a note says that it is not.
    moves = overnight and bool(start or any(fault.warning for fault in faults))
    converter = TimeConverter(clock, night_length(drafts) if moves else 0)
    for draft in drafts:
        converter.convert(draft)
    if start and clock.form == "date":
        faults += _idle_start(raw, drafts, clock)
    try:
        now = converter.of_text(reading.now, date_order) if reading.now else 0.0
    except CellError as error:
        return clock, 0.0, [*faults, raw.setting_fault("now", f"now: {error.message}", error.mend)]
    return clock, now, faults


def _start(
    raw: RawScenario, drafts: list[TableDraft], reading: ReadingSettings
) -> tuple[ParsedTime | None, str | None, list[Fault]]:
    """The stated start and the order of day and month, each of which can settle the other."""
    order = reading.date_order or date_order_of(drafts, None, reading.start, reading.now)
    if not reading.start:
        return None, order, []
    unit = CLOCK_UNIT if PADDED_CLOCK_TIME.fullmatch(reading.start) else None
    try:
        start = restored_start(parse_moment(reading.start, ".", order, unit))
        if start.form == "minutes":
            message = f"{quoted(reading.start)} is not a clock time or a date."
            raise CellError(message, "Write 06:00, or 2026-03-02 06:00.")
    except CellError as error:
        return None, order, [raw.setting_fault("start", f"start: {error.message}", error.mend)]
    if order == YEAR_IN_DOUBT:
        order = None
    return start, order or date_order_of(drafts, start, reading.now), []


def _idle_start(raw: RawScenario, drafts: list[TableDraft], clock: Clock) -> list[Fault]:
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


def read_plan(source: Any, scenario: Scenario) -> Table:
    """A user's plan, in the order of its rows. What it refers to is for the rule checker."""
    schema = schema_of(scenario.kind)
    plan, extras = schema.plan, schema.plan_extras
    columns = plan.columns if PINNED.name in plan.names else (*plan.columns, PINNED)
    spec = replace(plan, columns=(*columns, *extras), may_be_empty=True)
    table = _read_for(source, spec, scenario, checked=False)
    for name in {column.name for column in extras} - schema.plan_cells(table.rows).keys():
        for row in table.rows:
            del row[name]
    kept = (*columns, *(c for c in extras if table.rows and c.name in table.rows[0]))
    return replace(table, spec=replace(spec, columns=kept))


def read_resaved_plan(source: Any, stored: TableSpec, scenario: Scenario) -> Table:
    """A run's own plan.csv, with its further columns, after a spreadsheet has saved it."""
    own = {column.name: column for column in (*schema_of(scenario.kind).plan.columns, PINNED)}
    columns = tuple(own.get(column.name, column) for column in stored.columns)
    return _read_for(source, replace(stored, columns=columns, may_be_empty=True), scenario, False)


def read_table(source: Any, spec: TableSpec, scenario: Scenario) -> Table:
    """One more table for a scenario, such as the progress of a replan."""
    return _read_for(source, spec, scenario, checked=True)


def read_time(value: Any, scenario: Scenario) -> float:
    """Minutes from the start, from minutes or from a time in the scenario's own form."""
    text = tidy(text_of(value))
    converter = TimeConverter(scenario.clock, _night(scenario))
    try:
        return converter.of_text(
            text, scenario.reading.date_order or settle_date_order({text}, converter.start)
        )
    except CellError as error:
        raise InputError([Fault("", error.message, mend=error.mend)]) from None


def _read_for(source: Any, spec: TableSpec, scenario: Scenario, checked: bool) -> Table:
    """Reads one table in the way that the scenario's own files were read."""
    match = _matched(source.rows if isinstance(source, Table) else source, spec, scenario)
    draft = TableDraft(match)
    decimal, order = scenario.reading.decimal, scenario.reading.date_order
    convert_cells([draft], decimal, set(_values_of_type(scenario, Cell.TEXT)))
    if not scenario.reading.exact_names:
        apply_changes(name_changes([draft], scenario.tables.values()))
    converter = TimeConverter(scenario.clock, _night(scenario))
    parse_times([draft], decimal, order or date_order_of([draft], converter.start), converter.start)
    replace(converter, night=night_length([draft], converter.night)).convert(draft)
    if checked:
        check_draft(draft, lambda target: _column_values(scenario, *target.split(".")))
    faults = [*match_faults(match), *match_notes(match), *draft.faults]
    if errors := errors_in(faults):
        raise InputError(errors)
    return replace(draft.finish(), warnings=faults)


def _matched(source: Any, spec: TableSpec, scenario: Scenario) -> Match:
    """A column may also go by the header that it has in the scenario's files."""
    own = {
        name: header
        for table in scenario.tables.values()
        for name, header in table.headers.items()
        if name in spec.names and folded(header) != folded(name)
    }
    vocabulary = vocabulary_for([spec]) | set(map(folded, own.values()))
    raw = load_table(source, spec.name, vocabulary, scenario.reading.encoding)
    plain = match_headers(raw, spec, {})
    found = plain.positions.keys() - plain.recognised
    ignored = ignored_in({"ignore": scenario.reading.ignore}, spec)
    return match_headers(raw, spec, {name: own[name] for name in own.keys() - found}, ignored)


def _night(scenario: Scenario) -> float:
    """A clock time before the start is on the next day, if the scenario lasts about that long."""
    if scenario.clock.form == "minutes":
        return 0
    return max(MAX_NIGHT, max(_values_of_type(scenario, Cell.TIME), default=0) * 60 + 2 * HOUR)


def _column_values(scenario: Scenario, table: str, column: str) -> list[Any]:
    return [row[column] for row in scenario.rows(table)]


def _values_of_type(scenario: Scenario, cell: Cell) -> Iterator[Any]:
    for table in scenario.tables.values():
        for name in (column.name for column in table.spec.columns if column.type is cell):
            yield from (row[name] for row in table.rows if row.get(name) is not None)


def read_stored(path: str | PathLike[str], spec: TableSpec, clock: Clock) -> Table:
    """Reads back a file that `write_csv` wrote, exactly and without guessing."""

    def time(text: str) -> float:
        if clock.form == "minutes":
            return float(text)
        return (parse_moment(text, ".", None).value - seconds_of(clock.origin)) / 60

    parsers: dict[Cell, Callable[[str], Any]] = {
        Cell.TEXT: unescape_formula,
        Cell.INTEGER: lambda text: int(text) if text.lstrip("-").isdigit() else float(text),
        Cell.FLAG: parse_flag,
        Cell.TIME: time,
    }
    file = Path(path)
    try:
        with file.open(encoding="utf-8-sig", newline="") as stream:
            headers, *lines = csv.reader(stream)
        positions = {unescape_formula(header): at for at, header in enumerate(headers)}
        rows: list[dict[str, Any]] = [{} for _ in lines]
        for column in spec.columns:
            parse = parsers.get(column.type, float)
            at = positions[column.name]
            texts = [line[at] for line in lines]
            values = {text: parse(text) if text else column.default for text in set(texts)}
            for row, text in zip(rows, texts, strict=True):
                row[column.name] = values[text]
    except (OSError, ValueError, LookupError, csv.Error) as error:
        message = f"The file is missing, or has changed since it was written ({error!r})."
        raise InputError([Fault(str(file), message)]) from None
    return Table(spec, rows, file.name)
