"""The checks that a table's declaration asks for: keys, order and references."""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from typing import Any

from scenarios.faults import likeness, quoted, suggestion
from scenarios.files.draft import Draft
from scenarios.tables import Cell, Column

# The values of a "table.column". None when they are not known, as the column could not be read.
Lookup = Callable[[str], list[Any] | None]


def check_draft(draft: Draft, lookup: Lookup) -> None:
    _check_key(draft)
    _check_order(draft)
    for column in draft.columns:
        if column.refers:
            _check_references(draft, column, lookup)


def lookup_in(drafts: Mapping[str, Draft], unread: set[str]) -> Lookup:
    """`unread` names the tables that are missing or that could not be read."""

    def lookup(target: str) -> list[Any] | None:
        table, _, column = target.partition(".")
        if table in unread:
            return None
        return drafts[table].values.get(column, []) if table in drafts else []

    return lookup


def warn_of_lookalikes(drafts: Sequence[Draft]) -> None:
    """P7 and p7, or 007 and 7, are two ids. Where no reference ties them, that is easily missed."""
    spellings: dict[tuple[str, str], tuple[str, Draft]] = {}
    for draft in drafts:
        for column in draft.of_type(Cell.TEXT):
            if not column.refers:
                _warn_in_column(draft, column.name, spellings)


def _warn_in_column(
    draft: Draft, name: str, spellings: dict[tuple[str, str], tuple[str, Draft]]
) -> None:
    values = draft.values[name]
    others = {}
    for value in filter(None, dict.fromkeys(values)):
        first = spellings.setdefault((name, likeness(value)), (value, draft))
        if first[0] != value:
            others[value] = first
    if not others:
        return

    def describe(index: int) -> tuple[str, str]:
        other, where = others[values[index]]
        message = f"{quoted(values[index])} is not the {quoted(other)} of {where.table.source}."
        return message, "If they are the same, spell them alike."

    firsts = {value: index for index, value in reversed(list(enumerate(values))) if value in others}
    draft.report(sorted(firsts.values()), name, describe, warning=True)


def _check_key(draft: Draft) -> None:
    key = [name for name in draft.spec.key if name in draft.values]
    required = {column.name for column in draft.spec.columns if column.required}
    if not key or required.intersection(draft.spec.key).difference(key):
        return
    keys = list(zip(*(draft.values[name] for name in key), strict=True))
    if len(set(keys)) == len(keys):
        return
    may_be_empty = {c.name for c in draft.columns if c.blank or not c.required}

    def was_read(index: int) -> bool:
        return all(
            draft.values[name][index] is not None
            or (name in may_be_empty and not draft.texts[name][index])
            for name in key
        )

    def describe(index: int) -> tuple[str, str]:
        named = ", ".join(f"{name} {quoted(draft.texts[name][index])}" for name in key)
        row = draft.table.row_numbers[first[keys[index]]]
        return f"This is a duplicate: row {row} also has {named}.", "Change or delete one of them."

    first: dict[tuple[Any, ...], int] = {}
    again = [i for i, value in enumerate(keys) if first.setdefault(value, i) != i and was_read(i)]
    draft.report(again, key[0], describe)


def _check_order(draft: Draft) -> None:
    reported: set[int] = set()
    present = [name for name in draft.spec.ordered if name in draft.values]
    for left, right in combinations(present, 2):
        pairs = enumerate(zip(draft.values[left], draft.values[right], strict=True))
        falling = {i for i, (a, b) in pairs if a is not None and b is not None and b < a}
        _report_falling(draft, sorted(falling - reported), left, right)
        reported |= falling


def _report_falling(draft: Draft, indices: list[int], left: str, right: str) -> None:
    def describe(index: int) -> tuple[str, str]:
        low, high = draft.texts[right][index], draft.texts[left][index]
        mend = "Correct one of them."
        if ":" in low[:3]:
            mend += " For the next day, count on past 24:00, as in 26:30."
        return f"{quoted(low)} is less than {draft.table.headers[left]}, {quoted(high)}.", mend

    draft.report(indices, right, describe)


def _check_references(draft: Draft, column: Column, lookup: Lookup) -> None:
    """An optional table that is not there holds nobody to its names."""
    targets = [lookup(target) for target in column.refers]
    if None in targets or not any(targets):
        return
    known = dict.fromkeys(value for values in targets for value in values or ())
    values = draft.values[column.name]
    unknown = (i for i, value in enumerate(values) if value is not None and value not in known)
    tables = " or ".join(dict.fromkeys(target.partition(".")[0] for target in column.refers))

    def describe(index: int) -> tuple[str, str]:
        mend = suggestion(str(values[index]), (str(name) for name in known if name is not None))
        return f"{quoted(values[index])} is not in {tables}.", mend or "Add it there."

    draft.report(unknown, column.name, describe)
