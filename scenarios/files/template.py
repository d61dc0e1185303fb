"""The help that is written beside a scenario, for a user who fills it in."""

from pydantic import BaseModel

from scenarios.scenario import Schema
from scenarios.settings import ReadingSettings
from scenarios.tables import Cell, Column, Table, result_table

HOLDS = {
    Cell.TEXT: "text",
    Cell.NUMBER: "number",
    Cell.INTEGER: "whole number",
    Cell.DURATION: "minutes",
    Cell.TIME: "time",
    Cell.FLAG: "true or false",
    Cell.SHARE: "share",
}
TIMES = (
    "A time is minutes from the start (390), a clock time (06:30; 26:30 on the next day) "
    "or a date (2026-03-02 06:30). Use one form throughout. "
    "The setting start, where there is one, must not be later than the first time."
)


def setting_help(schema: Schema) -> dict[str, str]:
    """What each setting means, by its dotted key."""
    return _descriptions(ReadingSettings) | _descriptions(schema.settings)


def column_help(schema: Schema, name: str) -> Table:
    rows = []
    for spec in schema.tables:
        rows.append({"table": spec.name, "needed": _yes(spec.required), "meaning": spec.help})
        rows += [{"table": spec.name, **_about(column)} for column in spec.columns]
    if _has_times(schema):
        rows.append({"holds": "time", "meaning": TIMES})
    headers = ("table", "column", "holds", "needed", "meaning")
    return result_table(name, dict.fromkeys(headers, Cell.TEXT), rows)


def help_text(schema: Schema) -> str:
    lines = [f"# Scenario of the kind {schema.kind}", "", schema.about, ""]
    lines += ["Settings are in scenario.toml. `twinloop check FOLDER` lists what needs mending."]
    lines += [TIMES] if _has_times(schema) else []
    for spec in schema.tables:
        lines += ["", f"## {spec.name}.csv{'' if spec.required else ' (optional)'}", "", spec.help]
        lines += ["", "| column | holds | needed | meaning |", "|---|---|---|---|"]
        lines += [f"| {' | '.join(_about(column).values())} |" for column in spec.columns]
    return "\n".join(lines) + "\n"


def _descriptions(model: type[BaseModel], prefix: str = "") -> dict[str, str]:
    helps = {}
    for name, field in model.model_fields.items():
        helps[prefix + name] = " ".join((field.description or "").split())
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            helps |= _descriptions(field.annotation, f"{prefix}{name}.")
    return helps


def _about(column: Column) -> dict[str, str]:
    source = f" One of {' or '.join(column.refers)}." if column.refers else ""
    return {
        "column": column.name,
        "holds": HOLDS[column.type],
        "needed": _yes(column.required and not column.blank),
        "meaning": (column.help + source).strip(),
    }


def _yes(needed: bool) -> str:
    return "yes" if needed else "no"


def _has_times(schema: Schema) -> bool:
    return any(column.type is Cell.TIME for spec in schema.tables for column in spec.columns)
