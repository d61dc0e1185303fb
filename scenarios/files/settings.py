"""Gathers the settings from scenario.toml, a settings sheet and `--set`, and validates them.

They are first put into the nested dict `RawScenario.settings`, as they were typed. Then each is
converted to the type that its pydantic model declares.
"""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError

from scenarios.faults import Fault, quoted, suggestion
from scenarios.files.numbers import CellError, doubtful, parse_flag, parse_number, parse_share
from scenarios.files.raw import MAX_NUMBER, NOT_SET, Grid, RawScenario, folded, text_of, tidy
from scenarios.scenario import Schema
from scenarios.settings import ReadingSettings, Settings

KEY_HEADERS = {"key", "setting", "settings", "name", "parameter", "option"}
TOML_LINE = re.compile(r"(?:\[(?P<section>[^\]]+)\]|(?P<key>[^=#]+)=)")
TYPOGRAPHY = str.maketrans("“”„‘’\xa0", '"""\'\' ')  # noqa: RUF001

Model = TypeVar("Model", bound=BaseModel)


def dotted(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The leaves of nested settings, with keys such as `weights.makespan`."""
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def put_setting(
    raw: RawScenario, key: str, value: Any, source: str, row: int | None = None
) -> None:
    """Sets one dotted key, whatever its case and spacing."""
    *sections, last = path = _path(key)
    level = raw.settings
    for section in sections:
        if not isinstance(level.get(section), dict):
            level[section] = {}
        level = level[section]
    level[last] = value
    raw.places[".".join(path)] = (source, row)


def put_settings(raw: RawScenario, settings: Mapping[str, Any], source: str) -> None:
    """Sets every key of a nested mapping. `source` is what a fault will name."""
    for key, value in dotted(settings):
        put_setting(raw, key, value, source)


def put_toml(raw: RawScenario, text: str, source: str) -> None:
    """Sets the keys of a TOML text, each with its line. Invalid TOML adds a fault to `raw`."""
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
        put_setting(raw, key, value, source, lines.get(folded(key)))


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
        put_setting(raw, key, value, source, number)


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
    """Parses TOML, in which curled quotes may stand for straight ones."""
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


def reading_settings(raw: RawScenario) -> tuple[ReadingSettings, list[Fault]]:
    """The settings that say how to read, and their faults. `tables.py` applies `columns`."""
    names = set(ReadingSettings.model_fields) - {"columns"}
    given = {key: value for key, value in raw.settings.items() if key in names}
    reading, faults = _validated(ReadingSettings, given, raw, None)
    if not isinstance(raw.settings.get("columns", {}), Mapping):
        mend = 'Map each column, as in columns.quantity = "Qty".'
        faults.append(raw.setting_fault("columns", "columns is not a single value.", mend))
    return reading or ReadingSettings.model_validate({}), faults


def kind_settings(
    raw: RawScenario, schema: Schema, decimal: str | None
) -> tuple[Settings | None, list[Fault]]:
    """The kind's settings with its default weights, or None if invalid, and their faults."""
    own = schema.settings.model_fields
    given = {
        key: value
        for key, value in raw.settings.items()
        if key in own or key not in ReadingSettings.model_fields
    }
    settings, faults = _validated(schema.settings, given, raw, decimal)
    weights = given.get("weights")
    for name in weights if isinstance(weights, Mapping) else ():
        if name not in schema.weights:
            message = f"A {schema.kind} scenario has no weight {quoted(name)}."
            mend = suggestion(name, schema.weights)
            faults.append(raw.setting_fault(f"weights.{name}", message, mend))
    if settings is None:
        return None, faults
    return settings.model_copy(update={"weights": schema.weights | settings.weights}), faults


def _validated(
    model: type[Model], given: Mapping[str, Any], raw: RawScenario, decimal: str | None
) -> tuple[Model | None, list[Fault]]:
    values = _coerced(given, model, decimal)
    faults = [
        raw.setting_fault(key, f"{key} is past the limit of {MAX_NUMBER:,.0f}.")
        for key, value in dotted(values)
        if isinstance(value, int | float) and MAX_NUMBER < abs(value) < float("inf")
    ]
    try:
        return model.model_validate(values), faults
    except ValidationError as error:
        return None, faults + [_fault(detail, model, raw) for detail in error.errors()]


def _fault(detail: Mapping[str, Any], model: type[BaseModel], raw: RawScenario) -> Fault:
    key = ".".join(map(str, detail["loc"]))
    if detail["type"] == "extra_forbidden":
        names = [*_setting_names(model), *ReadingSettings.model_fields]
        inner = [name for name, _ in dotted({key: detail["input"]})]
        mend = suggestion(inner[0].removeprefix("settings.") if inner else key, names)
        return raw.setting_fault(key, f"There is no setting {quoted(key)}.", mend)
    reason = detail["msg"].removeprefix("Value error, ").replace("Input should", "It should")
    reason = reason.partition(", unable to")[0].rstrip(".") + "."
    if not key:
        return raw.setting_fault(key, reason)
    if doubtful([str(detail["input"])]) and "," in str(detail["input"]):
        reason = 'Set decimal = "." or decimal = ",", or write it without the comma.'
    return raw.setting_fault(key, f"{key} cannot be {quoted(text_of(detail['input']))}.", reason)


def _setting_names(model: type[BaseModel]) -> list[str]:
    names = []
    for name, field in model.model_fields.items():
        inner = next(filter(_is_model, _alternatives(field.annotation)), None)
        names += [f"{name}.{part}" for part in _setting_names(inner)] if inner else [name]
    return names


def _is_model(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, BaseModel)


def _alternatives(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Annotated:
        return _alternatives(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [part for member in get_args(annotation) for part in _alternatives(member)]
    return [annotation]


def _coerced(value: Any, annotation: Any, decimal: str | None) -> Any:
    """The value that a text stands for. What cannot be read is left for pydantic to report."""
    types = _alternatives(annotation)
    if isinstance(value, Mapping):
        return {
            key: _coerced(inner, _inner_type(types, key), decimal)
            for key, inner in value.items()
            if not (isinstance(inner, str) and not inner.strip())
        }
    if isinstance(value, bool) and bool not in types:
        return text_of(value)
    if not isinstance(value, str):
        return text_of(value) if str in types and value is not None else value
    text = tidy(value)
    choices = [c for kind in types if get_origin(kind) is Literal for c in get_args(kind)]
    if NoneType in types and text.lower() == NOT_SET and NOT_SET not in choices:
        return None
    with suppress(CellError, tomllib.TOMLDecodeError):
        if bool in types:
            return parse_flag(text)
        if float in types or int in types:
            parse = parse_share if text.endswith("%") else parse_number
            return parse(text, decimal if "," in text else ".")
        if text.startswith(("[", "{")) and str not in types:
            return tomllib.loads(f"value = {text}")["value"]
    return next((choice for choice in choices if folded(str(choice)) == folded(text)), text)


def _inner_type(types: list[Any], key: str) -> Any:
    for kind in types:
        if _is_model(kind) and key in kind.model_fields:
            return kind.model_fields[key].annotation
        if get_origin(kind) is dict:
            return get_args(kind)[1]
    return Any
