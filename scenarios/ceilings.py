"""A kind's own limits, which lie below the reader's. With them no input runs without end."""

from collections.abc import Iterator, Mapping

from scenarios.faults import Fault
from scenarios.randomness import DISTRIBUTIONS, REPAIR, UPTIME, key_of
from scenarios.scenario import Scenario
from scenarios.tables import Table

MAX_BREAKDOWNS = 200_000


def too_many(
    table: Table, count: int, most: int, what: str = "rows", column: str | None = None
) -> Iterator[Fault]:
    """A fault if a table has more than `most` of something."""
    if count > most:
        message = f"There are {count:,} {what}; the limit is {most:,}."
        yield table.fault(None, column, message, "Plan a part at a time.")


def too_many_rows(scenario: Scenario, limits: Mapping[str, int]) -> Iterator[Fault]:
    """A fault for each table that has more rows than `limits` gives it."""
    for name, most in limits.items():
        yield from too_many(scenario.tables[name], len(scenario.rows(name)), most)


def too_large(scenario: Scenario, limits: Mapping[str, Mapping[str, float]]) -> Iterator[Fault]:
    """A fault for each value past its limit. `limits` has the largest size, by table and column."""
    for name, columns in limits.items():
        table = scenario.tables[name]
        for index, row in enumerate(table.rows):
            for column, most in columns.items():
                if abs(row[column] or 0) > most:
                    message = f"{row[column]:,.12g} is past the limit of {most:,.0f}."
                    yield table.fault(index, column, message)


def too_unreliable(
    scenario: Scenario, running: float, longest_repair: float, most: int = MAX_BREAKDOWNS
) -> Iterator[Fault]:
    """Faults for breakdowns so frequent, or repairs so long, that a run would not end.

    `running` is the planned minutes of one run in which something can break down.
    """
    randomness = scenario.randomness
    refits = [None, *range(randomness.refit_count)]
    tasks = {key for key in randomness.tables.keys if key[0] not in (UPTIME, REPAIR)}
    running *= max([1.0, *(randomness.of(*key).mean for key in tasks)])
    faults = []
    for name in ("", *randomness.resources(UPTIME, REPAIR)):
        if (breakdowns := randomness.breakdowns(name)) is None:
            continue
        least = min(randomness.refit_factors(refit, UPTIME, name)[0] for refit in refits)
        if running > most * breakdowns.uptime.mean * least:
            message = f"That could mean more than {most:,} breakdowns in one run."
            faults.append(_at_mean(scenario, UPTIME, name, "mtbf_minutes", message))
        if breakdowns.repair.mean > longest_repair:
            message = f"It is past the limit of {longest_repair:,.12g}."
            faults.append(_at_mean(scenario, REPAIR, name, "mttr_minutes", message))
    yield from dict.fromkeys(faults)


def _at_mean(scenario: Scenario, activity: str, resource: str, setting: str, message: str) -> Fault:
    """A fault at the row or the setting that gives a resource its mean uptime or repair time."""
    mend, stated = "Give it in minutes.", scenario.randomness.overrides(activity, "mean")
    for name in (own for own in (resource, "") if own in stated):
        table = scenario.tables[DISTRIBUTIONS.name]
        index = list(map(key_of, table.rows)).index((activity, name))
        column = "value" if table.rows[index]["mean"] is None else "mean"
        return table.fault(index, column, message, mend)
    return Fault("settings", message, column=setting, mend=mend)
