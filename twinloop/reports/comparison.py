"""The report of `compare`."""

from scenarios.tables import Row, Table
from twinloop.charts.evidence import Points, axis_title, boxes, curves
from twinloop.display import amount, counted, number
from twinloop.reports.report import OBJECTIVE, Report, metrics_of, text_table
from twinloop.run_record import RunRecord
from twinloop.sections import Section
from twinloop.statistics import SIGNIFICANT
from twinloop.summary import GIVEN_PLAN

SIMULATORS = {"coarse": "the coarse simulator, with nothing going wrong", "twin": "the twin"}


def report(result: RunRecord) -> Report:
    """Which method is best, and whether its lead is more than noise."""
    summary, ranking = result.summary, _ranking(result)
    budget = summary["budget"]
    each = (
        counted(budget["evaluations"], "evaluation")
        if budget["evaluations"]
        else f"{budget['seconds']:g} s on one core"
    )
    method = f"{counted(summary['trials'], 'trial')} of each method, of {each}."
    if summary["replications"]:
        days = summary["replications"] if result.scenario.is_random else 1
        method += f" Every plan met the same {counted(days, 'day')} in the twin."
        if budget["evaluations"]:
            method += " A method that calibrates and races has those twin runs on top."
    warnings = ["The comparison was stopped early."] if summary["stopped"] else []
    if _leaves_out_days(result):
        warnings.append(
            "The p-values that this run stored leave out the noise of the simulated days, so "
            "those of the twin are too small. Run the comparison again."
        )
    return Report(
        f"Methods compared on {result.scenario.name}",
        result.scenario.clock,
        _answer(result, ranking),
        warnings=warnings,
        figures=_standings(result, ranking),
        sections=lambda: _sections(result, ranking),
        method=method,
    )


def _deciding_simulator(result: RunRecord) -> str:
    return "twin" if "twin" in result.tables else "coarse"


def _trials(result: RunRecord, method: str) -> list[Row]:
    wanted = (method, _deciding_simulator(result))
    return [row for row in result.rows("trials") if (row["method"], row["simulator"]) == wanted]


def _mean(rows: list[Row], column: str) -> float:
    return float(sum(row[column] for row in rows) / len(rows))


def _ranking(result: RunRecord) -> list[str]:
    """Methods that keep the rules more often come first, then the better objective."""
    trials = {method: _trials(result, method) for method in result.summary["methods"]}
    return sorted(
        trials, key=lambda m: (-_mean(trials[m], "feasible"), _mean(trials[m], "objective"))
    )


def _corrected_p(result: RunRecord, first: str, second: str) -> float:
    return next(
        float(row["p_corrected"])
        for row in result.rows("tests")
        if (row["simulator"], row["metric"]) == (_deciding_simulator(result), "objective")
        and {row["first"], row["second"]} == {first, second}
    )


def _leaves_out_days(result: RunRecord) -> bool:
    """Whether the run is one of release 1, whose tests saw only the noise between trials."""
    return (
        "noise" not in result.summary
        and _deciding_simulator(result) == "twin"
        and result.scenario.is_random
    )


def _answer(result: RunRecord, ranking: list[str]) -> str:
    best, *others = ranking
    if not others:
        return f"Only {best} was run."
    trials = {method: _trials(result, method) for method in ranking}
    peers = [m for m in others if _mean(trials[m], "feasible") == _mean(trials[best], "feasible")]
    name = best.capitalize() if best == GIVEN_PLAN else best
    if not peers:
        return f"{name} keeps every rule most often."
    text = f"{name} has the best mean objective in {SIMULATORS[_deciding_simulator(result)]}"
    text += "." if peers == others else ", of those that keep every rule most often."
    if _leaves_out_days(result):
        return text
    if any(len(trials[m]) < 2 for m in (best, *peers) if m != GIVEN_PLAN):
        return f"{text} One trial cannot show whether that is more than noise."
    if close := [other for other in peers if _corrected_p(result, best, other) >= SIGNIFICANT]:
        seen = "trials and days" if "days" in result.summary.get("noise", ()) else "trials"
        return f"{text} These {seen} cannot tell it from {', '.join(close)}."
    rivals = "every other method" if peers == others else ", ".join(peers)
    return f"{text} Its difference from {rivals} is significant."


def _p_text(p: float | None) -> str:
    return "" if p is None else "<0.001" if p < 0.001 else f"{p:.3f}"


def _standings(result: RunRecord, ranking: list[str]) -> Table:
    metrics = (OBJECTIVE, *metrics_of(result)[:3])
    rows = [
        [
            method,
            *(amount(_mean(trials, metric.name), metric.unit) for metric in metrics),
            f"{sum(trial['feasible'] for trial in trials)} of {len(trials)}",
            "" if method == GIVEN_PLAN else number(_mean(trials, "seconds"), 2),
        ]
        for method in ranking
        for trials in [_trials(result, method)]
    ]
    return text_table(
        ["Method", *(metric.label for metric in metrics), "Feasible", "Seconds"], rows
    )


def _sections(result: RunRecord, ranking: list[str]) -> list[Section]:
    metrics = (OBJECTIVE, *metrics_of(result))
    spread = {
        axis_title(metric): {
            method: [metric.scale * row[metric.name] for row in _trials(result, method)]
            for method in ranking
        }
        for metric in metrics
    }
    return [
        Section(
            "Spread over the trials",
            f"In {SIMULATORS[_deciding_simulator(result)]}.",
            boxes(spread),
        ),
        *(_means(result, simulator) for simulator in SIMULATORS if simulator in result.tables),
        *_convergence(result),
        *_tests(result, ranking),
        *_counts(result),
        Section(
            "The methods",
            table=text_table(["Method", "What it is"], result.summary["methods"].items()),
        ),
    ]


def _means(result: RunRecord, simulator: str) -> Section:
    metrics = {metric.name: metric for metric in (OBJECTIVE, *metrics_of(result))}
    methods, rows = list(result.summary["methods"]), []
    for row in result.rows(simulator):
        metric = metrics[row["metric"]]
        label = f"{metric.label} ({metric.unit})" if metric.unit else metric.label
        values = (number(row[method] and metric.scale * row[method]) for method in methods)
        rows.append([label if row["statistic"] == "mean" else "", row["statistic"], *values])
    # The space keeps a method's name as it is typed on the command line.
    table = text_table(["Metric", "Statistic", *(f"{method} " for method in methods)], rows)
    text = "The mean and the standard deviation over the trials."
    return Section(f"Results in {SIMULATORS[simulator]}", text, table=table)


def _convergence(result: RunRecord) -> list[Section]:
    lines = {}
    for method in result.summary["methods"]:
        if rows := [row for row in result.rows("convergence") if row["method"] == method]:
            lines[method] = Points(
                [row["evaluations"] for row in rows], [row["objective"] for row in rows]
            )
    chart = curves(lines, "Evaluations", "Best objective so far").update_xaxes(type="log", dtick=1)
    text = "The median over the trials, on the nominal model. Lower is better."
    return [Section("Convergence", text, chart)] if lines else []


def _tests(result: RunRecord, ranking: list[str]) -> list[Section]:
    if len(ranking) < 2:
        return []
    rows = [
        [
            first,
            *(
                _p_text(_corrected_p(result, first, second)) if column > row else ""
                for column, second in enumerate(ranking)
                if column
            ),
        ]
        for row, first in enumerate(ranking[:-1])
    ]
    noise = "between the trials"
    if "days" in result.summary.get("noise", ()):
        noise += " and between the simulated days"
    text = (
        f"p-values of a t-test on the objective that allows for the noise {noise}, corrected for "
        f"their number by Holm's method. Below {SIGNIFICANT} a difference is unlikely to be noise. "
        "tests.csv has every metric."
    )
    labels = {metric.name: metric.label for metric in (OBJECTIVE, *metrics_of(result))}
    variance = [
        [r["simulator"], labels[r["metric"]], number(r["f"], 3), _p_text(r["p"])]
        for r in result.rows("anova")
    ]
    return [
        Section(
            "Which differences are real",
            text,
            table=text_table(["Method", *(f"{m} " for m in ranking[1:])], rows),
        ),
        Section(
            "Does the method matter at all?",
            "An analysis of variance over all methods, with the same allowance for noise.",
            table=text_table(["Simulator", "Metric", "F", "p-value"], variance),
        ),
    ]


def _counts(result: RunRecord) -> list[Section]:
    counts = {(row["method"], row["what"]): row["count"] for row in result.rows("counts")}
    methods = list(dict.fromkeys(method for method, _ in counts))
    rows = [
        [what, *(number(counts.get((method, what))) for method in methods)]
        for what in dict.fromkeys(what for _, what in counts)
    ]
    table = text_table(["What", *(f"{method} " for method in methods)], rows)
    return (
        [Section("What the methods chose", "Summed over the trials.", table=table)] if rows else []
    )
