"""The default method: exact where the budget allows, and elsewhere a search with bounds.

It finds the cheapest and the fastest plan, sweeps the weights between them, and then works on the
plan that it will recommend. The figure given to each round is its share of the budget that is left.
"""

from functools import partial

from optimizer.allocation.auto.annealer import AllocationAnnealer
from optimizer.allocation.auto.exact import EpsilonConstraint, least_overload, prove, recombine
from optimizer.allocation.auto.sweep import WeightSweep
from optimizer.allocation.bounds import WeightedObjective
from optimizer.allocation.coarse import AllocationCoarse
from optimizer.allocation.front import LEAST_COST, LEAST_TIME, Point, Weights, new_archive, rounded
from optimizer.allocation.rounds import Island, SearchRounds, archived
from optimizer.compiled.meter import report
from optimizer.search.context import Search
from optimizer.search.pool import ranked
from optimizer.search.result import SearchResult

# Short runs of annealing that give each weighting its first plans. More give HiGHS a better start,
# and later.
FIRST_RUNS = 5
# How many of the best plans HiGHS mixes. More allow a better mix, in a larger program.
ELITE = 12

# Up to so many lanes HiGHS first tries for a short front, which needs no search compiled.
TINY_LANES, TINY_FRONT = 100, 10


class WeightedSearch:
    """The jobs that improve the best plan and the bound for one weighting.

    Islands share nothing that changes within a round, so their timing cannot matter.
    """

    def __init__(self, rounds: SearchRounds, weights: Weights) -> None:
        self.rounds = rounds
        self.objective = WeightedObjective(rounds.network, weights)
        self._annealers: dict[int, AllocationAnnealer] = {}
        self._plans: dict[int, list[Point]] = {}  # by island
        self._elite: list[Point] = []

    @property
    def best(self) -> Point:
        """The front's best plan at these weights."""
        return self.rounds.front.best(self.objective.weights)

    @property
    def proven(self) -> bool:
        """Whether that plan meets the bound."""
        return self.objective.is_met_by(self.best)

    def begin(self, island: Island) -> list[Point]:
        """The relaxation's bound, and a few short runs."""
        annealer = self._annealer(island)
        self.objective.relax_capacity(island.meter)
        points = annealer.run(island)
        self.objective.relax_openings(island.meter)
        for _ in range(FIRST_RUNS):
            if not (island.over or self.objective.is_met_by(annealer.best)):
                points += annealer.run(island)
        return self._keep(annealer, points, island)

    def anneal(self, island: Island) -> list[Point]:
        """Anneal again and again, until the island's budget is spent."""
        annealer = self._annealer(island)
        points: list[Point] = []
        # Under a time limit it is safe to see the bound that another island is raising.
        timed = self.rounds.search.evaluations is None
        while not island.over:
            points = _best_of([*points, *annealer.run(island)], self.objective.weights)
            if not self.rounds.coarse.timed and annealer.best.overload == 0:
                report(island.meter, annealer.best.cost)
            if timed and self.objective.is_met_by(annealer.best):
                island.end_round()
        return self._keep(annealer, points, island)

    def prove(self, island: Island) -> list[Point]:
        """Finish the relaxation, and ask HiGHS to close the gap."""
        self.objective.relax_openings(island.meter)
        return [] if self.proven else prove(self.objective, self.best, island)

    def prove_or_anneal(self, island: Island) -> list[Point]:
        """Try for a proof, and anneal with what is left if there is none."""
        points = self.prove(island)
        if any(map(self.objective.is_met_by, [self.best, *points])):
            island.end_round()
            return points
        return points + self.anneal(island)

    def gather(self) -> None:
        """Between rounds: pick the plans that `recombine` will mix."""
        plans = [point for island in sorted(self._plans) for point in self._plans[island]]
        self._elite = _best_of([self.best, *plans], self.objective.weights)

    def recombine(self, island: Island) -> list[Point]:
        """Let HiGHS mix the best plans, and anneal with what is left."""
        feasible = [point for point in self._elite if point.overload == 0]
        return recombine(self.objective, feasible, island) + self.anneal(island)

    def _annealer(self, island: Island) -> AllocationAnnealer:
        if island.index not in self._annealers:
            archive = new_archive(len(self.objective.value))
            self._annealers[island.index] = AllocationAnnealer(self.objective, self.best, archive)
        annealer = self._annealers[island.index]
        annealer.best = self.best
        return annealer

    def _keep(
        self, annealer: AllocationAnnealer, points: list[Point], island: Island
    ) -> list[Point]:
        earlier = self._plans.get(island.index, [])
        self._plans[island.index] = _best_of([*earlier, *points], self.objective.weights)
        return points + archived(self.rounds.network, annealer.archive)


def _best_of(points: list[Point], weights: Weights) -> list[Point]:
    def identity(point: Point) -> bytes:
        return point.flows.warehouse.tobytes() + point.flows.share.tobytes()

    return ranked(points, lambda point: point.rank(weights), identity)[:ELITE]


def search_auto(coarse: AllocationCoarse, search: Search) -> SearchResult:
    """The front of cost and time, or the cheapest plan if the lanes have no times."""
    rounds = SearchRounds(coarse, search, coarse.first_come())
    return _trace_front(rounds) if coarse.timed else _least_cost(rounds)


def _least_cost(rounds: SearchRounds) -> SearchResult:
    cheapest = WeightedSearch(rounds, LEAST_COST)
    rounds.run(0.15, [cheapest.begin])
    if not _make_feasible(rounds, cheapest):
        return rounds.result()
    _close_gap(rounds, cheapest, 1.0)
    return rounds.result({"cost": _bound(cheapest)}, cheapest.proven, is_exact=cheapest.proven)


def _trace_front(rounds: SearchRounds) -> SearchResult:
    epsilon = EpsilonConstraint(rounds.network)

    if rounds.network.exists.sum() <= TINY_LANES:
        rounds.run(0.5, [partial(epsilon.resume, rounds.front, max_steps=TINY_FRONT)])
    if epsilon.complete and rounds.front.feasible:
        return _exact_front(rounds)

    cheapest, fastest = ends = [
        WeightedSearch(rounds, weights) for weights in (LEAST_COST, LEAST_TIME)
    ]
    rounds.run(0.25, [end.begin for end in ends])
    if not _make_feasible(rounds, cheapest):
        return rounds.result()
    sweep = WeightSweep(rounds)
    rounds.run(0.3, [], sweep.one_pass)
    rounds.run(0.3, [end.prove for end in ends if not end.proven], sweep.one_pass)

    if rounds.network.opening.any() and not cheapest.proven:
        rounds.run(0.2, [cheapest.anneal], sweep.one_pass)
    if cheapest.proven and fastest.proven and len(rounds.front.points) == 1:
        return _exact_front(rounds)

    recommended = WeightedSearch(rounds, rounds.coarse.weights_for(rounds.front))
    rounds.run(0.1, [recommended.begin], sweep.one_pass)
    _close_gap(rounds, recommended, 0.35)

    def exactly_or_sweep(island: Island) -> list[Point]:
        points = epsilon.resume(rounds.front, island)
        return points if epsilon.complete else points + sweep.resume(island)

    if cheapest.proven and fastest.proven:
        rounds.run(0.9, [exactly_or_sweep], sweep.resume)
    if epsilon.complete:
        return _exact_front(rounds)
    rounds.run(1.0, [], sweep.resume)
    final_weights = rounds.coarse.weights_for(rounds.front)
    optimal = recommended.proven and recommended.objective.weights == final_weights
    return rounds.result({"cost": _bound(cheapest), "time": _bound(fastest)}, optimal)


def _close_gap(rounds: SearchRounds, weighted: WeightedSearch, share: float) -> None:
    """Try for a proof, then mix the best plans; other islands anneal meanwhile."""
    if not weighted.proven:
        rounds.run(0.65 * share, [weighted.prove_or_anneal], weighted.anneal)
    if not weighted.proven and rounds.search.islands == 1:
        rounds.run(0.6 * share, [weighted.anneal])
    if not weighted.proven:
        weighted.gather()
        rounds.run(1.0 if share == 1 else 0.35 * share, [weighted.recombine], weighted.anneal)


def _make_feasible(rounds: SearchRounds, weighted: WeightedSearch) -> bool:
    """Whether there is a feasible plan. If none is known yet, most of the budget may go on it."""
    settled = False

    def exactly(island: Island) -> list[Point]:
        nonlocal settled
        points, settled = least_overload(rounds.network, rounds.front.points[0], island)
        if settled:
            island.end_round()
        return points

    if not rounds.front.feasible:
        rounds.run(0.4, [exactly], weighted.anneal)
    for share in (0.25, 0.5, 1.0):
        is_hopeless = weighted.objective.is_infeasible and share > 0.25
        if not (rounds.front.feasible or settled or is_hopeless):
            rounds.run(share, [], weighted.anneal)
    return rounds.front.feasible


def _exact_front(rounds: SearchRounds) -> SearchResult:
    points = rounds.front.points
    return rounds.result(
        {"cost": points[0].cost, "time": points[-1].time}, optimal=True, is_exact=True
    )


def _bound(weighted: WeightedSearch) -> float:
    best = weighted.best.score(weighted.objective.weights)
    return best if weighted.proven else rounded(weighted.objective.bound)
