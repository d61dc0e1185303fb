"""An allocation over chosen lanes as a linear or integer program."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from optimizer.allocation.arrays import Flags, Flows, LaneNetwork
from optimizer.allocation.front import Point, Weights, overloads, point_of
from optimizer.allocation.rounds import Island
from optimizer.compiled.arrays import Floats
from optimizer.compiled.meter import SPENT, STOP
from optimizer.search.highs import Program, solve

# HiGHS does not look at the clock in presolve or in some work at the root, so the model's size
# follows the time that is left.
LANES_A_SECOND, MAX_LANES = 2500, 25_000
# Under a budget of evaluations: what a lane of the model and a node of the tree count for.
LANE_EVALUATIONS, NODE_EVALUATIONS = 4, 200
# Shares of a demand below this are the solver's rounding.
NOISE = 1e-9

Block = tuple[Any, Any, Any]  # rows, with their lower and upper sides


class ProgramResult(NamedTuple):
    """HiGHS's best plan, if it has one, and its lower bound on the given lanes."""

    point: Point | None
    bound: float  # infinite when there is no plan on these lanes
    optimal: bool


def affordable_lanes(island: Island) -> int:
    """How many lanes a program may have, for the budget that the island has left."""
    limits = LANES_A_SECOND * island.seconds_left, island.evaluations_left / LANE_EVALUATIONS
    return int(min(*limits, MAX_LANES))


def typical(values: Floats) -> float:
    """The median of those above 0. Users bar a lane with a huge figure, so the largest misleads."""
    return float(np.median(values[values > 0])) if values.any() else 1.0


def _scale(values: Floats) -> float:
    """The power of ten that brings the values to where HiGHS's tolerances suit them."""
    digits, largest = (math.ceil(math.log10(size)) for size in (typical(values), values.max() or 1))
    return 10.0 ** min(min(max(digits, 1), 5) - digits, 14 - largest)


class AllocationProgram:
    """Columns: each lane's share; then, where needed, lane in use, warehouse open, overload.

    Without `weights` it minimises the overload. With `linear`, a lane's time goes by its share
    and opening costs are left out, so that a split allocation needs no integers.
    """

    def __init__(
        self,
        network: LaneNetwork,
        lanes: Flags,
        weights: Weights | None,
        max_time: float = math.inf,
        linear: bool = False,
    ) -> None:
        self.network = network
        self.customer, self.warehouse = (axis.astype(np.int32) for axis in np.nonzero(lanes))
        count, sites = len(self.customer), len(network.limit)
        per_cost, per_minute = weights or (0.0, 0.0)
        counts_time = per_minute > 0 or math.isfinite(max_time)
        sizes = {
            "share": count,
            "used": count if network.split and counts_time and not linear else 0,
            "open": sites if per_cost * network.opening.max() > 0 and not linear else 0,
            "over": 0 if weights else sites,
        }
        self.width = sum(sizes.values())
        columns = np.split(np.arange(self.width), np.cumsum(list(sizes.values()))[:-1])
        self.share, self.used, self.open, self.over = columns
        self.timed = self.used if len(self.used) else self.share

        cost = np.zeros(self.width)
        cost[self.share] = per_cost * network.cost[lanes]
        cost[self.timed] += per_minute * network.time[lanes]
        cost[self.open] = per_cost * network.opening[: len(self.open)]
        cost[self.over] = 1.0
        self.scale = _scale(cost)
        upper, integer = np.ones(self.width), np.ones(self.width, bool)
        upper[self.over], integer[self.over] = np.inf, False
        integer[self.share] = not network.split
        blocks, lows, highs = zip(*self._rows(lanes, max_time), strict=True)
        heights = [block.shape[0] for block in blocks]
        low, high = (
            np.concatenate(
                [np.full(n, side, float) for n, side in zip(heights, sides, strict=True)]
            )
            for sides in (lows, highs)
        )
        self.program = Program(cost * self.scale, sparse.vstack(blocks), low, high, upper, integer)

    def solve(
        self, island: Island, start: Point | None = None, share: float = 1.0, **options: Any
    ) -> ProgramResult:
        """Use up to `share` of the island's budget. `start` must keep to the model's lanes."""
        allowed = island.evaluations_left * share
        if math.isfinite(allowed):
            options["mip_max_nodes"] = min(1 + int(allowed / NODE_EVALUATIONS), 2**31 - 1)
        answer = solve(
            self.program,
            island.seconds_left * share,
            None if start is None else self._columns(start.flows),
            lambda: bool(island.meter[STOP]),
            **options,
        )
        finished = answer.optimal or answer.bound == math.inf or math.isinf(allowed)
        island.meter[SPENT] += min(
            LANE_EVALUATIONS * len(self.share) if finished else allowed, allowed
        )
        point = None if answer.x is None else point_of(self.network, self._flows(answer.x))
        return ProgramResult(point, answer.bound / self.scale, answer.optimal)

    def _block(self, height: int, rows: Any, columns: Any, values: Any) -> Any:
        entries = np.broadcast_to(values, len(columns)).astype(float), (rows, columns)
        return sparse.csr_array(entries, shape=(height, self.width))

    def _rows(self, lanes: Flags, max_time: float) -> list[Block]:
        network, count = self.network, len(self.share)
        customers, sites = lanes.shape
        each_lane, each_site = np.arange(count), np.arange(sites)
        rows: list[Block] = [(self._block(customers, self.customer, self.share, 1), 1, 1)]

        usage = network.usage[lanes]
        unit = _scale(usage)
        # A capacity beyond all that could come would only spoil the scaling.
        limit = np.minimum(network.limit, np.bincount(self.warehouse, usage, sites)) * unit
        load = self._block(sites, self.warehouse, self.share, usage * unit)
        if len(self.over):
            load -= self._block(sites, each_site, self.over, unit)
        shares = self._block(count, each_lane, self.share, 1)
        if len(self.open):
            rows.append((load - self._block(sites, each_site, self.open, limit), -np.inf, 0))
            gates = self._block(count, each_lane, self.open[self.warehouse], 1)
            rows.append((shares - gates, -np.inf, 0))
        else:
            rows.append((load, -np.inf, limit))
        if len(self.used):
            rows.append((shares - self._block(count, each_lane, self.used, 1), -np.inf, 0))
        if math.isfinite(max_time):
            time = network.time[lanes]
            total = self._block(1, np.zeros(count, int), self.timed, time * _scale(time))
            rows.append((total, -np.inf, max_time * _scale(time)))
        return rows

    def _columns(self, flows: Flows) -> Floats:
        shares = np.zeros(self.network.cost.shape)
        shares[flows.customer, flows.warehouse] = flows.share
        x = np.zeros(self.width)
        x[self.share] = shares[self.customer, self.warehouse]
        x[self.used] = x[: len(self.used)] > 0
        x[self.open] = shares.sum(axis=0)[: len(self.open)] > 0
        x[self.over] = overloads(self.network, flows)[: len(self.over)]
        return x

    def _flows(self, x: Floats) -> Flows:
        kept = x[self.share] > (NOISE if self.network.split else 0.5)
        if len(self.used):
            kept &= x[self.used] > 0.5
        if len(self.open):
            kept &= x[self.open][self.warehouse] > 0.5
        customer, share = self.customer[kept], x[self.share][kept]
        return Flows(customer, self.warehouse[kept], share / np.bincount(customer, share)[customer])
