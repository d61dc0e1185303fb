"""What a batch hands back: results.csv, and a report with each scenario's variants side by side."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from scenarios.clock import Clock
from scenarios.tables import Cell, Row, Table, result_table
from twinloop.batches.file import BatchRun
from twinloop.charts.evidence import Points, axis_title, boxes, curves
from twinloop.charts.style import plain
from twinloop.display import amount, counted
from twinloop.reports.report import Report, text_table
from twinloop.sections import Section
from twinloop.statistics import margin, widening
from twinloop.summary import Metric, Summary

DONE, INFEASIBLE, FAILED, WAITING = "done", "infeasible", "failed", "waiting"
# By run: its summary, or what went wrong. A run that has not ended is absent.
Endings = Mapping[str, Summary | str]
MAX_METRICS = 4
Entry = tuple[BatchRun, Row]


def results_table(runs: list[BatchRun], endings: Endings) -> Table:
    """A row for each run, with its status and, once it has ended, its metrics."""
    rows = [_row(run, endings.get(run.name)) for run in runs]
    columns = {"run": Cell.TEXT, "scenario": Cell.TEXT, "kind": Cell.TEXT}
    for setting in dict.fromkeys(setting for run in runs for setting in run.swept):
        values = [run.swept[setting] for run in runs if setting in run.swept]
        is_number = all(type(value) in (int, float) for value in values)
        columns[setting] = Cell.NUMBER if is_number else Cell.TEXT
        for row in rows if not is_number else ():
            row[setting] = str(row[setting]) if setting in row else None
    columns |= {"method": Cell.TEXT, "seed": Cell.INTEGER, "status": Cell.TEXT, "error": Cell.TEXT}
    columns["evaluations"] = Cell.INTEGER
    figures = {name: Cell.NUMBER for row in rows for name in row if name not in columns}
    return result_table("results", columns | figures, rows)


def _row(run: BatchRun, ending: Summary | str | None) -> Row:
    row: Row = {"run": run.name, "scenario": run.source, "kind": run.scenario and run.scenario.kind}
    row |= run.swept | {"method": run.options["method"], "seed": run.options["seed"]}
    if not isinstance(ending, dict):
        return row | {"status": FAILED if ending else WAITING, "error": ending}
    row |= {"status": DONE if ending["feasible"] else INFEASIBLE}
    row |= {"evaluations": ending["evaluations"], "seconds": ending["seconds"]}
    for metric, nominal in ending["nominal"].items():
        twin = ending["twin"].get(metric, {})
        row[metric] = twin.get("mean", nominal)
        row |= {f"{metric}_{end}": twin.get(end) for end in ("low", "high")}
        row |= {
            f"{metric}_nominal": nominal,
            f"{metric}_baseline": ending["baseline"][metric]["mean"],
        }
    return row


def report(runs: list[BatchRun], endings: Endings, results: Table) -> Report:
    """The report of the runs that have ended. `results` is results.csv."""
    statuses = Counter(row["status"] for row in results.rows)
    entries: dict[str, list[Entry]] = defaultdict(list)
    metrics: dict[str, list[Metric]] = {}
    for run, row in zip(runs, results.rows, strict=True):
        if isinstance(summary := endings.get(run.name), dict):
            entries[run.source].append((run, row))
            metrics[run.source] = [Metric(**metric) for metric in summary["metrics"][:MAX_METRICS]]
    for source, own in entries.items():
        metrics[source] = [
            m for m in metrics[source] if all(row[m.name] is not None for _, row in own)
        ]

    def sections() -> Iterator[Section]:
        for source, own in entries.items():
            yield from _scenario(source, own, metrics[source])
        if failed := [(r["run"], r["error"]) for r in results.rows if r["status"] == FAILED]:
            yield Section("Failed runs", table=text_table(["Run", "What went wrong"], failed))

    others = [f"{count} {status}" for status, count in statuses.items() if status != DONE]
    return Report(
        "Batch",
        Clock(),
        f"{statuses[DONE]} of {counted(len(runs), 'run')} gave a plan"
        + (f"; {', '.join(others)}." if others else "."),
        [
            _leader(source, own, metrics[source][0])
            for source, own in entries.items()
            if metrics[source]
        ],
        sections=lambda: list(sections()),
        method="Figures are the twin's means, or nominal ones where the twin was skipped. Runs "
        "with the same seed meet the same days. results.csv has every run, and runs/ its folder.",
    )


def _variant(run: BatchRun, without: str | None = None) -> str:
    swept = (f"{key} = {value}" for key, value in run.swept.items() if key != without)
    return ", ".join([run.options["method"], *swept])


def _by_variant(entries: list[Entry]) -> dict[str, list[Row]]:
    variants = defaultdict(list)
    for run, row in entries:
        variants[_variant(run)].append(row)
    return variants


def _leader(source: str, entries: list[Entry], lead: Metric) -> str:
    sound = _by_variant([entry for entry in entries if entry[1]["status"] != INFEASIBLE])
    means = {name: float(np.mean([row[lead.name] for row in rows])) for name, rows in sound.items()}
    if not means:
        return f"{source}: no run found a plan that keeps every rule."
    best = (max if lead.higher_is_better else min)(means, key=lambda name: means[name])
    level = f"{source}: {lead.label.lower()} is {amount(means[best], lead.unit)} with {best}"
    if len(means) == 1:
        return f"{level}."
    by_seed = {name: {row["seed"]: row[lead.name] for row in rows} for name, rows in sound.items()}
    ours = by_seed.pop(best)
    pairs = len(means) * len(by_seed) // 2
    close = [name for name, theirs in by_seed.items() if not _differ(ours, theirs, pairs)]
    if len(ours) < 2:
        return f"{level}, the best. One seed cannot show whether that is more than noise."
    if close:
        return f"{level}, the best mean. These seeds cannot tell it from {'; '.join(close)}."
    return f"{level}, significantly better than with every other variant."


def _differ(ours: dict[int, float], theirs: dict[int, float], pairs: int) -> bool:
    """The paired t-test over the seeds, as one of so many `pairs` of variants.

    Each seed has searches and days of its own, so the spread over the seeds holds both noises.
    """
    gaps = [value - theirs[seed] for seed, value in ours.items() if seed in theirs]
    if len(gaps) < 2:
        return False
    return abs(float(np.mean(gaps))) > margin(gaps) * widening(pairs, len(gaps) - 1) + 1e-9


def _scenario(source: str, entries: list[Entry], metrics: list[Metric]) -> Iterator[Section]:
    variants = _by_variant(entries)
    rows = [
        [name, f"{sum(row['status'] == DONE for row in own)} of {len(own)}"]
        + [_mean_text([row[metric.name] for row in own], metric) for metric in metrics]
        for name, own in variants.items()
    ]
    table = text_table(["Variant", "Feasible", *(metric.label for metric in metrics)], rows)
    spread = {
        axis_title(m): {
            name: [m.scale * row[m.name] for row in own] for name, own in variants.items()
        }
        for m in metrics
    }
    text = "Means over the seeds, with half the width of their 95% interval."
    yield Section(source, text, boxes(spread) if spread and len(variants) > 1 else None, table)
    for setting in dict.fromkeys(setting for run, _ in entries for setting in run.swept):
        swept = [entry for entry in entries if type(entry[0].swept.get(setting)) in (int, float)]
        if metrics and len({run.swept[setting] for run, _ in swept}) > 1:
            yield Section(
                f"{source}: the effect of {setting}", chart=_sweep(swept, setting, metrics[0])
            )


def _mean_text(values: list[float], metric: Metric) -> str:
    mean = amount(float(np.mean(values)), metric.unit)
    return f"{mean} ± {amount(margin(values), metric.unit, 2)}" if len(values) > 1 else mean


def _sweep(entries: list[Entry], setting: str, metric: Metric) -> Any:
    values: dict[str, dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
    for run, row in sorted(entries, key=lambda entry: entry[0].swept[setting]):
        values[_variant(run, setting)][run.swept[setting]].append(metric.scale * row[metric.name])
    lines = {
        name: Points(
            list(at), [float(np.mean(v)) for v in at.values()], [margin(v) for v in at.values()]
        )
        for name, at in values.items()
    }
    return curves(lines, plain(setting), axis_title(metric), steps=False)
