"""The settings `ignore` and `units`, which say what a file's headers do not."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from scenarios.faults import Fault, quoted, suggestion
from scenarios.files.keys import dotted, parse_toml
from scenarios.files.matching import TIMED, Match
from scenarios.files.raw import RawScenario, folded
from scenarios.files.units import CLOCK_UNIT, NAMES, unit_named
from scenarios.tables import Cell, TableSpec


def ignored_in(settings: Mapping[str, Any], spec: TableSpec) -> list[str]:
    """The headers to leave out of a table. `orders.Notes` is left out of `orders` only."""
    headers = []
    for entry in listed(settings.get("ignore")):
        table, _, header = entry.partition(".")
        headers.append(header if header and folded(table) == folded(spec.name) else entry)
    return headers


def units_in(settings: Mapping[str, Any], match: Match) -> dict[str, str]:
    """The unit that the settings give each column. The most specific entry holds."""
    units = {}
    for table, column, value in sorted(_unit_entries(settings), key=lambda e: (e[0], e[1])):
        unit = unit_named(value)
        if not unit or (table and folded(table) != folded(match.spec.name)):
            continue
        for name, at in match.positions.items():
            cell = match.spec.cells[name]
            named = folded(column) in (folded(name), folded(match.raw.headers[at]))
            # `units = "hhmm"` is about times of day, and leaves durations alone.
            general = not column and (unit != CLOCK_UNIT or cell is Cell.TIME)
            if cell in TIMED and (named or general):
                units[name] = unit
    return units


def stated_faults(raw: RawScenario, specs: Sequence[TableSpec]) -> Iterator[Fault]:
    """Entries of `units` that name no unit, or no column of durations or times."""
    headers = {folded(header) for table in raw.tables.values() for header in table.headers}
    for table, column, value in _unit_entries(raw.settings):
        key = ".".join(filter(None, ("units", table, column)))
        within = [spec for spec in specs if not table or folded(spec.name) == folded(table)]
        timed = [c.name for spec in within for c in spec.columns if c.type in TIMED]
        others = {folded(name) for spec in specs for name in spec.names}
        known = set(map(folded, timed)) | (headers - others if within else set())
        if not unit_named(value):
            mend = f"Choose from {', '.join(NAMES)}."
            yield raw.setting_fault(key, f"{key} cannot be {quoted(value)}.", mend)
        elif column and folded(column) not in known:
            message = f"{key} names no column of durations or times."
            yield raw.setting_fault(key, message, suggestion(column, timed))


def _unit_entries(settings: Mapping[str, Any]) -> Iterator[tuple[str, str, str]]:
    """(table, column, unit), where the first or the first two may be empty."""
    units = settings.get("units")
    for key, value in dotted(units) if isinstance(units, Mapping) else [("", units)]:
        table, _, column = key.rpartition(".")
        if value is not None and str(value).strip():
            yield table, column, str(value)


def listed(value: Any) -> list[str]:
    """A list, or the text of one as a sheet or the command line gives it."""
    if isinstance(value, str) and value.lstrip().startswith("["):
        with suppress(ValueError):
            value = parse_toml(f"value = {value}")["value"]
    if isinstance(value, str):
        return [value, *(part.strip() for part in re.split("[,;]", value.strip("[]")))]
    return list(map(str, value)) if isinstance(value, list | tuple) else []
