"""Numbers, times and headers as a reader sees them."""

import math
from typing import Any

from scenarios.clock import Clock
from scenarios.tables import Cell, Table


def number(value: float | None, digits: int = 4) -> str:
    """About `digits` significant digits, with thousands separators and no exponent."""
    if value is None or not math.isfinite(value):
        return ""
    if abs(value) < 1e-9:
        return "0"
    places = min(6, max(0, digits - 1 - math.floor(math.log10(abs(value)))))
    text = f"{value:,.{places}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def percent(share: float) -> str:
    """A share from 0 to 1 as a percentage, with at most one decimal."""
    return f"{number(round(100 * share, 1), 3)}%"


def whole_percent(share: float) -> str:
    """A share that is too uncertain for a decimal."""
    return f"{100 * share:.0f}%"


def counted(count: int, noun: str) -> str:
    """A count with its noun: "1 day", "1,200 days"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def span_text(minutes: float) -> str:
    """A length of time in the unit that suits it: minutes, hours, or days of 24 hours."""
    units = (1440, 1440, "day"), (180, 60, "hour"), (0, 1, "minute")
    size, unit = next((size, unit) for least, size, unit in units if abs(minutes) >= least)
    text = number(round(minutes / size, 1))
    return f"{text} {unit}{'' if text == '1' else 's'}"


def day_text(clock: Clock, minutes: float) -> str:
    """The day on which a time falls. Without dates, the days are counted from 1."""
    if clock.form == "date":
        moment = clock.moment(minutes)
        return f"{moment.day} {moment:%b %Y}"
    return f"day {(minutes + clock.start_of_day) // 1440 + 1:,.0f}"


def amount(value: float, unit: str = "", digits: int = 4) -> str:
    """A metric's value with its unit. One that is shown in days is kept in minutes."""
    value = value / 1440 if unit == "days" else value
    return percent(value) if unit == "%" else f"{number(value, digits)} {unit}".strip()


def cell_text(value: Any, cell: Cell, clock: Clock) -> str:
    """One cell of a table, worded according to its column's type."""
    if value is None:
        return ""
    if cell is Cell.TEXT:
        return str(value)
    if cell is Cell.FLAG:
        return "yes" if value else "no"
    if cell is Cell.SHARE:
        return percent(value)
    if cell is Cell.TIME:
        return number(round(value, 1)) if clock.form == "minutes" else clock.show(value)
    return number(round(value, 1) if cell is Cell.DURATION else value)


def header_text(name: str) -> str:
    """ "late_chance" as "Late chance". A header that has its own capitals or spaces stays."""
    return name.replace("_", " ").capitalize() if name.islower() and " " not in name else name


def table_text(table: Table, clock: Clock) -> tuple[list[str], list[list[str]]]:
    """A table's headers and cells as plain text."""
    columns = table.spec.columns
    headers = [
        header_text(c.name) + (" (min)" if _needs_unit(c.name, c.type) else "") for c in columns
    ]
    return headers, [[cell_text(row[c.name], c.type, clock) for c in columns] for row in table.rows]


def _needs_unit(name: str, cell: Cell) -> bool:
    return cell is Cell.DURATION and "min" not in name
