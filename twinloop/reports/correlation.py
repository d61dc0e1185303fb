"""The report of `correlate`."""

import math
from collections.abc import Mapping
from typing import Any

from scenarios.tables import Table
from twinloop.charts.evidence import Points, axis_title, coarse_against_twin, curves
from twinloop.display import amount, counted, number, percent
from twinloop.reports.gain import signed
from twinloop.reports.report import (
    OBJECTIVE,
    Report,
    metrics_of,
    sources_of_chance,
    tested_metrics,
    text_table,
)
from twinloop.reports.trust import (
    POOL_NAMES,
    SEARCH,
    coefficient,
    points,
    ranking_verdict,
    ranks_poorly,
    what_is_shared,
)
from twinloop.run_record import RunRecord
from twinloop.sections import Section
from twinloop.statistics import MIN_PLANS_TO_RANK, varies
from twinloop.summary import AgreementKey, Metric

# The key in summary.json, the column in pairs.csv, and the name.
Model = tuple[AgreementKey, str, str]
MODELS: tuple[Model, ...] = (
    ("nominal_model", "nominal", "Nominal model"),
    ("search_model", "search", "The search's simulator"),
    ("uncalibrated", "uncalibrated", "Prediction, before calibration"),
    ("correlation", "coarse", "Prediction"),
)


def report(result: RunRecord) -> Report:
    """How well the coarse simulator ranks plans, and what more search effort buys."""
    summary = result.summary
    good, random = (summary["correlation"][pool] for pool in ("good", "random"))
    # A run of release 1 measured only the prediction.
    searched = summary.get("search_model", summary["correlation"])["good"]["objective"]
    answer = ranking_verdict("good", good["objective"])
    findings = [*_costs(result), ranking_verdict("random", random["objective"])]
    if "search_model" in summary and searched["n"] >= MIN_PLANS_TO_RANK:
        answer = _both_verdicts(searched, good["objective"])
    for metric in tested_metrics(result):
        after, before = good[metric.name], summary["nominal_model"]["good"][metric.name]
        findings.append(
            f"On good plans the prediction of {metric.label.lower()} is off by "
            f"{_error(after, metric)} on average; "
            f"the nominal model is off by {_error(before, metric)}."
        )
    warnings = list(summary["notes"])
    if ranks_poorly(searched):
        warnings.append(
            "More search may not give a better real plan. Let the twin choose among plans."
        )
    unit = "evaluations" if summary["budget"]["evaluations"] else "s"
    method = (
        f"Good plans are the ends of independent searches by {summary['method']}, of "
        f"{number(summary['search_budget'], 2)} {unit} each, and ran "
        f"{counted(good['objective']['replications'], 'day')} in the twin. Calibration had "
        f"searches and days of its own. {what_is_shared(result)} "
        f"{sources_of_chance(result.scenario)}"
    )
    return Report(
        f"Coarse simulator against twin for {result.scenario.name}",
        result.scenario.clock,
        answer,
        findings,
        warnings,
        _overview(result),
        lambda: [
            *(_pool(result, pool) for pool in ("good", "random")),
            _loss(result),
            *_effort(result),
        ],
        method,
    )


def _models(result: RunRecord) -> list[Model]:
    return [model for model in MODELS if model[0] in result.summary]


def _both_verdicts(searched: Mapping[str, Any], predicted: Mapping[str, Any]) -> str:
    text = ranking_verdict("good", searched, SEARCH)
    if predicted["spearman"] is None:
        return text
    figure = coefficient(predicted["spearman"])
    return f"{text} For the slower coarse prediction, which shortlists plans, it is {figure}."


def _costs(result: RunRecord) -> list[str]:
    """What each of the two coarse models is, and how long it took."""
    summary = result.summary
    if "costs" not in summary:
        return []
    costs = summary["costs"]
    text = f"The search runs on {summary['search_simulator']}."
    if costs["evaluation_seconds"]:
        text += (
            f" With {counted(costs['workers'], 'worker')} it made an evaluation every "
            f"{_duration(costs['evaluation_seconds'])}."
        )
    return [f"{text} One prediction takes {_duration(costs['prediction_seconds'])}."]


def _duration(seconds: float) -> str:
    if seconds < 1e-3:
        return f"{number(1e6 * seconds, 2)} microseconds"
    return f"{number(1e3 * seconds, 2)} ms"


def _error(found: Mapping[str, Any], metric: Metric) -> str:
    if metric is OBJECTIVE or metric.unit == "%" or abs(found["twin_mean"]) < 1e-9:
        return amount(found["mean_error"], metric.unit, 3)
    return percent(found["mean_error"] / abs(found["twin_mean"]))


def _with_interval(found: Mapping[str, Any], name: str) -> str:
    """The ends are rounded outwards. Release 1 stored an interval of no width for a perfect fit."""
    low, high = (found.get(f"{name}_{end}") for end in ("low", "high"))
    if low is None or high is None or high - low < 1e-9:
        return coefficient(found[name])
    low, high = math.floor(100 * low) / 100, math.ceil(100 * high) / 100
    return f"{coefficient(found[name])} ({coefficient(low)} to {coefficient(high)})"


def _overview(result: RunRecord) -> Table:
    names: dict[AgreementKey, str]
    names = {"nominal_model": "nominal", "search_model": "search", "correlation": "prediction"}
    shown = {key: name for key, name in names.items() if key in result.summary}
    rows = [
        [
            f"{POOL_NAMES[pool]} ({found['n']})",
            metric.label,
            *(coefficient(result.summary[key][pool][metric.name]["spearman"]) for key in shown),
            coefficient(found.get("spearman_ceiling")),
            _error(found, metric),
        ]
        for pool in ("good", "random")
        for metric in (OBJECTIVE, *metrics_of(result))
        for found in [result.summary["correlation"][pool][metric.name]]
    ]
    spearman = (f"Spearman, {name}" for name in shown.values())
    return text_table(["Pool", "Metric", *spearman, "Ceiling", "Prediction's error"], rows)


def _pool(result: RunRecord, pool: str) -> Section:
    metrics, charts = (OBJECTIVE, *metrics_of(result)), {}
    for metric in metrics:
        groups = {
            name: points(result.rows("pairs"), pool, metric, column)
            for _, column, name in _models(result)
        }
        if varies(groups["Prediction"].y):
            charts[axis_title(metric)] = groups
    rows = [
        [
            metric.label,
            name,
            *(_with_interval(found, kind) for kind in ("pearson", "spearman", "kendall")),
            signed(found["bias"], metric),
            _error(found, metric),
        ]
        for metric in metrics
        for key, _, name in _models(result)
        for found in [result.summary[key][pool][metric.name]]
    ]
    headers = ["Metric", "Model", "Pearson", "Spearman", "Kendall", "Bias", "Mean error"]
    ceiling = result.summary["correlation"][pool]["objective"].get("spearman_ceiling")
    text = "Each point is a plan; on the dotted line the two agree. Brackets hold 95% intervals."
    if ceiling is not None and round(ceiling, 2) < 1:
        text += (
            f" The twin's own noise would hold even a perfect model to a Spearman of about "
            f"{ceiling:.2f} on the objective: that is the ceiling."
        )
    chart = coarse_against_twin(charts) if charts else None
    return Section(POOL_NAMES[pool], text, chart, text_table(headers, rows))


def _loss(result: RunRecord) -> Section:
    rows = [
        [
            metric.label,
            *(amount(loss[key], metric.unit) for key in ("coarse_pick", "twin_pick", "average")),
            signed(loss["coarse_pick"] - loss["twin_pick"], metric),
        ]
        for metric in (OBJECTIVE, *metrics_of(result))
        for loss in [result.summary["pick_loss"][metric.name]]
    ]
    headers = [
        "Metric",
        "Coarse pick",
        "Twin's pick",
        "Average good plan",
        "Coarse less twin's pick",
    ]
    text = (
        "What the twin makes of the good plan that the coarse simulator likes best, and of its own "
        "favourite. It picks on half of its runs and is scored on the rest, so it can lose."
    )
    return Section(
        "What is lost by trusting the coarse pick", text, table=text_table(headers, rows)
    )


def _effort(result: RunRecord) -> list[Section]:
    rows = [row for row in result.rows("effort") if row["metric"] == "objective"]
    if not rows:
        return []
    lines = {
        search: Points(
            *(
                [row[key] for row in rows if row["search"] == search]
                for key in ("budget", "twin", "margin")
            )
        )
        for search in dict.fromkeys(row["search"] for row in rows)
    }
    unit = "Evaluations" if result.summary["budget"]["evaluations"] else "Seconds"
    chart = curves(
        lines, f"{unit} of search", "Objective in the twin (lower is better)", steps=False
    )
    budgets = sorted({row["budget"] for row in rows})
    chart.update_xaxes(type="log", tickvals=budgets, ticktext=[number(b, 2) for b in budgets])
    text = (
        "One search at each budget, run in the twin on the same days. A line that stops falling "
        "suggests that more search of that sort is wasted. Whiskers show the twin's noise only, "
        "and another search at the same budget may end elsewhere."
    )
    return [Section("Does more search give a better real plan?", text, chart)]
