"""Takes a header apart: `Setup Time (hrs)` is the stem `setup`, the mark `time` and a unit."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from scenarios.files.units import unit_named

# Words at either end of a header that say what sort of value it holds, and not what it means.
MARKS = {
    **dict.fromkeys(("no", "nr", "num", "number", "id", "code", "ref"), "id"),
    **dict.fromkeys(("name", "desc", "descr", "description", "text"), "name"),
    **dict.fromkeys(("date", "datum", "dt", "datetime", "timestamp", "ts", "at", "on"), "date"),
    **dict.fromkeys(("time", "zeit", "uhrzeit", "tm"), "time"),
}
SPELLINGS = {
    **dict.fromkeys(("qty", "qnty", "quant"), "quantity"),
    **dict.fromkeys(("op", "oper", "opn"), "operation"),
    **dict.fromkeys(("centre", "ctr", "cntr"), "center"),
    "wo": "workorder",
    "wc": "workcenter",
    "seq": "sequence",
    "mach": "machine",
    "std": "standard",
    "est": "estimated",
    "act": "actual",
    "meters": "metres",
}
WORD = re.compile(r"[^\W_]+")
CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])")
BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
PER_PIECE = re.compile(r"(\w+) ?(?:/|per) ?(?:pcs?|piece|unit|ea|each|part)")
# Remarks that change nothing about how a value is read. (kg) and (km) would.
HARMLESS = re.compile(
    r"pcs|pc|pieces|ea|each|units?|cases|[$€£]|eur|usd|gbp|local|utc|optional|required"
)
# Outside brackets, `day` in `Due day` and `hour` in `Start hour` are no units.
UNIT_WORDS = {"s", "sec", "secs", "seconds", "min", "mins", "minutes", "h", "hr", "hrs", "hours"}
UNIT_WORDS |= {"days", "weeks", "ms", "hhmm"}


class Heading(NamedTuple):
    """A header's meaning, the marks that were taken off it, and its unit of time."""

    stem: str
    marks: frozenset[str]
    unit: str | None


@lru_cache(maxsize=8192)
def heading(header: str) -> Heading:
    """The parts of a header. A header of marks alone, such as `Date`, is its own stem."""
    text = CAMEL.sub(" ", unicodedata.normalize("NFKC", header)).casefold()
    unit = None
    for remark in BRACKETS.finditer(text):
        rate = PER_PIECE.fullmatch(remark[1].strip())
        named = unit_named(rate[1] if rate else remark[1])
        if named or HARMLESS.fullmatch(remark[1].strip()):
            text, unit = text.replace(remark[0], " per piece " if rate else " "), named or unit
    words = [SPELLINGS.get(word, word) for word in WORD.findall(text)]
    if words and words[-1] in UNIT_WORDS and words[-2:-1] != ["per"] and not _is_bound(words):
        unit = unit or unit_named(words[-1])
        words = words[: -2 if words[-2:-1] == ["in"] else -1]
    if words[1:2] == ["per"] and words[0] in UNIT_WORDS:
        unit, words[0] = unit or unit_named(words[0]), "time"
    marks = set()
    while len(words) > 1 and words[-1] in MARKS:
        marks.add(MARKS[words.pop()])
    if len(words) > 1 and MARKS.get(words[0]) in ("date", "time") and words[1] not in ("of", "per"):
        marks.add(MARKS[words.pop(0)])
    return Heading("".join(words), frozenset(marks), unit)


def _is_bound(words: list[str]) -> bool:
    """`week_min` is the fewest in a week, and `Days` alone lists days of the week."""
    return words in (["week", "min"], ["days"])
