"""Discrepancy search against the greedy rule, at equal evaluations on the nominal model.

python -m benchmarks.warehouse_discrepancy [SCENARIO] [--trials 3] [--evaluations 100000]
"""

import argparse

import numpy as np

import twinloop
from benchmarks.common import print_table
from optimizer.search.context import Search
from optimizer.warehouse.coarse import WarehouseCoarse
from optimizer.warehouse.methods import METHODS

SHOWN = {"objective": ".2f", "mean_time_at_dock": ".1f", "average_inventory": ",.0f"}


def row(coarse: WarehouseCoarse, method: str, trials: int, evaluations: int) -> list[str]:
    """The means over the seeds, with their standard deviations."""
    runs = []
    for seed in range(trials):
        found = METHODS[method].search(coarse, Search(evaluations=evaluations, seed=seed))
        metrics = coarse.nominal(found.plans[0])
        runs.append(metrics | {"objective": coarse.objective(metrics)})
    columns = ((form, [run[name] for run in runs]) for name, form in SHOWN.items())
    return [method, *(f"{np.mean(own):{f}} ({np.std(own, ddof=1):{f}})" for f, own in columns)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="brewery")
    parser.add_argument("--methods", nargs="+", default=["greedy", "lds", "lds-climbing"])
    parser.add_argument("--trials", type=int, default=3)
    parser.add_argument("--evaluations", type=int, default=100_000)
    options = parser.parse_args()
    coarse = WarehouseCoarse(twinloop.read(options.scenario))
    rows = (row(coarse, name, options.trials, options.evaluations) for name in options.methods)
    print_table(["method", *SHOWN], rows)


if __name__ == "__main__":
    main()
