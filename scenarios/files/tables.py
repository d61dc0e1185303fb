"""Matches a user's files and sheets to a kind's tables, and infers the kind from them.

The settings `columns`, `ignore` and `units` are applied here.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

from scenarios.faults import Fault, closest, note, quoted, suggestion
from scenarios.files.headers import (
    TIMED,
    Match,
    mapped_pair,
    match_headers,
    position_of,
    vocabulary_for,
)
from scenarios.files.job_columns import (
    JOB,
    ROUTINGS,
    STEPS,
    table_pairs,
    with_job_columns,
)
from scenarios.files.numbers import CLOCK_UNIT, NAMES, unit_named
from scenarios.files.raw import RawScenario, RawTable, folded
from scenarios.files.settings import dotted, parse_toml
from scenarios.files.synonyms import table_names
from scenarios.registry import kind_names, schema_of
from scenarios.scenario import Schema
from scenarios.tables import Cell, TableSpec

HELP_SHEET = "help"
NOTES = {HELP_SHEET, "readme", "notes", "about", "plan"}  # not tables, and no cause for a warning


def vocabulary_of(settings: Mapping[str, Any]) -> set[str]:
    """Every header that a scenario with these settings may be expected to have, folded."""
    stated = _stated_kind(settings)
    schemas = map(schema_of, [stated] if stated else kind_names())
    specs = (spec for schema in schemas for spec in with_job_columns(schema.all_tables))
    return vocabulary_for(specs) | mapped_names(settings)


def mapped_names(settings: Mapping[str, Any]) -> set[str]:
    """Both sides of each entry of `[columns]`, folded."""
    return {folded(name) for _, *pair in _mappings(settings) for name in pair}


def guess_kind(raw: RawScenario) -> str | None:
    """The kind that the settings name, or else the one that the tables fit best."""
    if stated := _stated_kind(raw.settings):
        return stated
    fits = {kind: _kind_fit(raw, schema_of(kind)) for kind in kind_names()}
    best = [kind for kind, fit in fits.items() if fit == max(fits.values()) and fit[0] > 0]
    return best[0] if len(best) == 1 else None


def match_tables(raw: RawScenario, schema: Schema) -> dict[str, Match]:
    """The match of each of the kind's tables that the scenario has, by its name or a synonym."""
    specs = with_job_columns(schema.all_tables)
    by_name = {folded(name): table for name, table in reversed(raw.tables.items())}
    matches = {
        spec.name: match_table(table, spec, raw.settings)
        for spec in specs
        if (table := by_name.get(folded(spec.name)))
    }
    _tell_steps_from_routings(matches, {spec.name: spec for spec in specs}, raw.settings)
    for spec in (spec for spec in specs if spec.name not in matches):
        if len(fitting := _renamed(raw, spec, matches)) == 1:
            matches[spec.name] = fitting.popitem()[1]
    return {spec.name: matches[spec.name] for spec in specs if spec.name in matches}


def _tell_steps_from_routings(
    matches: dict[str, Match], specs: Mapping[str, TableSpec], settings: Mapping[str, Any]
) -> None:
    """Exports give either name to either table, so where there is only one its columns decide."""
    for steps, _ in table_pairs(specs):
        routings = steps.removesuffix(STEPS) + ROUTINGS
        if routings in specs and (steps in matches) != (routings in matches):
            raw = (matches.pop(steps, None) or matches.pop(routings)).raw
            found = match_table(raw, specs[steps], settings)
            if _is_by_part(found):
                matches[routings] = match_table(raw, specs[routings], settings)
            else:
                matches[steps] = found


def _is_by_part(match: Match) -> bool:
    """Whether a table of steps names parts and no jobs, as routings do."""
    found = match.positions
    return match.spec.name.endswith(STEPS) and "part" in found and JOB not in found


def _renamed(raw: RawScenario, spec: TableSpec, matches: Mapping[str, Match]) -> dict[str, Match]:
    """The unused tables that have another name for this one, and columns to suit."""
    used = {id(match.raw) for match in matches.values()}
    for names in table_names(spec.name):
        found = {
            name: match_table(table, spec, raw.settings)
            for name, table in raw.tables.items()
            if folded(name) in names and id(table) not in used
        }
        # For a table that is needed, a message about one missing column helps most.
        fitting = {
            name: match
            for name, match in found.items()
            if match.positions
            and not _is_by_part(match)
            and len(match.missing) <= (spec.required and len(match.positions) > 1)
        }
        if fitting:
            return fitting
    return {}


@cache
def row_limits() -> dict[str, int]:
    """By a table's folded name, the most rows that any kind takes in a table of that name."""
    limits: dict[str, float] = {}
    for spec in (spec for kind in kind_names() for spec in schema_of(kind).all_tables):
        for name in {folded(spec.name)}.union(*table_names(spec.name)):
            limits[name] = max(limits.get(name, 0), spec.max_rows or math.inf)
    return {name: int(limit) for name, limit in limits.items() if limit < math.inf}


def match_table(raw: RawTable, spec: TableSpec, settings: Mapping[str, Any]) -> Match:
    """Matches one file's headers, under the settings `columns`, `ignore` and `units`."""
    match = match_headers(raw, spec, _aliases(settings, spec, raw), ignored_in(settings, spec))
    return replace(match, units=units_in(settings, match) | match.units)


def table_faults(raw: RawScenario, schema: Schema, matches: Mapping[str, Match]) -> Iterator[Fault]:
    """Tables that are missing, and files that are no table of the kind."""
    used = {id(match.raw) for match in matches.values()}
    spare = {name: table for name, table in raw.tables.items() if id(table) not in used}
    absent = [spec for spec in schema.all_tables if spec.name not in matches]
    names = {id(table): name for name, table in raw.tables.items()}
    for name, match in matches.items():
        if folded(names[id(match.raw)]) != folded(name):
            yield note(match.raw.source, f"It is read as the table {name}.")
    for spec in list(absent):
        if len(rivals := _renamed(raw, spec, matches)) > 1:
            message = f"The table could be {' or '.join(map(quoted, rivals))}."
            mend = f"Rename the right one to {spec.name}."
            yield Fault(spec.name, message, mend=mend, warning=not spec.required)
            absent.remove(spec)
            spare = {name: table for name, table in spare.items() if name not in rivals}
    for spec in (spec for spec in absent if spec.required and spec.unless not in matches):
        mend = f"Add it, with the columns {', '.join(c.name for c in spec.columns if c.required)}."
        fitting = (name for name, t in spare.items() if not match_headers(t, spec, {}).missing)
        if likely := closest(spec.name, spare) or next(fitting, None):
            mend = f"If it is {spare.pop(likely).source}, rename that to {spec.name}."
        yield Fault(spec.name, f"A {schema.kind} scenario needs this table.", mend=mend)
    for name, table in spare.items():
        if folded(name) in map(folded, matches):
            yield Fault(table.source, "The table is there twice.", mend="Keep one of them.")
        elif (table.rows or table.faults) and folded(name) not in NOTES:
            message = f"A {schema.kind} scenario has no such table, so it is ignored."
            mend = suggestion(name, [s.name for s in absent if s in schema.tables])
            if likely_spec := _meant(name, schema):
                columns = ", ".join(c.name for c in likely_spec.columns if c.required)
                mend = f"Its rows may belong in {likely_spec.name}, with the columns {columns}."
            if folded(name) == "shifts":
                message = f"A {schema.kind} scenario does not keep shifts yet, so they are ignored."
                mend = "Work may be planned outside them."
            yield Fault(table.source, message, mend=mend, warning=True)


def _meant(name: str, schema: Schema) -> TableSpec | None:
    """The table for which a name is a synonym."""
    specs = (s for s in schema.tables if any(folded(name) in own for own in table_names(s.name)))
    return next(specs, None)


def mapping_faults(raw: RawScenario, schema: Schema) -> Iterator[Fault]:
    """Entries of `[columns]` that name no table or no column of the kind."""
    specs = {folded(spec.name): spec for spec in with_job_columns(schema.all_tables)}
    for table, left, right in _mappings(raw.settings):
        key = ".".join(filter(None, ("columns", table, left)))
        if table and folded(table) not in specs:
            mend = suggestion(table, [spec.name for spec in schema.tables])
            yield raw.setting_fault(key, f"{key} names no table.", mend)
            continue
        within = [specs[folded(table)]] if table else specs.values()
        names = [name for spec in within for name in spec.names]
        if not {folded(left), folded(right)} & set(map(folded, names)):
            yield raw.setting_fault(key, f"{key} names no column.", suggestion(left, names))


def _stated_kind(settings: Mapping[str, Any]) -> str | None:
    stated = folded(str(settings.get("kind", "")))
    return next((kind for kind in kind_names() if folded(kind) == stated), None)


def _kind_fit(raw: RawScenario, schema: Schema) -> tuple[float, int]:
    """Columns found, less those that are lacking; then fewer tables needed."""
    matches = match_tables(raw, schema)
    own = [matches[spec.name] for spec in schema.tables if spec.name in matches]
    found = sum(1 + len(match.positions) for match in own)
    lacking = sum(len(match.missing) for match in own)
    absent = sum(s.required and not {s.name, s.unless} & matches.keys() for s in schema.tables)
    return (found**2 / (found + lacking + 3 * absent) if found else 0), -absent


def _mappings(settings: Mapping[str, Any]) -> Iterator[tuple[str, str, str]]:
    """The entries of `[columns]` as (table or nothing, left side, right side), flat ones first."""
    columns = settings.get("columns")
    entries = dotted(columns) if isinstance(columns, Mapping) else ()
    for key, value in sorted(entries, key=lambda entry: entry[0].count(".")):
        table, _, left = key.partition(".")
        # A dot that ends a header, as in "Order no.", does not part a table from a column.
        yield (table, left, str(value)) if left else ("", key, str(value))


def _aliases(settings: Mapping[str, Any], spec: TableSpec, raw: RawTable) -> dict[str, str]:
    ours = {folded(name): name for name in spec.names}

    def present(header: str) -> bool:
        return position_of(header, raw.headers) is not None or bool(
            mapped_pair(header, raw.headers)
        )

    aliases = {}
    for table, left, right in _mappings(settings):
        if table and folded(table) != folded(spec.name):
            continue
        if folded(left) in ours and present(right):
            aliases[ours[folded(left)]] = right
        elif folded(right) in ours and present(left) and folded(left) not in ours:
            aliases[ours[folded(right)]] = left
    return aliases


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


def unit_faults(raw: RawScenario, specs: Sequence[TableSpec]) -> Iterator[Fault]:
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
