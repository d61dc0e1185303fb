"""All that a search method is given besides its model."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import numpy as np

from optimizer.compiled.jit import work_clock
from optimizer.compiled.meter import BEST, CLOCK, SPENT, STOP, Meter, new_meter
from optimizer.search.result import WarmStart
from scenarios.plans import Plan

T = TypeVar("T")

# How often Python looks at the running kernels. A shorter tick keeps a time limit more exactly,
# and takes more processor time from the search.
TICK_SECONDS = 0.005
# Under a budget of evaluations the islands must not depend on the machine, or the plan would.
# More islands could use more cores, but each would get fewer of the evaluations.
FIXED_ISLANDS = 2


class Step(NamedTuple):
    """A point of the convergence curve."""

    evaluations: int
    seconds: float
    best: float


@dataclass
class Search:
    """The context of one search: its budget, random streams, threads and convergence curve.

    Exactly one of `seconds` and `evaluations` is set. With `evaluations`, nothing that a method
    does may depend on the clock or on `workers`.
    """

    seconds: float | None = None
    evaluations: int | None = None
    seed: int | tuple[int, ...] = 0
    workers: int = 1
    starts: list[Plan] = field(default_factory=list)  # best first; a method may use them
    warm_start: WarmStart | None = None  # from an earlier search's result
    robust: bool = False  # optimize the twin's mean, not the nominal model
    stop: threading.Event = field(default_factory=threading.Event)
    on_step: Callable[[Step], None] | None = None

    def __post_init__(self) -> None:
        self.spent = 0
        self.best = math.inf
        self.trace: list[Step] = []
        self._began = work_clock()
        self._seeds = np.random.SeedSequence(self.seed)

    @property
    def islands(self) -> int:
        """How many independent searches run side by side, each on a thread."""
        return self.workers if self.evaluations is None else FIXED_ISLANDS

    @property
    def time_limit(self) -> float:
        """The seconds allowed; infinite under a budget of evaluations."""
        return math.inf if self.seconds is None else self.seconds

    @property
    def elapsed(self) -> float:
        """The seconds since the search began, without time spent compiling."""
        return work_clock() - self._began

    @property
    def seconds_left(self) -> float:
        """Never negative, and infinite under a budget of evaluations."""
        return max(0.0, self.time_limit - self.elapsed)

    @property
    def evaluations_left(self) -> float:
        """Never negative, and infinite under a time limit."""
        return math.inf if self.evaluations is None else max(0, self.evaluations - self.spent)

    @property
    def over(self) -> bool:
        """Whether the budget is spent or the user has asked to stop."""
        return self.stop.is_set() or self.seconds_left == 0 or self.evaluations_left == 0

    def rng(self) -> np.random.Generator:
        """A new, independent stream."""
        return np.random.default_rng(self._seeds.spawn(1)[0])

    def note(self, objective: float, evaluations: int = 0) -> None:
        """Record work that was done outside `run`, such as a constructed or an exact plan."""
        self.spent += evaluations
        self._step(self.spent, objective)

    def run(
        self,
        island: Callable[[int, np.random.Generator, Meter], T],
        share: float = 1.0,
        islands: int | None = None,
        target: float = -math.inf,
    ) -> list[T]:
        """Run `island(index, rng, meter)` on threads, with `share` of the budget that is left.

        An island is called even when nothing is left, and must then return at once with its
        start. Reaching `target`, a bound, ends the run. Call `run` again for another round.
        """
        count = islands or self.islands
        allowed = self.evaluations_left * share if share > 0 else 0
        meters = [new_meter(_part(allowed, count, index), target) for index in range(count)]
        streams = [self.rng() for _ in range(count)]
        # Under a time limit all islands run side by side, so that each has the whole time.
        threads = count if self.evaluations is None else min(count, self.workers)
        began, seconds = self.elapsed, self.seconds_left * share

        def tick() -> None:
            best = min(meter[BEST] for meter in meters)
            clock = (self.elapsed - began) / seconds if seconds > 0 else 1.0
            timed = self.evaluations is None
            finished = self.stop.is_set() or (timed and (clock >= 1 or best <= target))
            for meter in meters:
                meter[CLOCK], meter[STOP] = clock if timed else 0.0, finished
            self._step(self.spent + int(sum(meter[SPENT] for meter in meters)), best)

        tick()
        with ThreadPoolExecutor(threads) as pool:
            jobs = [pool.submit(island, i, streams[i], meters[i]) for i in range(count)]
            try:
                while wait(jobs, TICK_SECONDS).not_done:
                    tick()
                tick()
            finally:
                for meter in meters:
                    meter[STOP] = 1
        self.spent += int(sum(meter[SPENT] for meter in meters))
        return [job.result() for job in jobs]

    def _step(self, evaluations: int, objective: float) -> None:
        step = Step(evaluations, self.elapsed, min(self.best, float(objective)))
        if step.best < self.best:
            self.best = step.best
            self.trace.append(step)
        if self.on_step:
            self.on_step(step)


def _part(evaluations: float, count: int, index: int) -> float:
    return evaluations if math.isinf(evaluations) else (int(evaluations) + index) // count
