"""Sampled futures: when the lines break down, and how long each task takes."""

import math
from typing import NamedTuple

import numpy as np

from optimizer.arrays import Floats
from optimizer.luck import factors
from optimizer.warehouse.plant import Lines
from scenarios.plans import Outcome
from scenarios.warehouse.problem import Problem

# More frequent breakdowns than this, for one line, are sampled as fewer and longer ones.
MOST_BREAKDOWNS = 400
# Futures read one table of task factors, each from a place of its own.
TASK_OFFSETS = 1 << 15


class Futures(NamedTuple):
    breakdowns: Floats  # by future, line and breakdown: the running time before it, and its repair
    tasks: Floats  # factors with mean 1
    offsets: np.ndarray  # by future, into `tasks`


class Sampler:
    def __init__(self, problem: Problem, lines: Lines, tasks: int) -> None:
        self._problem = problem
        settings, runs = problem.settings, lines.runs
        self._up, self._down, self._depth = settings.mtbf_minutes, settings.mttr_minutes, 1
        if settings.breaks_down and len(runs):
            running = np.bincount(runs["line"], runs["minutes"]).max() * lines.availability
            coarser = max(1.0, running / self._up / MOST_BREAKDOWNS)
            self._up, self._down = self._up * coarser, self._down * coarser
            mean = running / self._up
            self._depth = math.ceil(mean + 4 * math.sqrt(mean)) + 2
        drawn = factors(np.random.default_rng(0), settings.variability, tasks + TASK_OFFSETS)
        self._tasks = drawn / drawn.mean()

    def draw(self, rng: np.random.Generator, count: int) -> Futures:
        """A Latin hypercube: over the futures, each draw covers its distribution evenly."""
        shape = (count, len(self._problem.lines), self._depth, 2)
        strata = rng.permuted(np.broadcast_to(np.arange(count)[:, None, None, None], shape), axis=0)
        breakdowns = -np.log1p(-(strata + rng.random(shape)) / count) * (self._up, self._down)
        breakdowns[:, :, -1, 0] = math.inf
        offsets = rng.integers(TASK_OFFSETS, size=count)
        return Futures(np.ascontiguousarray(breakdowns), self._tasks, offsets)

    def replay(self, runs: list[Outcome]) -> Futures:
        """The breakdowns that the twin's runs met. Their task times are not known."""
        names = [line.name for line in self._problem.lines]
        depth = max((len(run.series[f"repairs:{n}"]) for run in runs for n in names), default=0)
        breakdowns = np.full((len(runs), len(names), depth + 1, 2), math.inf)
        for run, future in zip(runs, breakdowns, strict=True):
            for name, line in zip(names, future, strict=True):
                for column, series in enumerate(("uptimes", "repairs")):
                    minutes = run.series[f"{series}:{name}"]
                    line[: len(minutes), column] = minutes
        offsets = np.random.default_rng(0).integers(TASK_OFFSETS, size=len(runs))
        return Futures(breakdowns, self._tasks, offsets)


def calm_future(lines: Lines, tasks: int) -> Futures:
    breakdowns = np.full((1, len(lines.stops), 1, 2), math.inf)
    return Futures(breakdowns, np.ones(tasks), np.zeros(1, np.int64))
