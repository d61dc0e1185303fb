"""The front between its ends: annealing at many weights, each followed by Pareto local search."""

import math

from optimizer.allocation.aim import Aim
from optimizer.allocation.annealer import FIRST_EFFORT, GREATEST_EFFORT, Annealer
from optimizer.allocation.archive import Archive, new_archive, offer
from optimizer.allocation.front import Front, Point, Weights
from optimizer.allocation.hunt import Hunt, Turn, archived
from optimizer.allocation.pareto import MOST_PARTNERS, explore

# Multiples of this, modulo 1, spread evenly however many are taken.
GOLDEN = (math.sqrt(5) - 1) / 2
# After so many weights on an island, runs are twice as long.
PASS = 16
# After each run, local search tries about this many neighbours.
NEIGHBOURS = 2_000_000


class Sweep:
    def __init__(self, hunt: Hunt) -> None:
        self.hunt, self.network = hunt, hunt.network
        self._visits: dict[int, int] = {}  # by island

    def one_pass(self, turn: Turn) -> list[Point]:
        return self.go_on(turn, PASS)

    def go_on(self, turn: Turn, most_weights: float = math.inf) -> list[Point]:
        front, archive = Front(self.hunt.front.points), self._archive()
        rate = front.exchange_rate() or self.hunt.coarse.free_exchange_rate
        customers = len(self.network.cost)
        plans = math.ceil(NEIGHBOURS / (customers * min(customers, MOST_PARTNERS)))
        first = visit = self._visits.get(turn.index, 0)
        while not turn.over and visit - first < most_weights:
            part = (0.5 + GOLDEN * (visit * self.hunt.search.islands + turn.index)) % 1
            weights = Weights(1 - part, part * rate)
            effort = min(FIRST_EFFORT << visit // PASS, GREATEST_EFFORT)
            annealer = Annealer(Aim(self.network, weights), front.best(weights), archive, effort)
            front.add(annealer.run(turn))
            if annealer.aim.opening.any() and not turn.over:
                front.add(annealer.wander(turn))
            explore(self.network, archive, plans, turn.rng, turn.meter)
            visit += 1
        self._visits[turn.index] = visit
        return front.points + archived(self.network, archive)

    def _archive(self) -> Archive:
        """Holds the front's plans that split no customer."""
        customers = len(self.network.cost)
        archive = new_archive(customers)
        for point in self.hunt.front.points:
            if point.overload == 0 and len(point.flows.share) == customers:
                offer(archive, point.cost, point.time, point.flows.warehouse)
        return archive
