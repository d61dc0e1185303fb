"""Twinloop plans a plant's day in a fast simulator, and tries the plan in a detailed twin."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from twinloop._neighbours import require_neighbours

require_neighbours()

if TYPE_CHECKING:
    from scenarios.faults import Fault, InputError
    from scenarios.plans import Violation
    from scenarios.scenario import Scenario
    from twinloop.api import (
        batch,
        check,
        compare,
        correlate,
        dashboard,
        events,
        example,
        plan,
        quote,
        read,
        replan,
        validate,
        what_if,
    )
    from twinloop.history.api import backtest, fit
    from twinloop.history.backtest import Backtest
    from twinloop.history.fit import Fit
    from twinloop.loop.options import Progress
    from twinloop.result import Result, open_run

__all__ = [
    "Backtest",
    "Fault",
    "Fit",
    "InputError",
    "Progress",
    "Result",
    "Scenario",
    "Violation",
    "backtest",
    "batch",
    "check",
    "compare",
    "correlate",
    "dashboard",
    "events",
    "example",
    "fit",
    "open_run",
    "plan",
    "quote",
    "read",
    "replan",
    "validate",
    "what_if",
]

# Names are imported on first use, so that `twinloop --help` does not wait for numpy.
_HOMES = {
    "Backtest": "twinloop.history.backtest",
    "Fault": "scenarios.faults",
    "Fit": "twinloop.history.fit",
    "InputError": "scenarios.faults",
    "Progress": "twinloop.loop.options",
    "Result": "twinloop.result",
    "Scenario": "scenarios.scenario",
    "Violation": "scenarios.plans",
    "backtest": "twinloop.history.api",
    "fit": "twinloop.history.api",
    "open_run": "twinloop.result",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("twinloop")
    if name not in __all__:
        raise AttributeError(f"module 'twinloop' has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, "twinloop.api")), name)


def __dir__() -> list[str]:
    return __all__
