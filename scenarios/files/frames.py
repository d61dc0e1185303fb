"""Tables as pandas frames."""

from typing import TYPE_CHECKING, Any

from scenarios.clock import Clock
from scenarios.files.raw import is_missing
from scenarios.tables import Cell, Table

if TYPE_CHECKING:
    import pandas


def to_frame(table: Table, clock: Clock) -> "pandas.DataFrame":
    """Times are in the scenario's form: numbers, texts such as 26:30, or timestamps."""
    import pandas

    columns = {}
    for column in table.spec.columns:
        values, dtype = _typed([row.get(column.name) for row in table.rows], column.type, clock)
        columns[column.name] = pandas.Series(values, dtype=dtype)
    return pandas.DataFrame(columns)


def _typed(values: list[Any], cell: Cell, clock: Clock) -> tuple[list[Any], str]:
    if cell is Cell.TIME and clock.form != "minutes":
        show, dtype = (
            (clock.moment, "datetime64[s]") if clock.form == "date" else (clock.write, "str")
        )
        return [None if is_missing(value) else show(value) for value in values], dtype
    gaps = any(map(is_missing, values))
    if cell is Cell.INTEGER and all(is_missing(value) or value % 1 == 0 for value in values):
        return [None if is_missing(v) else int(v) for v in values], "Int64" if gaps else "int64"
    if cell is Cell.FLAG:
        return values, "boolean" if gaps else "bool"
    return values, "str" if cell is Cell.TEXT else "float64"
