"""An allocation as arrays. In the kernels, a `site` is the index of a warehouse."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.compiled.arrays import Floats
from scenarios.allocation.problem import AllocationProblem

Indices = NDArray[np.int32]
Flags = NDArray[np.bool_]

# Sums of loads drift by rounding. This share of a capacity is far inside the checker's tolerance.
DRIFT = 1e-10


class LaneNetwork(NamedTuple):
    """The customers, the warehouses, and the lanes between them."""

    # By customer and warehouse, for the customer's whole demand; 0 where there is no lane.
    cost: Floats
    time: Floats  # like `cost`, in minutes
    usage: Floats  # like `cost`: the capacity that is taken
    exists: Flags  # by customer and warehouse: whether there is a lane
    limit: Floats  # by warehouse: the capacity that a plan may use
    opening: Floats  # by warehouse: the cost of using it at all
    # Customer i's warehouses, cheapest first, are choices[first[i] : first[i + 1]].
    first: Indices
    choices: Indices
    least_load: float  # no plan takes less capacity in all
    split: bool  # whether several warehouses may share a customer


class Flows(NamedTuple):
    """A plan: the lanes that it uses, and the share of the customer's demand on each."""

    customer: Indices
    warehouse: Indices
    share: Floats


def whole(sites: Indices) -> Flows:
    """The plan that gives all of customer i to warehouse sites[i]."""
    return Flows(np.arange(len(sites), dtype=np.int32), sites.copy(), np.ones(len(sites)))


def network_of(problem: AllocationProblem) -> LaneNetwork:
    """The arrays of a problem, with customers and warehouses in the order of their tables."""
    column = {name: index for index, name in enumerate(problem.warehouses)}
    counts = [len(lanes) for lanes in problem.lanes.values()]
    customer = np.repeat(np.arange(len(counts)), counts)
    warehouse = np.array([column[name] for lanes in problem.lanes.values() for name in lanes])
    figures = (x for lanes in problem.lanes.values() for lane in lanes.values() for x in lane)
    unit_cost, time, usage = np.fromiter(figures, float).reshape(-1, 3).T
    demand = np.array(list(problem.demand.values()))
    first = np.cumsum([0, *counts], dtype=np.int32)

    def by_lane(values: Floats) -> Floats:
        matrix = np.zeros((len(counts), len(column)))
        matrix[customer, warehouse] = values
        return matrix

    return LaneNetwork(
        cost=by_lane(unit_cost * demand[customer]),
        time=by_lane(time),
        usage=by_lane(usage),
        exists=by_lane(np.ones(len(time))) > 0,
        limit=np.array([site.limit for site in problem.warehouses.values()], float),
        opening=np.array([site.opening_cost for site in problem.warehouses.values()], float),
        first=first,
        choices=warehouse[np.lexsort((unit_cost, customer))].astype(np.int32),
        least_load=float(np.minimum.reduceat(usage, first[:-1]).sum()) * (1 - DRIFT),
        split=problem.settings.split,
    )
