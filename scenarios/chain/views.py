"""A stage of a chain as a scenario of its own kind, so that the kind's code runs on it as it is."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from scenarios.chain.settings import ChainSettings
from scenarios.chain.stages import COLUMNS, SCHEMAS, SHOP, STAGES, stage_row
from scenarios.scenario import Scenario
from scenarios.tables import Row, Table, TableSpec

REPLAN_TABLES = ("progress", "previous")


def stages_of(scenario: Scenario) -> tuple[str, ...]:
    """The stages that have a row in any of their tables."""
    return tuple(
        stage
        for stage in STAGES
        if any(scenario.rows(f"{stage}_{spec.name}") for spec in SCHEMAS[stage].tables)
    )


def stage_view(scenario: Scenario, stage: str) -> Scenario:
    """One stage as a scenario of its kind. Faults still name the user's files, rows and headers."""
    tables = {}
    for spec in SCHEMAS[stage].all_tables:
        if spec.name in REPLAN_TABLES:
            tables[spec.name] = _rows_of_stage(scenario.tables[spec.name], stage, spec)
        else:
            table = scenario.tables[f"{stage}_{spec.name}"]
            tables[spec.name] = replace(table, spec=spec, source=table.source or table.spec.name)
    settings = scenario.settings_as(ChainSettings).of(stage)
    if stage == SHOP:
        settings = settings.model_copy(update={"floor_rule": None})
    return Scenario(stage, scenario.name, tables, settings, scenario.clock, scenario.now)


def row_identity(scenario: Scenario) -> Callable[[Row], tuple[Any, ...]]:
    """Tells the rows of a chain's plans apart. Only parallel operations need their labels."""
    in_shop = SCHEMAS[SHOP].identity(stage_view(scenario, SHOP))

    def identity(row: Row) -> tuple[Any, ...]:
        if row["stage"] == SHOP:
            return SHOP, *in_shop(stage_row(SHOP, row))
        return row["stage"], row["item"], row["step"]

    return identity


def with_rows(scenario: Scenario, **rows: Iterable[Row]) -> Scenario:
    """A copy with other rows in the named tables. They are not checked."""
    tables = {
        name: replace(scenario.tables[name], rows=list(own), row_numbers=[])
        for name, own in rows.items()
    }
    return replace(scenario, tables=scenario.tables | tables)


def with_settings(scenario: Scenario, **values: Any) -> Scenario:
    """A copy with other values for the named settings. They are not checked."""
    return replace(scenario, settings=scenario.settings.model_copy(update=values))


def _rows_of_stage(table: Table, stage: str, spec: TableSpec) -> Table:
    places = [index for index, row in enumerate(table.rows) if row["stage"] == stage]
    rows = [
        stage_row(stage, row) | ({"pinned": row["pinned"]} if "pinned" in row else {})
        for row in map(table.rows.__getitem__, places)
    ]
    numbers = [table.row_numbers[index] if table.row_numbers else index + 2 for index in places]
    headers = {own: table.headers.get(shared, shared) for own, shared in COLUMNS[stage].items()}
    return Table(spec, rows, table.source or spec.name, numbers, headers)
