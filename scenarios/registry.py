"""Finds the kinds: each package here that has a `schema.py` is one."""

from functools import cache
from importlib import import_module
from pathlib import Path

from scenarios.faults import InputError
from scenarios.scenario import Example, Schema


@cache
def kind_names() -> tuple[str, ...]:
    """The names of the kinds, in alphabetical order."""
    return tuple(sorted(path.parent.name for path in Path(__file__).parent.glob("*/schema.py")))


def schema_of(kind: str) -> Schema:
    """A kind's schema. Raises InputError for an unknown kind."""
    if kind not in kind_names():
        raise InputError(f"There is no kind {kind!r}. Choose from {', '.join(kind_names())}.")
    schema: Schema = import_module(f"scenarios.{kind}.schema").SCHEMA
    return schema


def examples() -> dict[str, tuple[Schema, Example]]:
    """The bundled examples, by name."""
    schemas = map(schema_of, kind_names())
    return {example.name: (schema, example) for schema in schemas for example in schema.examples}
