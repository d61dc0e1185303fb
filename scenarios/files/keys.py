"""Gathers settings from scenario.toml, a settings sheet and `--set` into one nested dict."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

from scenarios.faults import Fault, quoted
from scenarios.files.grid import Grid
from scenarios.files.raw import RawScenario, folded, tidy

KEY_HEADERS = {"key", "setting", "settings", "name", "parameter", "option"}
TOML_LINE = re.compile(r"(?:\[(?P<section>[^\]]+)\]|(?P<key>[^=#]+)=)")
TYPOGRAPHY = str.maketrans("“”„‘’\xa0", '"""\'\' ')  # noqa: RUF001


def dotted(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def put(raw: RawScenario, key: str, value: Any, source: str, row: int | None = None) -> None:
    """Sets one dotted key, whatever its case and spacing."""
    *sections, last = path = _path(key)
    level = raw.settings
    for section in sections:
        if not isinstance(level.get(section), dict):
            level[section] = {}
        level = level[section]
    level[last] = value
    raw.places[".".join(path)] = (source, row)


def put_all(raw: RawScenario, settings: Mapping[str, Any], source: str) -> None:
    for key, value in dotted(settings):
        put(raw, key, value, source)


def put_toml(raw: RawScenario, text: str, source: str) -> None:
    text = re.sub(r"\r\n?", "\n", text)
    try:
        settings = parse_toml(text)
    except (ValueError, RecursionError) as error:
        line = re.search(r"line (\d+)", str(error))
        mend = 'Write one setting a line, as in kind = "warehouse" or variability = 0.25.'
        message = f"This is not valid TOML: {error}."
        raw.faults.append(Fault(source, message, int(line[1]) if line else None, mend=mend))
        return
    lines = _toml_lines(text)
    for key, value in dotted(settings):
        put(raw, key, value, source, lines.get(folded(key)))


def put_rows(raw: RawScenario, grid: Grid, source: str) -> None:
    """Rows of key and value. Further columns are notes, and a row without a value sets nothing."""
    rows = [(number, [tidy(cell) for cell in row]) for number, row in enumerate(grid, 1)]
    top, keys, values = _key_columns(rows)
    seen: dict[str, int] = {}
    for number, row in rows[top:]:
        key, value = (row[at] if at < len(row) else "" for at in (keys, values))
        if not key or not value or key.startswith("#"):
            continue
        if (first := seen.setdefault(folded(key), number)) != number:
            message = f"The setting {quoted(key)} is also in row {first}."
            raw.faults.append(Fault(source, message, number, mend="Keep one of them."))
        put(raw, key, value, source, number)


def _key_columns(rows: list[tuple[int, list[str]]]) -> tuple[int, int, int]:
    """The rows to skip, and the columns of the keys and of the values."""
    for number, row in rows[:30]:
        names = [folded(cell) for cell in row]
        if "value" in names and (headers := KEY_HEADERS.intersection(names)):
            return number, min(map(names.index, headers)), names.index("value")
    left = min((at for _, row in rows for at, cell in enumerate(row) if cell), default=0)
    return 0, left, left + 1


def _path(key: str) -> list[str]:
    parts = [tidy(part) for part in key.split(".")]
    if folded(parts[0]) == "columns":
        return ["columns", *parts[1:]]
    return [re.sub(r"[\s\-]+", "_", part.lower()) for part in parts]


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        # Word processors and chat programs curl the quotes.
        return tomllib.loads(text.translate(TYPOGRAPHY))


def _toml_lines(text: str) -> dict[str, int]:
    lines, section = {}, ""
    for number, line in enumerate(text.split("\n"), 1):
        if found := TOML_LINE.match(line.lstrip()):
            if found["section"]:
                section = found["section"]
            else:
                lines[folded(section + found["key"])] = number
    return lines
