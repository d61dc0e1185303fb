"""Runs of annealing for one aim: choose the openings, price the capacity, anneal what is close."""

import math
from collections import defaultdict

import numpy as np

from optimizer.allocation.aim import Aim
from optimizer.allocation.annealing import (
    BLOCK,
    FINE_RISE,
    Moves,
    Schedule,
    Tariff,
    anneal,
    new_state,
)
from optimizer.allocation.archive import Archive
from optimizer.allocation.exact import share_out
from optimizer.allocation.front import Point, point_of
from optimizer.allocation.hunt import Turn
from optimizer.allocation.network import Flags, whole
from optimizer.allocation.openings import choose_openings
from optimizer.allocation.prices import new_ascent
from optimizer.compiled.arrays import Floats
from optimizer.compiled.meter import SPENT

PRICING_STEPS = 300
# What setting up a run counts for.
RUN_EVALUATIONS = 100
# Tries at changing the openings, for each warehouse, that may fail in a row.
PATIENCE = 8
# The temperature follows the regret of the customers that are nearest to a tie between two
# warehouses: about this many for each warehouse.
MARGINAL_CUSTOMERS = 5
# Each run draws its starting temperature, as a share of that regret, and its rents, as a share
# of the prices.
HEATS, RENTS = (0.25, 0.6), (0.65, 0.9)
COOLING = 3.0
# A lane takes part when its surcharge is below so many regrets.
WIDTH = 4.0
# The width triples after each run that met no feasible plan, up to so many times.
MOST_FAILURES = 12
# Fines fall so fast that about this many warehouses are overloaded at a time, or this share.
OVERLOADED, OVERLOADED_SHARE = 2.0, 0.15
# Moves in a run, for each lane that takes part. Each run on the same warehouses is longer.
FIRST_EFFORT, GREATEST_EFFORT = 100, 12_800


class Annealer:
    def __init__(
        self, aim: Aim, start: Point, archive: Archive, effort: int = FIRST_EFFORT
    ) -> None:
        self.aim, self.network, self.archive = aim, aim.network, archive
        self.best = start
        self._efforts: dict[bytes, int] = defaultdict(lambda: effort)  # by set of open warehouses
        self._failures = 0  # runs in a row that met no feasible plan
        self._ascent = new_ascent(len(aim.opening))
        self._is_open = np.ones(len(aim.opening), bool)
        self._priced_for = np.zeros(len(aim.opening), bool)
        self._relaxed = -math.inf  # the bound for the warehouses that were last priced
        self._runs = 0

    @property
    def _overfull(self) -> bool:
        """Whether the warehouses that were last priced cannot hold the demand."""
        return self._relaxed >= self.aim.ceiling

    def run(self, turn: Turn) -> list[Point]:
        aim, points = self.aim, []
        if aim.opening.any():
            self._choose_openings(turn)
        if not np.array_equal(self._is_open, self._priced_for):
            self._price(turn)
            if self.network.split and not self._overfull:
                points += share_out(aim, self._surcharge(), turn)
        turn.meter[SPENT] += RUN_EVALUATIONS
        beaten = self.best.overload == 0 and self._relaxed > self.best.score(aim.weights)
        if not (beaten and aim.opening.any()):
            points.append(self._anneal(turn))
            self._failures = min(self._failures + 1, MOST_FAILURES) if points[-1].overload else 0
        self._runs += 1
        self.best = min([self.best, *points], key=lambda point: point.rank(aim.weights))
        return points

    def wander(self, turn: Turn) -> list[Point]:
        """A run with one or two openings changed: the front has sets that no weights favour."""
        self._is_open = self.aim.opening == 0
        self._is_open[self.best.flows.warehouse] = True
        self._is_open[turn.rng.integers(len(self._is_open), size=2)] ^= True
        self._price(turn)
        turn.meter[SPENT] += RUN_EVALUATIONS
        return [] if self._overfull else [self._anneal(turn)]

    def _choose_openings(self, turn: Turn) -> None:
        """Descend from the best plan's warehouses: the first time as they are, later shaken."""
        aim, rng, count = self.aim, turn.rng, len(self._is_open)
        is_open = self._is_open = aim.opening == 0
        is_open[self.best.flows.warehouse] = True
        if self.best.overload or self._failures > 1:
            is_open[rng.random(count) < (1 if self.best.overload else 0.2)] = True
            return
        openings = [aim.opening]
        if self._runs:
            is_open[rng.integers(count, size=2)] = True
            # Large noise leads out of a local optimum. Small noise then lets sets have their turn
            # that are second best when split, but may be best when not.
            slack = max(self.best.score(aim.weights) - self._relaxed, 0.0)
            noise = slack * rng.random() * rng.random(count) * (aim.opening > 0)
            openings = [aim.opening * rng.lognormal(0, 0.3, count), aim.opening + noise]
        for opening in openings:
            choose_openings(
                self.network,
                aim.value,
                opening,
                is_open,
                self._ascent,
                aim.ceiling + float(opening.sum()),
                PATIENCE * count,
                rng,
                turn.meter,
            )

    def _price(self, turn: Turn) -> None:
        self._priced_for = self._is_open.copy()
        self._relaxed = self.aim.price(self._is_open, self._ascent, PRICING_STEPS, turn.meter)
        if self._overfull:
            self._ascent.centre[:] = 0

    def _surcharge(self) -> Floats:
        priced = np.where(self._is_open, self.aim.priced(self._ascent.centre), np.inf)
        return priced - priced.min(axis=1, keepdims=True)

    def _anneal(self, turn: Turn) -> Point:
        aim, network, surcharge = self.aim, self.network, self._surcharge()
        sites = surcharge.argmin(axis=1).astype(np.int32)
        regret = self._marginal_regret(surcharge)
        moves = _moves(
            surcharge < (math.inf if self._overfull else WIDTH * regret * 3**self._failures)
        )
        if len(moves.customer):
            tariff, schedule = self._terms(moves, regret * turn.rng.uniform(*HEATS), turn.rng)
            state, rng = new_state(network, sites, moves), turn.rng
            anneal(
                network,
                aim.value,
                moves,
                state,
                tariff,
                schedule,
                sites,
                self.archive,
                rng,
                turn.meter,
            )
        return point_of(network, whole(sites))

    def _terms(self, moves: Moves, hot: float, rng: np.random.Generator) -> tuple[Tariff, Schedule]:
        prices, key = self._ascent.centre, self._is_open.tobytes()
        effort = self._efforts[key]
        self._efforts[key] = min(2 * effort, GREATEST_EFFORT)
        usage = float(self.network.usage[moves.customer, moves.warehouse].mean()) or 1.0
        schedule = Schedule(
            hot=hot,
            cold=hot / COOLING,
            blocks=math.ceil(effort * len(moves.customer) / BLOCK),
            fine_fall=FINE_RISE * min(OVERLOADED_SHARE, OVERLOADED / self._is_open.sum()),
            least_fine=0.01 * hot / usage,
            greatest_fine=1e3 * self.aim.ceiling / usage,
            cost_weight=self.aim.weights.cost,
            time_weight=self.aim.weights.time,
        )
        fines = prices + (schedule.greatest_fine if self._overfull else hot / usage)
        return Tariff(prices * rng.uniform(*RENTS), fines), schedule

    def _marginal_regret(self, surcharge: Floats) -> float:
        typical = (self.aim.floor or self.aim.ceiling) / len(surcharge)
        regret = np.where(surcharge > 1e-6 * typical, surcharge, np.inf).min(axis=1)
        regret = np.sort(regret[np.isfinite(regret)])
        if not regret.size:
            return 0.01 * typical
        return float(regret[min(len(regret) // 2, MARGINAL_CUSTOMERS * self._is_open.sum())])


def _moves(lanes: Flags) -> Moves:
    lanes = lanes & (lanes.sum(axis=1, keepdims=True) > 1)
    customer, warehouse = (axis.astype(np.int32) for axis in np.nonzero(lanes))
    first = np.concatenate([[0], lanes.sum(axis=1).cumsum()]).astype(np.int32)
    return Moves(customer, warehouse, first)
