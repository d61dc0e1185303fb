"""The commands that learn from a plant's records, as functions.

A history is a CSV file, a workbook, a zip, a folder, a frame or a list of rows, or the name of the
bundled one. Its columns say whether it holds bookings, stops or timings.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scenarios.faults import InputError
from scenarios.history import History, read_history
from scenarios.history.generator import EXAMPLE, example_history
from twinloop.history.base import read_base, read_moment, scenario_overrides
from twinloop.loop.options import Options, Overrides, Place, Watcher, require_whole
from twinloop.runs.output import check_folder

if TYPE_CHECKING:
    from twinloop.history.backtest import Backtest
    from twinloop.history.fit import Fit

HORIZON_DAYS = 14.0


def fit(
    history: Any,
    out: Place | None = None,
    *,
    scenario: Any = None,
    until: Any = None,
    settings: Overrides = None,
) -> Fit:
    """Learn times, hours, waits and breakdowns from records, and put them into a scenario.

    That is `scenario`, whose operations may leave their durations empty. Without one it is the
    work that seems open when the bookings end. Nothing after `until` is used; by default that is
    the scenario's start. With `out` the scenario is written there as a folder, with fit.html.
    """
    from twinloop.history.fit import fit_history

    if out is not None:
        check_folder(Path(out), what="fit")
    records, order = read_records(history, settings), (settings or {}).get("date_order")
    overrides = scenario_overrides(settings, has_files=scenario is not None)
    base = None if scenario is None else read_base(scenario, overrides)
    if until is None and base is None:
        until = (settings or {}).get("start")
    moment = None if until is None else read_moment(until, records, "until", order)
    result = fit_history(records, base, moment, scenario_overrides(settings, has_files=False))
    if out is not None:
        result.save(out)
    return result


def backtest(
    history: Any,
    out: Place | None = None,
    *,
    scenario: Any = None,
    cuts: str | Sequence[Any] | None = None,
    horizon: float = HORIZON_DAYS,
    replications: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    settings: Overrides = None,
    on_progress: Watcher = None,
    stop: threading.Event | None = None,
) -> Backtest:
    """Fit on what was known at each cut, forecast, and compare with what then happened.

    The forecasts are for the jobs that are open at a cut, or start within `horizon` days of it.
    `cuts` are weekly by default. `scenario` adds what bookings cannot teach, such as holidays.
    """
    from twinloop.history.backtest import run_backtest

    if not (isinstance(horizon, Real) and 0 <= horizon < math.inf):
        raise InputError(f"horizon must be a number of days, 0 or more, not {horizon!r}.")
    require_whole("replications", replications, 3)
    stop = stop or threading.Event()
    options = Options(None, 1, seed, replications, workers, None, on_progress, stop)
    if out is not None:
        check_folder(Path(out), what="backtest")
    records, order = read_records(history, settings), (settings or {}).get("date_order")
    if isinstance(cuts, str):
        cuts = [text for text in cuts.split(",") if text.strip()]
    moments = [read_moment(cut, records, "cuts", order) for cut in ([] if cuts is None else cuts)]
    plant = None
    if scenario is not None:
        plant = read_base(scenario, scenario_overrides(settings, has_files=True)).scenario
    overrides = scenario_overrides(settings, has_files=False)
    result = run_backtest(records, plant, moments, float(horizon), overrides, options)
    if out is not None:
        result.save(out)
    return result


def read_records(history: Any, settings: Overrides = None) -> History:
    """Read a history. The bundled one's name stands for it, unless a file has that name."""
    if isinstance(history, str) and history == EXAMPLE and not Path(history).exists():
        return replace(read_history({EXAMPLE: example_history()}, settings), name=EXAMPLE)
    return read_history(history, settings)
