"""What is wrong with an input, and where."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from unicodedata import normalize

MAX_COMPARED = 5000  # names that are searched for a near match, which is slow


@dataclass(frozen=True)
class Fault:
    """One problem in a user's files. A warning is reported, but does not stop the work."""

    file: str
    message: str
    row: int | None = None  # as a spreadsheet numbers it
    column: str | None = None
    mend: str = ""
    warning: bool = False
    note: bool = False  # a warning that only says how a file was read, and asks for nothing

    def __str__(self) -> str:
        place = [self.file] if self.file else []
        if self.row is not None:
            place.append(f"row {self.row}")
        if self.column:
            place.append(f"column {self.column}")
        text = f"{self.message} {self.mend}".strip()
        return f"{', '.join(place)}: {text}" if place else text


class InputError(ValueError):
    """Bad input or usage. `faults` holds every problem that was found."""

    def __init__(self, faults: Iterable[Fault] | str) -> None:
        self.faults = [Fault("", faults)] if isinstance(faults, str) else list(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


def note(file: str, message: str, row: int | None = None, column: str | None = None) -> Fault:
    """A remark on how a file was read. It is a warning too, so nothing takes it for an error."""
    return Fault(file, message, row, column, warning=True, note=True)


def errors_in(faults: Iterable[Fault]) -> list[Fault]:
    """The faults that stop the work: all but the warnings."""
    return [fault for fault in faults if not fault.warning]


def quoted(text: object) -> str:
    """A user's value for a message, cut short when it is long."""
    shown = str(text)
    return repr(shown if len(shown) <= 60 else shown[:57] + "...")


def likeness(name: str) -> str:
    """The same for names that differ only in case, width, leading zeros or a full stop."""
    return normalize("NFKC", name).casefold().lstrip("0").rstrip(".")


def closest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The choice that `word` most likely stands for."""
    by_fold = {likeness(choice): choice for choice in choices}
    folded = likeness(word)
    if folded in by_fold:
        return by_fold[folded]
    matches = get_close_matches(folded[:100], list(islice(by_fold, MAX_COMPARED)), 1, cutoff)
    return by_fold[matches[0]] if matches else None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A mend for a mistyped name: the likely one, or else all of them when they are few."""
    known = list(dict.fromkeys(choices))
    if match := closest(word, known):
        return f"Did you mean {quoted(match)}?"
    return f"Choose from {', '.join(known)}." if 0 < len(known) <= 30 else ""
