"""The warehouse twin: the orders as listed, the time of a run, and agreement with the coarse model.

python -m benchmarks.warehouse_twin [DATA]
"""

import argparse
import time
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.common import peak_megabytes, print_table
from optimizer.warehouse.coarse import WarehouseCoarse
from scenarios.files.reader import read_scenario
from scenarios.scenario import Scenario
from scenarios.warehouse.generator import generate
from twin.chance import Chance
from twin.warehouse.model import WarehouseTwin
from twinloop.statistics import margin

METRICS = ("mean_time_at_dock", "average_inventory")
DETERMINISTIC = {"variability": 0, "mtbf_minutes": 0, "forklifts": None}


def as_listed(name: str, scenario: Scenario, runs: int) -> list[str]:
    twin = WarehouseTwin(scenario)
    plan = [{"order": order.name} for order in twin.problem.orders]
    seconds, metrics = [], []
    for replication in range(runs):
        began = time.perf_counter()
        metrics.append(twin.outcome(plan, Chance(replication=replication)).metrics)
        seconds.append(time.perf_counter() - began)
    minutes, units = ([run[metric] for run in metrics] for metric in METRICS)
    return [
        name,
        f"{np.mean(minutes):.1f} ± {margin(minutes):.1f}",
        f"{np.mean(units):,.0f} ± {margin(units):,.0f}",
        f"{len(twin.run(plan, Chance())):,}",
        f"{median(seconds):.2f}",
    ]


def agreement(orders: int, from_stock: bool, plants: int) -> list[str]:
    """The largest relative gaps, over the baseline and a random plan of each plant."""
    gaps = []
    for seed in range(plants):
        scenario = generate(orders, seed, from_stock=from_stock, **DETERMINISTIC)
        coarse, twin = WarehouseCoarse(scenario), WarehouseTwin(scenario)
        for plan in (coarse.baseline(), coarse.random_plan(np.random.default_rng(seed))):
            nominal, real = coarse.nominal(plan), twin.outcome(plan, Chance()).metrics
            gaps.append([abs(nominal[metric] / real[metric] - 1) for metric in METRICS])
    source = "stock" if from_stock else "stock and lines"
    return [str(orders), source, *(f"{gap:.4%}" for gap in np.max(gaps, axis=0))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?")
    parser.add_argument("--runs", type=int, default=16)
    parser.add_argument("--plants", type=int, default=3)
    options = parser.parse_args()
    unshipped = ("brewery", "brewery-strained") if options.data else ()
    sources = {name: options.data / "scenarios" / name for name in unshipped}
    named = {**sources, "bundled brewery": "brewery"}
    print_table(
        ["scenario", "minutes at dock", "units in stock", "events", "seconds a run"],
        (as_listed(name, read_scenario(source), options.runs) for name, source in named.items()),
    )
    sizes = ((40, True), (40, False), (525, False))
    print_table(
        ["orders", "shipped from", "gap in time at dock", "gap in inventory"],
        (agreement(orders, from_stock, options.plants) for orders, from_stock in sizes),
    )
    print(f"Peak memory: {peak_megabytes():.0f} MB")


if __name__ == "__main__":
    main()
