"""What a user could do without Twinloop: the whole model in HiGHS, or pymoo's NSGA-II."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from optimizer.allocation.arrays import LaneNetwork, whole
from optimizer.allocation.auto.mip import AllocationProgram
from optimizer.allocation.coarse import AllocationCoarse
from optimizer.allocation.front import LEAST_COST, Front, Point, Weights, point_of
from optimizer.search.highs import solve
from scenarios.scenario import Scenario

Figures = list[tuple[float, float]]  # cost and time
CORES = 2
POPULATION = 100


def _highs(network: LaneNetwork, weights: Weights, seconds: float) -> Point | None:
    model = AllocationProgram(network, network.exists, weights)
    answer = solve(model.program, seconds)
    if answer.x is None:
        return None
    return point_of(network, whole(model.warehouse[answer.x[model.share] > 0.5]))


def _figures(points: list[Point | None]) -> Figures:
    feasible = [point for point in points if point and point.overload == 0]
    return [(point.cost, point.time) for point in Front(feasible).points]


def highs_least_cost(scenario: Scenario, seconds: float) -> tuple[float, float]:
    """The cost, and the seconds that it took."""
    network, began = AllocationCoarse(scenario).network, time.perf_counter()
    point = _highs(network, LEAST_COST, seconds)
    return point.cost if point else math.inf, time.perf_counter() - began


def highs_front(scenario: Scenario, seconds: float, count: int) -> Figures:
    """`count` evenly spread weighted sums, which share the time on two cores."""
    coarse = AllocationCoarse(scenario)
    weights = [Weights(1 - p, p * coarse.free_exchange_rate) for p in np.linspace(0, 1, count)]
    each = seconds * CORES / count
    with ThreadPoolExecutor(CORES) as pool:
        return _figures(list(pool.map(lambda w: _highs(coarse.network, w, each), weights)))


def nsga2_front(scenario: Scenario, seconds: float) -> Figures:
    """A gene is a customer's warehouse. The first generation holds the baseline."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.mutation import Mutation
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ux import UniformCrossover
    from pymoo.optimize import minimize
    from pymoo.termination.max_time import TimeBasedTermination

    coarse, rng = AllocationCoarse(scenario), np.random.default_rng(0)
    network = coarse.network
    customers, warehouses = network.cost.shape
    everyone = np.arange(customers)

    def any_lanes(count: int) -> Any:
        first = network.first
        return network.choices[rng.integers(first[:-1], first[1:], (count, customers))]

    class Allocation(Problem):
        def _evaluate(self, genes: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
            at = genes[:, :, None] == np.arange(warehouses)
            cost = network.cost[everyone, genes].sum(axis=1) + at.any(axis=1) @ network.opening
            out["F"] = np.column_stack([cost, network.time[everyone, genes].sum(axis=1)])
            out["G"] = (at * network.usage).sum(axis=1) / network.limit - 1

    class Reassign(Mutation):
        def _do(self, _problem: Any, genes: Any, **_: Any) -> Any:
            return np.where(rng.random(genes.shape) < 1 / customers, any_lanes(len(genes)), genes)

    first = np.vstack([coarse.first_come().warehouse, any_lanes(POPULATION - 1)])
    algorithm = NSGA2(POPULATION, first, crossover=UniformCrossover(), mutation=Reassign())
    problem = Allocation(n_var=customers, n_obj=2, n_ieq_constr=warehouses, vtype=int)
    found = minimize(problem, algorithm, TimeBasedTermination(seconds), seed=0)
    plans = [] if found.X is None else np.atleast_2d(found.X).astype(np.int32)
    return _figures([point_of(network, whole(genes)) for genes in plans])
