"""How far the two simulators agree, in plain words, a table and scatter plots."""

from collections.abc import Mapping, Sequence
from typing import Any

from scenarios.tables import Row, Table
from twinloop.charts.evidence import Points, axis_title, coarse_against_twin
from twinloop.display import amount, counted, percent
from twinloop.kinds import kind_of
from twinloop.reports.report import OBJECTIVE, metrics_of, tested_metrics, text_table
from twinloop.run_record import RunRecord
from twinloop.sections import Section
from twinloop.statistics import MIN_PLANS_TO_RANK, Z_95, falls_short, varies
from twinloop.summary import Metric

LARGE_ERROR = 0.1
WELL, FAIRLY = 0.8, 0.5
# Below this ceiling the twin's runs are too noisy to say which plan is better.
CLEAR_CEILING = 0.7
FEW_DAYS = 9
PREDICTION, SEARCH = "The coarse prediction", "The search's own simulator"
POOL_NAMES = {"random": "Random plans", "good": "Good plans"}


def coefficient(value: float | None) -> str:
    """A correlation with two decimals; empty for None."""
    return "" if value is None else f"{value:.2f}"


def ranking_verdict(pool: str, found: Mapping[str, Any], model: str = PREDICTION) -> str:
    """One pool's agreement on the objective, for a reader who is no statistician."""
    rank, ceiling, count = found["spearman"], found.get("spearman_ceiling"), found["n"]
    if count < MIN_PLANS_TO_RANK:
        return f"There were too few different {pool} plans ({count}) to judge how they are ranked."
    if rank is None:
        return f"{model} or the twin sees no difference between the {count} {pool} plans."
    figure = f"rank correlation {rank:.2f}, where 1 is the same order and 0 is chance"
    ranks = f"{model} and the twin rank {count} {pool} plans"
    if rank >= WELL:
        return f"{ranks} much alike ({figure})."
    if ceiling is not None and ceiling < CLEAR_CEILING:
        return f"The {count} {pool} plans are too close to rank in so few twin runs ({figure})."
    if rank >= FAIRLY:
        return f"{ranks} only roughly alike ({figure})."
    doubt = "" if ranks_poorly(found) else ", but that may be noise"
    return f"{ranks} differently{doubt} ({figure})."


def ranks_poorly(found: Mapping[str, Any]) -> bool:
    """Whether the ranking is poor, by more than the twin's noise and the few plans explain.

    A run of release 1 has no ceiling for ranks, so nothing can be said of it.
    """
    rank, ceiling = found["spearman"], found.get("spearman_ceiling")
    if rank is None or ceiling is None or found["n"] < MIN_PLANS_TO_RANK:
        return False
    return rank < FAIRLY and ceiling >= CLEAR_CEILING and falls_short(rank, ceiling, found["n"])


def disagreements(result: RunRecord) -> list[str]:
    """Warnings for a plan's report."""
    if not result.twin:
        return []
    warnings = []
    # One random day has no interval, and can lie far from any mean.
    is_one_day = result.scenario.is_random and result.summary["replications"] < 2
    for metric in [] if is_one_day else tested_metrics(result):
        predicted, twin = result.summary["coarse"][metric.name], result.twin[metric.name]
        scale = max(abs(twin["mean"]), abs(result.baseline[metric.name]["mean"]) / 4)
        if max(twin["low"] - predicted, predicted - twin["high"]) > LARGE_ERROR * scale + 1e-6:
            warnings.append(
                f"The simulators disagree on {metric.label.lower()}: the coarse prediction is "
                f"{amount(predicted, metric.unit)} and the twin gives "
                f"{amount(twin['mean'], metric.unit)}. Go by the twin; a better plan may exist."
            )
    for pool, found in result.summary["correlation"].items():
        if ranks_poorly(found["objective"]):
            advice = "The twin's figures hold, but a longer search may not find a better plan."
            warnings.append(f"{ranking_verdict(pool, found['objective'])} {advice}")
    return warnings


def what_is_shared(result: RunRecord) -> str:
    """The parts of the model that the simulators' agreement does not check."""
    own = kind_of(result.scenario.kind).shared
    return (
        "Agreement is no check of what the two simulators take from the same code: your tables, "
        f"the working hours and the distributions{f'; also {own}' if own else ''}."
    )


def trust_section(result: RunRecord) -> Section:
    """The short form of `correlate`, from the runs that the loop made anyway."""
    pools = result.summary["correlation"]
    text = [
        "The table shows what the coarse simulator predicts for this plan, and what the twin "
        "found. In the nominal model nothing goes wrong. A search may score plans with a quicker "
        "form of the coarse simulator than the prediction; correlate measures both.",
    ]
    ranked = {
        p: f["objective"] for p, f in pools.items() if f["objective"]["n"] >= MIN_PLANS_TO_RANK
    }
    text += [ranking_verdict(pool, found) for pool, found in ranked.items()]
    if "good" not in ranked:
        text.append("There were too few good plans to judge their ranking; correlate does that.")
    text.append(what_is_shared(result))
    charts = {}
    for metric in (*tested_metrics(result), OBJECTIVE):
        groups = {POOL_NAMES[pool]: points(result.rows("pairs"), pool, metric) for pool in pools}
        if varies([value for group in groups.values() for value in (*group.x, *group.y)]):
            charts[axis_title(metric)] = groups
    if charts:
        text.append("Each point is a plan, as predicted before these runs of the twin.")
        days = min(found["objective"]["replications"] for found in pools.values())
        if result.scenario.is_random and days < FEW_DAYS:
            text.append(
                f"Plans share as few as {counted(days, 'simulated day')}, so a good or a bad day "
                "can move all their points off the line together."
            )
    chart = coarse_against_twin(charts) if charts else None
    title = "How far the two simulators agree"
    return Section(title, " ".join(text), chart, _prediction_table(result), "trust")


def points(pairs: Sequence[Row], pool: str, metric: Metric, estimate: str = "coarse") -> Points:
    """One pool's plans from pairs.csv, with `estimate` as x and the twin's mean as y."""
    scale = metric.scale
    rows = [row for row in pairs if (row["pool"], row["metric"]) == (pool, metric.name)]
    return Points(
        [scale * row[estimate] for row in rows],
        [scale * row["twin"] for row in rows],
        [scale * Z_95 * row["twin_standard_error"] for row in rows],
    )


def _prediction_table(result: RunRecord) -> Table:
    rows = []
    for metric in metrics_of(result):
        predicted, twin = result.summary["coarse"][metric.name], result.twin[metric.name]
        values = (result.nominal[metric.name], predicted, twin["mean"], twin["low"], twin["high"])
        nominal, coarse, mean, low, high = (amount(value, metric.unit) for value in values)
        error = percent(abs(predicted / twin["mean"] - 1)) if abs(twin["mean"]) > 1e-9 else ""
        span = "" if low == high else f"{low.removesuffix(f' {metric.unit}')} to {high}"
        rows.append([metric.label, nominal, coarse, mean, span, error])
    headers = ["Metric", "Nominal", "Predicted", "Twin", "95% interval", "Error"]
    return text_table(headers, rows)
