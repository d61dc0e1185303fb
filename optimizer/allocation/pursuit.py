"""The jobs that close in on the best plan for one aim, from above and from below."""

from optimizer.allocation.aim import Aim
from optimizer.allocation.annealer import Annealer
from optimizer.allocation.archive import new_archive
from optimizer.allocation.exact import prove, recombine
from optimizer.allocation.front import Point, Weights
from optimizer.allocation.hunt import Hunt, Turn, archived
from optimizer.compiled.meter import report
from optimizer.search.pool import ranked

OPENING_RUNS = 5
# How many of the best plans HiGHS mixes.
ELITE = 12


class Pursuit:
    """Islands share nothing that changes within a round, so their timing cannot matter."""

    def __init__(self, hunt: Hunt, weights: Weights) -> None:
        self.hunt = hunt
        self.aim = Aim(hunt.network, weights)
        self._annealers: dict[int, Annealer] = {}
        self._plans: dict[int, list[Point]] = {}  # by island
        self._elite: list[Point] = []

    @property
    def best(self) -> Point:
        return self.hunt.front.best(self.aim.weights)

    @property
    def proven(self) -> bool:
        return self.aim.is_met_by(self.best)

    def begin(self, turn: Turn) -> list[Point]:
        """The relaxation's bound, and a few short runs."""
        annealer = self._annealer(turn)
        self.aim.relax_capacity(turn.meter)
        points = annealer.run(turn)
        self.aim.relax_openings(turn.meter)
        for _ in range(OPENING_RUNS):
            if not (turn.over or self.aim.is_met_by(annealer.best)):
                points += annealer.run(turn)
        return self._keep(annealer, points, turn)

    def anneal(self, turn: Turn) -> list[Point]:
        """Runs for as long as the turn lasts."""
        annealer = self._annealer(turn)
        points: list[Point] = []
        # Under a time limit it is safe to see the bound that another island is raising.
        timed = self.hunt.search.evaluations is None
        while not turn.over:
            points = _best_of([*points, *annealer.run(turn)], self.aim.weights)
            if not self.hunt.coarse.timed and annealer.best.overload == 0:
                report(turn.meter, annealer.best.cost)
            if timed and self.aim.is_met_by(annealer.best):
                turn.end_round()
        return self._keep(annealer, points, turn)

    def prove(self, turn: Turn) -> list[Point]:
        self.aim.relax_openings(turn.meter)
        return [] if self.proven else prove(self.aim, self.best, turn)

    def prove_or_anneal(self, turn: Turn) -> list[Point]:
        points = self.prove(turn)
        if any(map(self.aim.is_met_by, [self.best, *points])):
            turn.end_round()
            return points
        return points + self.anneal(turn)

    def gather(self) -> None:
        """Between rounds: pick the plans that `recombine` will mix."""
        plans = [point for island in sorted(self._plans) for point in self._plans[island]]
        self._elite = _best_of([self.best, *plans], self.aim.weights)

    def recombine(self, turn: Turn) -> list[Point]:
        feasible = [point for point in self._elite if point.overload == 0]
        return recombine(self.aim, feasible, turn, 1.0) + self.anneal(turn)

    def _annealer(self, turn: Turn) -> Annealer:
        if turn.index not in self._annealers:
            archive = new_archive(len(self.aim.value))
            self._annealers[turn.index] = Annealer(self.aim, self.best, archive)
        annealer = self._annealers[turn.index]
        annealer.best = self.best
        return annealer

    def _keep(self, annealer: Annealer, points: list[Point], turn: Turn) -> list[Point]:
        earlier = self._plans.get(turn.index, [])
        self._plans[turn.index] = _best_of([*earlier, *points], self.aim.weights)
        return points + archived(self.hunt.network, annealer.archive)


def _best_of(points: list[Point], weights: Weights) -> list[Point]:
    def identity(point: Point) -> bytes:
        return point.flows.warehouse.tobytes() + point.flows.share.tobytes()

    return ranked(points, lambda point: point.rank(weights), identity)[:ELITE]
