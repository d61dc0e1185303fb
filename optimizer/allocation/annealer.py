"""Runs of annealing for one aim: choose the openings, price the capacity, anneal what is close."""

import math

import numpy as np

from optimizer.allocation.aim import Aim
from optimizer.allocation.annealing import BLOCK, Moves, Schedule, anneal, new_state
from optimizer.allocation.archive import Archive
from optimizer.allocation.exact import share_out
from optimizer.allocation.front import Point, point_of
from optimizer.allocation.hunt import Turn
from optimizer.allocation.network import Flags, Floats, whole
from optimizer.allocation.openings import choose_openings
from optimizer.allocation.prices import new_ascent
from optimizer.search.meter import SPENT

PRICING_STEPS = 300
# Tries at changing the openings, for each warehouse, that may fail in a row.
PATIENCE = 8
# The temperature follows the regret of the customers that are nearest to a tie between two
# warehouses: about this many for each warehouse.
MARGINAL_CUSTOMERS = 5
HEATS = (0.3, 1.2)
COOLING = 6.0
# A lane takes part when its surcharge is below so many starting temperatures.
WIDTH = 10.0
# Moves in a run, for each lane that takes part. Each run is longer than the one before.
FIRST_EFFORT, GREATEST_EFFORT = 250, 32_000


class Annealer:
    def __init__(
        self, aim: Aim, start: Point, archive: Archive, effort: int = FIRST_EFFORT
    ) -> None:
        self.aim, self.network, self.archive = aim, aim.network, archive
        self.best = start
        self._effort = effort
        self._failures = 0  # runs in a row that met no feasible plan
        self._ascent = new_ascent(len(aim.opening))
        self._is_open = np.ones(len(aim.opening), bool)
        self._priced_for = np.zeros(len(aim.opening), bool)
        self._relaxed = -math.inf  # the bound for the warehouses that were last priced
        self._runs = 0

    def run(self, turn: Turn) -> list[Point]:
        aim, points = self.aim, []
        if aim.opening.any():
            self._choose_openings(turn)
        if not np.array_equal(self._is_open, self._priced_for):
            self._price(turn)
            if self.network.split and self._relaxed < aim.ceiling:
                points += share_out(aim, self._surcharge(), turn)
        points.append(self._anneal(turn))
        self._failures = min(self._failures + 1, 12) if points[-1].overload else 0
        self._runs += 1
        self._effort = min(2 * self._effort, GREATEST_EFFORT)
        self.best = min(self.best, *points, key=lambda point: point.rank(aim.weights))
        return points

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
            slack = max(self.best.score(aim.weights) - max(self._relaxed, aim.bound), 0.0)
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
        if self._relaxed >= self.aim.ceiling:
            self._ascent.centre[:] = 0

    def _surcharge(self) -> Floats:
        priced = np.where(self._is_open, self.aim.priced(self._ascent.centre), np.inf)
        return priced - priced.min(axis=1, keepdims=True)

    def _anneal(self, turn: Turn) -> Point:
        aim, network, surcharge = self.aim, self.network, self._surcharge()
        sites = surcharge.argmin(axis=1).astype(np.int32)
        hot = self._temperature(surcharge) * math.exp(turn.rng.uniform(*np.log(HEATS)))
        overfull = self._relaxed >= aim.ceiling
        moves = _moves(surcharge < (math.inf if overfull else WIDTH * hot * 3**self._failures))
        turn.meter[SPENT] += 1
        if len(moves.customer):
            usage = float(network.usage[moves.customer, moves.warehouse].mean()) or 1.0
            blocks = math.ceil(self._effort * len(moves.customer) / BLOCK)
            greatest_fine = 1e3 * aim.ceiling / usage
            schedule = Schedule(
                hot, hot / COOLING, blocks, 0.01 * hot / usage, greatest_fine, *aim.weights
            )
            fines = self._ascent.centre + (greatest_fine if overfull else hot / usage)
            state = new_state(network, sites, moves)
            anneal(
                network,
                aim.value,
                moves,
                state,
                fines,
                schedule,
                sites,
                self.archive,
                turn.rng,
                turn.meter,
            )
        return point_of(network, whole(sites))

    def _temperature(self, surcharge: Floats) -> float:
        typical = self.aim.ceiling / len(surcharge)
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
