"""Matches names that differ only in letter case, and reads `-` and the like as no name."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from scenarios.faults import note, quoted
from scenarios.files.draft import Draft
from scenarios.tables import Cell, Column, Table
from scenarios.wording import listing

PLACEHOLDER = re.compile(r"[-\u2010-\u2015\u2212_/.]{1,3}|[(<]?(none|null|blank|n/a|n\.a\.?)[)>]?")
# Two jobs may well be `a` and `A`, so spellings within one of these columns stay apart.
IDENTITIES = {"job", "order"}
# Columns that name what other columns define, although they declare no reference.
PLACES = ("family", "zone", "line", "dock", "farm", "factory", "complex")
RESOURCES = ("machine", "group", "tool", "line", "dock", "squad", "lorry", "vehicle", "warehouse")
POINTS_AT = {"resource": RESOURCES, "from": PLACES, "to": PLACES, "machine": ("group",)}
# Their texts are not names, or have a reader of their own.
NOT_NAMES = {"days", "start", "end", "distribution", "activity", "operation"}
LIST_MARK = re.compile(r"(\s*[,;]\s*)")


class Change(NamedTuple):
    """What some texts of a column stand for. None is an empty cell."""

    draft: Draft
    column: str
    meanings: dict[str, str | None]


def name_changes(drafts: Sequence[Draft], known: Iterable[Table] = ()) -> list[Change]:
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
    for draft, column in sorted(columns, key=lambda pair: _turn(*pair)):
        texts = [text for text, _ in counts[draft, column.name].most_common()]
        empty = {t for t in texts if t not in defined and PLACEHOLDER.fullmatch(t.casefold())}
        empty -= {text for text in empty if spellings.has(column.name, text)}
        named = [text for text in texts if text not in empty]
        meanings = dict.fromkeys(sorted(empty)) | dict(spellings.match(draft, column, named))
        if meanings:
            changes.append(Change(draft, column.name, meanings))
    return changes


def apply_changes(changes: Iterable[Change]) -> None:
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
        self._seen[column, name.casefold()].add(name)

    def has(self, column: str, name: str) -> bool:
        return name in self._seen.get((column, name.casefold()), ())

    def match(self, draft: Draft, column: Column, texts: list[str]) -> Iterator[tuple[str, str]]:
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


def _is_identity(draft: Draft, column: Column) -> bool:
    return column.name in IDENTITIES or draft.spec.key == (column.name,)


def _turn(draft: Draft, column: Column) -> int:
    """Columns that define names come before those that use them."""
    if column.refers or column.name in ("resource", "from", "to"):
        return 2
    return 0 if _is_identity(draft, column) or column.name == "group" else 1
