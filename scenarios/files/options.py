"""Turns settings as they were typed into a kind's checked settings."""

import tomllib
from collections.abc import Mapping
from contextlib import suppress
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError

from scenarios.faults import Fault, quoted, suggestion
from scenarios.files import numbers
from scenarios.files.contents import NOT_SET
from scenarios.files.keys import dotted
from scenarios.files.limits import LARGEST_NUMBER
from scenarios.files.raw import RawScenario, folded, text_of, tidy
from scenarios.scenario import Schema
from scenarios.settings import ReadingSettings, Settings

Model = TypeVar("Model", bound=BaseModel)


def reading_settings(raw: RawScenario) -> tuple[ReadingSettings, list[Fault]]:
    """`columns` is left to the matching of headers."""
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
        raw.setting_fault(key, f"{key} is past the limit of {LARGEST_NUMBER:,.0f}.")
        for key, value in dotted(values)
        if isinstance(value, int | float) and LARGEST_NUMBER < abs(value) < float("inf")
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
    if numbers.doubtful([str(detail["input"])]) and "," in str(detail["input"]):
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
    with suppress(numbers.CellError, tomllib.TOMLDecodeError):
        if bool in types:
            return numbers.parse_flag(text)
        if float in types or int in types:
            parse = numbers.parse_share if text.endswith("%") else numbers.parse_number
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
