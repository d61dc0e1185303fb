"""Declarations of tables, and tables that hold typed rows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

from scenarios.faults import Fault

# Every declared column is a key. An empty cell holds the column's default.
Row = dict[str, Any]


class Cell(StrEnum):
    """What a column holds."""

    TEXT = "text"  # str
    NUMBER = "number"  # float
    INTEGER = "integer"  # int
    DURATION = "duration"  # float, minutes
    TIME = "time"  # float, minutes from the start; written in the scenario's own form
    FLAG = "flag"  # bool
    SHARE = "share"  # float from 0 to 1, shown as a percentage


@dataclass(frozen=True)
class Column:
    """The declaration of a column: what it holds, and what the reader accepts in it."""

    name: str
    type: Cell = Cell.TEXT
    help: str = ""
    required: bool = True  # the header must be there, and each cell filled unless `blank`
    blank: bool = False
    default: Any = None
    minimum: float | None = 0.0
    positive: bool = False
    refers: tuple[str, ...] = ()  # "table.column": each value must stand in one of these
    is_past: bool = False  # a time that usually lies before the start, and has no say in it


@dataclass(frozen=True)
class TableSpec:
    """The declaration of a table: its columns, and what the reader checks across them."""

    name: str
    columns: tuple[Column, ...]
    help: str = ""
    required: bool = True
    key: tuple[str, ...] = ()  # no two rows share these values
    ordered: tuple[str, ...] = ()  # times that never fall from left to right, as start and end
    may_be_empty: bool = False  # a required table that needs no rows
    max_rows: int | None = None  # past this it is refused before its cells are read
    unless: str = ""  # a required table may be absent or empty where this other one has rows

    @property
    def names(self) -> list[str]:
        """The columns' names, in order."""
        return [column.name for column in self.columns]

    @property
    def cells(self) -> dict[str, Cell]:
        """Each column's type, by its name."""
        return {column.name: column.type for column in self.columns}


@dataclass
class Table:
    """Typed rows that remember where they were read from."""

    spec: TableSpec
    rows: list[Row] = field(default_factory=list)
    source: str = field(default="", compare=False)
    row_numbers: list[int] = field(default_factory=list, compare=False)
    # The user's header for each column that the file has.
    headers: dict[str, str] = field(default_factory=dict, compare=False)
    # Of a table that was read on its own, such as a plan.
    warnings: list[Fault] = field(default_factory=list, compare=False)

    def fault(
        self,
        index: int | None,
        column: str | None,
        message: str,
        mend: str = "",
        *,
        warning: bool = False,
    ) -> Fault:
        """A fault at `rows[index]`, in the words and numbers of the user's file."""
        row = None
        if index is not None:
            row = self.row_numbers[index] if self.row_numbers else index + 2
        header = self.headers.get(column, column) if column else None
        return Fault(self.source or self.spec.name, message, row, header, mend, warning)

    def renamed(self, name: str) -> "Table":
        """The same rows under another table name."""
        return replace(self, spec=replace(self.spec, name=name))

    def excerpt(self, columns: Iterable[str], rows: Iterable[Row]) -> "Table":
        """Some rows, with those of the columns that the table has."""
        cells = self.spec.cells
        return result_table(self.spec.name, {c: cells[c] for c in columns if c in cells}, rows)


def result_table(name: str, columns: Mapping[str, Cell], rows: Iterable[Row]) -> Table:
    """A table of results. Keys beyond `columns` are dropped, and missing ones left empty."""
    declared = tuple(
        Column(column, cell, required=False, minimum=None) for column, cell in columns.items()
    )
    kept = [{column: row.get(column) for column in columns} for row in rows]
    return Table(TableSpec(name, declared), kept)
