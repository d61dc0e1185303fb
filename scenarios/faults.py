"""What is wrong with an input, and where."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    """One problem in a user's files. A warning is reported, but does not stop the work."""

    file: str
    message: str
    row: int | None = None  # as a spreadsheet numbers it
    column: str | None = None
    mend: str = ""
    warning: bool = False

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
