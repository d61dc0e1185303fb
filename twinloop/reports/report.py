"""The parts of a report, and helpers for making them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

from scenarios.clock import Clock
from scenarios.tables import Cell, Table, result_table
from twinloop.reports.inputs import sources_of_chance
from twinloop.run_record import RunRecord
from twinloop.sections import Section
from twinloop.statistics import varies
from twinloop.summary import Metric

OBJECTIVE = Metric("objective", "Objective")
# Once one metric has this many minutes, all that last some days are shown in days.
MAX_MINUTES, MIN_DAYS = 50_000, 2


@dataclass(frozen=True)
class Report:
    """All text is plain. Sections are made on demand, since only they need Plotly."""

    title: str
    clock: Clock
    answer: str
    findings: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    figures: Table | None = None  # the short table that the terminal prints
    sections: Callable[[], list[Section]] = list
    method: str = ""  # how the result was made
    notes: list[str] = field(default_factory=list)  # how the user's files were read


def metrics_of(result: RunRecord) -> list[Metric]:
    """The run's metrics as a report shows them: in days, where the minutes would be too many."""
    metrics = [Metric(**metric) for metric in result.summary["metrics"]]
    minutes = {m.name: abs(result.nominal.get(m.name, 0.0)) for m in metrics if m.unit == "min"}
    if max(minutes.values(), default=0.0) < MAX_MINUTES:
        return metrics
    return [
        replace(m, unit="days") if minutes.get(m.name, 0.0) >= MIN_DAYS * 1440 else m
        for m in metrics
    ]


def tested_metrics(result: RunRecord) -> list[Metric]:
    """The two on which the simulators are held against each other.

    They cannot differ on what the plan alone fixes, such as its number of lorries.
    """
    every = metrics_of(result)
    noisy = {row["metric"] for row in result.rows("pairs") if row["twin_standard_error"] > 1e-9}
    noisy |= {name for name, own in result.twin.items() if varies([own["low"], own["high"]])}
    return ([metric for metric in every if metric.name in noisy] or every)[:2]


def text_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    """A table of cells that are already worded."""
    records = (dict(zip(headers, row, strict=True)) for row in rows)
    return result_table("", dict.fromkeys(headers, Cell.TEXT), records)


def assumptions(result: RunRecord) -> str:
    """What the twin lets go wrong."""
    return sources_of_chance(result.scenario)
