"""The report of `backtest`: promised against actual, beside the rule of thumb."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from scenarios.calendar import DAY
from scenarios.tables import Row
from twinloop.charts.history import FARTHEST, held_by_cut, promised_against_actual
from twinloop.display import counted, day_text, span_text, whole_percent
from twinloop.history.backtest import TWIN, USUAL
from twinloop.reports.report import Report, text_table
from twinloop.sections import Section

if TYPE_CHECKING:
    from twinloop.history.backtest import Backtest

NAMES = {TWIN: "Twinloop", USUAL: "The usual lead time"}
HEADERS = ["Forecasts", "P50 held", "P90 held", "Mean error of the P50", "Pinball loss of the P90"]
# Forecasts of one shop go wrong together, so a P90 that is right strays this far from 90%.
SOUND = 0.8, 0.96
MIN_FIRM_JOBS = 50
MAX_POINTS, MAX_ROWS = 3000, 15


def report(backtest: Backtest) -> Report:
    """The answer is how often the date that can be promised was kept."""
    summary = backtest.summary
    own, usual = summary["backtest"], summary["usual_lead_time"]
    answer = (
        f"The date promised at 90% held for {whole_percent(own['p90_held'])} of "
        f"{counted(own['n'], 'forecast')}, made on {counted(len(summary['cuts']), 'past day')}. "
        f"The date with even odds was off by {span_text(own['mean_error'])} on average."
    )
    warnings = list(summary["warnings"])
    if summary["stopped"]:
        warnings.insert(0, "The work was stopped early, so later cuts are missing.")
    if (jobs := len({row["job"] for row in backtest.tables["forecasts"].rows})) < MIN_FIRM_JOBS:
        warnings.append(f"These shares rest on only {counted(jobs, 'job')}, so they are rough.")
    rows = [(NAMES[TWIN], *_cells(own)), (NAMES[USUAL], *_cells(usual))]
    return Report(
        f"Backtest of {summary['history']}",
        backtest.clock,
        answer,
        _findings(own, usual),
        warnings,
        text_table(["Forecast by", *HEADERS], rows),
        lambda: [_scatter(backtest), _by_cut(backtest), *_worst(backtest)],
        "At each cut, the shop was fitted to the bookings up to then, and run as it is run today. "
        f"The forecasts are for the jobs that were under way, or began in the next "
        f"{summary['horizon_days']:g} days. Their parts, quantities, releases and remaining "
        "machines were taken as known, and their times were not. The usual lead time is the "
        "median, or the 90th percentile, of the jobs that had ended by the cut. The pinball loss "
        "charges 0.9 for each day that a job is late and 0.1 for each day that it is early.",
        notes=summary["reading"],
    )


def _cells(score: dict[str, Any]) -> list[str]:
    shares = (whole_percent(score[name]) for name in ("p50_held", "p90_held"))
    errors = (span_text(score[name]) for name in ("mean_error", "pinball_90"))
    return [f"{score['n']:,}", *shares, *errors]


def _findings(own: dict[str, Any], usual: dict[str, Any]) -> list[str]:
    verdict = "That is near enough to nine in ten for such dates to be promised."
    if own["p90_held"] < SOUND[0]:
        verdict = "That is too seldom: add a margin before you promise such dates."
    elif own["p90_held"] > SOUND[1]:
        verdict = "That is more often than it needs to, so such dates are on the safe side."
    is_better = [own[name] < usual[name] for name in ("mean_error", "pinball_90")]
    rival = (
        "Twinloop does better than the usual lead time on both the error and the pinball loss.",
        "Twinloop does better than the usual lead time on only one of the two errors.",
        "The usual lead time does as well or better on both the error and the pinball loss.",
    )
    findings = [verdict, rival[is_better.count(False)]]
    if own["unfinished"]:
        findings.append(
            f"{own['unfinished']:,} of the forecasts are for jobs that seem unfinished when the "
            "history ends. They count as ending later than that, by as much as like errors suggest "
            "(the Kaplan-Meier estimate)."
        )
    return findings


def _scatter(backtest: Backtest) -> Section:
    every = backtest.tables["forecasts"].rows
    rows = every[:: len(every) // MAX_POINTS + 1]

    def days(column: str) -> np.ndarray:
        return np.array([(row[column] - row["cut"]) / DAY for row in rows])

    chart = promised_against_actual(
        {"The date with even odds (P50)": days("p50"), "The date to promise (P90)": days("p90")},
        days("actual"),
        np.array([row["unfinished"] for row in rows]),
        [row["job"] for row in rows],
    )
    text = "A point is one job at one cut. Above the dotted line, it ended later than forecast."
    if days("p90").max() > FARTHEST * days("actual").max():
        text += " Promises that lie further off than the axis goes are drawn at its end."
    if len(rows) < len(every):
        text += f" These are {len(rows):,} of them; forecasts.csv has all."
    return Section("Promised against actual", text, chart)


def _by_cut(backtest: Backtest) -> Section:
    rows, clock = backtest.tables["cuts"].rows, backtest.clock
    shares = {
        level: {
            label: [row[f"{level.lower()}_held"] for row in rows if row["forecast"] == name]
            for name, label in NAMES.items()
        }
        for level in ("P50", "P90")
    }
    cuts = list(dict.fromkeys(row["cut"] for row in rows))
    labels = [day_text(clock, cut) for cut in cuts]
    if len(set(labels)) < len(cuts):
        labels = [clock.show(cut) for cut in cuts]
    cells = [(labels[cuts.index(row["cut"])], NAMES[row["forecast"]], *_cells(row)) for row in rows]
    table = text_table(["Cut", "Forecast by", *HEADERS], cells)
    text = "The dashed lines show how often each date should hold."
    return Section("Cut by cut", text, held_by_cut(labels, shares), table)


def _worst(backtest: Backtest) -> list[Section]:
    clock = backtest.clock
    missed: dict[str, Row] = {}
    for row in sorted(
        backtest.tables["forecasts"].rows, key=lambda row: row["p90"] - row["actual"]
    ):
        if row["actual"] > row["p90"]:
            missed.setdefault(row["job"], row)
    rows = [
        (
            row["job"],
            *(day_text(clock, row[name]) for name in ("cut", "p90")),
            "Unfinished" if row["unfinished"] else day_text(clock, row["actual"]),
            span_text(row["actual"] - row["p90"]) + (" or more" if row["unfinished"] else ""),
        )
        for row in list(missed.values())[:MAX_ROWS]
    ]
    text = "Finding out what held these jobs up shows what the bookings leave out."
    table = text_table(["Job", "Forecast on", "Promised for", "Ended", "Late by"], rows)
    return [Section("The promises that were missed most", text, table=table)] if rows else []
