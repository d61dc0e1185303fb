"""What HiGHS is asked: a proof, the best mix of good plans, the least overload, the whole front."""

import math
from collections.abc import Iterable

import numpy as np

from optimizer.allocation.aim import Aim, step_of
from optimizer.allocation.front import LEAST_COST, Front, Point, overloads, point_of
from optimizer.allocation.hunt import Turn
from optimizer.allocation.network import Flags, Network
from optimizer.allocation.program import Model, affordable_lanes, typical
from optimizer.compiled.arrays import Floats

# When a proof is out of reach, HiGHS gets this share of the lanes that it could hold.
CORE_SHARE = 0.12
# A linear program may be so many times as large as an integer one.
LINEAR_ROOM = 10
# Times that differ by less than this share of a typical lane's are taken as equal.
FINEST_TIME = 1e-5
# A step of the walk mostly starts from its optimum, and HiGHS proves that far sooner unaided.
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


def lanes_of(network: Network, points: Iterable[Point]) -> Flags:
    lanes = np.zeros(network.exists.shape, bool)
    for point in points:
        lanes[point.flows.customer, point.flows.warehouse] = True
    return lanes


def lowest(surcharge: Floats, count: int) -> Flags:
    """The `count` lanes of least surcharge, and each customer's best."""
    lanes = np.zeros(surcharge.shape, bool)
    lanes.flat[np.argpartition(surcharge, min(count, surcharge.size - 1), axis=None)[:count]] = True
    lanes[np.arange(len(lanes)), surcharge.argmin(axis=1)] = True
    return lanes & np.isfinite(surcharge)


def prove(aim: Aim, best: Point, turn: Turn, share: float = 1.0) -> list[Point]:
    """Solve over the lanes that a better plan could use, or else over the likeliest of them."""
    network, room = aim.network, int(affordable_lanes(turn) * share)
    score, customers = best.score(aim.weights), len(aim.value)
    # A split plan can use a dear lane for a sliver of a demand, so none is ruled out.
    useful = network.exists if network.split else aim.surcharge <= score - aim.relaxed
    lanes = useful
    if useful.sum() > customers + room:
        lanes = lowest(aim.surcharge, customers + int(room * CORE_SHARE))
    if turn.over or customers > LINEAR_ROOM * room:
        return []
    lanes = lanes | lanes_of(network, [best])
    solved = Model(network, lanes, aim.weights).solve(turn, best, share)
    left_out = aim.surcharge[useful & ~lanes]
    outside = math.inf
    if left_out.size:
        outside = aim.relaxed + (0.0 if network.split else float(left_out.min()))
    if math.isfinite(solved.bound):
        aim.raise_bound(min(solved.bound, outside, score))
    if solved.point is None:
        return []
    reached = solved.point.score(aim.weights)
    if solved.optimal and solved.point.overload == 0 and reached <= outside:
        aim.raise_bound(min(reached, score))
    return [solved.point]


def recombine(aim: Aim, plans: list[Point], turn: Turn, share: float) -> list[Point]:
    """The best plan on the lanes of `plans`, which come best first."""
    room = affordable_lanes(turn) * share
    lanes = lanes_of(aim.network, plans)
    if turn.over or lanes.sum() - len(lanes) > room or len(lanes) > LINEAR_ROOM * room:
        return []
    point = Model(aim.network, lanes, aim.weights).solve(turn, plans[0], share).point
    return [point] if point else []


def share_out(aim: Aim, surcharge: Floats, turn: Turn) -> list[Point]:
    """The best split plan on the lanes that have a surcharge, trying the likeliest first."""
    available = int(np.isfinite(surcharge).sum())
    for count in dict.fromkeys((min(2 * sum(surcharge.shape), available), available)):
        if turn.over or count > LINEAR_ROOM * affordable_lanes(turn):
            break
        solved = Model(aim.network, lowest(surcharge, count), aim.weights, linear=True).solve(turn)
        if solved.point:
            return [solved.point]
    return []


def least_overload(network: Network, closest: Point, turn: Turn) -> tuple[list[Point], bool]:
    """Plans that overload less, or not at all; and whether the least overload is proven."""
    room = affordable_lanes(turn) * (LINEAR_ROOM if network.split else 1)
    if turn.over or network.exists.sum() > room:
        return [], False
    solved = Model(network, network.exists, None).solve(turn, closest, 0.8)
    if solved.point is None or solved.point.overload == 0:
        return [solved.point] if solved.point else [], solved.optimal
    # Of the plans that overload the same warehouses no more, a cheap one.
    widened = network._replace(limit=network.limit + overloads(network, solved.point.flows))
    cheap = Model(widened, network.exists, LEAST_COST, linear=True).solve(turn, solved.point).point
    points = [solved.point, *([point_of(network, cheap.flows)] if cheap else [])]
    return points, solved.optimal


class Walk:
    """The epsilon constraint: again and again, the cheapest plan that is faster than the last."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.complete = False
        self._most_time = math.inf
        finest = FINEST_TIME * typical(network.time)
        self._step = max(step_of(network.time[network.exists]) / 2, finest)

    def go_on(self, known: Front, turn: Turn, most_steps: float = math.inf) -> list[Point]:
        """Walk for as long as the turn lasts. Known plans give HiGHS its starts."""
        network = self.network
        points: list[Point] = []
        while (
            len(points) < most_steps
            and not turn.over
            and network.exists.sum() <= affordable_lanes(turn)
        ):
            fast_enough = (p for p in known.points if not p.overload and p.time <= self._most_time)
            model = Model(network, network.exists, LEAST_COST, self._most_time)
            solved = model.solve(turn, next(fast_enough, None), **ONLY_PROVE)
            points += [solved.point] if solved.point else []
            if solved.bound == math.inf:
                self.complete = True
                turn.end_round()
            if not solved.optimal or solved.point is None or solved.point.overload:
                break
            self._most_time = min(self._most_time, solved.point.time) - self._step
        return points
