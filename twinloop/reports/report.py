"""The parts of a report, and what any report says about its metrics and its sources of chance."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

from scenarios.clock import Clock
from scenarios.randomness import DISTRIBUTIONS, REFITS, REPAIR, UPTIME, key_of
from scenarios.scenario import Scenario
from scenarios.tables import Cell, Table, result_table
from scenarios.wording import listing
from twinloop.kinds import kind_of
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
    hidden = kind_of(result.scenario.kind).hidden_metrics(result.scenario)
    metrics[1:] = (metric for metric in metrics[1:] if metric.name not in hidden)
    minutes = {m.name: abs(result.nominal.get(m.name, 0.0)) for m in metrics if m.unit == "min"}
    # The twin's figures may be many times the nominal ones, and they are what a report leads with.
    for levels in (result.twin, result.baseline):
        for name in minutes.keys() & levels.keys():
            minutes[name] = max(minutes[name], abs(levels[name]["mean"]))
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


def stated_activities(scenario: Scenario) -> dict[str, int]:
    """The activities in `distributions`, each with the records that it rests on, or 0.

    A chain's are named after their stage, as in "jobshop processing".
    """
    counts: dict[str, dict[str, int]] = {}
    for name, table in scenario.tables.items():
        stage, _, own = name.rpartition("_")
        for row in table.rows if own == DISTRIBUTIONS.name else ():
            activity, resource = key_of(row)
            counts.setdefault(f"{stage} {activity}".strip(), {})[resource] = row["records"] or 0
    # The row for all resources is fitted to their records together, so those count once.
    return {name: max(own.pop("", 0), sum(own.values())) for name, own in counts.items()}


def sources_of_chance(scenario: Scenario) -> str:
    """A few sentences on what the twin lets go wrong, and what those figures rest on."""
    if not scenario.is_random:
        return "Nothing is random in this scenario: set variability to see the risks."
    stated = stated_activities(scenario)
    fitted = [f"{name} ({count:,} records)" for name, count in stated.items() if count]
    given = [name for name, count in stated.items() if not count]
    sentences = []
    if fitted:
        sentences.append(f"These distributions are fitted to records: {listing(fitted)}.")
    if given:
        sentences.append(f"The table distributions describes {listing(given)}, citing no records.")
    sentences.append(_by_settings(scenario, list(stated)))
    if "" not in scenario.randomness.overrides("demand", "cv"):
        sentences.append(scenario.settings.further_chance)
    tables = (table for name, table in scenario.tables.items() if name.endswith(REFITS.name))
    if refits := max((len({row["refit"] for row in table.rows}) for table in tables), default=0):
        sentences.append(
            f"Each simulated day takes one of {refits:,} refits of the distributions, "
            "so the ranges include how uncertain those are."
        )
    return " ".join(filter(None, sentences))


def _by_settings(scenario: Scenario, stated: list[str]) -> str:
    settings = scenario.settings
    failing = [name for name in stated if name.endswith((UPTIME, REPAIR))]
    tasks = "Other task times" if len(stated) > len(failing) else "Task times"
    text = f"{tasks} vary with a coefficient of variation of {settings.variability:g}"
    is_replaced = all("" in scenario.randomness.overrides(own, "mean") for own in (UPTIME, REPAIR))
    if is_replaced or not settings.breaks_down:
        return text + ("." if failing else ", and nothing breaks down.")
    breakdowns = "Where the table does not say otherwise, breakdowns" if failing else "Breakdowns"
    return (
        f"{text}. {breakdowns} come every {settings.mtbf_minutes:g} running minutes "
        f"and take {settings.mttr_minutes:g} minutes, on average."
    )
