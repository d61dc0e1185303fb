"""What a what-if can change: numeric settings, resources, and a kind's own levers."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import count
from typing import Any, get_args

from pydantic import BaseModel

from scenarios.faults import InputError, quoted, suggestion
from scenarios.files.contents import contents_of
from scenarios.files.reader import read_scenario
from scenarios.randomness import (
    BREAKDOWN_SETTINGS,
    DISTRIBUTIONS,
    Randomness,
    RandomTables,
    is_random_table,
)
from scenarios.scenario import Contents, Scenario
from scenarios.settings import Settings
from scenarios.tables import Cell, Column, Row, Table
from scenarios.wording import listing
from twinloop.display import header_text, number
from twinloop.kinds import kind_of
from twinloop.kinds.record import Lever

MAX_GROUPS = 6
MAX_RESOURCES = 10_000
MAX_CASES = 25
# These say how plans are scored or searched for, not what the plant is like.
NOT_THE_PLANT = ("change_cost", "_penalty", "front_size")

PLAIN_WORDS = {"mtbf_minutes": "minutes_between_breakdowns", "mttr_minutes": "minutes_to_repair"}


def levers_of(scenario: Scenario) -> dict[str, Lever]:
    """All that a what-if can change in this scenario, by name."""
    tables = (scenario.tables[name] for name in kind_of(scenario.kind).resources)
    found = [lever for table in tables if table.rows for lever in _resource_levers(table)]
    for table_name, column in (name.split(".") for name in kind_of(scenario.kind).counts):
        found += _count_levers(scenario.tables[table_name], column)
    found += kind_of(scenario.kind).levers(scenario)
    sizes = {name: len(table.rows) for name, table in scenario.tables.items()}
    settings = (lever for lever in _setting_levers(scenario.settings) if applies(lever.name, sizes))
    found += sorted(settings, key=lambda lever: lever.name in Settings.model_fields)
    return {lever.name: lever for lever in found}


def applies(setting: str, sizes: Mapping[str, int]) -> bool:
    """A stage's settings, such as "delivery.vehicles", count only if its tables have rows."""
    stage, dot, _ = setting.partition(".")
    return not dot or any(size for name, size in sizes.items() if name.startswith(f"{stage}_"))


def setting_label(key: str) -> str:
    """A setting's dotted key in words."""
    return header_text(":_".join(PLAIN_WORDS.get(part, part) for part in key.split(".")))


def resolved(scenario: Scenario, changes: Mapping[str, Any]) -> dict[str, float]:
    """Each lever's new value. A text with a sign, such as "-2", counts from the present one."""
    levers, values = levers_of(scenario), {}
    for name, given in changes.items():
        if name not in levers:
            raise InputError(f"A what-if cannot change {quoted(name)}. {suggestion(name, levers)}")
        lever = levers[name]
        try:
            value = float(given)
        except (TypeError, ValueError):
            value = math.nan
        if isinstance(given, str) and given.strip().startswith(("+", "-")):
            if lever.value is None:
                raise InputError(f"{name} is not set, so give its new value, not a change.")
            value += lever.value
        if not (0 <= value < math.inf) or (lever.whole and not value.is_integer()):
            needed = "a whole number" if lever.whole else "a number"
            raise InputError(f"{name} must come to {needed} of at least 0, not {quoted(given)}.")
        values[name] = value
    return values


def usual_range(lever: Lever) -> tuple[float | None, float | None]:
    """A first suggestion for a sweep: a fifth either way for resources, a half for settings."""
    if lever.span or not lever.value:
        return lever.span or (None, None)
    reach = lever.value * (0.2 if lever.table else 0.5)
    if lever.whole:
        reach = max(2, round(reach))
        return max(1, lever.value - reach), lever.value + reach
    return lever.value - reach, lever.value + reach


def sweep(lever: Lever, first: float, last: float, steps: int) -> list[dict[str, float]]:
    """Evenly spaced cases of one lever."""
    values = [first + (last - first) * step / max(1, steps - 1) for step in range(steps)]
    rounded = dict.fromkeys(round(value, 0 if lever.whole else 6) for value in values)
    return [{lever.name: value} for value in rounded]


def described(scenario: Scenario, values: Mapping[str, float]) -> str:
    """A case's changes in words, as its name."""
    levers = levers_of(scenario)
    return ", ".join(f"{levers[name].label} {number(value, 6)}" for name, value in values.items())


def changed(scenario: Scenario, values: Mapping[str, float]) -> Scenario:
    """The scenario with the levers at these values, checked like any other."""
    for name, value in values.items():
        lever, contents, settings = levers_of(scenario).get(name), contents_of(scenario), {}
        if lever is None:
            raise InputError(f"The other changes leave no {name} to change.")
        if lever.apply:
            lever.apply(contents, value)
        elif lever.column and lever.group:
            key = scenario.tables[lever.table].spec.columns[0].name
            row = next(row for row in contents[lever.table] if row[key] == lever.group)
            row[lever.column] = int(value)
        elif lever.column:
            for row in contents[lever.table]:
                size = row[lever.column] * value / 100
                row[lever.column] = round(size) if isinstance(row[lever.column], int) else size
        elif lever.table:
            _resize(scenario, contents, lever, int(value))
        else:
            settings[name] = int(value) if lever.whole else value
        scenario = read_scenario(contents, settings, scenario.name)
    return scenario


def overridden(scenario: Scenario, names: Iterable[str]) -> Iterator[str]:
    """A note for each of these levers that rows of `distributions` take precedence over."""
    for name in names:
        stage, _, setting = name.rpartition(".")
        for table_name, table in scenario.tables.items():
            own_stage, _, own = table_name.rpartition("_")
            if own != DISTRIBUTIONS.name or stage not in ("", own_stage):
                continue
            randomness = Randomness(scenario.settings, RandomTables(table.rows))
            activities = dict.fromkeys(activity for activity, _ in randomness.tables.rows)
            stated = [
                f"{activity} at {listing(resources)}" if "" not in resources else activity
                for activity in activities
                for column, settings in [_default_of(activity)]
                if setting in settings and (resources := randomness.overrides(activity, column))
            ]
            if stated:
                yield (
                    f"{name} does not change what the table {table_name} states: "
                    f"{'; '.join(stated)}. To change that, edit the table."
                )


def _default_of(activity: str) -> tuple[str, tuple[str, ...]]:
    """The column of `distributions` that settings give a default for, and those settings."""
    if activity in BREAKDOWN_SETTINGS:
        return "mean", (BREAKDOWN_SETTINGS[activity],)
    return "cv", ("variability", f"{activity}_variability")


def _setting_levers(settings: BaseModel, prefix: str = "") -> Iterator[Lever]:
    for name, field in type(settings).model_fields.items():
        value, types = getattr(settings, name), {field.annotation, *get_args(field.annotation)}
        if isinstance(value, BaseModel):
            yield from _setting_levers(value, f"{prefix}{name}.")
        elif types & {int, float} and not name.endswith(NOT_THE_PLANT):
            label = setting_label(prefix + name)
            yield Lever(prefix + name, label, value, int in types, field.description or "")


def _resource_levers(table: Table) -> Iterator[Lever]:
    name, label = table.spec.name, header_text(table.spec.name)
    how = "The last ones are taken away, or copied."
    yield Lever(name, label, len(table.rows), True, how, name)
    groups = Counter(_group_of(table, row) for row in table.rows)
    if 1 < len(groups) <= MAX_GROUPS:
        for group, size in groups.items():
            yield Lever(f"{name}:{group}", f"{label} ({group})", size, True, how, name, group)
    for column in table.spec.columns:
        if column.required and not column.blank and column.type in (Cell.NUMBER, Cell.INTEGER):
            title = f"{label}: {header_text(column.name).lower()} (% of now)"
            yield Lever(
                f"{name}.{column.name}", title, 100, False, column.help, name, "", column.name
            )


def _count_levers(table: Table, column: str) -> Iterator[Lever]:
    name, key = table.spec.name, table.spec.columns[0].name
    for row in table.rows:
        label = f"{header_text(column)} of {row[key]}"
        yield Lever(f"{name}:{row[key]}", label, row[column], True, "", name, row[key], column)


def _group_of(table: Table, row: Row) -> str:
    """A resource's sort, such as a dock's mode: its first required text after its name."""
    texts = (c.name for c in table.spec.columns[1:] if c.type is Cell.TEXT and c.required)
    return str(row.get(next(texts, ""), ""))


def _resize(scenario: Scenario, contents: Contents, lever: Lever, wanted: int) -> None:
    """Take away or copy the last row of the lever's group, or else of the largest group."""
    if wanted > MAX_RESOURCES:
        raise InputError(f"A what-if takes at most {MAX_RESOURCES:,} {lever.table}.")
    table, rows = scenario.tables[lever.table], contents[lever.table]
    key, present = table.spec.columns[0].name, int(lever.value or 0)

    def last() -> Row:
        group = lever.group or Counter(_group_of(table, row) for row in rows).most_common(1)[0][0]
        return next(row for row in reversed(rows) if _group_of(table, row) == group)

    links = list(_links(scenario, f"{lever.table}.{key}"))
    stage = lever.table.rpartition("_")[0]
    stated = [n for n in contents if is_random_table(n) and n.rpartition("_")[0] == stage]
    stated = [name for name in stated if "resource" in scenario.tables[name].spec.names]
    for _ in range(present - wanted):
        rows.remove(gone := last())
        for name in stated:
            contents[name] = [row for row in contents[name] if row["resource"] != gone[key]]
        for name, column in links:
            if column.refers:
                contents[name] = _without(contents[name], column, gone[key])
    if wanted > present:
        model, taken = last(), {row[key] for row in rows}
        names = (name for n in count(1) if (name := f"{model[key]}+{n}") not in taken)
        for _ in range(wanted - present):
            rows.append(model | {key: (new := next(names))})
            for name in stated:
                own = [row for row in contents[name] if row["resource"] == model[key]]
                contents[name] += [row | {"resource": new} for row in own]
            for name, column in links:
                own = [row for row in contents[name] if row[column.name] == model[key]]
                contents[name] += [row | {column.name: new} for row in own if column.required]


def _links(scenario: Scenario, target: str) -> Iterator[tuple[str, Column]]:
    """The columns that name a resource: by reference, or as an end of a road or an aisle."""
    for name, table in scenario.tables.items():
        for column in table.spec.columns if table.rows else ():
            if target in column.refers or column.name in ("from", "to"):
                yield name, column


def _without(rows: list[Row], column: Column, gone: str) -> list[Row]:
    if column.required:
        return [row for row in rows if row[column.name] != gone]
    return [row | {column.name: None} if row[column.name] == gone else row for row in rows]
