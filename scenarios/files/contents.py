"""Turns a scenario back into what the reader takes."""

from typing import Any

from pydantic import BaseModel

from scenarios.clock import Clock
from scenarios.files.raw import RawScenario, RawTable, number_text, text_of
from scenarios.scenario import Contents, Scenario
from scenarios.tables import Cell, Table

NOT_SET = "none"  # TOML has no word for it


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
    return number_text(minutes) if clock.form == "minutes" else clock.write(minutes)


def raw_of(scenario: Scenario) -> RawScenario:
    tables = {
        name: raw_table_of(table, scenario.clock)
        for name, table in scenario.tables.items()
        if table.rows or table.spec.required
    }
    return RawScenario(scenario.name, settings_of(scenario), tables)


def raw_table_of(table: Table, clock: Clock) -> RawTable:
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
