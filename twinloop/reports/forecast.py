"""A forecast in words and figures. It has no plan to compare with the baseline."""

from scenarios.tables import Table
from twinloop.display import amount
from twinloop.reports.gain import plan_values
from twinloop.reports.report import counted, metrics_of, text_table
from twinloop.result import Result
from twinloop.risk import Risk


def forecast_headline(result: Result) -> str:
    """What to expect, and of which way of running the plant."""
    lead, summary = metrics_of(result)[0], result.summary
    level = amount(plan_values(result)[lead.name]["mean"], lead.unit)
    label = lead.label[0].lower() + lead.label[1:]
    text = f"The forecast for {summary['baseline_name']}: {label} is {level}"
    text += " on average." if summary["replications"] > 1 else "."
    if broken := {violation.rule for violation in result.violations}:
        text += f" Working in this way breaks {counted(len(broken), 'rule')}."
    return text


def forecast_table(result: Result) -> Table:
    """Each metric's mean, and the range that holds eight simulated days in ten."""
    values, risk = plan_values(result), Risk.of(result.summary)
    days = [row for row in result.rows("replications") if row["plan"] == "plan"]
    has_range = len(days) > 1 and risk.has_percentiles
    headers = ["Metric", "If nothing goes wrong", "Forecast", "P10", "P90"]
    rows = []
    for metric in metrics_of(result):
        figures = [result.nominal[metric.name], values[metric.name]["mean"]]
        if has_range:
            sample = [day[metric.name] for day in days]
            floor = min(0.0, *sample)
            ceiling = 1.0 if metric.unit == "%" else float("inf")
            ends = (risk.percentiles(sample, level, floor)[0] for level in (0.1, 0.9))
            figures += [min(end or 0.0, ceiling) for end in ends]
        rows.append([metric.label, *(amount(figure, metric.unit) for figure in figures)])
    return text_table(headers[: len(rows[0])], rows)
