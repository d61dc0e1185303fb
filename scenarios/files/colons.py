"""Clock times that were written without their colon, as 0830 and 08.30 are."""

import re
from collections.abc import Sequence

from scenarios.faults import note, quoted
from scenarios.files.draft import Draft, time_columns
from scenarios.files.units import CLOCK_UNIT

# Nobody pads a number of minutes like this.
PADDED = re.compile(r"0\d[.,]?[0-5]\d")
FITTING = re.compile(r"0|[0-4]?\d[0-5]\d|[0-4]?\d[.,][0-5]\d")
# Without the zero, these may be minutes as well: 830 and 1415, or 8.30 and 14.15.
ROUND_TIME = re.compile(r"([5-9]|1\d|2[0-3])[0-5][05]|([5-9]|1\d|2[0-3])[.,][0-5][05]")


def find_clock_times(drafts: Sequence[Draft]) -> None:
    """Reads bare numbers as clock times where a leading zero shows it, and warns of the like."""
    columns = {
        (draft, column.name): numbers
        for draft, column in time_columns(drafts)
        if column.name not in draft.units
        and (numbers := {text for text in set(draft.texts[column.name]) if _is_bare(text)})
    }
    fitting = {
        place: texts for place, texts in columns.items() if all(map(FITTING.fullmatch, texts))
    }
    if any(PADDED.fullmatch(text) for texts in fitting.values() for text in texts):
        for (draft, name), texts in fitting.items():
            draft.units[name] = CLOCK_UNIT
            message = f"Numbers such as {quoted(max(texts))} are read as clock times."
            draft.notes.append(note(draft.table.source, message, None, draft.table.headers[name]))
        return
    everything = set().union(*columns.values())
    for (draft, name), texts in columns.items():
        padded = set(filter(PADDED.fullmatch, texts))
        if padded or (draft.saved and _look_like_times(everything)):
            _warn(draft, name, padded or texts)


def _is_bare(text: str) -> bool:
    return len(text) < 7 and text.replace(".", "", 1).replace(",", "", 1).isdecimal()


def _look_like_times(texts: set[str]) -> bool:
    """Minutes such as 600, 720 and 900 fit too, but they are whole hours."""
    if len(texts) < 2 or not all(map(ROUND_TIME.fullmatch, texts)):
        return False
    return any(int(text) % 60 if text.isdecimal() else text.endswith("0") for text in texts)


def _warn(draft: Draft, name: str, texts: set[str]) -> None:
    index, text = next(pair for pair in enumerate(draft.texts[name]) if pair[1] in texts)
    message = f"{quoted(text)} is read as minutes from the start, but it looks like a clock time."
    mend = f'Set units.{name} = "{CLOCK_UNIT}" if it is one, or else "minutes".'
    draft.report([index], name, lambda _: (message, mend), warning=True)
