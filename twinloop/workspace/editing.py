"""Changes to a draft's tables, and to the way its sheets and headers are matched."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from scenarios.faults import Fault, InputError, closest, quoted
from scenarios.files.headers import Match
from scenarios.files.raw import RawScenario, RawTable, folded, text_of
from scenarios.files.sources import load_raw
from scenarios.files.tables import NOTES, guess_kind, listed, match_tables
from scenarios.registry import schema_of
from scenarios.tables import TableSpec
from twinloop.workspace.drafts import ScenarioDraft


@dataclass(frozen=True)
class Question:
    """Which of the user's sheets or headers stands for one of ours."""

    name: str
    help: str
    needed: bool
    choices: list[str]
    likely: str | None


def table_specs(draft: ScenarioDraft) -> dict[str, TableSpec]:
    """The tables that can be edited: the kind's own, and those of a replan if it is one."""
    if draft.schema is None:
        return {}
    own = {spec.name for spec in draft.schema.tables} | set(draft.sizes)
    return {spec.name: spec for spec in draft.schema.all_tables if spec.name in own}


def editable(draft: ScenarioDraft, name: str) -> RawTable:
    """A table as the user gave it, with empty columns for the optional ones that it lacks."""
    spec, match = table_specs(draft)[name], draft.matches.get(name)
    if match is None or not match.raw.headers:
        return RawTable(name, spec.names)
    absent = [] if match.missing else [n for n in spec.names if n not in match.positions]
    rows = [row + [""] * len(absent) for row in match.raw.rows]
    return replace(match.raw, headers=match.raw.headers + absent, rows=rows)


def edited(
    table: RawTable, edits: Mapping[str, Any], shown: Sequence[int] | None = None
) -> RawTable:
    """Apply a grid's `edited_rows`, `added_rows` and `deleted_rows`.

    Cells are keyed by their column's position. `shown` has the rows that the grid showed, if not
    all. Rows keep the numbers that they have in the user's file.
    """
    indices = range(len(table.rows)) if shown is None else shown
    rows = dict(zip(table.row_numbers, table.rows, strict=True))
    touched = set()
    for position, cells in edits.get("edited_rows", {}).items():
        touched.add(number := table.row_numbers[indices[int(position)]])
        rows[number] = _with_cells(rows[number], cells)
    for position in edits.get("deleted_rows", ()):
        touched.add(number := table.row_numbers[indices[position]])
        del rows[number]
    first = max(table.row_numbers, default=1) + 1
    for number, cells in enumerate(edits.get("added_rows", ()), first):
        rows[number] = _with_cells([""] * len(table.headers), cells)
    kept = {number: row for number, row in rows.items() if any(row)}
    faults = [fault for fault in table.faults if fault.row not in touched]
    return replace(table, rows=list(kept.values()), row_numbers=list(kept), faults=faults)


def with_table(raw: RawScenario, name: str, table: RawTable) -> RawScenario:
    """Put an edited table in the place of the user's, which may go by another name."""
    named = (own for own in raw.tables if folded(own) == folded(name))
    same = (own for own, old in raw.tables.items() if old.source == table.source)
    key = next(named, None) or next(same, name)
    return replace(raw, tables=raw.tables | {key: table})


def problems_by_row(table: RawTable, faults: Iterable[Fault]) -> dict[int, str]:
    """What is wrong in each faulty row, by its index."""
    index_of = {number: index for index, number in enumerate(table.row_numbers)}
    problems: dict[int, list[str]] = {}
    for fault in faults:
        if fault.file == table.source and fault.row in index_of:
            text = f"{fault.column}: {fault.message}" if fault.column else fault.message
            problems.setdefault(index_of[fault.row or 0], []).append(text)
    return {index: " ".join(problems[index]) for index in sorted(problems)}


def sheet_questions(draft: ScenarioDraft) -> list[Question]:
    """A question for each absent table, while there are sheets that nothing uses."""
    used = {id(match.raw) for match in draft.matches.values()}
    spare = [
        name
        for name, table in draft.raw.tables.items()
        if id(table) not in used and table.rows and folded(name) not in NOTES
    ]
    specs = table_specs(draft).values()
    absent = [spec for spec in specs if not {spec.name, spec.unless} & draft.matches.keys()]
    return [
        Question(spec.name, spec.help, spec.required, spare, closest(spec.name, spare))
        for spec in absent
        if spare
    ]


def header_questions(match: Match) -> list[Question]:
    """A question for each column, while the table has headers that are unknown or mapped."""
    own = {name: match.raw.headers[at] for name, at in match.positions.items()}
    mapped = {name: header for name, header in own.items() if folded(header) != folded(name)}
    choices = [*mapped.values(), *match.unmatched]
    questions = []
    for column in match.spec.columns:
        if choices and (column.name in mapped or column.name not in own):
            guess = closest(column.name, match.unmatched, 0.5 if column.required else 0.8)
            likely = mapped.get(column.name, guess)
            questions.append(Question(column.name, column.help, column.required, choices, likely))
    return questions


def with_sheets(raw: RawScenario, answers: Mapping[str, str | None]) -> RawScenario:
    """`answers` has the user's sheet for each of our tables."""
    ours = {sheet: name for name, sheet in _distinct(answers).items()}
    return replace(raw, tables={ours.get(name, name): t for name, t in raw.tables.items()})


def with_headers(raw: RawScenario, table: str, answers: Mapping[str, str | None]) -> RawScenario:
    """`answers` has the user's header for each of a table's columns."""
    changed = load_raw(raw)
    columns = changed.settings.get("columns")
    kept = columns if isinstance(columns, dict) else {}
    changed.settings["columns"] = kept | {table: _distinct(answers)}
    # A header that was recognised would be so again, although the user has answered "none".
    kind = guess_kind(changed)
    if match := match_tables(changed, schema_of(kind)).get(table) if kind else None:
        refused = (name for name in match.recognised if name in answers and not answers[name])
        if ignore := [f"{table}.{match.header(name)}" for name in refused]:
            changed.settings["ignore"] = [*listed(changed.settings.get("ignore")), *ignore]
    return changed


def _distinct(answers: Mapping[str, str | None]) -> dict[str, str]:
    given = {ours: theirs for ours, theirs in answers.items() if theirs}
    for theirs in given.values():
        if len(users := [ours for ours in given if given[ours] == theirs]) > 1:
            raise InputError(f"{quoted(theirs)} cannot be both {' and '.join(users[:2])}.")
    return given


def _with_cells(row: list[str], cells: Mapping[str, Any]) -> list[str]:
    return [text_of(cells.get(str(at), old)) for at, old in enumerate(row)]
