"""Finds the table in a grid of cells: below any title, without empty rows and totals."""

import re
from collections.abc import Set
from itertools import islice

from scenarios.faults import Fault, note, quoted
from scenarios.files.numbers import unit_named
from scenarios.files.raw import FAULTS_PER_COLUMN, Grid, RawTable, folded, tidy
from scenarios.files.synonyms import heading

TITLE_ROWS = 30  # the header is looked for among this many filled rows
OTHER_UNIT = re.compile(
    r"units?|pcs|pieces|ea|cases|kg|t|m|metres|[-%$€£]|eur|usd|gbp", re.IGNORECASE
)
TOTAL = re.compile(r"(grand )?totals?:?|sum:?|summe:?|gesamt:?|totaal:?|totale:?", re.IGNORECASE)


def known_names(row: list[str], vocabulary: Set[str]) -> int:
    """How many different headers of the vocabulary a row has."""
    cells = {cell for cell in row[:500] if 0 < len(cell) < 200}
    names = {folded(cell) if folded(cell) in vocabulary else heading(cell).stem for cell in cells}
    return len(names & vocabulary)


def table_from_grid(
    source: str, grid: Grid, vocabulary: Set[str], delimiter: str | None = None
) -> RawTable:
    """The table in a grid. `vocabulary` holds the folded headers that are expected."""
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
    _take_units(table)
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


def _take_units(table: RawTable) -> None:
    """Moves the units of time in a row of units up into the headers, where they are applied."""
    if len(table.rows) < 2:
        return
    cells = {at: cell.strip(" ()[]") for at, cell in enumerate(table.rows[0]) if cell.strip()}
    if not all(unit_named(cell) or OTHER_UNIT.fullmatch(cell) for cell in cells.values()):
        return
    below = table.rows[1 : TITLE_ROWS + 1]
    numbered = {at for at in cells if any(re.search(r"\d", row[at]) for row in below)}
    # An optional column may have a unit and no values.
    if not numbered or any(row[at].strip() for at in cells.keys() - numbered for row in below):
        return
    table.rows.pop(0)
    row = table.row_numbers.pop(0)
    table.faults.append(note(table.source, "The row is taken for units.", row))
    for at, cell in cells.items():
        header, unit = table.headers[at], unit_named(cell)
        stated = heading(header).unit
        if unit and stated and unit != stated:
            message = f"The header says {stated}, but the row of units says {unit}."
            table.faults.append(Fault(table.source, message, row, header, "Correct one of them."))
        elif unit and header and not stated:
            table.headers[at] = f"{header} ({cell})"


def _drop_total(table: RawTable) -> None:
    if len(table.rows) < 2:
        return
    label, *rest = [cell.strip() for cell in table.rows[-1] if cell.strip()] or [""]
    if TOTAL.fullmatch(label) and not any(letter.isalpha() for letter in "".join(rest)):
        table.rows.pop()
        message = f"The row {quoted(label)} is taken for a total, and left out."
        table.faults.append(Fault(table.source, message, table.row_numbers.pop(), warning=True))
