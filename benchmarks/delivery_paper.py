"""The grid of Garcia et al.: proofs by `auto`, and their Table 2 for tabu search and the GA.

python -m benchmarks.delivery_paper [proofs] [table] [states]
"""

import sys
import time
from collections.abc import Iterator
from itertools import product
from statistics import mean
from typing import Any

import twinloop
from benchmarks.common import print_table
from scenarios.delivery.generator import PAPER_FLEETS, PAPER_HORIZONS, paper_instance
from scenarios.scenario import Contents

INSTANCES = 10
# Method, evaluations and seeds. The paper gives tabu search five runs of 5,000 iterations, and the
# GA 20 members and 1,000 children. It does not say whether the GA also had five runs.
TRIALS = {
    "tabu": ("tabu", 25_000, 1),
    "GA, one run": ("ga", 1020, 1),
    "GA, best of five": ("ga", 1020, 5),
}
# Its Table 2, row by row: mean error in per cent, and optima found of ten.
PUBLISHED: dict[str, tuple[tuple[float, ...], tuple[int, ...]]] = {
    "tabu": (
        (0.00, 1.28, 0.06, 0.90, 1.20, 0.24, 0.24, 0.81, 0.30, 0.37, 0.30, 0.50),
        (10, 6, 9, 9, 8, 9, 8, 7, 7, 7, 6, 1),
    ),
    "ga": (
        (0.28, 0.00, 0.03, 0.32, 0.23, 0.02, 0.41, 0.37, 0.13, 0.22, 0.31, 0.24),
        (9, 10, 8, 7, 8, 9, 7, 7, 8, 2, 3, 3),
    ),
}


def cells() -> Iterator[tuple[str, list[Contents]]]:
    for orders, fleet in product(PAPER_HORIZONS, PAPER_FLEETS):
        yield f"{orders} {fleet}", [paper_instance(orders, *fleet, s) for s in range(INSTANCES)]


def solve(instance: Any, **options: Any) -> tuple[float, bool, float]:
    """The profit, whether it is proven best, and the seconds from reading to result tables."""
    began = time.perf_counter()
    result = twinloop.plan(instance, replications=0, **options)
    return result.nominal["profit"], result.summary["optimal"], time.perf_counter() - began


def proofs(method: str, seconds: float) -> None:
    solve("garcia-5", method=method, seconds=seconds)  # loads the kernels
    runs = [solve(one, method=method, seconds=seconds) for _, cell in cells() for one in cell]
    times = [seconds for _, _, seconds in runs]
    proven = f"{sum(optimal for _, optimal, _ in runs)} of {len(runs)}"
    row = [method, proven, f"{sum(run[0] for run in runs):,.0f}", f"{mean(times):.2f}"]
    header = ["method", "proven optimal", "total profit", "mean s", "longest s"]
    print_table(header, [[*row, f"{max(times):.2f}"]])


def errors_of(instance: Contents) -> dict[str, float]:
    """By trial, the shortfall from the proven optimum in per cent."""
    best, is_proven, _ = solve(instance, evaluations=10**6, workers=1)
    assert is_proven
    errors = {}
    for name, (method, effort, seeds) in TRIALS.items():
        runs = (solve(instance, method=method, evaluations=effort, seed=s) for s in range(seeds))
        errors[name] = 100 * (1 - max(profit for profit, _, _ in runs) / best)
    return errors


def table_2() -> None:
    def row(name: str, errors: list[dict[str, float]], part: slice) -> list[str]:
        own = [[error[trial] for error in errors] for trial in TRIALS]
        figures = [(mean(values), values.count(0)) for values in own]
        figures += [(mean(error[part]), sum(found[part])) for error, found in PUBLISHED.values()]
        return [name, *(f"{error:.2f}%, {found}" for error, found in figures)]

    rows, everything = [], []
    for index, (name, cell) in enumerate(cells()):
        everything += (errors := [errors_of(instance) for instance in cell])
        rows.append(row(name, errors, slice(index, index + 1)))
    header = ["orders (mixers, vehicles)", *TRIALS, "paper's tabu", "paper's GA"]
    print_table(header, [*rows, row("all", everything, slice(None))])


if __name__ == "__main__":
    parts = sys.argv[1:] or ["proofs", "table", "states"]
    if "proofs" in parts:
        proofs("auto", 1)
    if "table" in parts:
        table_2()
    if "states" in parts:
        proofs("exact", 10)
