"""Turns a scenario back into Python data: row dicts, raw tables of text, or pandas frames."""

from typing import TYPE_CHECKING, Any

from pydantic import BaseModel

from scenarios.clock import Clock
from scenarios.files.raw import NOT_SET, RawScenario, RawTable, is_missing, number_text, text_of
from scenarios.scenario import Contents, Scenario
from scenarios.tables import Cell, Table

if TYPE_CHECKING:
    import pandas


def contents_of(scenario: Scenario) -> Contents:
    """Copies of the rows, with times as minutes from the setting `start`, and every setting."""
    tables = {
        name: [dict(row) for row in table.rows]
        for name, table in scenario.tables.items()
        if table.rows or table.spec.required
    }
    return {**tables, "settings": settings_of(scenario)}


def settings_of(scenario: Scenario) -> dict[str, Any]:
    """Every setting, defaults too, so that a later change of a default cannot alter a run."""
    clock = scenario.clock
    settings: dict[str, Any] = {"kind": scenario.kind}
    if clock.form != "minutes":
        settings["start"] = clock.write(0)
    if clock.form == "clock" and _has_earlier_times(scenario):
        settings["overnight"] = False
    if scenario.reading.exact_names:
        settings["exact_names"] = True
    if scenario.now or ("progress" in scenario.tables and scenario.rows("progress")):
        settings["now"] = exact_time(scenario.now, clock)
    own = scenario.settings.model_dump(mode="json", exclude=absent_stages(scenario))
    return settings | _without_none(own)


def absent_stages(scenario: Scenario) -> set[str]:
    """Untouched groups of settings whose tables are empty. An empty template has none."""
    filled = {name.partition("_")[0] for name, table in scenario.tables.items() if table.rows}
    return {
        name
        for name, group in scenario.settings
        if filled and isinstance(group, BaseModel) and name not in filled and group == type(group)()
    }


def exact_time(minutes: float, clock: Clock) -> str:
    """A time as text. Unlike `Clock.write`, it keeps every digit of a number of minutes."""
    return number_text(minutes) if clock.form == "minutes" else clock.write(minutes)


def raw_of(scenario: Scenario) -> RawScenario:
    """A scenario as text, so that it can be edited or read again with other settings."""
    tables = {
        name: raw_table_of(table, scenario.clock)
        for name, table in scenario.tables.items()
        if table.rows or table.spec.required
    }
    return RawScenario(scenario.name, settings_of(scenario), tables)


def raw_table_of(table: Table, clock: Clock) -> RawTable:
    """A typed table as text, with times in the clock's form."""
    times = {column.name for column in table.spec.columns if column.type is Cell.TIME}

    def text(name: str, value: Any) -> str:
        return exact_time(value, clock) if name in times and value is not None else text_of(value)

    names = table.spec.names
    rows = [[text(name, row.get(name)) for name in names] for row in table.rows]
    numbers = list(table.row_numbers or range(2, len(rows) + 2))
    return RawTable(table.source or table.spec.name, names, rows, numbers)


def _has_earlier_times(scenario: Scenario) -> bool:
    return any(
        (row.get(column.name) or 0) < 0
        for table in scenario.tables.values()
        for column in table.spec.columns
        if column.type is Cell.TIME
        for row in table.rows
    )


def _without_none(settings: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _without_none(value)
        if isinstance(value, dict)
        else NOT_SET
        if value is None
        else value
        for key, value in settings.items()
    }


def to_frame(table: Table, clock: Clock) -> "pandas.DataFrame":
    """A table as a pandas frame. Its times are numbers, texts such as 26:30, or timestamps."""
    import pandas

    columns = {}
    for column in table.spec.columns:
        values, dtype = _typed([row.get(column.name) for row in table.rows], column.type, clock)
        columns[column.name] = pandas.Series(values, dtype=dtype)
    return pandas.DataFrame(columns)


def _typed(values: list[Any], cell: Cell, clock: Clock) -> tuple[list[Any], str]:
    if cell is Cell.TIME and clock.form != "minutes":
        show, dtype = (
            (clock.moment, "datetime64[s]") if clock.form == "date" else (clock.write, "str")
        )
        return [None if is_missing(value) else show(value) for value in values], dtype
    gaps = any(map(is_missing, values))
    if cell is Cell.INTEGER and all(is_missing(value) or value % 1 == 0 for value in values):
        return [None if is_missing(v) else int(v) for v in values], "Int64" if gaps else "int64"
    if cell is Cell.FLAG:
        return values, "boolean" if gaps else "bool"
    return values, "str" if cell is Cell.TEXT else "float64"
