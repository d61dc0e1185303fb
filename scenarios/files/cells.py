"""Converts the cells of drafts to their columns' types. Times follow in `timeline.py`."""

import re
from collections.abc import Iterable, Sequence
from functools import partial

from scenarios.faults import quoted
from scenarios.files import numbers
from scenarios.files.decimals import convert_numbers
from scenarios.files.draft import Draft
from scenarios.files.limits import HORIZON_MINUTES, LARGEST_NUMBER, LONGEST_TEXT
from scenarios.files.numbers import CellError
from scenarios.tables import Cell, Column

NUMERIC = (Cell.NUMBER, Cell.INTEGER, Cell.DURATION, Cell.SHARE)
PLAIN = re.compile(r"[0-9.]+")
WHOLE_AS_FLOAT = re.compile(r"(0|[1-9]\d*)[.,]0+")


def convert_cells(drafts: Sequence[Draft], decimal: str | None, known: Iterable[str] = ()) -> None:
    """`known` has ids that were read before, whose spelling holds."""
    as_typed = _typed_decimals(drafts) | set(filter(WHOLE_AS_FLOAT.fullmatch, known))
    for draft in drafts:
        for column in draft.of_type(Cell.TEXT):
            draft.convert(column, partial(_text, as_typed=as_typed))
        for column in draft.of_type(Cell.FLAG):
            draft.convert(column, numbers.parse_flag)
        for column in draft.of_type(*NUMERIC):
            unit = draft.units.get(column.name, "minutes")
            if decimal == "," or unit != "minutes" or not _convert_plain(draft, column):
                convert_numbers(draft, column, drafts, decimal, partial(_number, column, unit))


def check_range(value: float, text: str, column: Column) -> None:
    if column.positive and value <= 0:
        raise CellError(f"{quoted(text)} must be more than 0.")
    if column.minimum is not None and value < column.minimum:
        limit = "be negative" if column.minimum == 0 else f"be less than {column.minimum:g}"
        raise CellError(f"{quoted(text)} must not {limit}.")
    in_minutes = column.type in (Cell.DURATION, Cell.TIME)
    if abs(value) > (largest := HORIZON_MINUTES if in_minutes else LARGEST_NUMBER):
        unit = " minutes (ten years)" if in_minutes else ""
        raise CellError(f"{quoted(text)} is past the limit of {largest:,.0f}{unit}.")


def _convert_plain(draft: Draft, column: Column) -> bool:
    """The quick way for the usual column: full, in range, and only digits and points."""
    texts = draft.texts[column.name]
    if column.type not in (Cell.NUMBER, Cell.DURATION) or not PLAIN.fullmatch("".join(texts)):
        return False
    if draft.delimiter != "," and draft.spelt(column):
        return False
    try:
        values = list(map(float, texts))
        for extreme in (min(values), max(values)):
            check_range(extreme, "", column)
    except ValueError:
        return False
    draft.values[column.name] = values
    return True


def _number(column: Column, unit: str, text: str, decimal: str | None) -> float:
    if column.type is Cell.DURATION:
        value = numbers.parse_duration(text, decimal, unit) + 0.0
    else:
        parse = numbers.parse_share if column.type is Cell.SHARE else numbers.parse_number
        value = parse(text, decimal) + 0.0
    if column.type is Cell.INTEGER and abs(value) <= LARGEST_NUMBER:
        if abs(value - round(value)) > 1e-9:  # a formula's result may be off by a hair
            raise CellError(f"{quoted(text)} is not a whole number.")
        value = round(value)
    check_range(value, text, column)
    if column.type is Cell.SHARE and value > 1:
        raise CellError(f"{quoted(text)} is more than the whole.", "Write a share as 0.15 or 15%.")
    return value


def _text(text: str, as_typed: set[str]) -> str:
    if len(text) > LONGEST_TEXT:
        raise CellError(f"{quoted(text)} is longer than {LONGEST_TEXT:,} characters.")
    if text[-1] == "0" and text not in as_typed and (whole := WHOLE_AS_FLOAT.fullmatch(text)):
        return whole[1]
    return text


def _typed_decimals(drafts: Sequence[Draft]) -> set[str]:
    """Ids such as 12.0 that are meant so, and are not a 12 that an export made a float of.

    An export does that to a whole column, or else the 12 stands in another table.
    """
    columns = [
        (column.name, set(draft.texts[column.name]) - {""})
        for draft in drafts
        for column in draft.of_type(Cell.TEXT)
    ]
    typed = set()
    for name, ids in columns:
        wholes = {
            t: found[1] for t in ids if t[-1] == "0" and (found := WHOLE_AS_FLOAT.fullmatch(t))
        }
        if not wholes or (len(wholes) == len(ids) == len(set(wholes.values()))):
            continue
        elsewhere = set().union(*(other for same, other in columns if same == name)) - ids
        typed |= {text for text, whole in wholes.items() if whole not in elsewhere}
    return typed
