"""The plan against the baseline, or a forecast alone, in words and figures."""

from collections.abc import Mapping, Sequence

from scenarios.plans import Metrics
from scenarios.tables import Table
from twinloop.display import amount, counted, number
from twinloop.reports.report import metrics_of, text_table
from twinloop.risk import Risk
from twinloop.run_record import RunRecord
from twinloop.statistics import MIN_UNANIMOUS_DAYS, possible_difference, widening
from twinloop.summary import Metric

ROUNDING = 1e-7
# By unit, the most decimals that a difference is given with.
DECIMALS = {"days": 2, "min": 2, "%": 2}
ABOUT_ZERO = "about 0"
UNCLEAR = "no clear change"
PROBABLY = (
    'A verdict with "probably" passes its own 95% interval, but among this many differences it '
    "could still be noise."
)


def plan_values(result: RunRecord) -> dict[str, Metrics]:
    """The twin's intervals, or without the twin the nominal values in the same form."""
    exact = {m: dict.fromkeys(("mean", "low", "high"), v) for m, v in result.nominal.items()}
    return result.twin or exact


def verdicts(
    metrics: Sequence[Metric],
    differences: Mapping[str, Metrics],
    days: int | None,
    nominal: Metrics | None = None,
    cases: int = 1,
) -> dict[str, str]:
    """What each metric's paired difference amounts to. `days` is None when nothing is random.

    Each 95% interval misleads once in twenty, so among many some will. The first metric has that
    allowance to itself, the others share one, and all share theirs with the other `cases` of a
    study. A difference that passes only its own interval is "probably" better or worse.
    `nominal` has the differences when nothing goes wrong.
    """
    noisy = [m for m in metrics[1:] if _half_width(differences[m.name]) >= ROUNDING]
    found = {}
    for metric in metrics:
        mean, half = differences[metric.name]["mean"], _half_width(differences[metric.name])
        direction = "better" if (mean > 0) == metric.higher_is_better else "worse"
        # What the plan alone fixes, such as its number of lorries, is known from any one day.
        is_fixed = nominal is not None and abs(nominal[metric.name] - mean) < ROUNDING
        if abs(mean) + half < ROUNDING:
            found[metric.name] = "same"
        elif abs(mean) <= half:
            found[metric.name] = UNCLEAR
        elif days is None or (half < ROUNDING and (is_fixed or days >= MIN_UNANIMOUS_DAYS)):
            found[metric.name] = direction
        elif days < 2 or half < ROUNDING:
            found[metric.name] = UNCLEAR
        else:
            tests = cases * (len(noisy) if metric in noisy else 1)
            is_clear = abs(mean) > half * widening(tests, days - 1)
            found[metric.name] = direction if is_clear else f"probably {direction}"
    return found


def gain_verdicts(result: RunRecord) -> dict[str, str]:
    """`verdicts` for a plan against its baseline."""
    summary = result.summary
    days = summary["replications"] if result.twin and result.scenario.is_random else None
    nominal = {m: own - summary["baseline_nominal"][m] for m, own in result.nominal.items()}
    return verdicts(metrics_of(result), summary["difference"], days, nominal)


def _half_width(difference: Metrics) -> float:
    """That of the longer side, since a share's interval may be cut short on the other."""
    return max(difference["high"] - difference["mean"], difference["mean"] - difference["low"])


def signed(value: float, metric: Metric) -> str:
    """A difference with its sign, scaled as charts show the metric."""
    size = number(round(abs(value) * metric.scale, DECIMALS.get(metric.unit, 4)), 3)
    if size == "0":
        return size if abs(value) < ROUNDING else ABOUT_ZERO
    return f"{'+' if value > 0 else '-'}{size}"


def signed_amount(value: float, metric: Metric) -> str:
    """A difference with its sign and unit. That of two shares is in points."""
    return f"{signed(value, metric)} {'points' if metric.unit == '%' else metric.unit}".strip()


def signed_interval(difference: Metrics, metric: Metric) -> str:
    """A difference's 95% interval in words."""
    if difference["high"] - difference["low"] < ROUNDING:
        return "no spread"
    difference = possible_difference(difference, metric.unit == "%")
    low, high = (signed(difference[end], metric) for end in ("low", "high"))
    return low if low == high == ABOUT_ZERO else f"{low} to {high}"


def level_text(result: RunRecord, metric: Metric, mean: float) -> str:
    """A metric's mean. A chance from a few days is given as their count, since "100%" misleads."""
    risk = Risk.of(result.summary)
    if metric.name.endswith("_chance") and risk.is_tempered:
        return f"{round(mean * risk.days)} of {counted(risk.days, 'day')}"
    return amount(mean, metric.unit)


def gain_table(result: RunRecord) -> Table:
    """Each metric for the baseline and the plan, with the difference and its verdict."""
    values, has_spread = plan_values(result), result.summary["replications"] > 1
    headers = ["Metric", "Baseline", "Plan", "Difference", "95% interval", "Verdict"]
    rows, outcomes = [], gain_verdicts(result)
    for metric in metrics_of(result):
        difference = result.summary["difference"][metric.name]
        rows.append(
            [
                metric.label,
                level_text(result, metric, result.baseline[metric.name]["mean"]),
                level_text(result, metric, values[metric.name]["mean"]),
                signed_amount(difference["mean"], metric),
                signed_interval(difference, metric),
                outcomes[metric.name],
            ]
        )
    if not has_spread:
        headers, *rows = [[*row[:4], row[5]] for row in (headers, *rows)]
    return text_table(headers, rows)


def headline(result: RunRecord) -> str:
    """The report's first sentence: what the plan achieves, and how it compares."""
    summary, metrics = result.summary, metrics_of(result)
    against, is_given = summary["baseline_name"], summary["command"] == "validate"
    lead = metrics[0]
    level = f"{_label(lead)} is {amount(plan_values(result)[lead.name]['mean'], lead.unit)}"
    if not result.feasible:
        broken = counted(len({violation.rule for violation in result.violations}), "rule")
        return f"No plan was found that keeps every rule. This is the closest: it breaks {broken}."
    if summary["is_baseline"]:
        if is_given:
            return f"This plan is the same as {against}: {level}."
        return f"The search found nothing better than {against}, so that stands: {level}."
    clauses: dict[str, list[str]] = {"better": [], "worse": []}
    for metric, outcome in zip(metrics, gain_verdicts(result).values(), strict=True):
        if outcome in clauses:
            clauses[outcome].append(_change(result, metric))
    gains, losses = (_joined(clauses[outcome][:2]) for outcome in ("better", "worse"))
    if not gains and not losses:
        text = f"This plan is not clearly better or worse than {against}: {level}."
    else:
        text = f"Against {against}, this plan {gains or losses}."
        text += f" In return it {losses}." if gains and losses else ""
    if not summary["baseline_feasible"]:
        text += " It keeps every rule, which the baseline does not."
    return text


def _joined(clauses: list[str]) -> str:
    """Two clauses with the same verb say it once."""
    if len(clauses) == 2 and clauses[0].split()[0] == clauses[1].split()[0]:
        return f"{clauses[0]}, and {clauses[1].partition(' ')[2]}"
    return " and ".join(clauses)


def _label(metric: Metric) -> str:
    return metric.label[0].lower() + metric.label[1:]


def _change(result: RunRecord, metric: Metric) -> str:
    before, after = result.baseline[metric.name]["mean"], plan_values(result)[metric.name]["mean"]
    was = (
        level_text(result, metric, before) if metric.unit == "%" else number(before * metric.scale)
    )
    verb = "raises" if after > before else "cuts"
    text = f"{verb} {_label(metric)} from {was} to {level_text(result, metric, after)}"
    if metric.unit == "%" or before <= 0:
        return text
    return f"{text} ({number(round(100 * abs(after - before) / before, 1), 2)}%)"


def forecast_headline(result: RunRecord) -> str:
    """What to expect, and of which way of running the plant."""
    lead, summary = metrics_of(result)[0], result.summary
    level = amount(plan_values(result)[lead.name]["mean"], lead.unit)
    label = lead.label[0].lower() + lead.label[1:]
    text = f"The forecast for {summary['baseline_name']}: {label} is {level}"
    text += " on average." if summary["replications"] > 1 else "."
    if broken := {violation.rule for violation in result.violations}:
        text += f" Working in this way breaks {counted(len(broken), 'rule')}."
    return text


def forecast_table(result: RunRecord) -> Table:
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
