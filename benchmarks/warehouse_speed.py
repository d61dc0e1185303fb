"""How fast the coarse warehouse simulators and the search are.

python -m benchmarks.warehouse_speed DATA
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import twinloop
from benchmarks.common import print_table
from benchmarks.warehouse_plain import PlainSimulator
from optimizer.arrays import Floats, flag
from optimizer.jit import kernel
from optimizer.search.budget import Search
from optimizer.warehouse.evaluator import Evaluator, evaluate
from optimizer.warehouse.methods import METHODS
from optimizer.warehouse.model import WarehouseCoarse
from optimizer.warehouse.plant import METRICS, Indices

PLANS, PLAIN_PLANS, REPEATS, SECONDS = 2000, 20, 5, 2.0


@kernel
def evaluate_all(model: Evaluator, sequences: Indices, values: Floats) -> None:
    for index in range(len(sequences)):
        evaluate(model, sequences[index], values[index], flag(False))


def microseconds(work: Callable[[], object], count: int) -> float:
    """The median of a few repeats, for one of the `count` things that `work` does."""
    times = []
    for _ in range(REPEATS):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return float(np.median(times)) / count * 1e6


def simulators(coarse: WarehouseCoarse) -> None:
    rng, orders = np.random.default_rng(0), len(coarse.plant.orders)
    sequences = np.array([rng.permutation(orders) for _ in range(PLANS)], np.int32)
    model, values = coarse.new_evaluator(), np.zeros((PLANS, len(METRICS)))
    compiled = microseconds(lambda: evaluate_all(model, sequences, values), PLANS)
    plain, lists = PlainSimulator(coarse), sequences[:PLAIN_PLANS].tolist()
    assert np.allclose([plain.evaluate(one) for one in lists], values[:PLAIN_PLANS, :2], rtol=1e-3)
    python = microseconds(lambda: [plain.evaluate(one) for one in lists], PLAIN_PLANS)
    site, futures = coarse.new_site(), coarse.sampler.draw(rng, 50)
    lifts = microseconds(lambda: coarse.simulate(site, futures, sequences[0]), 50)
    rows = [
        ("order by order, compiled", f"{compiled:,.1f}"),
        ("the same in plain Python", f"{python:,.0f} ({python / compiled:,.0f} times as long)"),
        ("lift by lift, one future", f"{lifts:,.0f}"),
    ]
    print_table(("simulator", "µs a plan"), rows)


def moves_a_second(coarse: WarehouseCoarse, robust: bool, workers: int) -> float:
    METHODS["auto"].search(coarse, Search(evaluations=10, robust=robust))
    search = Search(seconds=SECONDS, workers=workers, robust=robust)
    METHODS["auto"].search(coarse, search)
    return search.spent / search.elapsed


def main(data: Path) -> None:
    coarse = WarehouseCoarse(twinloop.read(data / "scenarios" / "brewery"))
    simulators(coarse)
    rows = []
    for name, robust in (("nominal model", False), ("sampled futures", True)):
        one, two = (moves_a_second(coarse, robust, workers) for workers in (1, 2))
        rows.append((name, f"{one:,.0f}", f"{two:,.0f}", f"{two / one:.2f}"))
    print_table(("auto on", "moves a second, one core", "two cores", "ratio"), rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
