"""The report of `plan`, `validate` and `replan`."""

from scenarios.tables import Table
from twinloop.charts.evidence import Points, curves, side_by_side
from twinloop.charts.style import BASELINE_COLOUR, PLAN_COLOUR
from twinloop.display import amount, counted, percent
from twinloop.kinds import kind_of
from twinloop.reports import was_simulated
from twinloop.reports.gain import (
    PROBABLY,
    forecast_headline,
    forecast_table,
    gain_table,
    gain_verdicts,
    headline,
    plan_values,
)
from twinloop.reports.report import Report, metrics_of, sources_of_chance, text_table
from twinloop.reports.trust import disagreements, trust_section
from twinloop.risk import Risk
from twinloop.run_record import RunRecord
from twinloop.sections import Section

MAX_ROWS = 200
MIN_FIRM_DAYS = 9
TITLES = {"plan": "Plan for", "validate": "Check of a plan for", "replan": "Replan for"}


def report(result: RunRecord) -> Report:
    """The plan against its baseline, with the kind's own findings and sections."""
    summary, clock = result.summary, result.scenario.clock
    what = "Forecast for" if result.is_forecast else TITLES[summary["command"]]
    title = f"{what} {result.scenario.name}"
    if not was_simulated(result):
        rules = counted(len({violation.rule for violation in result.violations}), "rule")
        answer = f"This plan breaks {rules}, so it was not simulated."
        return Report(title, clock, answer, sections=lambda: _broken_rules(result))
    return Report(
        title,
        clock,
        forecast_headline(result) if result.is_forecast else headline(result),
        [*kind_of(result.scenario.kind).findings(result), *_findings(result)],
        _warnings(result),
        forecast_table(result) if result.is_forecast else gain_table(result),
        lambda: _sections(result),
        _method(result),
    )


def _findings(result: RunRecord) -> list[str]:
    findings = []
    if "moved" in result.tables:
        changes = counted(len(result.rows("moved")), "change")
        findings.append(f"The new plan makes {changes} to the old one, as listed in moved.csv.")
    if result.summary["optimal"]:
        text = (
            "This plan is proven to be the best for the objective in the nominal model: the rules "
            "and times as they were read from your tables, with nothing going wrong."
        )
        if result.scenario.is_random:
            text += " On days that vary, another plan may do better."
        findings.append(text)
    return findings


def _warnings(result: RunRecord) -> list[str]:
    summary = result.summary
    # A forecast rests on the twin alone.
    warnings = [*summary["notes"], *([] if result.is_forecast else disagreements(result))]
    if summary["stopped"]:
        kept = " This is the best plan up to then." if summary["method"] else ""
        warnings.insert(0, f"The work was stopped early.{kept}")
    risk = Risk.of(summary)
    if risk.is_random and 0 < risk.days < MIN_FIRM_DAYS:
        warnings.append(
            f"The risks rest on only {counted(risk.days, 'simulated day')}, so they are rough. "
            "For firmer ones, allow more seconds or ask for more replications."
        )
    if not result.twin:
        warnings.append(
            "The twin was skipped: these figures are those of the nominal model, in which nothing "
            "goes wrong."
        )
    return warnings


def _sections(result: RunRecord) -> list[Section]:
    own = kind_of(result.scenario.kind).sections(result)
    if result.is_forecast:
        return [*_broken_rules(result), *sorted(own, key=lambda section: section.topic != "plan")]
    return [
        *_broken_rules(result),
        *_moved(result),
        *(section for section in own if section.topic == "plan"),
        _gain(result),
        *([trust_section(result)] if result.twin else []),
        *(section for section in own if section.topic != "plan"),
        *_room_left(result),
        *_search(result),
    ]


def _broken_rules(result: RunRecord) -> list[Section]:
    broken = result.violations
    if not broken:
        return []
    rows = [(v.rule, v.message, v.mend) for v in broken[:MAX_ROWS]]
    table = text_table(["Rule", "What is wrong", "What would mend it"], rows)
    more = f"The first {MAX_ROWS} of {len(broken):,}; summary.json has all."
    return [Section("Broken rules", more if len(broken) > MAX_ROWS else "", table=table)]


def _moved(result: RunRecord) -> list[Section]:
    if not result.rows("moved"):
        return []
    moved = result.tables["moved"]
    text = (
        "Rows that have started stay as they were. Pinned rows keep their decisions, though their "
        "times may shift."
    )
    if len(moved.rows) > MAX_ROWS:
        text += f" These are the first {MAX_ROWS} changes; moved.csv has all."
    return [
        Section("What moved", text, table=Table(moved.spec, moved.rows[:MAX_ROWS]), topic="detail")
    ]


def _gain(result: RunRecord) -> Section:
    summary = result.summary
    text = f"The baseline is {summary['baseline_name']}."
    if summary["replications"] > 1:
        unseen = ", which the search never saw" if summary["method"] else ""
        text += (
            f" Both met the same {summary['replications']} simulated days{unseen}. The whiskers"
            " are 95% intervals of the mean."
        )
    plans = {"Baseline": result.baseline, "Plan": plan_values(result)}
    chart = side_by_side(metrics_of(result), plans, [BASELINE_COLOUR, PLAN_COLOUR])
    return Section("Plan against baseline", text, chart, topic="gain")


def _room_left(result: RunRecord) -> list[Section]:
    rows = []
    for metric in metrics_of(result):
        bound, value = result.summary["bounds"].get(metric.name), result.nominal[metric.name]
        if bound is not None:
            room = max(0.0, bound - value if metric.higher_is_better else value - bound)
            share = f" ({percent(room / abs(value))})" if value and metric.unit != "%" else ""
            shown = [amount(figure, metric.unit) for figure in (value, bound, room)]
            rows.append([metric.label, *shown[:2], shown[2] + share])
    text = (
        "In the nominal model, where nothing goes wrong, no plan that keeps the rules can pass "
        "these bounds. A bound need not be reachable, and each metric's stands alone."
    )
    table = text_table(["Metric", "This plan", "Bound", "Left to gain, at most"], rows)
    return [Section("How much is left to gain", text, table=table, topic="search")] if rows else []


def _search(result: RunRecord) -> list[Section]:
    rows = result.rows("search")
    lines = {
        stage: Points([row["seconds"] for row in own], [row["objective"] for row in own])
        for stage in dict.fromkeys(row["stage"] for row in rows)
        for own in [[row for row in rows if row["stage"] == stage]]
    }
    if len(rows) < 3:
        return []
    text = "The best score so far. Stages score on different days, so compare within a stage."
    chart = curves(lines, "Seconds", "Objective (lower is better)")
    return [Section("The search", text, chart, topic="search")]


def _method(result: RunRecord) -> str:
    summary = result.summary
    parts = []
    if summary["method"]:
        parts.append(
            f"Method {summary['method']}, seed {summary['seed']}: "
            f"{counted(summary['evaluations'], 'evaluation')} in {summary['seconds']:.1f} s."
        )
    if result.twin:
        days = counted(summary["replications"], "simulated day")
        whose = "the forecast" if result.is_forecast else "the plan and the baseline"
        parts.append(f"The figures of {whose} are means over {days} in the twin.")
        if any(outcome.startswith("probably") for outcome in gain_verdicts(result).values()):
            parts.append(PROBABLY)
        parts += [Risk.of(summary).explanation(), sources_of_chance(result.scenario)]
    return " ".join(filter(None, parts))
