"""Checks the typed columns: the spelling of names, then keys, order and references.

Names that differ only in letter case are given one spelling, and `-` and the like are read as no
name. The other checks are those that a table's declaration asks for.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

from scenarios.faults import likeness, note, quoted, suggestion
from scenarios.files.cells import TableDraft
from scenarios.tables import Cell, Column, Table
from scenarios.wording import listing

PLACEHOLDER = re.compile(r"[-\u2010-\u2015\u2212_/.]{1,3}|[(<]?(none|null|blank|n/a|n\.a\.?)[)>]?")
# Columns that name what other columns define, although they declare no reference.
PLACES = ("family", "zone", "line", "dock", "farm", "factory", "complex")
RESOURCES = ("machine", "group", "tool", "line", "dock", "squad", "lorry", "vehicle", "warehouse")
POINTS_AT = {
    "resource": (*RESOURCES, "operator", "skill"),
    "from": PLACES,
    "to": PLACES,
    "machine": ("group",),
    "operator": ("skill",),
    "after_job": ("job",),
}
# Their texts are not names, or have a reader of their own.
NOT_NAMES = {"days", "start", "end", "distribution", "activity", "operation"}
LIST_MARK = re.compile(r"(\s*[,;]\s*)")

# The values of a "table.column". None when they are not known, as the column could not be read.
Lookup = Callable[[str], list[Any] | None]


class NameChange(NamedTuple):
    """What some texts of a column stand for. None is an empty cell."""

    draft: TableDraft
    column: str
    meanings: dict[str, str | None]


def name_changes(drafts: Sequence[TableDraft], known: Iterable[Table] = ()) -> list[NameChange]:
    """How names are to be read. `known` has tables that were read before, whose spelling holds."""
    columns = [(d, c) for d in drafts for c in d.of_type(Cell.TEXT) if c.name not in NOT_NAMES]
    spellings = _Spellings()
    for table in known:
        for name in (c.name for c in table.spec.columns if c.type is Cell.TEXT):
            for text in filter(None, dict.fromkeys(row[name] for row in table.rows)):
                spellings.add(name, text)
    counts = {(d, c.name): Counter(filter(None, d.values[c.name])) for d, c in columns}
    # A placeholder is a name after all where a column that must be filled has it too.
    defined = {text for d, c in columns if _must_be_filled(c) for text in counts[d, c.name]}
    changes = []
    for draft, column in sorted(columns, key=lambda pair: _reading_order(*pair)):
        texts = [text for text, _ in counts[draft, column.name].most_common()]
        empty = {t for t in texts if t not in defined and PLACEHOLDER.fullmatch(t.casefold())}
        empty -= {text for text in empty if spellings.has(column.name, text)}
        named = [text for text in texts if text not in empty]
        meanings = dict.fromkeys(sorted(empty)) | dict(spellings.match(draft, column, named))
        if meanings:
            changes.append(NameChange(draft, column.name, meanings))
    return changes


def apply_changes(changes: Iterable[NameChange]) -> None:
    """Rewrites the names, with a note for each column."""
    for draft, column, meanings in changes:
        values = draft.values[column]
        first = next(index for index, text in enumerate(values) if text in meanings)
        shown = (f"{quoted(a)} as {quoted(b) if b else 'empty'}" for a, b in meanings.items())
        table = draft.table
        message = f"Read {listing(shown)}."
        draft.notes.append(
            note(table.source, message, table.row_numbers[first], table.headers[column])
        )
        draft.texts[column] = [
            meanings[value] or "" if value in meanings else text
            for value, text in zip(values, draft.texts[column], strict=True)
        ]
        draft.values[column] = [meanings.get(value, value) for value in values]


class _Spellings:
    """The names seen so far, by their column's name and their lower case."""

    def __init__(self) -> None:
        self._seen: dict[tuple[str, str], set[str]] = defaultdict(set)

    def add(self, column: str, name: str) -> None:
        """Records a name as spelt in a column."""
        self._seen[column, name.casefold()].add(name)

    def has(self, column: str, name: str) -> bool:
        """Whether a column has had this very spelling."""
        return name in self._seen.get((column, name.casefold()), ())

    def match(
        self, draft: TableDraft, column: Column, texts: list[str]
    ) -> Iterator[tuple[str, str]]:
        """Each text that has one other known spelling, with that. The others become known."""
        own = column.name
        sources = {own, *POINTS_AT.get(own, ()), *(t.partition(".")[2] for t in column.refers)}
        if _is_identity(draft, column):
            present = set(texts)
            meant = {text: self._meant({own}, text) for text in texts}
            uses = Counter(meant.values())
            for text, name in meant.items():
                is_same = name not in present and uses[name] == 1
                self.add(own, name if is_same else text)
                yield from [(text, name)] if is_same else []
            return
        for text in texts:
            # A cell may list several names. The odd parts are the commas between them.
            parts = LIST_MARK.split(text)
            for at in range(0, len(parts), 2):
                parts[at] = self._meant(sources, parts[at])
                self.add(own, parts[at])
            if (name := "".join(parts)) != text:
                yield text, name

    def _meant(self, columns: set[str], name: str) -> str:
        lower = name.casefold()
        found = {known for column in columns for known in self._seen.get((column, lower), ())}
        return found.pop() if len(found) == 1 else name


def _must_be_filled(column: Column) -> bool:
    return column.required and not column.blank


def _is_identity(draft: TableDraft, column: Column) -> bool:
    return column.name in draft.identities or draft.spec.key == (column.name,)


def _reading_order(draft: TableDraft, column: Column) -> int:
    """Columns that define names come before those that use them."""
    if column.refers or column.name in ("resource", "from", "to", "after_job"):
        return 2
    defines = column.name in ("group", "skill") or draft.spec.name.endswith("operators")
    return 0 if _is_identity(draft, column) or defines else 1


def check_draft(draft: TableDraft, lookup: Lookup) -> None:
    """Reports duplicate keys, times out of order and unknown references to the draft."""
    _check_key(draft)
    _check_order(draft)
    for column in draft.columns:
        if column.refers:
            _check_references(draft, column, lookup)


def lookup_in(drafts: Mapping[str, TableDraft], unread: set[str]) -> Lookup:
    """A `Lookup` over the drafts. `unread` names the tables that are missing or unreadable."""

    def lookup(target: str) -> list[Any] | None:
        table, _, column = target.partition(".")
        if table in unread:
            return None
        return drafts[table].values.get(column, []) if table in drafts else []

    return lookup


def warn_of_lookalikes(drafts: Sequence[TableDraft]) -> None:
    """P7 and p7, or 007 and 7, are two ids. Where no reference ties them, that is easily missed."""
    spellings: dict[tuple[str, str], tuple[str, TableDraft]] = {}
    for draft in drafts:
        for column in draft.of_type(Cell.TEXT):
            if not column.refers:
                _warn_in_column(draft, column.name, spellings)


def _warn_in_column(
    draft: TableDraft, name: str, spellings: dict[tuple[str, str], tuple[str, TableDraft]]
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


def _check_key(draft: TableDraft) -> None:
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


def _check_order(draft: TableDraft) -> None:
    reported: set[int] = set()
    present = [name for name in draft.spec.ordered if name in draft.values]
    for left, right in combinations(present, 2):
        pairs = enumerate(zip(draft.values[left], draft.values[right], strict=True))
        falling = {i for i, (a, b) in pairs if a is not None and b is not None and b < a}
        _report_falling(draft, sorted(falling - reported), left, right)
        reported |= falling


def _report_falling(draft: TableDraft, indices: list[int], left: str, right: str) -> None:
    def describe(index: int) -> tuple[str, str]:
        low, high = draft.texts[right][index], draft.texts[left][index]
        mend = "Correct one of them."
        if ":" in low[:3]:
            mend += " For the next day, count on past 24:00, as in 26:30."
        return f"{quoted(low)} is less than {draft.table.headers[left]}, {quoted(high)}.", mend

    draft.report(indices, right, describe)


def _check_references(draft: TableDraft, column: Column, lookup: Lookup) -> None:
    """A reference to an optional table that is absent or empty is not checked."""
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
