"""`backtest`: fit on what was known at each cut, forecast, and compare with what then happened.

At a cut the order book is taken as known: which jobs are open or about to be released, their parts
and quantities, and the machines that they have yet to visit. Those come from the later bookings.
No time of a later booking is used, but for a new job's first, which stands for its release.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from scenarios.calendar import DAY
from scenarios.clock import Clock
from scenarios.faults import Fault, InputError
from scenarios.files.contents import contents_of, to_frame
from scenarios.history import History
from scenarios.jobshop.floor import rule_plan
from scenarios.jobshop.schema import SCHEMA as JOBSHOP
from scenarios.scenario import Contents, Scenario
from scenarios.tables import Cell, Row, Table, result_table
from twin.jobshop.twin import ShopTwin
from twinloop.executors import WorkerPool, open_pool
from twinloop.history.base import read_base, start_after, stated_start
from twinloop.history.fit import fit_history
from twinloop.history.outcomes import Outcomes
from twinloop.history.scores import LEVEL, scores
from twinloop.history.shop.model import TooShortError
from twinloop.loop.interrupts import stop_on_interrupt
from twinloop.loop.options import Options, Progress
from twinloop.loop.replicator import Replicator
from twinloop.risk import Risk
from twinloop.summary import FORMAT

if TYPE_CHECKING:
    from pandas import DataFrame

# A cut simulates about this many operations, within these numbers of days.
EFFORT, MIN_DAYS, MAX_DAYS = 150_000, 30, 200
# What a scenario says about its jobs does not hold for those of the past.
ORDER_BOOK = ("operations", "jobs", "routings", "links", "operators", "progress", "previous")
FORECAST_COLUMNS = {
    "cut": Cell.TIME,
    "job": Cell.TEXT,
    "under_way": Cell.FLAG,
    "steps": Cell.INTEGER,
    "p50": Cell.TIME,
    "p90": Cell.TIME,
    "actual": Cell.TIME,
    "unfinished": Cell.FLAG,
    "usual_p50": Cell.TIME,
    "usual_p90": Cell.TIME,
}
SCORE_COLUMNS = {
    "n": Cell.INTEGER,
    "p50_held": Cell.SHARE,
    "p90_held": Cell.SHARE,
    "mean_error": Cell.DURATION,
    "pinball_90": Cell.DURATION,
}
TWIN, USUAL = "twin", "usual lead time"


@dataclass
class Backtest:
    """What `backtest` returns. It holds what its folder stores."""

    clock: Clock
    summary: dict[str, Any]  # summary.json
    tables: dict[str, Table]  # "forecasts", a row for each job at each cut, and "cuts"
    folder: Path | None = None  # where it was last saved

    def frame(self, table: str = "forecasts") -> DataFrame:
        """A table as a pandas frame, with times in the form that the history used."""
        return to_frame(self.tables[table], self.clock)

    def save(self, folder: str | Path) -> Path:
        """Write the folder with report.html, whole or not at all."""
        from twinloop.history.folders import save_backtest

        self.folder = save_backtest(self, Path(folder))
        return self.folder


def run_backtest(
    history: History,
    plant: Scenario | None,
    cuts: Sequence[float] | None,
    horizon_days: float,
    overrides: Mapping[str, Any],
    options: Options,
    censor: bool = True,
) -> Backtest:
    """`plant` adds what the bookings cannot teach, such as holidays. Its jobs are not used."""
    _require_shop(history, plant)
    outcomes, horizon = Outcomes(history, censor), horizon_days * DAY
    cuts = sorted(set(cuts or outcomes.default_cuts(horizon)))
    rows: list[Row] = []
    skipped: list[Fault] = []
    began = datetime.now(UTC)
    with stop_on_interrupt(options.stop), open_pool(options.cores, None) as pool:
        for number, cut in enumerate(cuts):
            if options.stop.is_set():
                break
            when = history.clock.show(cut)
            if options.on_progress:
                seconds = (datetime.now(UTC) - began).total_seconds()
                options.on_progress(
                    Progress(f"Forecasting from {when}", number / len(cuts), seconds)
                )
            jobs = outcomes.open_at(cut, horizon)
            if jobs.empty:
                message = "No job is open then, or starts within the horizon."
                skipped.append(Fault(f"The cut at {when}", message, warning=True))
                continue
            start = start_after(cut, None, history.clock)
            contents = _order_book(history, plant, outcomes, jobs, cut, start)
            book = replace(read_base(contents, overrides), start=start)
            try:
                fitted = fit_history(history, book, cut, overrides).scenario
            except TooShortError as error:
                skipped.append(Fault(f"The cut at {when}", str(error), warning=True))
                continue
            assert fitted is not None
            rows += _forecasts(fitted, outcomes, jobs, cut, pool, options)
    if not rows:
        errors = [Fault(fault.file, fault.message) for fault in skipped]
        raise InputError(errors or "It was stopped before the first forecast.")
    faults = (*history.warnings, *outcomes.left_out, *skipped)
    summary = {
        "format": FORMAT,
        "kind": JOBSHOP.kind,
        "command": "backtest",
        "history": history.name,
        "version": version("twinloop"),
        "created": began.isoformat(timespec="seconds"),
        "seed": options.seed,
        "stopped": options.stop.is_set(),
        "horizon_days": horizon_days,
        "history_ends": history.clock.write(outcomes.end),
        "warnings": [str(fault) for fault in faults if not fault.note],
        "reading": [*map(str, history.matches), *(str(fault) for fault in faults if fault.note)],
    }
    return _scored(history.clock, summary, rows)


def _require_shop(history: History, plant: Scenario | None) -> None:
    if not history.bookings.rows:
        message = "A backtest forecasts when jobs end, and this history has no bookings."
        mend = "It needs a table with the columns job, machine, start and end."
        raise InputError([Fault(history.name, message, mend=mend)])
    if plant and plant.kind != JOBSHOP.kind:
        raise InputError(f"A backtest needs a jobshop scenario, and {plant.name} is {plant.kind}.")


def _order_book(
    history: History,
    plant: Scenario | None,
    outcomes: Outcomes,
    jobs: pd.DataFrame,
    cut: float,
    start: float,
) -> Contents:
    """The scenario that a planner could have written at the cut, with no times in it."""
    contents: Contents = {"settings": {"kind": JOBSHOP.kind}}
    if plant:
        contents = _plant_at(plant, history, cut)
    if history.clock.form == "date":
        contents["settings"]["start"] = history.clock.write(cut)
    contents["operations"] = outcomes.routes(jobs.index, cut)
    contents["jobs"] = [
        {
            "job": name,
            "release": max(job["first"], cut) - start,
            "part": job["part"] or None,
            "quantity": None if np.isnan(job["quantity"]) else job["quantity"],
        }
        for name, job in jobs.iterrows()
    ]
    return contents


def _plant_at(plant: Scenario, history: History, cut: float) -> Contents:
    """The plant's own tables, with their times counted from the cut."""
    contents = {name: own for name, own in contents_of(plant).items() if name not in ORDER_BOOK}
    start = stated_start(plant, history)
    for name, table in plant.tables.items():
        times = [column.name for column in table.spec.columns if column.type is Cell.TIME]
        for row in contents.get(name, ()):
            stated = {column: row[column] for column in times if row[column] is not None}
            if stated and start is None:
                message = "These times have no dates, so they cannot be placed in the history."
                raise InputError([table.fault(None, None, message, "Give dates, or delete them.")])
            row |= {column: time + (start or 0.0) - cut for column, time in stated.items()}
    settings = contents["settings"]
    contents["settings"] = {
        k: v for k, v in settings.items() if k not in ("start", "now", "objective")
    }
    return contents


def _forecasts(
    fitted: Scenario,
    outcomes: Outcomes,
    jobs: pd.DataFrame,
    cut: float,
    pool: WorkerPool,
    options: Options,
) -> list[Row]:
    operations = fitted.rows("operations")
    days = options.replications or int(np.clip(EFFORT // len(operations), MIN_DAYS, MAX_DAYS))
    twin = Replicator(ShopTwin(fitted), pool, options.seed)
    (runs,) = twin.run("validation", [(rule_plan(fitted), twin.days(0, days))])
    start = start_after(cut, None, fitted.clock)
    ends = start + np.array(
        [[run.details["completion"][job] for run in runs] for job in jobs.index]
    )
    risk, done = Risk(len(runs)), outcomes.jobs[outcomes.jobs["last"] <= cut]
    leads = (done["last"] - done["first"]).quantile([0.5, LEVEL]).fillna(0.0)
    table = pd.DataFrame(
        {
            "cut": cut,
            "job": jobs.index,
            "under_way": jobs["first"] < cut,
            "steps": pd.Series([row["job"] for row in operations]).value_counts()[jobs.index],
            "p50": risk.percentiles(ends, 0.5),
            "p90": risk.percentiles(ends, LEVEL),
            "actual": jobs["last"],
            "unfinished": jobs["unfinished"],
            "usual_p50": np.maximum(jobs["first"] + leads[0.5], cut),
            "usual_p90": np.maximum(jobs["first"] + leads[LEVEL], cut),
        }
    )
    return list(table.to_dict("records"))


def _scored(clock: Clock, summary: dict[str, Any], rows: list[Row]) -> Backtest:
    def score(own: pd.DataFrame, prefix: str) -> dict[str, float]:
        names = (f"{prefix}p50", f"{prefix}p90", "actual", "unfinished")
        return scores(*(own[name].to_numpy() for name in names))

    every = pd.DataFrame(rows)
    by_cut = [
        {"cut": cut, "forecast": name} | score(own, prefix)
        for cut, own in every.groupby("cut")
        for name, prefix in ((TWIN, ""), (USUAL, "usual_"))
    ]
    summary["cuts"] = [clock.write(cut) for cut in every["cut"].unique()]
    summary["backtest"] = score(every, "") | {"unfinished": int(every["unfinished"].sum())}
    summary["usual_lead_time"] = score(every, "usual_")
    columns = {"cut": Cell.TIME, "forecast": Cell.TEXT} | SCORE_COLUMNS
    tables = [
        result_table("forecasts", FORECAST_COLUMNS, rows),
        result_table("cuts", columns, by_cut),
    ]
    return Backtest(clock, summary, {table.spec.name: table for table in tables})
