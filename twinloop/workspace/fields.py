"""A kind's settings as the fields of a form, and the choice of what matters most."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import median
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from scenarios.files.raw import RawScenario, text_of
from scenarios.files.settings import dotted, put_setting
from scenarios.files.sources import SETTINGS
from scenarios.registry import schema_of
from scenarios.scenario import Scenario
from scenarios.settings import ReadingSettings, Settings
from twinloop.display import header_text
from twinloop.kinds import kind_of
from twinloop.studies.levers import applies, setting_label
from twinloop.workspace.drafts import ScenarioDraft

PLANT, RANDOMNESS = "The plant", "What can go wrong"
BALANCED = "As the scenario has it"
FAVOUR = 5  # how many times its usual weight the favoured metric gets
# Set elsewhere on the page, or used up when the files are opened.
HIDDEN = ("kind", "columns", "encoding", "weights")


@dataclass(frozen=True)
class Field:
    """One setting in the form."""

    key: str  # dotted
    help: str = ""
    default: str = ""
    choices: tuple[str, ...] = ()  # none for free text
    value: str = ""  # as typed; empty when the default holds
    is_unknown: bool = False

    @property
    def label(self) -> str:
        """Its name in words."""
        return setting_label(self.key.rpartition(".")[2])


def form(draft: ScenarioDraft) -> dict[str, list[Field]]:
    """The fields by heading, with the draft's values."""
    if (schema := draft.schema) is None:
        return {}
    given = {key: _text(value) for key, value in dotted(draft.raw.settings)}
    declared = sorted(_fields(schema.settings), key=lambda field: field.key == "change_cost")
    groups: dict[str, list[Field]] = {PLANT: [], RANDOMNESS: []}
    for field in declared:
        if applies(field.key, draft.sizes) or draft.errors:
            groups.setdefault(_heading(field.key), []).append(field)
    groups["Weights"] = [Field(f"weights.{m}", "", text_of(w)) for m, w in schema.weights.items()]
    groups["Reading the files"] = list(_fields(ReadingSettings))
    shown = (field for fields in groups.values() for field in fields)
    known = {*HIDDEN, *(field.key for field in (*declared, *shown))}
    unknown = [key for key in given if key not in known and not key.startswith("columns.")]
    groups["Other"] = [Field(key, "Empty it to remove it.", is_unknown=True) for key in unknown]
    return {
        heading: [replace(field, value=given.get(field.key, "")) for field in fields]
        for heading, fields in groups.items()
        if fields
    }


def with_setting(raw: RawScenario, key: str, text: str | None) -> RawScenario:
    """An empty text removes the setting, so that its default holds."""
    changed = replace(raw, settings={}, places={})
    for name, value in dotted(raw.settings):
        if name != key:
            put_setting(changed, name, value, *raw.places.get(name, (SETTINGS, None)))
    if text and text.strip():
        put_setting(changed, key, text.strip(), SETTINGS)
    return changed


def priorities(scenario: Scenario) -> dict[str, dict[str, Any]]:
    """What a planner may put first, each with the settings that bring it about."""
    schema = schema_of(scenario.kind)
    found: dict[str, dict[str, Any]] = {BALANCED: {}}
    for field in _fields(schema.settings):
        if field.key == "objective":
            found |= {header_text(choice): {field.key: choice} for choice in field.choices}
    weights = scenario.settings.weights
    typical = median([weight for weight in weights.values() if weight] or [1 / FAVOUR])
    for metric in kind_of(scenario.kind).metrics(scenario):
        if metric.name in weights:
            weight = FAVOUR * (weights[metric.name] or typical)
            found.setdefault(metric.label, {f"weights.{metric.name}": weight})
    return found


def _heading(key: str) -> str:
    if "." in key:
        return f"{header_text(key.partition('.')[0])} stage"
    return RANDOMNESS if key in Settings.model_fields and key != "change_cost" else PLANT


def _fields(model: type[BaseModel], prefix: str = "") -> Iterator[Field]:
    for name, declared in model.model_fields.items():
        annotation = declared.annotation
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            yield from _fields(annotation, f"{prefix}{name}.")
        elif name not in HIDDEN:
            default = _text(declared.get_default(call_default_factory=True))
            yield Field(prefix + name, declared.description or "", default, _choices(annotation))


def _choices(annotation: Any) -> tuple[str, ...]:
    if annotation is bool:
        return ("true", "false")
    if get_origin(annotation) is Literal:
        return tuple(map(str, get_args(annotation)))
    return tuple(choice for part in get_args(annotation) for choice in _choices(part))


def _text(value: Any) -> str:
    text = text_of(list(value) if isinstance(value, tuple) else value)
    return "" if text == "none" else text
