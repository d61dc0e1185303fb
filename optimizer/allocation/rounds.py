"""What every method shares: rounds of jobs on the islands, whose plans go into one front."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from optimizer.allocation.arrays import Flows, LaneNetwork, whole
from optimizer.allocation.coarse import AllocationCoarse
from optimizer.allocation.front import Archive, Front, Point, point_of
from optimizer.compiled.meter import LIMIT, SPENT, STOP, Meter
from optimizer.search.budget import share_leaving
from optimizer.search.context import Search
from optimizer.search.result import SearchResult
from scenarios.plans import Metrics

# The plans of the front that are handed back have about this many rows in all, at the most.
MAX_ROWS = 300_000
MIN_PLANS = 12
# Under a time limit: what is kept back to gather a front, and for each row to write or to check.
GATHERING_SECONDS, ROW_SECONDS = 0.25, 1.2e-6
WRITING_SHARE = 0.05


@dataclass(frozen=True)
class Island:
    """One island's random stream and budget in a round."""

    index: int
    rng: np.random.Generator
    meter: Meter
    search: Search
    deadline: float  # on the search's clock; infinite under a budget of evaluations
    meters: list[Meter]  # of all the islands that have begun

    @property
    def seconds_left(self) -> float:
        """The time until the round ends."""
        return max(0.0, self.deadline - self.search.elapsed)

    @property
    def evaluations_left(self) -> float:
        """What is left of this island's evaluations."""
        return float(max(0.0, self.meter[LIMIT] - self.meter[SPENT]))

    @property
    def over(self) -> bool:
        """Whether the job must return."""
        return bool(self.meter[STOP]) or self.evaluations_left == 0

    def end_round(self) -> None:
        """Stop all islands, but only under a time limit.

        Under a budget of evaluations they go on, or the plan would depend on their timing.
        """
        if math.isfinite(self.deadline):
            for meter in self.meters:
                meter[LIMIT] = 0


IslandJob = Callable[[Island], list[Point]]


def archived(network: LaneNetwork, archive: Archive) -> list[Point]:
    """The plans of an archive, with their figures worked out afresh."""
    return [point_of(network, whole(sites)) for sites in archive.plans()]


class SearchRounds:
    """Runs a method's rounds and holds its front, which starts with `first` and the given plans."""

    def __init__(self, coarse: AllocationCoarse, search: Search, first: Flows) -> None:
        self.coarse, self.search, self.network = coarse, search, coarse.network
        starts = [first, *map(coarse.flows_of, search.starts)]
        self.front = Front(point_of(self.network, flows) for flows in starts)
        rows = min(MAX_ROWS, WRITING_SHARE * search.seconds_left / ROW_SECONDS)
        customers = len(self.network.cost)
        self._size = min(max(int(rows / customers), MIN_PLANS), coarse.settings.front_size)
        writing = GATHERING_SECONDS + self._size * customers * ROW_SECONDS if coarse.timed else 0.0
        checking = len(self.network.choices) * ROW_SECONDS
        self._kept_seconds = min(writing + checking, search.seconds_left / 2)
        self._record()

    def run(self, share: float, jobs: Sequence[IslandJob], filler: IslandJob | None = None) -> None:
        """Spend up to `share` of what is left on `jobs`. Islands that have none run `filler`."""
        islands = self.search.islands
        batches = [jobs[at : at + islands] for at in range(0, len(jobs), islands)] or [[]]
        for done, batch in enumerate(batches):
            part = share / len(batches)
            spare = [filler] * (islands - len(batch)) if filler else []
            if not self.search.over and self.search.seconds_left > self._kept_seconds:
                self._run([*batch, *spare], min(1.0, part / (1 - part * done)))

    def result(
        self, bounds: Metrics | None = None, optimal: bool = False, is_exact: bool = False
    ) -> SearchResult:
        """The search's result. `is_exact` says that the front is proven complete."""
        coarse, front = self.coarse, self.front
        weights = coarse.weights_for(front)
        best = front.best(weights)
        plan = coarse.plan_of(best.flows)
        if not front.feasible:
            return SearchResult([plan], weights=weights._asdict())
        points = front.thinned(self._size, best)
        plans = [plan if point is best else coarse.plan_of(point.flows) for point in points]
        return SearchResult(
            [plan], plans, bounds or {}, optimal, front_is_exact=is_exact, weights=weights._asdict()
        )

    def _run(self, jobs: Sequence[IslandJob], share: float) -> None:
        search, meters = self.search, []
        share *= share_leaving(search, self._kept_seconds)
        deadline = search.elapsed + search.seconds_left * share

        def island(index: int, rng: np.random.Generator, meter: Meter) -> list[Point]:
            meters.append(meter)
            return jobs[index](Island(index, rng, meter, search, deadline, meters))

        results = search.run(island, share, len(jobs))
        self.front.add(point for points in results for point in points)
        self._record()

    def _record(self) -> None:
        """On the scale from before any search, so that the curves of all methods compare."""
        if self.front.feasible:
            weights = self.coarse.weights_at(self.coarse.free_exchange_rate)
            self.search.note(self.front.best(weights).score(weights))
