"""What HiGHS is asked: a proof, the best mix of good plans, the least overload, the whole front."""

import math
from collections.abc import Iterable

import numpy as np

from optimizer.allocation.arrays import Flags, LaneNetwork
from optimizer.allocation.auto.mip import AllocationProgram, affordable_lanes, typical
from optimizer.allocation.bounds import WeightedObjective, step_of
from optimizer.allocation.front import LEAST_COST, Front, Point, overloads, point_of
from optimizer.allocation.rounds import Island
from optimizer.compiled.arrays import Floats

# When a proof is out of reach, HiGHS gets this share of the lanes that it could hold. With more
# it can find a better plan, and finishes less often.
CORE_SHARE = 0.12
# A linear program may be so many times as large as an integer one.
LINEAR_ROOM = 10
# Times that differ by less than this share of a typical lane's are taken as equal.
FINEST_TIME = 1e-5
# An epsilon step mostly starts from its optimum, which HiGHS proves far sooner without heuristics.
ONLY_PROVE = dict.fromkeys(
    [
        "mip_allow_restart",
        "mip_heuristic_run_feasibility_jump",
        "mip_heuristic_run_rens",
        "mip_heuristic_run_rins",
        "mip_heuristic_run_root_reduced_cost",
    ],
    False,
)


def lanes_of(network: LaneNetwork, points: Iterable[Point]) -> Flags:
    """By customer and warehouse: whether any of the plans uses the lane."""
    lanes = np.zeros(network.exists.shape, bool)
    for point in points:
        lanes[point.flows.customer, point.flows.warehouse] = True
    return lanes


def lowest(reduced_cost: Floats, count: int) -> Flags:
    """The `count` lanes of least reduced cost, and each customer's best."""
    lanes = np.zeros(reduced_cost.shape, bool)
    by_cost = np.argpartition(reduced_cost, min(count, reduced_cost.size - 1), axis=None)
    lanes.flat[by_cost[:count]] = True
    lanes[np.arange(len(lanes)), reduced_cost.argmin(axis=1)] = True
    return lanes & np.isfinite(reduced_cost)


def prove(objective: WeightedObjective, best: Point, island: Island) -> list[Point]:
    """Solve over the lanes that a better plan could use, or else over the likeliest of them."""
    network, room = objective.network, affordable_lanes(island)
    score, customers = best.score(objective.weights), len(objective.value)
    # A split plan can use a dear lane for a sliver of a demand, so none is ruled out.
    useful = (
        network.exists if network.split else objective.reduced_cost <= score - objective.relaxed
    )
    lanes = useful
    if useful.sum() > customers + room:
        lanes = lowest(objective.reduced_cost, customers + int(room * CORE_SHARE))
    if island.over or customers > LINEAR_ROOM * room:
        return []
    lanes = lanes | lanes_of(network, [best])
    solved = AllocationProgram(network, lanes, objective.weights).solve(island, best)
    left_out = objective.reduced_cost[useful & ~lanes]
    outside = math.inf
    if left_out.size:
        outside = objective.relaxed + (0.0 if network.split else float(left_out.min()))
    if math.isfinite(solved.bound):
        objective.raise_bound(min(solved.bound, outside, score))
    if solved.point is None:
        return []
    reached = solved.point.score(objective.weights)
    if solved.optimal and solved.point.overload == 0 and reached <= outside:
        objective.raise_bound(min(reached, score))
    return [solved.point]


def recombine(objective: WeightedObjective, plans: list[Point], island: Island) -> list[Point]:
    """The best plan on the lanes of `plans`, which come best first."""
    room, lanes = affordable_lanes(island), lanes_of(objective.network, plans)
    if island.over or lanes.sum() - len(lanes) > room or len(lanes) > LINEAR_ROOM * room:
        return []
    solved = AllocationProgram(objective.network, lanes, objective.weights).solve(island, plans[0])
    return [solved.point] if solved.point else []


def best_split(objective: WeightedObjective, reduced_cost: Floats, island: Island) -> list[Point]:
    """The best split plan on the lanes of finite reduced cost, trying the likeliest first."""
    available = int(np.isfinite(reduced_cost).sum())
    for count in dict.fromkeys((min(2 * sum(reduced_cost.shape), available), available)):
        if island.over or count > LINEAR_ROOM * affordable_lanes(island):
            break
        lanes = lowest(reduced_cost, count)
        program = AllocationProgram(objective.network, lanes, objective.weights, linear=True)
        solved = program.solve(island)
        if solved.point:
            return [solved.point]
    return []


def least_overload(
    network: LaneNetwork, closest: Point, island: Island
) -> tuple[list[Point], bool]:
    """Plans that overload less, or not at all; and whether the least overload is proven."""
    room = affordable_lanes(island) * (LINEAR_ROOM if network.split else 1)
    if island.over or network.exists.sum() > room:
        return [], False
    solved = AllocationProgram(network, network.exists, None).solve(island, closest, 0.8)
    if solved.point is None or solved.point.overload == 0:
        return [solved.point] if solved.point else [], solved.optimal
    # Of the plans that overload the same warehouses no more, a cheap one.
    widened = network._replace(limit=network.limit + overloads(network, solved.point.flows))
    program = AllocationProgram(widened, network.exists, LEAST_COST, linear=True)
    cheap = program.solve(island, solved.point).point
    points = [solved.point, *([point_of(network, cheap.flows)] if cheap else [])]
    return points, solved.optimal


class EpsilonConstraint:
    """The epsilon-constraint method: again and again, the cheapest plan faster than the last.

    It is `complete` when no faster plan exists. The whole front is then known.
    """

    def __init__(self, network: LaneNetwork) -> None:
        self.network = network
        self.complete = False
        self._max_time = math.inf
        finest = FINEST_TIME * typical(network.time)
        self._step = max(step_of(network.time[network.exists]) / 2, finest)

    def resume(self, known: Front, island: Island, max_steps: float = math.inf) -> list[Point]:
        """Take steps until the island's budget is spent. Known plans give HiGHS its starts."""
        network = self.network
        points: list[Point] = []
        while (
            len(points) < max_steps
            and not island.over
            and network.exists.sum() <= affordable_lanes(island)
        ):
            fast_enough = (p for p in known.points if not p.overload and p.time <= self._max_time)
            model = AllocationProgram(network, network.exists, LEAST_COST, self._max_time)
            solved = model.solve(island, next(fast_enough, None), **ONLY_PROVE)
            points += [solved.point] if solved.point else []
            if solved.bound == math.inf:
                self.complete = True
                island.end_round()
            if not solved.optimal or solved.point is None or solved.point.overload:
                break
            self._max_time = min(self._max_time, solved.point.time) - self._step
        return points
