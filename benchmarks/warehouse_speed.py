"""How fast the coarse warehouse simulators and the search are.

python -m benchmarks.warehouse_speed [DATA]
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.common import print_table
from benchmarks.inputs import synthetic
from benchmarks.warehouse_plain import PlainSimulator
from optimizer.compiled.arrays import Floats, flag
from optimizer.compiled.jit import kernel
from optimizer.search.context import Search
from optimizer.warehouse.arrays import METRICS, Indices
from optimizer.warehouse.coarse import WarehouseCoarse
from optimizer.warehouse.methods import METHODS
from optimizer.warehouse.simulation.evaluator import Evaluator, evaluate

PLANS, PLAIN_PLANS, REPEATS, SECONDS, SEARCHES = 2000, 20, 25, 1.5, 7


@kernel
def evaluate_all(model: Evaluator, sequences: Indices, values: Floats) -> None:
    for index in range(len(sequences)):
        evaluate(model, sequences[index], values[index], flag(False))


def microseconds(work: Callable[[], object], count: int) -> Floats:
    """The best and the median repeat, for one of the `count` things that `work` does.

    On a shared host the two differ, by what the neighbours take.
    """
    times = []
    for _ in range(REPEATS):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return np.percentile(times, [0, 50]) / count * 1e6


def simulators(coarse: WarehouseCoarse) -> None:
    rng, orders = np.random.default_rng(0), len(coarse.plant.orders)
    sequences = np.array([rng.permutation(orders) for _ in range(PLANS)], np.int32)
    model, values = coarse.new_evaluator(), np.zeros((PLANS, len(METRICS)))
    compiled = microseconds(lambda: evaluate_all(model, sequences, values), PLANS)
    plain, lists = PlainSimulator(coarse), sequences[:PLAIN_PLANS].tolist()
    assert np.allclose([plain.evaluate(one) for one in lists], values[:PLAIN_PLANS, :2], rtol=1e-3)
    python = microseconds(lambda: [plain.evaluate(one) for one in lists], PLAIN_PLANS)
    lift_model, samples = coarse.new_lift_model(), coarse.sampler.draw(rng, 50)
    lifts = microseconds(lambda: coarse.simulate(lift_model, samples, sequences[0]), 50)
    rows = {
        "order by order, compiled": compiled,
        "the same in plain Python": python,
        "plain Python over compiled": python / compiled,
        "lift by lift, one sampled day": lifts,
    }
    print_table(
        ("µs a plan", "best", "median"),
        ((name, *(f"{value:,.1f}" for value in pair)) for name, pair in rows.items()),
    )


def moves_a_second(coarse: WarehouseCoarse, robust: bool, workers: int) -> float:
    METHODS["auto"].search(coarse, Search(evaluations=10, robust=robust))
    search = Search(seconds=SECONDS, workers=workers, robust=robust)
    METHODS["auto"].search(coarse, search)
    return search.spent / search.elapsed


def main(data: Path | None) -> None:
    coarse = WarehouseCoarse(synthetic(data, "brewery"))
    simulators(coarse)
    rows = []
    for name, robust in (("nominal model", False), ("sampled days", True)):
        rates = [
            [moves_a_second(coarse, robust, cores) for cores in (1, 2)] for _ in range(SEARCHES)
        ]
        for label, pick in (("best", np.max), ("median", np.median)):
            one, two = pick(rates, axis=0)
            rows.append((f"{name}, {label}", f"{one:,.0f}", f"{two:,.0f}", f"{two / one:.2f}"))
    print_table(("auto on", "moves a second, one core", "two cores", "ratio"), rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
