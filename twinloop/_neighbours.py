"""Twinloop's other packages have common names, which a user's own files can hide."""

import warnings
from importlib.util import find_spec
from pathlib import Path

_INSTALLED = Path(__file__).resolve().parent.parent


def require_neighbours() -> None:
    """Raise ImportError if a user's module hides one of ours; for `dashboard`, only warn."""
    for name in ("scenarios", "twin", "optimizer", "dashboard"):
        spec = find_spec(name)
        if spec is None:
            continue
        found = Path(spec.origin or next(iter(spec.submodule_search_locations or ()), name))
        if found.resolve().parent == _INSTALLED / name:
            continue
        message = (
            f"{found} hides Twinloop's own package {name!r}. "
            "Rename it, or start Python in another folder."
        )
        # Only the dashboard needs its package, and it runs in a process of its own.
        if name != "dashboard":
            raise ImportError(message)
        warnings.warn(message, stacklevel=3)
