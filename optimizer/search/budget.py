"""A search's budget, random streams and threads."""

import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import numpy as np

from optimizer.jit import work_clock
from optimizer.search.meter import BEST, CLOCK, SPENT, STOP, Meter, new_meter
from scenarios.plans import Plan

T = TypeVar("T")

TICK_SECONDS = 0.005
# Under a budget of evaluations the islands must not depend on the machine, or the plan would.
FIXED_ISLANDS = 2


class Step(NamedTuple):
    """A point of the convergence curve."""

    evaluations: int
    seconds: float
    best: float


@dataclass
class Search:
    """All that a method is given. Exactly one of `seconds` and `evaluations` is set.

    With `evaluations`, nothing that a method does may depend on the clock or on `workers`.
    """

    seconds: float | None = None
    evaluations: int | None = None
    seed: int | tuple[int, ...] = 0
    workers: int = 1
    starts: list[Plan] = field(default_factory=list)  # best first; a method may use them
    robust: bool = False  # aim at the twin's mean, not at the nominal model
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
        return self.workers if self.evaluations is None else FIXED_ISLANDS

    @property
    def time_limit(self) -> float:
        return math.inf if self.seconds is None else self.seconds

    @property
    def elapsed(self) -> float:
        return work_clock() - self._began

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.time_limit - self.elapsed)

    @property
    def evaluations_left(self) -> float:
        return math.inf if self.evaluations is None else max(0, self.evaluations - self.spent)

    @property
    def over(self) -> bool:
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


def share_leaving(search: Search, seconds: float, at_least: float = 0.0) -> float:
    """The share of the remaining budget that leaves `seconds` for the work after it.

    It is never below `at_least`. Under a budget of evaluations it is 1, whatever the clock says.
    """
    return max(at_least, 1 - seconds / max(search.seconds_left, 1e-9))


@contextmanager
def side_search(search: Search, share: float, is_shown: bool = False) -> Iterator[Search]:
    """A share of what is left. Its values go on the convergence curve only if `is_shown`."""
    counted = 0

    def pass_on(step: Step) -> None:
        nonlocal counted
        search.note(step.best if is_shown else search.best, step.evaluations - counted)
        counted = step.evaluations

    is_timed = search.evaluations is None
    side = Search(
        seconds=search.seconds_left * share if is_timed else None,
        evaluations=None if is_timed else int(search.evaluations_left * share),
        seed=int(search.rng().integers(2**62)),
        workers=search.workers,
        starts=search.starts,
        robust=search.robust,
        stop=search.stop,
        on_step=pass_on,
    )
    yield side
    side.note(side.best)


def _part(evaluations: float, count: int, index: int) -> float:
    return evaluations if math.isinf(evaluations) else (int(evaluations) + index) // count
