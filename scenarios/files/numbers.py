"""Parses one number, duration or flag as people write it, and knows the units of time."""

import re
import unicodedata
from collections.abc import Iterable

from scenarios.faults import quoted

# A clock time without its colon, as 0830 and 08.30 are.
CLOCK_UNIT = "hhmm"
# Unlike 1:30 in any other column, 1:30 in this unit is a minute and a half.
STOPWATCH_UNIT = "mm:ss"
MINUTES_IN = {
    "milliseconds": 1 / 60_000,
    "seconds": 1 / 60,
    "hours": 60,
    "days": 1440,
    "weeks": 10_080,
}
NAMES = {
    "milliseconds": re.compile(r"ms|milliseconds?"),
    "seconds": re.compile(r"s|secs?|seconds?|sek"),
    "minutes": re.compile(r"mins?|minutes?|minuten|h?h:mm(:ss)?"),
    "hours": re.compile(r"h|hrs?|hours?|stunden|uur"),
    "days": re.compile(r"d|days?|tage"),
    "weeks": re.compile(r"wks?|weeks?"),
    CLOCK_UNIT: re.compile(r"hh\.?mm"),
    STOPWATCH_UNIT: re.compile(r"m?m:ss"),
}

# How exports write an empty cell. An id may be NA or None, so text has fewer.
NO_TEXT = {"", "NULL", "N/A", "n/a", "NaN", "nan", "<NA>", "\\N"}
NO_VALUE = NO_TEXT | {"null", "NA", "na", "None", "none", "NaT", "-", "--", "\u2013", "\u2014"}

PLAIN = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?")
# 1.234 and 1,234 are the only shapes whose meaning depends on the decimal mark.
DOUBTFUL = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
SHAPES = {
    ".": re.compile(r"[+-]?(\d*|[1-9]\d{0,2}((,\d\d)*(,\d{3})+|( \d{3})+))(\.\d*)?([eE][+-]?\d+)?"),
    ",": re.compile(r"[+-]?(\d*|[1-9]\d{0,2}((\.\d{3})+|( \d{3})+))(,\d*)?([eE][+-]?\d+)?"),
}
OTHER_MARK = {".": ",", ",": "."}
TYPOGRAPHY = str.maketrans("\u2212\u2013'\u2019\u202f\u2009\xa0", "--     ", "$€£¥₹")
FULL_WIDTH = re.compile(r"[\uff01-\uff5e]+")
HOURS_AND_MINUTES = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
WITH_UNIT = re.compile(
    r"(.*\d)\s*(s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?)\.?", re.IGNORECASE
)
FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "t", "1", "1.0", "x", "on", "✓"), True),
    **dict.fromkeys(("wahr", "ja", "vrai", "oui", "verdadero", "sí", "si", "waar"), True),
    **dict.fromkeys(("false", "no", "n", "f", "0", "0.0", "off"), False),
    **dict.fromkeys(("falsch", "nein", "faux", "non", "falso", "nee", "onwaar"), False),
}


def unit_named(text: str) -> str | None:
    """The unit of time that a text such as `hrs` or `in hours` names."""
    name = text.strip(" .").casefold().removeprefix("in ")
    return next((unit for unit, spelling in NAMES.items() if spelling.fullmatch(name)), None)


def in_minutes(number: float, unit: str | None) -> float:
    """Minutes, rounded to hide the error of floating point: 0.07 hours are 4.2 minutes."""
    factor = MINUTES_IN.get(unit or "minutes", 1.0)
    return number if factor == 1 else round(number * factor, 9)


class CellError(ValueError):
    """A cell that cannot be read. The caller knows where it is."""

    def __init__(self, message: str, mend: str = "") -> None:
        super().__init__(message)
        self.message, self.mend = message, mend


class AmbiguousError(CellError):
    """A cell that has two readings, and a setting that would settle it."""


def parse_number(text: str, decimal: str | None) -> float:
    """Parses a number. `decimal` settles 1.234 and 1,234; any other shows its own decimal mark."""
    if decimal == "." and PLAIN.fullmatch(text):
        return float(text)
    bare = _bare(text)
    marks = _possible_marks(bare)
    if not marks:
        raise CellError(f"{quoted(text)} is not a number.", "Write it in digits, as in 12 or 12.5.")
    if decimal is None and DOUBTFUL.fullmatch(bare):
        whole, fraction = re.sub("[.,]", "", bare), bare.replace(",", ".")
        mend = 'Set decimal = "." or decimal = ",", or write it without a thousands separator.'
        raise AmbiguousError(f"{quoted(text)} could be {whole} or the fraction {fraction}.", mend)
    mark = decimal if decimal in marks else marks[0]
    return float(bare.replace(OTHER_MARK[mark], "").replace(" ", "").replace(",", "."))


def parse_duration(text: str, decimal: str | None, unit: str | None = None) -> float:
    """Minutes. `unit` is the column's, which holds for a number that has none of its own."""
    if ":" in text and (found := HOURS_AND_MINUTES.fullmatch(text)):
        minutes = int(found[1]) * 60 + int(found[2]) + float(found[3] or 0) / 60
        return minutes / 60 if unit == STOPWATCH_UNIT and not found[3] else minutes
    if not text[-1].isdigit() and (found := WITH_UNIT.fullmatch(text)):
        return in_minutes(parse_number(found[1], decimal), unit_named(found[2]))
    if unit == CLOCK_UNIT:
        return parse_hhmm(text)
    return in_minutes(parse_number(text, decimal), unit)


def parse_hhmm(text: str) -> int:
    """The minutes in 0830, 830 or 8.30. A spreadsheet shows the last as 8.3."""
    hours, mark, minutes = text.replace(",", ".").partition(".")
    hours, minutes = (hours, minutes.ljust(2, "0")) if mark else (text[:-2] or "0", text[-2:])
    if not re.fullmatch(r"\d{1,3} [0-5]?\d", f"{hours} {minutes}"):
        raise CellError(f"{quoted(text)} is not hours and minutes.", "Write it as 08:30.")
    return int(hours) * 60 + int(minutes)


def parse_share(text: str, decimal: str | None) -> float:
    """Parses 0.15 or 15%."""
    if text.endswith("%"):
        return parse_number(text[:-1].strip(), decimal) / 100
    return parse_number(text, decimal)


def parse_flag(text: str) -> bool:
    """Parses true or false, in any of the spellings of FLAGS."""
    if text.lower() not in FLAGS:
        raise CellError(f"{quoted(text)} is neither true nor false.", "Write true or false.")
    return FLAGS[text.lower()]


def doubtful(texts: Iterable[str]) -> list[str]:
    """The texts, such as 1,234, whose value depends on the decimal mark."""
    return [text for text in texts if ":" not in text and DOUBTFUL.fullmatch(_digits(text))]


def decimal_shown(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these numbers prove, as 2,5 and 1.234,5 do."""
    shown: set[str] = set()
    for text in texts:
        if "," in text or ("." in text and "." not in shown):
            marks = _possible_marks(_digits(text))
            if len(marks) == 1:
                shown.add(marks[0])
    return shown


def _digits(text: str) -> str:
    """The number in a cell that may also have a sign of currency or a unit."""
    if text[:1].isdigit() and text[-1:].isdigit() and text.isascii():
        return text
    found = WITH_UNIT.fullmatch(text)
    return _bare(found[1] if found else text.removesuffix("%"))


def _bare(text: str) -> str:
    """Without currency signs, and with an accountant's brackets as a minus."""
    bare = (text if text.isascii() else _narrow(text)).translate(TYPOGRAPHY).strip()
    return f"-{bare[1:-1]}" if bare.startswith("(") and bare.endswith(")") else bare


def _narrow(text: str) -> str:
    """Full-width digits and marks as plain ones. A superscript is no digit, so it stays."""
    return FULL_WIDTH.sub(lambda wide: unicodedata.normalize("NFKC", wide[0]), text)


def _possible_marks(bare: str) -> list[str]:
    if not re.match(r"[+-]?[.,]?\d", bare):
        return []
    return [mark for mark, shape in SHAPES.items() if shape.fullmatch(bare)]
