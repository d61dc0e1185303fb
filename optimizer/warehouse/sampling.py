"""Sampled days: when the lines break down, and how long each task takes."""

import math
from typing import NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.sampling import Resources, SampledDays, factors
from optimizer.warehouse.arrays import LineArrays, max_lifts
from scenarios.distributions import EXPONENTIAL
from scenarios.plans import Outcome
from scenarios.randomness import UPTIME, Breakdowns
from scenarios.warehouse.problem import WarehouseProblem

# More frequent breakdowns than this, for one line, are sampled as fewer and longer ones. A
# higher limit is truer to the line, and takes more draws.
MAX_BREAKDOWNS = 400
# Without stated distributions all days read one table of task factors, each from one of this many
# places. That saves drawing and storing a factor for every lift of every day.
TASK_OFFSETS = 1 << 15
# Uneven uptimes bring more breakdowns on a bad day. Room is kept for them up to this cv.
MAX_UPTIME_CV = 10.0
DOCK_TASKS = ("arriving", "loading", "departing")


class WarehouseSamples(NamedTuple):
    """The random inputs of some sampled days."""

    # By day, line and breakdown: the running minutes before it, and those of its repair.
    breakdowns: Floats
    tasks: Floats  # factors on planned times, with mean 1; an order's begin at its `lift`
    offsets: np.ndarray  # by day: where its factors begin in `tasks`


class WarehouseSampler:
    """Draws sampled days for one problem.

    A task's factor has mean 1 but for its refit, because the simulator applies each dock's own
    mean.
    """

    def __init__(self, problem: WarehouseProblem, lines: LineArrays, tasks: int) -> None:
        self._problem, self._randomness, self._task_count = problem, problem.randomness, tasks
        self._coarser, self._depth = self._resolution(lines)
        self._is_stated = any(key[0] in DOCK_TASKS for key in self._randomness.tables.keys)
        variability = problem.settings.variability
        drawn = factors(np.random.default_rng(0), variability, tasks + TASK_OFFSETS)
        self._tasks = drawn / drawn.mean()

    def _resolution(self, lines: LineArrays) -> tuple[list[float], int]:
        """By line, how many breakdowns a sampled one stands for; and the most that a line has."""
        names = [line.name for line in self._problem.lines]
        planned = np.bincount(lines.runs["line"], lines.runs["minutes"], len(names))
        if not self._randomness.has_tables:
            planned = np.full(len(names), planned.max(initial=0))  # the lines are alike
        coarser, depth = [1.0] * len(names), 1
        refits = [None, *range(self._randomness.refit_count)]
        for index, name in enumerate(names if len(lines.runs) else ()):
            if (own := self._randomness.breakdowns(name)) is None:
                continue
            least = min(self._randomness.refit_factors(r, UPTIME, name)[0] for r in refits)
            running, up = planned[index] * lines.availability[index], own.uptime.mean * least
            coarser[index] = max(1.0, running / up / MAX_BREAKDOWNS)
            mean, cv = running / (up * coarser[index]), min(max(own.uptime.cv, 1.0), MAX_UPTIME_CV)
            depth = max(depth, math.ceil(mean + 4 * cv * math.sqrt(mean) + (cv**2 - 1)) + 2)
        return coarser, depth

    @property
    def loading_noise(self) -> float:
        """The cv of a day's whole loading time, as chance and the choice of refit make it."""
        randomness = self._randomness
        names = ("", *randomness.resources("loading"))
        spread = max(randomness.of("loading", name).cv for name in names)
        refits = range(randomness.refit_count)
        means = [[randomness.refit_factors(r, "loading", n)[0] for r in refits] for n in names]
        between = float(np.std(means, axis=1).max()) if refits else 0.0
        return spread / math.sqrt(self._task_count) + between

    def draw(self, rng: np.random.Generator, count: int) -> WarehouseSamples:
        """A Latin hypercube of `count` days: over them, each draw covers its distribution."""
        days = SampledDays(self._randomness, count, rng)
        shape = (count, len(self._problem.lines), self._depth, 2)
        strata = rng.permuted(np.broadcast_to(np.arange(count)[:, None, None, None], shape), axis=0)
        uniforms = (strata + rng.random(shape)) / count
        breakdowns = np.full(shape, math.inf)
        for refit in dict.fromkeys(days.refits):
            own = np.array([other == refit for other in days.refits])
            for index, line in enumerate(self._problem.lines):
                if found := self._randomness.breakdowns(line.name, refit):
                    scaled = Breakdowns(*(part.scaled(self._coarser[index]) for part in found))
                    breakdowns[own, index] = _uptimes_and_repairs(scaled, uniforms[own, index], rng)
        breakdowns[:, :, -1, 0] = math.inf
        return WarehouseSamples(breakdowns, *self._task_factors(days))

    def _task_factors(self, days: SampledDays) -> tuple[Floats, np.ndarray]:
        """The table of factors, and each day's place in it."""
        if not self._is_stated:
            return self._tasks, days.rng.integers(TASK_OFFSETS, size=days.count)
        problem, lifts = self._problem, np.array(max_lifts(self._problem))
        names = [dock.name for dock in problem.docks]
        # An order's spread is that of one of its mode's docks, at random.
        choices = [problem.docks_of.get(order.mode, [0]) for order in problem.orders]
        counts = np.array([len(own) for own in choices])
        picks = days.rng.integers(counts, size=(days.count, len(counts)))
        docks = np.concatenate(choices)[np.cumsum(counts) - counts + picks]

        def drawn(task: str, index: np.ndarray) -> Floats:
            means = np.array([self._randomness.of(task, name).mean for name in names])
            return days.draw(task, index.shape[1], Resources(names, index)) / means[index]

        tasks = drawn("loading", np.repeat(docks, lifts, axis=1))
        first = np.cumsum(lifts) - lifts
        tasks[:, first], tasks[:, first + 1] = drawn("arriving", docks), drawn("departing", docks)
        return tasks.ravel(), np.arange(days.count) * tasks.shape[1]

    def replay(self, runs: list[Outcome]) -> WarehouseSamples:
        """The breakdowns that the twin's runs met. Their task times are not known."""
        names = [line.name for line in self._problem.lines]
        depth = max((len(run.series[f"repairs:{n}"]) for run in runs for n in names), default=0)
        breakdowns = np.full((len(runs), len(names), depth + 1, 2), math.inf)
        for run, sample in zip(runs, breakdowns, strict=True):
            for name, line in zip(names, sample, strict=True):
                for column, series in enumerate(("uptimes", "repairs")):
                    minutes = run.series[f"{series}:{name}"]
                    line[: len(minutes), column] = minutes
        days = SampledDays(self._randomness, len(runs), np.random.default_rng(0))
        return WarehouseSamples(breakdowns, *self._task_factors(days))


def _uptimes_and_repairs(
    breakdowns: Breakdowns, uniforms: Floats, rng: np.random.Generator
) -> Floats:
    """By day and breakdown, the running time and the repair. The line starts stationary."""
    uptime, repair = breakdowns
    spells = np.stack([uptime.quantile(uniforms[..., 0]), repair.quantile(uniforms[..., 1])], -1)
    if uptime.family != EXPONENTIAL:
        spells[:, 0, 0] = uniforms[:, 0, 0] * uptime.sample_by_length(rng, len(spells))
    return spells


def nominal_sample(lines: LineArrays, tasks: int) -> WarehouseSamples:
    """One day on which no line breaks down and every task takes its planned time."""
    breakdowns = np.full((1, len(lines.availability), 1, 2), math.inf)
    return WarehouseSamples(breakdowns, np.ones(tasks), np.zeros(1, np.int64))
