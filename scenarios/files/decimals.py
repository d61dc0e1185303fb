"""Settles whether 1.234 and 1,234 are thousands or fractions, by the nearest evidence."""

from collections.abc import Callable, Iterable, Sequence

from scenarios.faults import quoted
from scenarios.files.draft import Draft
from scenarios.files.numbers import OTHER_MARK, decimal_shown, doubtful
from scenarios.tables import Cell, Column


def convert_numbers(
    draft: Draft,
    column: Column,
    drafts: Sequence[Draft],
    stated: str | None,
    parse: Callable[[str, str | None], object],
) -> None:
    """`parse` takes a text and its decimal mark, which is None where nothing settles it."""
    in_doubt = set(doubtful(draft.spelt(column)))
    mark = _decimal_mark(draft, column, in_doubt, drafts, stated) if in_doubt else "."
    draft.convert(column, lambda text: parse(text, mark if text in in_doubt else "."))


def _decimal_mark(
    draft: Draft, column: Column, in_doubt: set[str], drafts: Sequence[Draft], stated: str | None
) -> str | None:
    if len(shown := decimal_shown(draft.spelt(column))) == 1:
        return shown.pop()
    if stated or shown:
        return stated
    for group in ([draft], [other for other in drafts if other.delimiter == draft.delimiter]):
        if len(shown := decimal_shown(_spelt(group))) == 1:
            return shown.pop()
    commas = {text for text in in_doubt if "," in text}
    thousands = _are_thousands(draft, column, in_doubt)
    if draft.delimiter == "," or (draft.delimiter is None and commas):
        mark = "."
        if not commas and not thousands:
            return mark
    elif thousands:
        mark = "." if commas else ","
    else:
        return None
    _warn(draft, column, commas or in_doubt, mark)
    return mark


def _spelt(drafts: Iterable[Draft]) -> set[str]:
    numeric = set(Cell) - {Cell.TEXT, Cell.FLAG}
    return {text for d in drafts for column in d.of_type(*numeric) for text in d.spelt(column)}


def _are_thousands(draft: Draft, column: Column, in_doubt: set[str]) -> bool:
    if column.type is Cell.INTEGER:
        return not all(text.endswith("000") for text in in_doubt)
    # What writes 392 without decimals does not write 1.44 as 1.440.
    digits = max((len(text) for text in set(draft.texts[column.name]) if text.isdigit()), default=0)
    return 0 < digits < 4 and any(text.endswith("0") for text in in_doubt)


def _warn(draft: Draft, column: Column, in_doubt: set[str], mark: str) -> None:
    texts = draft.texts[column.name]
    first = next(index for index, text in enumerate(texts) if text in in_doubt)
    reading = "a decimal point" if mark in texts[first] else "a thousands separator"
    message = f"{quoted(texts[first])} is read as having {reading}."
    mend = f'If that is wrong, set decimal = "{OTHER_MARK[mark]}".'
    draft.report([first], column.name, lambda _: (message, mend), warning=True)
