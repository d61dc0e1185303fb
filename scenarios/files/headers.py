"""Matches a user's file names and headers to a kind's tables and columns."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from scenarios.faults import Fault, closest, note, quoted, suggestion
from scenarios.files.keys import dotted
from scenarios.files.lifting import widened
from scenarios.files.matching import Match, mapped_pair, match_headers, position_of, vocabulary_for
from scenarios.files.raw import RawScenario, RawTable, folded
from scenarios.files.stated import ignored_in, units_in
from scenarios.files.synonyms import table_names
from scenarios.registry import kind_names, schema_of
from scenarios.scenario import Schema
from scenarios.tables import TableSpec

__all__ = ["NOTES", "Match", "guess_kind", "match_table", "match_tables"]

HELP_SHEET = "help"
NOTES = {HELP_SHEET, "readme", "notes", "about", "plan"}  # not tables, and no cause for a warning


def vocabulary_of(settings: Mapping[str, Any]) -> set[str]:
    """Every header that a scenario with these settings may be expected to have, folded."""
    stated = _stated_kind(settings)
    schemas = map(schema_of, [stated] if stated else kind_names())
    specs = (spec for schema in schemas for spec in widened(schema.all_tables))
    return vocabulary_for(specs) | mapped_names(settings)


def mapped_names(settings: Mapping[str, Any]) -> set[str]:
    """Both sides of each entry of `[columns]`, folded."""
    return {folded(name) for _, *pair in _mappings(settings) for name in pair}


def guess_kind(raw: RawScenario) -> str | None:
    """The kind that the settings name, or else the one that the tables fit best."""
    if stated := _stated_kind(raw.settings):
        return stated
    fits = {kind: _fit(raw, schema_of(kind)) for kind in kind_names()}
    best = [kind for kind, fit in fits.items() if fit == max(fits.values()) and fit[0] > 0]
    return best[0] if len(best) == 1 else None


def match_tables(raw: RawScenario, schema: Schema) -> dict[str, Match]:
    """The match of each of the kind's tables that the scenario has, by its name or a synonym."""
    specs = widened(schema.all_tables)
    by_name = {folded(name): table for name, table in reversed(raw.tables.items())}
    matches = {
        spec.name: match_table(table, spec, raw.settings)
        for spec in specs
        if (table := by_name.get(folded(spec.name)))
    }
    for spec in (spec for spec in specs if spec.name not in matches):
        if len(fitting := _renamed(raw, spec, matches)) == 1:
            matches[spec.name] = fitting.popitem()[1]
    return {spec.name: matches[spec.name] for spec in specs if spec.name in matches}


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
    for spec in (spec for spec in absent if spec.required):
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
            if folded(name) == "shifts":
                message = f"A {schema.kind} scenario does not keep shifts yet, so they are ignored."
                mend = "Work may be planned outside them."
            yield Fault(table.source, message, mend=mend, warning=True)


def mapping_faults(raw: RawScenario, schema: Schema) -> Iterator[Fault]:
    """Entries of `[columns]` that name no table or no column of the kind."""
    specs = {folded(spec.name): spec for spec in widened(schema.all_tables)}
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


def _fit(raw: RawScenario, schema: Schema) -> tuple[float, int]:
    """Columns found, less those that are lacking; then fewer tables needed."""
    matches = match_tables(raw, schema)
    own = [matches[spec.name] for spec in schema.tables if spec.name in matches]
    found = sum(1 + len(match.positions) for match in own)
    lacking = sum(len(match.missing) for match in own)
    absent = sum(spec.required and spec.name not in matches for spec in schema.tables)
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
