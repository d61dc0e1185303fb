"""`auto` beside pymoo, on the same compiled objective, for the same time on one core each.

python -m benchmarks.warehouse_peer SCENARIO [SECONDS]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np

import twinloop
from benchmarks.common import print_table
from benchmarks.warehouse_speed import evaluate_all
from optimizer.warehouse.arrays import METRICS
from optimizer.warehouse.coarse import WarehouseCoarse
from scenarios.plans import Metrics, Plan
from twin.chance import Chance
from twin.warehouse.model import WarehouseTwin

DAYS = 12
METHODS = ("pymoo BRKGA", "pymoo GA, order crossover", "auto, --replications 0", "auto")


def pymoo_plan(coarse: WarehouseCoarse, use_keys: bool, seconds: float) -> tuple[Plan, int]:
    """A whole generation goes to the compiled simulator in one call."""
    from pymoo.algorithms.soo.nonconvex.brkga import BRKGA
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.sampling.rnd import PermutationRandomSampling
    from pymoo.optimize import minimize
    from pymoo.termination.max_time import TimeBasedTermination

    model, scale, size = coarse.new_evaluator(), coarse.scale, len(coarse.plant.orders)

    def sequences(genes: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(np.argsort(genes) if use_keys else genes, np.int32)

    def objective(genes: np.ndarray) -> np.ndarray:
        values = np.zeros((len(genes), len(METRICS)))
        evaluate_all(model, sequences(genes), values)
        return scale.offset + values @ scale.factors

    class CallIn(Problem):
        def _evaluate(self, genes: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = objective(genes)

    objective(np.arange(size)[None])
    operators = PermutationRandomSampling(), OrderCrossover(), InversionMutation()
    genetic = dict(zip(("sampling", "crossover", "mutation"), operators, strict=True))
    algorithm = BRKGA(40, 140, 20) if use_keys else GA(eliminate_duplicates=False, **genetic)
    problem = CallIn(n_var=size, xl=0, xu=1 if use_keys else size - 1)
    found = minimize(problem, algorithm, TimeBasedTermination(seconds), seed=0)
    return coarse.plan_of(sequences(found.X)), found.algorithm.evaluator.n_eval


def trial(source: str, method: str, seconds: float) -> tuple[int, Metrics, Metrics]:
    scenario = twinloop.read(source)
    coarse = WarehouseCoarse(scenario)
    if method.startswith("pymoo"):
        plan, evaluations = pymoo_plan(coarse, "BRKGA" in method, seconds)
    else:
        replications = None if method == "auto" else 0
        result = twinloop.plan(scenario, seconds=seconds, workers=1, replications=replications)
        plan, evaluations = result.plan_rows(), result.summary["evaluations"]
    twin = WarehouseTwin(scenario)
    runs = [twin.outcome(plan, Chance(0, "benchmark", day)).metrics for day in range(DAYS)]
    both = coarse.nominal(plan), {name: float(np.mean([r[name] for r in runs])) for name in runs[0]}
    nominal, means = (metrics | {"objective": coarse.objective(metrics)} for metrics in both)
    return evaluations, nominal, means


def main(source: str, seconds: float) -> None:
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        jobs = {method: pool.submit(trial, source, method, seconds) for method in METHODS}
    rows = []
    for method, job in jobs.items():
        evaluations, nominal, twin = job.result()
        figures = f"{twin['mean_time_at_dock']:.1f}", f"{twin['average_inventory']:,.0f}"
        scores = (f"{metrics['objective']:.2f}" for metrics in (nominal, twin))
        rows.append((method, f"{evaluations:,}", *scores, *figures))
    header = ("method", "evaluations", "nominal objective", "twin objective", "minutes", "units")
    print_table(header, rows)


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]) if len(sys.argv) > 2 else 30.0)
