"""The one reader of every kind's scenarios and plans. The tables' declarations drive it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from scenarios.clock import Clock
from scenarios.faults import Fault, InputError, quoted, suggestion
from scenarios.files import timeline
from scenarios.files.cells import convert_cells
from scenarios.files.checks import check_draft, lookup_in
from scenarios.files.draft import Draft
from scenarios.files.headers import (
    Match,
    guess_kind,
    header_faults,
    mapping_faults,
    match_headers,
    match_tables,
    table_faults,
)
from scenarios.files.limits import FAULTS_PER_COLUMN
from scenarios.files.moments import Moment, parse_moment, seconds_of
from scenarios.files.numbers import CellError
from scenarios.files.options import kind_settings, reading_settings
from scenarios.files.raw import RawScenario, RawTable, folded, text_of, tidy
from scenarios.files.sources import Overrides, Source, example_named, load_raw, load_table
from scenarios.files.stored import read_stored
from scenarios.registry import kind_names, schema_of
from scenarios.scenario import PINNED, Scenario, Schema
from scenarios.settings import ReadingSettings
from scenarios.tables import Cell, Column, Table, TableSpec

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

NOW = Column("now", Cell.TIME)


def read_scenario(source: Source, overrides: Overrides = None, name: str | None = None) -> Scenario:
    """Reads and checks a scenario. Raises InputError with every fault that it has."""
    source = example_named(source) or source
    if isinstance(source, Scenario) and not overrides:
        return replace(source, name=name) if name else source
    raw = load_raw(source, overrides)
    schema = _schema(raw)
    reading, faults = reading_settings(raw)
    settings, setting_faults = kind_settings(raw, schema, reading.decimal)
    matches = match_tables(raw, schema)
    faults += [*raw.faults, *setting_faults, *mapping_faults(raw, schema)]
    faults += table_faults(raw, schema, matches)

    drafts = {table: Draft(match) for table, match in matches.items()}
    convert_cells(list(drafts.values()), reading.decimal)
    clock, now, time_faults = _read_times(raw, schema, list(drafts.values()), reading)
    unread = {s.name for s in schema.tables if s.required and s.name not in matches}
    unread |= {table for table, match in matches.items() if match.missing}
    faults += time_faults
    for table, draft in drafts.items():
        check_draft(draft, lookup_in(drafts, unread))
        faults += [*_shape_faults(matches[table]), *draft.faults]
    if settings is None or _errors(faults):
        raise _refusal(faults)

    tables = {
        spec.name: drafts[spec.name].finish() if spec.name in drafts else Table(spec)
        for spec in schema.all_tables
    }
    scenario = Scenario(schema.kind, name or raw.name, tables, settings, clock, now)
    faults += _capped(schema.check(scenario))
    if _errors(faults):
        raise _refusal(faults)
    return replace(scenario, warnings=tuple(faults))


def read_plan(source: Any, scenario: Scenario) -> Table:
    """A user's plan, in the order of its rows. What it refers to is for the rule checker."""
    plan = schema_of(scenario.kind).plan
    columns = plan.columns if PINNED.name in plan.names else (*plan.columns, PINNED)
    spec = replace(plan, columns=columns, may_be_empty=True)
    return _read_beside(source, spec, scenario, checked=False)


def read_table(source: Any, spec: TableSpec, scenario: Scenario) -> Table:
    """One more table for a scenario, such as the progress of a replan."""
    return _read_beside(source, spec, scenario, checked=True)


def read_time(value: Any, scenario: Scenario) -> float:
    """Minutes from the start, from minutes or from a time in the scenario's own form."""
    text = tidy(text_of(value))
    date_order = timeline.settle_date_order({text}, _origin(scenario.clock))
    try:
        return _minutes(text, scenario.clock, date_order)
    except CellError as error:
        raise InputError([Fault("", error.message, mend=error.mend)]) from None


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
    unopened = [fault for table in raw.tables.values() for fault in _errors(table.faults)]
    raise _refusal([*raw.faults, *unopened, fault])


def _read_times(
    raw: RawScenario, schema: Schema, drafts: list[Draft], reading: ReadingSettings
) -> tuple[Clock, float, list[Fault]]:
    """Turns the drafts' times into minutes. Gives the clock, `now`, and their faults."""
    start, now, faults = None, 0.0, []
    date_order = reading.date_order or timeline.date_order_of(drafts, reading.start, reading.now)
    try:
        start = _start(reading.start, date_order)
    except CellError as error:
        faults.append(raw.setting_fault("start", f"start: {error.message}", error.mend))
    date_order = timeline.parse_times(drafts, reading.decimal, date_order, start)
    clock, night_faults = timeline.find_clock(drafts, start, schema.starts_at)
    timeline.to_minutes(drafts, clock, stated=bool(start or night_faults))
    try:
        now = _minutes(reading.now, clock, date_order) if reading.now else 0.0
    except CellError as error:
        faults.append(raw.setting_fault("now", f"now: {error.message}", error.mend))
    return clock, now, faults + night_faults


def _start(text: str | None, date_order: str | None) -> Moment | None:
    start = parse_moment(text, ".", date_order) if text else None
    if start and start.form == "minutes":
        raise CellError(
            f"{quoted(text)} is not a clock time or a date.", "Write 06:00 or 2026-03-02 06:00."
        )
    return start


def _minutes(text: str, clock: Clock, date_order: str | None) -> float:
    if not text:
        raise CellError("The time is empty.")
    moment = parse_moment(text, ".", date_order)
    minutes = timeline.minutes_of(moment, text, clock)
    timeline.check_time(minutes, text, NOW, clock)
    return minutes


def _origin(clock: Clock) -> Moment:
    return Moment(clock.form, seconds_of(clock.origin))


def _read_beside(source: Any, spec: TableSpec, scenario: Scenario, checked: bool) -> Table:
    """Reads a table with the scenario's clock, its headers and its spelling of ids."""
    own = {name: header for t in scenario.tables.values() for name, header in t.headers.items()}
    vocabulary = {folded(header) for name in spec.names for header in (name, own.get(name, name))}
    raw = load_table(source.rows if isinstance(source, Table) else source, spec.name, vocabulary)
    match = match_headers(raw, spec, {})
    aliases = {
        name: own[name] for name in spec.names if name in own and name not in match.positions
    }
    match = match_headers(raw, spec, aliases)
    draft = Draft(match)
    convert_cells([draft], None, _ids(scenario))
    timeline.parse_times([draft], None, None, _origin(scenario.clock))
    timeline.to_minutes([draft], scenario.clock, stated=True)
    if checked:
        check_draft(draft, lambda target: _values(scenario, target))
    if _errors(faults := [*_shape_faults(match), *draft.faults]):
        raise _refusal(faults)
    return draft.finish()


def _values(scenario: Scenario, target: str) -> list[Any]:
    table, _, column = target.partition(".")
    return [row[column] for row in scenario.rows(table)]


def _ids(scenario: Scenario) -> set[str]:
    return {
        row[column.name]
        for table in scenario.tables.values()
        for column in table.spec.columns
        if column.type is Cell.TEXT
        for row in table.rows
        if row[column.name]
    }


def _shape_faults(match: Match) -> Iterator[Fault]:
    raw, spec = match.raw, match.spec
    yield from raw.faults
    yield from header_faults(match)
    if spec.required and not (spec.may_be_empty or raw.rows or _errors(raw.faults)):
        yield Fault(raw.source, "The table has no rows.", mend="Add at least one.")


def _errors(faults: Iterable[Fault]) -> list[Fault]:
    return [fault for fault in faults if not fault.warning]


def _refusal(faults: list[Fault]) -> InputError:
    """Warnings come last. One may explain an error, as a guessed code page does."""
    return InputError(sorted(faults, key=lambda fault: fault.warning))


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
