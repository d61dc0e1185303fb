"""The report of `what_if`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from scenarios.tables import Table
from twinloop.charts.evidence import axis_title, panels, side_by_side
from twinloop.charts.style import BASELINE_COLOUR, PLAN_COLOUR, plain
from twinloop.display import amount, counted
from twinloop.reports.gain import PROBABLY, signed_amount, signed_interval, verdicts
from twinloop.reports.report import Report, metrics_of, sources_of_chance, text_table
from twinloop.run_record import RunRecord
from twinloop.sections import Section
from twinloop.summary import Metric

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Case = Mapping[str, Any]
MAX_CLAUSES = 3


def report(result: RunRecord) -> Report:
    """Each case against the scenario as it is."""
    summary, metrics = result.summary, _metrics(result)
    base, *others = summary["cases"]
    sentences = [_sentence(result, case, base) for case in others]
    warnings = list(summary["notes"])
    warnings += [
        f"{case['name']}: no plan was found that keeps every rule. "
        f"The closest breaks {case['broken']}"
        for case in summary["cases"]
        if case["broken"] and case["twin"]
    ]
    if summary["stopped"]:
        warnings.insert(0, "The work was stopped early. These are the cases that had ended.")
    return Report(
        f"What if, for {result.scenario.name}",
        result.scenario.clock,
        sentences[0] if len(others) == 1 else _range(result, metrics[0]),
        sentences if len(others) > 1 else [],
        warnings,
        _overview(result),
        lambda: [_picture(result), _differences(result)],
        _method(result),
    )


def _metrics(result: RunRecord) -> list[Metric]:
    simulated = _simulated(result)
    return [m for m in metrics_of(result) if all(m.name in case["twin"] for case in simulated)]


def _simulated(result: RunRecord) -> list[Case]:
    return [case for case in result.summary["cases"] if case["twin"]]


def _level(case: Case, metric: Metric) -> str:
    return amount(case["twin"][metric.name]["mean"], metric.unit)


def _verdicts(result: RunRecord, case: Case) -> dict[str, str]:
    summary = result.summary
    days = summary["replications"] if summary.get("is_random", result.scenario.is_random) else None
    cases = max(1, len(_simulated(result)) - 1)
    return verdicts(_metrics(result), case["difference"], days, cases=cases)


def _sentence(result: RunRecord, case: Case, base: Case) -> str:
    if not case["twin"]:
        return f"{case['name']}: the plan no longer fits, and needs a new search. {case['broken']}"
    outcomes = _verdicts(result, case)
    clauses = [
        f"{metric.label.lower()} gets {outcome}, from {_level(base, metric)} "
        f"to {_level(case, metric)}"
        for metric in _metrics(result)
        if (outcome := outcomes[metric.name]) in ("better", "worse")
    ]
    return f"{case['name']}: {'; '.join(clauses[:MAX_CLAUSES]) or 'nothing changes clearly'}."


def _range(result: RunRecord, lead: Metric) -> str:
    cases = result.summary["cases"]
    ranked = sorted((c for c in cases if c["twin"]), key=lambda c: c["twin"][lead.name]["mean"])
    now = f"{lead.label} is {_level(cases[0], lead)} as it is"
    if all(_verdicts(result, c)[lead.name] not in ("better", "worse") for c in ranked):
        return f"{now}, and no case changes it clearly."
    low, high = (f"{_level(c, lead)} ({c['name'].lower()})" for c in (ranked[0], ranked[-1]))
    return f"{now}. Over the cases it runs from {low} to {high}."


def _overview(result: RunRecord) -> Table:
    metrics = _metrics(result)[:5]
    rows = [[case["name"], *(_level(case, m) for m in metrics)] for case in _simulated(result)]
    return text_table(["Case", *(metric.label for metric in metrics)], rows)


def _picture(result: RunRecord) -> Section:
    cases, levers = _simulated(result), result.summary["levers"]
    text = "The whiskers are 95% intervals of the mean."
    if len(levers) == 1 and len(cases) > 2:
        return Section(
            "The sweep", text, _sweep(_metrics(result), cases, *next(iter(levers.items())))
        )
    colours = [BASELINE_COLOUR, *[PLAN_COLOUR] * (len(cases) - 1)]
    names = [cases[0]["name"], "Changed"] if len(cases) == 2 else [c["name"] for c in cases]
    values = {name: case["twin"] for name, case in zip(names, cases, strict=True)}
    return Section("Side by side", text, side_by_side(_metrics(result), values, colours))


def _sweep(metrics: list[Metric], cases: list[Case], name: str, lever: Case) -> Figure:
    figure, places = panels([axis_title(metric) for metric in metrics], 3, 260)
    placed = [(case["changes"].get(name, lever["value"]), case) for case in cases]
    placed = sorted((pair for pair in placed if pair[0] is not None), key=lambda pair: pair[0])
    for metric, place in zip(metrics, places, strict=True):
        first = place is places[0]
        values = [case["twin"][metric.name] for _, case in placed]
        figure.add_scatter(
            x=[x for x, _ in placed],
            y=[metric.scale * value["mean"] for value in values],
            error_y={
                "array": [metric.scale * (v["high"] - v["mean"]) for v in values],
                "arrayminus": [metric.scale * (v["mean"] - v["low"]) for v in values],
            },
            mode="lines+markers",
            line={"color": PLAN_COLOUR},
            name="Changed",
            showlegend=first,
            **place,
        )
        now = metric.scale * cases[0]["twin"][metric.name]["mean"]
        figure.add_scatter(
            x=[placed[0][0], placed[-1][0]],
            y=[now, now],
            mode="lines",
            line={"color": BASELINE_COLOUR, "dash": "dot"},
            name=cases[0]["name"],
            showlegend=first,
            **place,
        )
    figure.update_traces(error_y_thickness=1)
    return figure.update_xaxes(title={"text": plain(lever["label"]), "standoff": 4})


def _differences(result: RunRecord) -> Section:
    rows = [
        [
            case["name"],
            metric.label,
            signed_amount(change["mean"], metric),
            signed_interval(change, metric),
            outcomes[metric.name],
        ]
        for case in _simulated(result)[1:]
        for outcomes in [_verdicts(result, case)]
        for metric in _metrics(result)
        for change in [case["difference"][metric.name]]
    ]
    text = (
        "Each case less the scenario as it is, day by day, so that the noise that both share "
        f"cancels. {PROBABLY}"
    )
    table = text_table(["Case", "Metric", "Difference", "95% interval", "Verdict"], rows)
    return Section("Differences", text, table=table)


def _method(result: RunRecord) -> str:
    summary, budget = result.summary, result.summary["budget"]
    how = "Every case keeps the same plan."
    if summary["method"]:
        effort = (
            f"{budget['seconds']:g} s"
            if budget["seconds"]
            else f"{budget['evaluations']:,} evaluations"
        )
        noise = "the noise of the days, and not that of the search"
        if (searches := summary.get("searches", 1)) > 1:
            noise = (
                "the noise of the days and that of the search, as measured by planning the "
                f"unchanged scenario {searches} times"
            )
        how = (
            f"Each case was planned afresh by {summary['method']}, in {effort}. The intervals of "
            f"the differences hold {noise}."
        )
    days = counted(summary["replications"], "simulated day")
    return f"{how} All met the same {days}. {sources_of_chance(result.scenario)}"
