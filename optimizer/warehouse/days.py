"""Runs the lift-by-lift simulator over sampled futures."""

from typing import NamedTuple

from optimizer.compiled.arrays import Floats
from optimizer.compiled.jit import kernel
from optimizer.warehouse.futures import Futures
from optimizer.warehouse.pallets import Floor, run_day
from optimizer.warehouse.plant import Indices, Lines, Plant
from optimizer.warehouse.supply import Day, produce
from optimizer.warehouse.tally import to_metrics


class Site(NamedTuple):
    """A plant and the room to simulate it in. Each thread needs its own."""

    plant: Plant
    lines: Lines
    day: Day
    floor: Floor


@kernel
def run_days(site: Site, futures: Futures, sequence: Indices, metrics: Floats) -> None:
    """Write `metrics[future]`, without `changes`. The floor keeps the last future's times."""
    plant, day, floor = site.plant, site.day, site.floor
    for future in range(len(futures.offsets)):
        produce(plant.products, site.lines, plant.now, futures.breakdowns[future], day)
        run_day(plant, floor, day.supply, futures.tasks[futures.offsets[future] :], sequence)
        to_metrics(plant, floor.totals, metrics[future])
