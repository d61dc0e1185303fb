"""The report of `fit`: what was learnt, over the records that it rests on."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from scenarios.clock import Clock
from scenarios.randomness import REPAIR, UPTIME
from scenarios.wording import listing
from twinloop.charts.evidence import Points
from twinloop.charts.history import Histogram, drift_lines, histograms
from twinloop.display import counted, day_text, number, span_text, whole_percent
from twinloop.history.fitted import ActivityFit
from twinloop.history.reports import fit_shop
from twinloop.history.shop.tables import PROCESSING, WAITING
from twinloop.reports.report import Report, text_table
from twinloop.sections import Section

if TYPE_CHECKING:
    from twinloop.history.fit import Fit

MAX_CHARTS, MAX_ROWS = 16, 40
TITLES = {
    UPTIME: "Running time between breakdowns",
    REPAIR: "Repair times",
    WAITING: "Waits",
    "demand": "Demand",
}
NO_SCENARIO = (
    "There is no work to plan, so the fit has only the learnt tables. Copy them into a scenario, "
    "or fit again with a scenario (--scenario)."
)


def report(fit: Fit) -> Report:
    """The parts that only bookings give come from `fit_shop`."""
    history, shop = fit.history, fit.shop
    pooled = [own for own in fit.fitted.fits if not own.resource]
    told = [own for own in pooled if not (shop and own.activity in (PROCESSING, WAITING))]
    counts = listing(f"{_label(own)} ({counted(own.fit.records, 'record')})" for own in told)
    answer = [fit_shop.answer(fit, shop) if shop else "", f"Fitted {counts}." if told else ""]
    findings = [*(fit_shop.findings(fit, shop) if shop else ()), *map(_finding, told)]
    faults = list(dict.fromkeys([*fit.warnings, *(fit.scenario.warnings if fit.scenario else ())]))
    return Report(
        f"Fit to the records of {history.name}",
        history.clock,
        " ".join(filter(None, [*answer, "" if fit.scenario else NO_SCENARIO])),
        [*findings, *_drift_findings(pooled, history.clock), *fit.fitted.notes],
        [str(fault) for fault in faults if not fault.note],
        sections=lambda: _sections(fit, pooled),
        method=(
            "All that was learnt stands in plain tables, which you may edit. The table refits "
            "holds bootstrap refits. Each simulated day takes one of them, so a short history "
            "gives wider ranges."
        ),
        notes=[*map(str, history.matches), *(str(fault) for fault in faults if fault.note)],
    )


def _label(own: ActivityFit) -> str:
    return f"{own.stage} {own.activity}".strip()


def _title(own: ActivityFit) -> str:
    title = TITLES.get(own.activity, f"{own.activity.capitalize()} times")
    return f"{title} ({own.stage})" if own.stage else title


def _value(own: ActivityFit, value: float) -> str:
    return span_text(value) if own.activity in (UPTIME, REPAIR) else number(value, 3)


def _finding(own: ActivityFit) -> str:
    fitted, values = own.fit.distribution, own.fit.sample.complete
    if own.activity in (UPTIME, REPAIR):
        return (
            f"{_title(own)}: {span_text(fitted.mean)} on average. The records' median is "
            f"{span_text(float(np.median(values)))}, and the longest is {span_text(values.max())}."
        )
    return (
        f"{_title(own)}: {number(fitted.mean, 3)} times the planned on average, with a coefficient "
        f"of variation of {fitted.cv:.2f}."
    )


def _drift_findings(pooled: list[ActivityFit], clock: Clock) -> Iterator[str]:
    tested = [(own, own.fit.drift) for own in pooled if own.fit.drift]
    for own, drift in tested:
        if drift.is_clear:
            usual = float(np.median(own.fit.sample.complete)) or 1.0
            low, *_, high = (
                f"{whole_percent(period.median / usual)} in the period from "
                f"{day_text(clock, period.start)}"
                for period in sorted(drift.periods, key=lambda period: period.median)
            )
            yield (
                f"{_title(own)}: there is drift. Against the whole history, the median was {low}, "
                f"and {high}. If a change has come to stay, fit only the records since then."
            )
    if tested and not any(drift.is_clear for _, drift in tested):
        yield "No clear drift shows over the history."


def _sections(fit: Fit, pooled: list[ActivityFit]) -> list[Section]:
    shop = fit_shop.sections(fit, fit.shop) if fit.shop else []
    # The bounds of the waits have a chart of their own.
    shown = [own for own in pooled if not (fit.shop and own.activity == WAITING)]
    return [
        *(section for section in shop if section.topic == "plan"),
        *(_distributions(fit, own) for own in shown),
        *_drift(pooled, fit.history.clock),
        *(section for section in shop if section.topic != "plan"),
    ]


def _distributions(fit: Fit, pooled: ActivityFit) -> Section:
    """An activity's fit to all resources, and those of single ones."""
    fits = [own for own in fit.fitted.fits if _label(own) == _label(pooled)]
    fits.sort(key=lambda own: (bool(own.resource), -own.fit.records))
    axis, text = "Actual over planned", "Each task's time over its planned time."
    if pooled.activity in (UPTIME, REPAIR):
        axis, text = "Minutes", "The records that have ended. Those that have not are censored."
    elif fit.shop and pooled.fit is fit.shop.spread[""]:
        axis = "Actual over estimate"
        text = "Each step's booked time, over the estimate that the other steps give for it."
    text += " The last bar includes all that lie beyond it."
    if len(fits) > MAX_CHARTS:
        text += f" Of {len(fits):,} distributions, those with the most records are drawn."
    charts = [
        Histogram(own.resource or "All", own.fit.sample.complete, own.fit.distribution)
        for own in fits[:MAX_CHARTS]
        if own.fit.records
    ]
    rows = [
        (
            own.resource or "All",
            own.fit.distribution.family,
            f"{own.fit.records:,}",
            _value(own, own.fit.distribution.mean),
            " to ".join(_value(own, mean) for mean in own.fit.mean_range),
            f"{own.fit.distribution.cv:.2f}",
            "too few to tell" if not own.fit.drift else "yes" if own.fit.drift.is_clear else "no",
        )
        for own in fits[:MAX_ROWS]
    ]
    headers = ["Resource", "Distribution", "Records", "Mean", "In 9 refits of 10", "CV", "Drift"]
    return Section(_title(pooled), text, histograms(charts, axis), text_table(headers, rows))


def _drift(pooled: list[ActivityFit], clock: Clock) -> list[Section]:
    lines = {}
    for own in pooled:
        if own.fit.drift and (median := float(np.median(own.fit.sample.complete))):
            periods = own.fit.drift.periods
            middles = [(period.start + period.end) / 2 for period in periods]
            lines[_title(own)] = Points(middles, [period.median / median for period in periods])
    text = "The history is cut into periods with about equally many records."
    return [Section("Drift", text, drift_lines(lines, clock))] if lines else []
