"""Runs of annealing for one weighting: choose the openings, price the capacity, and anneal."""

import math
from collections import defaultdict

import numpy as np

from optimizer.allocation.arrays import Flags, whole
from optimizer.allocation.auto.annealing import (
    BLOCK,
    PENALTY_RISE,
    CandidateLanes,
    LoadCosts,
    RunParameters,
    anneal,
    new_state,
)
from optimizer.allocation.auto.exact import best_split
from optimizer.allocation.auto.openings import choose_openings
from optimizer.allocation.bounds import WeightedObjective, new_ascent
from optimizer.allocation.front import Archive, Point, point_of
from optimizer.allocation.rounds import Island
from optimizer.compiled.arrays import Floats
from optimizer.compiled.meter import SPENT

PRICING_STEPS = 300  # more give truer reduced costs, and leave less for the run
# What setting up a run counts for.
RUN_EVALUATIONS = 100
# Tries at changing the openings, for each warehouse, that may fail in a row. More find better sets,
# and take longer.
PATIENCE = 8
# The temperature follows the regret of the customers that are nearest to a tie between two
# warehouses: about this many for each warehouse.
MARGINAL_CUSTOMERS = 5
# Each run draws its starting temperature, as a share of that regret, and the share of the
# Lagrangian prices that it charges for load within the limit.
HEATS, PRICE_SHARES = (0.25, 0.6), (0.65, 0.9)
# A run's first temperature over its last.
COOLING = 3.0
# A lane takes part when its reduced cost is below so many regrets. More lanes make longer runs.
WIDTH = 4.0
# The width triples after each run that met no feasible plan, up to so many times.
MAX_FAILURES = 12
# Penalties fall so fast that about this many warehouses are overloaded at a time, or this share.
OVERLOADED, OVERLOADED_SHARE = 2.0, 0.15
# Moves in a run, for each lane that takes part. Each run on the same warehouses is longer.
FIRST_EFFORT, MAX_EFFORT = 100, 12_800


class AllocationAnnealer:
    """Sets up runs of `anneal` on one island, and learns from each for the next.

    A customer's regret is the reduced cost of its second-best lane.
    """

    def __init__(
        self,
        objective: WeightedObjective,
        start: Point,
        archive: Archive,
        effort: int = FIRST_EFFORT,
    ) -> None:
        self.objective, self.network, self.archive = objective, objective.network, archive
        self.best = start
        self._efforts: dict[bytes, int] = defaultdict(lambda: effort)  # by set of open warehouses
        self._failures = 0  # runs in a row that met no feasible plan
        self._ascent = new_ascent(len(objective.opening))
        self._is_open = np.ones(len(objective.opening), bool)
        self._priced_for = np.zeros(len(objective.opening), bool)
        self._relaxed = -math.inf  # the bound for the warehouses that were last priced
        self._runs = 0

    @property
    def _overfull(self) -> bool:
        """Whether the warehouses that were last priced cannot hold the demand."""
        return self._relaxed >= self.objective.ceiling

    def run(self, island: Island) -> list[Point]:
        """One run. Gives the plans that it found, and updates `best`."""
        objective, points = self.objective, []
        if objective.opening.any():
            self._choose_openings(island)
        if not np.array_equal(self._is_open, self._priced_for):
            self._price(island)
            if self.network.split and not self._overfull:
                points += best_split(objective, self._reduced_cost(), island)
        island.meter[SPENT] += RUN_EVALUATIONS
        beaten = self.best.overload == 0 and self._relaxed > self.best.score(objective.weights)
        if not (beaten and objective.opening.any()):
            points.append(self._anneal(island))
            self._failures = min(self._failures + 1, MAX_FAILURES) if points[-1].overload else 0
        self._runs += 1
        self.best = min([self.best, *points], key=lambda point: point.rank(objective.weights))
        return points

    def perturb(self, island: Island) -> list[Point]:
        """A run with one or two openings changed: the front has sets that no weights favour."""
        self._is_open = self.objective.opening == 0
        self._is_open[self.best.flows.warehouse] = True
        self._is_open[island.rng.integers(len(self._is_open), size=2)] ^= True
        self._price(island)
        island.meter[SPENT] += RUN_EVALUATIONS
        return [] if self._overfull else [self._anneal(island)]

    def _choose_openings(self, island: Island) -> None:
        """Descend from the best plan's warehouses: the first time as they are, later shaken."""
        objective, rng, count = self.objective, island.rng, len(self._is_open)
        is_open = self._is_open = objective.opening == 0
        is_open[self.best.flows.warehouse] = True
        if self.best.overload or self._failures > 1:
            is_open[rng.random(count) < (1 if self.best.overload else 0.2)] = True
            return
        openings = [objective.opening]
        if self._runs:
            is_open[rng.integers(count, size=2)] = True
            # Large noise leads out of a local optimum. Small noise then lets sets have their turn
            # that are second best when split, but may be best when not.
            slack = max(self.best.score(objective.weights) - self._relaxed, 0.0)
            noise = slack * rng.random() * rng.random(count) * (objective.opening > 0)
            openings = [objective.opening * rng.lognormal(0, 0.3, count), objective.opening + noise]
        for opening in openings:
            choose_openings(
                self.network,
                objective.value,
                opening,
                is_open,
                self._ascent,
                objective.ceiling + float(opening.sum()),
                PATIENCE * count,
                rng,
                island.meter,
            )

    def _price(self, island: Island) -> None:
        self._priced_for = self._is_open.copy()
        self._relaxed = self.objective.price(
            self._is_open, self._ascent, PRICING_STEPS, island.meter
        )
        if self._overfull:
            self._ascent.centre[:] = 0

    def _reduced_cost(self) -> Floats:
        priced = np.where(self._is_open, self.objective.priced(self._ascent.centre), np.inf)
        return priced - priced.min(axis=1, keepdims=True)

    def _anneal(self, island: Island) -> Point:
        objective, network, reduced_cost = self.objective, self.network, self._reduced_cost()
        sites = reduced_cost.argmin(axis=1).astype(np.int32)
        regret = self._marginal_regret(reduced_cost)
        width = math.inf if self._overfull else WIDTH * regret * 3**self._failures
        moves = _moves(reduced_cost < width)
        if len(moves.customer):
            costs, schedule = self._terms(moves, regret * island.rng.uniform(*HEATS), island.rng)
            run = objective.value, moves, new_state(network, sites, moves), costs, schedule
            anneal(network, *run, sites, self.archive, island.rng, island.meter)
        return point_of(network, whole(sites))

    def _terms(
        self, moves: CandidateLanes, hot: float, rng: np.random.Generator
    ) -> tuple[LoadCosts, RunParameters]:
        prices, key = self._ascent.centre, self._is_open.tobytes()
        effort = self._efforts[key]
        self._efforts[key] = min(2 * effort, MAX_EFFORT)
        usage = float(self.network.usage[moves.customer, moves.warehouse].mean()) or 1.0
        schedule = RunParameters(
            hot=hot,
            cold=hot / COOLING,
            blocks=math.ceil(effort * len(moves.customer) / BLOCK),
            penalty_fall=PENALTY_RISE * min(OVERLOADED_SHARE, OVERLOADED / self._is_open.sum()),
            min_penalty=0.01 * hot / usage,
            max_penalty=1e3 * self.objective.ceiling / usage,
            cost_weight=self.objective.weights.cost,
            time_weight=self.objective.weights.time,
        )
        penalties = prices + (schedule.max_penalty if self._overfull else hot / usage)
        return LoadCosts(prices * rng.uniform(*PRICE_SHARES), penalties), schedule

    def _marginal_regret(self, reduced_cost: Floats) -> float:
        typical = (self.objective.floor or self.objective.ceiling) / len(reduced_cost)
        regret = np.where(reduced_cost > 1e-6 * typical, reduced_cost, np.inf).min(axis=1)
        regret = np.sort(regret[np.isfinite(regret)])
        if not regret.size:
            return 0.01 * typical
        return float(regret[min(len(regret) // 2, MARGINAL_CUSTOMERS * self._is_open.sum())])


def _moves(lanes: Flags) -> CandidateLanes:
    lanes = lanes & (lanes.sum(axis=1, keepdims=True) > 1)
    customer, warehouse = (axis.astype(np.int32) for axis in np.nonzero(lanes))
    first = np.concatenate([[0], lanes.sum(axis=1).cumsum()]).astype(np.int32)
    return CandidateLanes(customer, warehouse, first)
