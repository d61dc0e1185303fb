"""Runs plans in the twin, on whatever workers there are."""

import math
import pickle
import time
from collections.abc import Sequence
from concurrent.futures import wait

from scenarios.plans import Outcome, Plan
from twin.chance import Chance
from twin.replicate import replicate
from twin.world import Twin
from twinloop.executors import WorkerPool

# More tasks even out the workers' loads, and each costs sending the twin and the plan again.
TASKS_PER_WORKER = 3


class Replicator:
    """Runs replications of one twin on a pool of workers, and measures how long they take."""

    def __init__(self, twin: Twin, pool: WorkerPool, seed: int) -> None:
        self.pool = pool
        self.runs = 0
        self._packed = pickle.dumps(twin)
        self._seed = seed
        self._is_random = twin.is_random
        self._busy_seconds = 0.0
        self._slots = 0
        wait([pool.executor.submit(replicate, self._packed, [], []) for _ in range(pool.size)])

    @property
    def seconds_per_run(self) -> float:
        """Wall time for each run when all workers are busy, as measured so far."""
        return self._busy_seconds / max(1, self._slots)

    def time_runs(self, plan: Plan, spare_seconds: float) -> None:
        """A worker's first run can be several times slower, so a cheap second one counts."""
        self.run("timing", [(plan, range(self.pool.size))])
        if self._busy_seconds < spare_seconds:
            self._busy_seconds, self._slots = 0.0, 0
            self.run("timing", [(plan, range(self.pool.size))])

    def days(self, first: int, count: int) -> range:
        """`count` replications, or one when nothing is random and all would be alike."""
        return range(first, first + (count if self._is_random else min(count, 1)))

    def run(self, stream: str, jobs: Sequence[tuple[Plan, range]]) -> list[list[Outcome]]:
        """Each plan in its replications. Within a stream, a number always draws the same day."""
        total = sum(len(days) for _, days in jobs)
        size = max(1, total // (TASKS_PER_WORKER * self.pool.size))
        began = time.perf_counter()
        tasks = [
            [
                self.pool.executor.submit(replicate, self._packed, plan, chances[at : at + size])
                for at in range(0, len(chances), size)
            ]
            for plan, days in jobs
            for chances in [[Chance(self._seed, stream, day) for day in days]]
        ]
        outcomes = [[run for task in parts for run in task.result()] for parts in tasks]
        self._busy_seconds += time.perf_counter() - began
        self._slots += math.ceil(total / self.pool.size) * self.pool.size
        self.runs += total
        return outcomes
