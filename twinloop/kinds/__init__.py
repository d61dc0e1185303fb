"""The record of each kind. `twinloop/kinds/<kind>/__init__.py` holds one as `KIND`."""

from importlib import import_module

from scenarios.registry import schema_of
from twinloop.kinds.record import Kind


def kind_of(name: str) -> Kind:
    """The record of the kind with this name. An unknown name raises InputError."""
    kind: Kind = import_module(f"twinloop.kinds.{schema_of(name).kind}").KIND
    return kind
