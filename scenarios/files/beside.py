"""Reads what belongs to a scenario that is already read: a plan, a progress table, a time."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from scenarios.faults import Fault, InputError, errors_in
from scenarios.files.cells import convert_cells
from scenarios.files.checks import check_draft
from scenarios.files.draft import Draft
from scenarios.files.elapsed import Elapsed
from scenarios.files.matching import Match, match_headers, vocabulary_for
from scenarios.files.midnight import HOUR, LONGEST_NIGHT, night_length
from scenarios.files.moments import settle_date_order
from scenarios.files.names import apply_changes, name_changes
from scenarios.files.numbers import CellError
from scenarios.files.raw import folded, text_of, tidy
from scenarios.files.remarks import match_faults, match_notes
from scenarios.files.sources import load_table
from scenarios.files.stated import ignored_in
from scenarios.files.timeline import date_order_of, parse_times
from scenarios.registry import schema_of
from scenarios.scenario import PINNED, Scenario
from scenarios.tables import Cell, Table, TableSpec


def read_plan(source: Any, scenario: Scenario) -> Table:
    """A user's plan, in the order of its rows. What it refers to is for the rule checker."""
    schema = schema_of(scenario.kind)
    plan, extras = schema.plan, schema.plan_extras
    columns = plan.columns if PINNED.name in plan.names else (*plan.columns, PINNED)
    spec = replace(plan, columns=(*columns, *extras), may_be_empty=True)
    table = _read(source, spec, scenario, checked=False)
    for name in {column.name for column in extras} - schema.plan_cells(table.rows).keys():
        for row in table.rows:
            del row[name]
    kept = (*columns, *(c for c in extras if table.rows and c.name in table.rows[0]))
    return replace(table, spec=replace(spec, columns=kept))


def read_resaved_plan(source: Any, stored: TableSpec, scenario: Scenario) -> Table:
    """A run's own plan.csv, with its further columns, after a spreadsheet has saved it."""
    own = {column.name: column for column in (*schema_of(scenario.kind).plan.columns, PINNED)}
    columns = tuple(own.get(column.name, column) for column in stored.columns)
    return _read(source, replace(stored, columns=columns, may_be_empty=True), scenario, False)


def read_table(source: Any, spec: TableSpec, scenario: Scenario) -> Table:
    """One more table for a scenario, such as the progress of a replan."""
    return _read(source, spec, scenario, checked=True)


def read_time(value: Any, scenario: Scenario) -> float:
    """Minutes from the start, from minutes or from a time in the scenario's own form."""
    text = tidy(text_of(value))
    elapsed = Elapsed(scenario.clock, _night(scenario))
    try:
        return elapsed.of_text(
            text, scenario.reading.date_order or settle_date_order({text}, elapsed.start)
        )
    except CellError as error:
        raise InputError([Fault("", error.message, mend=error.mend)]) from None


def _read(source: Any, spec: TableSpec, scenario: Scenario, checked: bool) -> Table:
    match = _matched(source.rows if isinstance(source, Table) else source, spec, scenario)
    draft = Draft(match)
    decimal, order = scenario.reading.decimal, scenario.reading.date_order
    convert_cells([draft], decimal, set(_cells(scenario, Cell.TEXT)))
    if not scenario.reading.exact_names:
        apply_changes(name_changes([draft], scenario.tables.values()))
    elapsed = Elapsed(scenario.clock, _night(scenario))
    parse_times([draft], decimal, order or date_order_of([draft], elapsed.start), elapsed.start)
    replace(elapsed, night=night_length([draft], elapsed.night)).convert(draft)
    if checked:
        check_draft(draft, lambda target: _column(scenario, *target.split(".")))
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
    return max(LONGEST_NIGHT, max(_cells(scenario, Cell.TIME), default=0) * 60 + 2 * HOUR)


def _column(scenario: Scenario, table: str, column: str) -> list[Any]:
    return [row[column] for row in scenario.rows(table)]


def _cells(scenario: Scenario, cell: Cell) -> Iterator[Any]:
    for table in scenario.tables.values():
        for name in (column.name for column in table.spec.columns if column.type is cell):
            yield from (row[name] for row in table.rows if row.get(name) is not None)
