"""The commands that learn from a plant's records."""

from typing import Annotated, Any

from typer import Argument, Option

import twinloop
from twinloop.cli import arguments as take
from twinloop.cli.arguments import settings_from
from twinloop.cli.terminal import print_report, progress_bar, say

HistoryName = Annotated[
    str, Argument(metavar="HISTORY", help="A file or a folder of bookings, stops or timings.")
]


def fit(
    history: HistoryName,
    out: take.Out,
    scenario: Annotated[
        str | None,
        Option(metavar="SCENARIO", help="The work to plan.", show_default="what seems open"),
    ] = None,
    until: Annotated[str | None, Option(metavar="TIME", help="Use no later record.")] = None,
    settings: take.Assignments = None,
) -> None:
    """Learn a scenario's times, hours, waits and breakdowns from the plant's own records."""
    from twinloop.history.folders import FIT_REPORT
    from twinloop.history.reports.fit import report

    result = twinloop.fit(
        history, out, scenario=scenario, until=until, settings=settings_from(settings)
    )
    folder = result.folder or out
    print_report(report(result), folder / FIT_REPORT)
    if result.scenario:
        say(f"Plan it with: twinloop plan {folder} --out run")


def backtest(
    history: HistoryName,
    out: take.Out,
    scenario: Annotated[
        str | None, Option(metavar="SCENARIO", help="Shifts, holidays and settings to use.")
    ] = None,
    cuts: Annotated[
        str | None, Option(metavar="T1,T2,...", help="When to forecast.", show_default="weekly")
    ] = None,
    horizon: Annotated[
        float, Option(metavar="DAYS", help="Also forecast the jobs that start this soon.")
    ] = 14,
    replications: Annotated[int | None, Option(help="Runs of the twin at each cut.")] = None,
    seed: take.Seed = 0,
    workers: take.Workers = None,
    settings: take.Assignments = None,
) -> None:
    """Forecast from past days, and compare the promised dates with what then happened."""
    arguments: dict[str, Any] = locals() | {"settings": settings_from(settings)}
    from twinloop.history.folders import BACKTEST_REPORT
    from twinloop.history.reports.backtest import report

    with progress_bar() as show:
        result = twinloop.backtest(**arguments, on_progress=show)
    print_report(report(result), (result.folder or out) / BACKTEST_REPORT)
