"""Converts the cells of drafts to their columns' types. Times follow in `timeline.py`."""

import re
from collections.abc import Iterable, Sequence
from functools import partial

from scenarios.faults import quoted
from scenarios.files import numbers
from scenarios.files.draft import Draft
from scenarios.files.limits import HORIZON_MINUTES, LARGEST_NUMBER, LONGEST_TEXT
from scenarios.files.numbers import CellError
from scenarios.tables import Cell, Column

NUMERIC = (Cell.NUMBER, Cell.INTEGER, Cell.DURATION, Cell.SHARE)
PARSERS = {Cell.DURATION: numbers.parse_duration, Cell.SHARE: numbers.parse_share}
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
            mark = decimal_mark(draft, column, drafts, decimal)
            draft.convert(column, partial(_number, column=column, decimal=mark))


def decimal_mark(
    draft: Draft, column: Column, drafts: Sequence[Draft], stated: str | None
) -> str | None:
    """How to read 1.234 and 1,234 in a column, by the nearest evidence. None if there is none."""
    texts = draft.texts[column.name]
    doubtful = numbers.doubtful(set(texts))
    has_comma = any("," in text for text in doubtful)
    if not doubtful or (draft.delimiter is None and not has_comma):
        return "."
    # The number cells of a sheet always show a point, and say nothing of its text cells.
    own = {text for text in texts if draft.delimiter or "," in text}
    if len(shown := numbers.decimal_shown(own)) == 1:
        return shown.pop()
    if stated or shown:
        return stated
    alike = [other for other in drafts if other.delimiter == draft.delimiter]
    for group in ([draft], alike):
        if len(shown := numbers.decimal_shown(_number_texts(group))) == 1:
            return shown.pop()
    if draft.delimiter in (",", None):
        if has_comma:
            _warn_of_thousands(draft, column, {text for text in doubtful if "," in text})
        return "."
    if column.type is Cell.INTEGER and not all(text.endswith("000") for text in doubtful):
        return "." if has_comma else ","
    return None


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


def _number(text: str, column: Column, decimal: str | None) -> float:
    value = PARSERS.get(column.type, numbers.parse_number)(text, decimal) + 0.0
    check_range(value, text, column)
    if column.type is Cell.SHARE and value > 1:
        raise CellError(f"{quoted(text)} is more than the whole.", "Write a share as 0.15 or 15%.")
    if column.type is not Cell.INTEGER:
        return value
    if abs(value - round(value)) > 1e-9:
        raise CellError(f"{quoted(text)} is not a whole number.")
    return round(value)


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


def _number_texts(drafts: Iterable[Draft]) -> set[str]:
    return {
        text
        for draft in drafts
        for column in draft.of_type(*NUMERIC, Cell.TIME)
        for text in set(draft.texts[column.name])
        if draft.delimiter or "," in text
    }


def _warn_of_thousands(draft: Draft, column: Column, doubtful: set[str]) -> None:
    texts = draft.texts[column.name]
    first = next(index for index, text in enumerate(texts) if text in doubtful)
    message = f"The comma in {quoted(texts[first])} is read as a thousands separator."
    mend = 'If it is a decimal comma, set decimal = ",".'
    draft.report([first], column.name, lambda _: (message, mend), warning=True)
