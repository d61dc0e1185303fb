"""Finds the table in a grid of cells: below any title, without empty rows and totals."""

import re
from collections.abc import Set
from itertools import islice

from scenarios.faults import Fault, quoted
from scenarios.files.limits import FAULTS_PER_COLUMN
from scenarios.files.raw import RawTable, folded, tidy

Grid = list[list[str]]

TITLE_ROWS = 30
OTHER_TIME_UNIT = re.compile(r"h|hrs?|hours?|s|secs?|seconds?|days?", re.IGNORECASE)
UNIT = re.compile(
    rf"{OTHER_TIME_UNIT.pattern}|min|mins|minutes|hh:mm|units?|pcs|kg|m|metres|[-%$€£]|eur|usd|gbp",
    re.IGNORECASE,
)
TOTAL = re.compile(r"(grand )?totals?:?|sum:?|summe:?|gesamt:?|totaal:?|totale:?", re.IGNORECASE)


def known_names(row: list[str], vocabulary: Set[str]) -> int:
    return len({folded(cell) for cell in row[:500] if 0 < len(cell) < 200} & vocabulary)


def table_from_grid(
    source: str, grid: Grid, vocabulary: Set[str], delimiter: str | None = None
) -> RawTable:
    """`vocabulary` holds the folded headers that are expected."""
    filled = [index for index, row in enumerate(grid) if "".join(row).strip()]
    if not filled:
        return RawTable(source, delimiter=delimiter)
    top = _header_position([grid[index] for index in filled[:TITLE_ROWS]], vocabulary)
    header = grid[filled[top]]
    body = [index for index in filled[top + 1 :] if grid[index] != header]
    table = RawTable(
        source,
        [tidy(cell) for cell in header],
        [grid[index] for index in body],
        [index + 1 for index in body],
        delimiter,
        saved=True,
    )
    _square(table)
    _drop_units(table)
    _drop_total(table)
    return table


def _header_position(rows: Grid, vocabulary: Set[str]) -> int:
    """The first row with the most known names, or else the first that is about full."""
    hits = [known_names(row, vocabulary) for row in rows]
    widths = [sum(1 for cell in row if cell.strip()) for row in rows]
    if max(hits) > 1:
        return hits.index(max(hits))
    full = [index for index, width in enumerate(widths) if width > max(widths) / 2]
    named = [index for index, hit in enumerate(hits) if hit and index <= full[0]]
    return named[-1] if named else full[0]


def _square(table: RawTable) -> None:
    """Gives every row the header's width. A longer row has slipped, so its cells are in doubt."""
    width = len(table.headers)
    uneven = [index for index, row in enumerate(table.rows) if len(row) != width]
    spilled = (index for index in uneven if "".join(table.rows[index][width:]).strip())
    for index in islice(spilled, FAULTS_PER_COLUMN):
        message = f"The row has {len(table.rows[index])} cells, but the header has {width}."
        mend = f"Put quotes around a value that contains {quoted(table.delimiter)}."
        table.faults.append(Fault(table.source, message, table.row_numbers[index], mend=mend))
    for index in uneven:
        row = table.rows[index]
        table.rows[index] = row[:width] + [""] * (width - len(row))


def _drop_units(table: RawTable) -> None:
    """A row of units below the header. Nothing is converted, so other units of time are a fault."""
    if len(table.rows) < 2:
        return
    pairs = [(a.strip(" ()[]"), b) for a, b in zip(*table.rows[:2], strict=True) if a.strip()]
    if not pairs or not all(
        UNIT.fullmatch(unit) and re.search(r"\d", below) for unit, below in pairs
    ):
        return
    table.rows.pop(0)
    foreign = next((unit for unit, _ in pairs if OTHER_TIME_UNIT.fullmatch(unit)), None)
    message, mend = "The row is taken for units, and left out.", ""
    if foreign:
        message = f"This row of units has {quoted(foreign)}, but durations must be minutes."
        mend = "Convert the column, and delete the row."
    row = table.row_numbers.pop(0)
    table.faults.append(Fault(table.source, message, row, mend=mend, warning=not foreign))


def _drop_total(table: RawTable) -> None:
    if len(table.rows) < 2:
        return
    label, *rest = [cell.strip() for cell in table.rows[-1] if cell.strip()] or [""]
    if TOTAL.fullmatch(label) and not any(letter.isalpha() for letter in "".join(rest)):
        table.rows.pop()
        message = f"The row {quoted(label)} is taken for a total, and left out."
        table.faults.append(Fault(table.source, message, table.row_numbers.pop(), warning=True))
