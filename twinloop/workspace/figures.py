"""A run's main figures, alone and beside another run's."""

from collections.abc import Iterator
from dataclasses import dataclass

from scenarios.files.contents import settings_of
from scenarios.files.raw import text_of
from scenarios.files.settings import dotted
from scenarios.scenario import Scenario
from twinloop.charts.evidence import side_by_side
from twinloop.charts.style import BLUE, SKY
from twinloop.display import amount, counted, number
from twinloop.reports import was_simulated
from twinloop.reports.gain import (
    gain_verdicts,
    level_text,
    plan_values,
    signed_amount,
    signed_interval,
    verdicts,
)
from twinloop.reports.report import metrics_of, text_table
from twinloop.result import Result
from twinloop.sections import Section
from twinloop.studies.whatif import paired_difference
from twinloop.summary import Metric

MAX_CARDS = 4


@dataclass(frozen=True)
class Card:
    """One metric at the top of a result's page, already worded."""

    label: str
    value: str
    change: str  # against the baseline, with its sign
    verdict: str
    note: str  # the interval and the baseline


def cards(result: Result) -> list[Card]:
    """The metrics that matter most."""
    if not was_simulated(result):
        return []
    found, outcomes = [], gain_verdicts(result)
    for metric in metrics_of(result)[:MAX_CARDS]:
        value, change = plan_values(result)[metric.name], result.summary["difference"][metric.name]
        note = f"Baseline {level_text(result, metric, result.baseline[metric.name]['mean'])}"
        if result.is_forecast:
            # The interval of the mean would be taken for the range of a day, which is far wider.
            note = f"If nothing goes wrong {amount(result.nominal[metric.name], metric.unit)}"
        elif number(value["low"]) != number(value["high"]):
            low, high = (number(metric.scale * value[end]) for end in ("low", "high"))
            note += f"\n95% interval {low} to {high}"
        shown = level_text(result, metric, value["mean"])
        gain = signed_amount(change["mean"], metric), outcomes[metric.name]
        found.append(Card(metric.label, shown, *(("", "") if result.is_forecast else gain), note))
    return found


def contrast(first: Result, second: Result) -> list[Section]:
    """Two runs as A and B: their figures, and what differs in their scenarios."""
    rows = list(_differences(first.scenario, second.scenario))
    text = "" if rows else "Both runs have the same tables and settings."
    inputs = Section("What differs in the scenarios", text, table=text_table(["", "A", "B"], rows))
    if first.scenario.kind != second.scenario.kind:
        return [Section("The runs are of different kinds, so their figures cannot be compared.")]
    if not (was_simulated(first) and was_simulated(second)):
        return [inputs]
    return [_figures(first, second), inputs]


def _figures(first: Result, second: Result) -> Section:
    values = {"A": plan_values(first), "B": plan_values(second)}
    metrics = [metric for metric in metrics_of(first) if metric.name in values["B"]]
    is_paired = bool(first.twin and second.twin) and first.summary["seed"] == second.summary["seed"]
    rows, changes, outcomes = [], {}, {}
    if is_paired:
        changes = {m.name: paired_difference(_days(second, m), _days(first, m)) for m in metrics}
        counts = [run.summary["replications"] for run in (first, second) if run.scenario.is_random]
        nominal = {m.name: second.nominal[m.name] - first.nominal[m.name] for m in metrics}
        outcomes = verdicts(metrics, changes, min(counts, default=None), nominal)
    for metric in metrics:
        means = [values[name][metric.name]["mean"] for name in values]
        row = [metric.label, *(amount(mean, metric.unit) for mean in means)]
        if is_paired:
            change = changes[metric.name]
            span = signed_interval(change, metric)
            rows.append([*row, signed_amount(change["mean"], metric), span, outcomes[metric.name]])
        else:
            rows.append([*row, signed_amount(means[1] - means[0], metric)])
    headers = ["Metric", "A", "B", "B against A"]
    text = "The runs did not meet the same simulated days, so a small difference may be noise."
    if is_paired:
        headers += ["95% interval", "B is"]
        text = (
            "The differences are over the simulated days that both runs met. They are those of"
            " these two plans: another search of either scenario may end in a better or worse one."
        )
    chart = side_by_side(metrics, values, [BLUE, SKY])
    return Section("Figures", text, chart, text_table(headers, rows))


def _days(result: Result, metric: Metric) -> list[float]:
    return [row[metric.name] for row in result.rows("replications") if row["plan"] == "plan"]


def _differences(first: Scenario, second: Scenario) -> Iterator[list[str]]:
    ours, theirs = (dict(dotted(settings_of(scenario))) for scenario in (first, second))
    for key in ours | theirs:
        if ours.get(key) != theirs.get(key):
            yield [key, *(text_of(settings.get(key, "not set")) for settings in (ours, theirs))]
    for name in sorted(first.tables.keys() | second.tables.keys()):
        both = [s.rows(name) if name in s.tables else [] for s in (first, second)]
        old, new = ({tuple(row.values()) for row in rows} for rows in both)
        if both[0] != both[1]:
            sizes = [counted(len(rows), "row") for rows in both]
            yield [name, sizes[0], f"{sizes[1]}, {len(new - old):,} of them not in A"]
