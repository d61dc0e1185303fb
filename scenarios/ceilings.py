"""A kind's own limits, which lie below the reader's. With them no input runs without end."""

from collections.abc import Iterator, Mapping

from scenarios.faults import Fault
from scenarios.scenario import Scenario
from scenarios.settings import Settings
from scenarios.tables import Table

MOST_BREAKDOWNS = 200_000


def too_many(
    table: Table, count: int, most: int, what: str = "rows", column: str | None = None
) -> Iterator[Fault]:
    if count > most:
        message = f"There are {count:,} {what}; the limit is {most:,}."
        yield table.fault(None, column, message, "Plan a part at a time.")


def too_many_rows(scenario: Scenario, limits: Mapping[str, int]) -> Iterator[Fault]:
    for name, most in limits.items():
        yield from too_many(scenario.tables[name], len(scenario.rows(name)), most)


def too_large(scenario: Scenario, limits: Mapping[str, Mapping[str, float]]) -> Iterator[Fault]:
    """`limits` has the largest size of a value, by table and column."""
    for name, columns in limits.items():
        table = scenario.tables[name]
        for index, row in enumerate(table.rows):
            for column, most in columns.items():
                if abs(row[column] or 0) > most:
                    message = f"{row[column]:,.12g} is past the limit of {most:,.0f}."
                    yield table.fault(index, column, message)


def too_unreliable(
    settings: Settings, running: float, longest_repair: float, most: int = MOST_BREAKDOWNS
) -> Iterator[Fault]:
    """`running` is the minutes of one run in which something can break down."""
    if not settings.breaks_down:
        return
    if running > most * settings.mtbf_minutes:
        message = f"That could mean more than {most:,} breakdowns in one run."
        yield Fault("settings", message, column="mtbf_minutes", mend="Give it in minutes.")
    if settings.mttr_minutes > longest_repair:
        message = f"It is past the limit of {longest_repair:,.12g}."
        yield Fault("settings", message, column="mttr_minutes", mend="Give it in minutes.")
