"""The two tables that answer an enquiry: the new jobs' dates, and the jobs that they delay."""

import math

import numpy as np

from scenarios.jobshop.floor import rule_of
from scenarios.jobshop.settings import ShopSettings
from scenarios.plans import Outcome
from scenarios.tables import Cell, Row, Table, result_table
from twinloop.kinds.record import AT_RISK, BECOMES_LATE
from twinloop.run_record import RunRecord
from twinloop.statistics import standard_error

QUOTES = {
    "job": Cell.TEXT,
    "part": Cell.TEXT,
    "quantity": Cell.NUMBER,
    "promise": Cell.TIME,
    "end_p50": Cell.TIME,
    "end": Cell.TIME,
    "due": Cell.TIME,
    "on_time_chance": Cell.SHARE,
    "due_can_be_promised": Cell.FLAG,
}
DELAYS = {
    "job": Cell.TEXT,
    "effect": Cell.TEXT,
    "due": Cell.TIME,
    "end_before": Cell.TIME,
    "end": Cell.TIME,
    "delay": Cell.DURATION,
    "mean_delay": Cell.DURATION,
    "end_p90_before": Cell.TIME,
    "end_p90": Cell.TIME,
    "on_time_chance_before": Cell.SHARE,
    "on_time_chance": Cell.SHARE,
}
# From the gravest to the mildest, which is the order of the table.
EFFECTS = BECOMES_LATE, AT_RISK, "Late already", "At risk already", "Still on time", "No due date"
# Among hundreds of jobs, a mean delay counts only if it lies so many standard errors above 0.
MIN_STANDARD_ERRORS = 3
MIN_MEAN_DELAY = 1.0  # minutes


def quote_table(result: RunRecord, names: list[str]) -> Table:
    """A row for each new job. `promise` is its P90, rounded up to the minute."""
    clock = result.scenario.clock
    listed = {row["job"]: row for row in result.scenario.rows("jobs")}
    results = {row["job"]: row for row in result.rows("job_results")}
    rows = []
    for row in (listed[name] | results[name] for name in names):
        # A quote that was stopped at once has too few days for a P90.
        high = row["mean_end"] if row["end_p90"] is None else row["end_p90"]
        row["promise"] = float(math.ceil(high - clock.tolerance))
        if row["due"] is not None:
            row["due_can_be_promised"] = high <= row["due"] + clock.tolerance
        rows.append(row)
    return result_table("quotes", QUOTES, rows)


def delay_table(
    run: RunRecord, result: RunRecord, before: list[Outcome], after: list[Outcome]
) -> Table:
    """A row for each existing job that ends later, in the timetable or clearly so in the twin."""
    risk, tolerance = result.risk, result.scenario.clock.tolerance
    is_strict = result.scenario.settings_as(ShopSettings).dispatch == "strict"
    is_strict = is_strict and not rule_of(result.rows("plan"))
    results = {row["job"]: row for row in result.rows("job_results")}
    rows: list[Row] = []
    for old in run.rows("job_results"):
        row = dict(results[old["job"]])
        was, now = (
            np.array([day.details["completion"][row["job"]] for day in days])
            for days in (before, after)
        )
        row["end_before"] = old["end"]
        if not is_strict:
            # A floor that dispatches does not keep to the timetable, so the median stands for it.
            row["end_before"], row["end"] = float(np.median(was)), float(np.median(now))
        row |= {"delay": row["end"] - row["end_before"], "mean_delay": float(np.mean(now - was))}
        noise = MIN_STANDARD_ERRORS * standard_error(now - was)
        is_clear = row["mean_delay"] >= max(noise, MIN_MEAN_DELAY)
        if not (is_clear or (is_strict and row["delay"] > 2 * tolerance)):
            continue
        row["end_p90_before"] = risk.percentile(was, 0.9)
        if row["due"] is not None:
            row["on_time_chance_before"] = risk.chance(was <= row["due"] + tolerance)
        rows.append(row | {"effect": _effect(row, tolerance)})
    rows.sort(key=lambda row: (EFFECTS.index(row["effect"]), -row["mean_delay"]))
    return result_table("delays", DELAYS, rows)


def _effect(row: Row, tolerance: float) -> str:
    becomes_late, at_risk, late_already, at_risk_already, on_time, no_due_date = EFFECTS
    if row["due"] is None:
        return no_due_date
    due = row["due"] + tolerance
    # A job that the timetable leaves alone may yet be pushed past its date on most days.
    is_now_unlikely = row["on_time_chance_before"] >= 0.5 > row["on_time_chance"]
    if row["end_before"] <= due and (row["end"] > due or is_now_unlikely):
        return becomes_late
    if row["end"] > due:
        return late_already
    before, after = row["end_p90_before"], row["end_p90"]
    if None in (before, after) or after <= due:
        return on_time
    return at_risk if before <= due else at_risk_already
