"""Fits a real line's stops to a warehouse's lines, and holds the twin against days it did not see.

    python -m benchmarks.stops DATA

DATA is a folder with history/bottling.xlsx ("Industrial Production - Beverage Bottling Line", by
gabrielaugustodavid on Kaggle).
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks.common import print_table
from scenarios.distributions import Floats
from scenarios.files.contents import contents_of
from scenarios.files.reader import read_scenario
from scenarios.history import History, read_history
from scenarios.tables import Table
from twin.chance import Chance
from twin.warehouse.model import WarehouseTwin
from twinloop.history.samples import DAY
from twinloop.history.stops import fit_stops


def splits(count: int) -> Iterator[tuple[str, np.ndarray]]:
    """For each way to hold days out: which of the recorded days the fit does not see."""
    day = np.arange(count)
    for first in range(2):
        yield f"every second day, from day {first + 1}", day % 2 == first
    for first in range(3):
        yield f"every third day, from day {first + 1}", day % 3 == first
    yield "the last third of the days", day >= 2 * count // 3
    yield "the last half of the days", day >= count // 2


def twin_repairs(history: History, example: str, days: int) -> tuple[str, Floats]:
    """The family that is fitted to the repairs, and those that the twin then logs."""
    fitted = fit_stops(history, read_scenario(example))
    scenario = read_scenario(contents_of(fitted.applied_to(read_scenario(example))))
    orders = dict.fromkeys(row["order"] for row in scenario.rows("orders"))
    plan, twin = [{"order": name} for name in orders], WarehouseTwin(scenario)
    log = (event for day in range(days) for event in twin.run(plan, Chance(replication=day)))
    repairs = [event.end - event.start for event in log if event.activity == "breakdown"]
    return scenario.randomness.of("repair").family, np.array(repairs)


def row_for(history: History, unseen: np.ndarray, example: str, days: int) -> list[object]:
    """`unseen` says for each stop whether it is held out."""
    rows = history.stops.rows
    lengths = np.array([row["end"] - row["start"] for row in rows])
    seen = Table(
        history.stops.spec, [row for row, out in zip(rows, unseen, strict=True) if not out]
    )
    family, repairs = twin_repairs(replace(history, stops=seen), example, days)
    distances = (
        stats.ks_2samp(repairs, lengths[unseen]).statistic,
        stats.ks_1samp(lengths[unseen], stats.expon(scale=lengths[~unseen].mean()).cdf).statistic,
        stats.ks_2samp(lengths[~unseen], lengths[unseen]).statistic,
    )
    return [len(seen.rows), int(unseen.sum()), family, *(f"{own:.3f}" for own in distances)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--example", default="depot", help="the warehouse whose lines break down")
    parser.add_argument("--days", type=int, default=100, help="simulated days")
    arguments = parser.parse_args()
    history = read_history(arguments.data / "history" / "bottling.xlsx")
    recorded, day = np.unique(
        [row["start"] // DAY for row in history.stops.rows], return_inverse=True
    )
    print_table(
        ["held out", "stops seen", "unseen", "fit", "twin", "exponential", "the seen stops"],
        (
            [name, *row_for(history, unseen[day], arguments.example, arguments.days)]
            for name, unseen in splits(len(recorded))
        ),
    )


if __name__ == "__main__":
    main()
