"""Sampled lengths of tasks, for the coarse simulators. The twin draws its own."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from optimizer.compiled.arrays import Floats
from scenarios.distributions import Distribution
from scenarios.randomness import Breakdowns, Randomness

# A task that meets more breakdowns than this on average is sampled with fewer and longer ones.
# A higher limit is truer to the spread of its length, and takes more draws.
MAX_BREAKDOWNS = 50
# Uptimes are drawn in batches. Larger ones take fewer numpy calls, and waste more draws.
UPTIMES_AT_A_TIME = 8


class Resources(NamedTuple):
    """Who does each task: an index into `names`, by task, or by day and task."""

    names: Sequence[str] = ("",)
    numbers: ArrayLike = 0


def factors(rng: np.random.Generator, variability: float, shape: int | tuple[int, ...]) -> Floats:
    """Lognormal, with mean 1 and this coefficient of variation."""
    sigma = math.sqrt(math.log1p(variability**2))
    return rng.lognormal(-(sigma**2) / 2, sigma, shape)


def with_breakdowns(
    real: Floats, randomness: Randomness, rng: np.random.Generator, wears: ArrayLike = True
) -> Floats:
    """Adds repairs by the settings alone, under which breakdowns are a Poisson process."""
    settings = randomness.settings
    if not settings.breaks_down:
        return real
    failures = rng.poisson(real * np.asarray(wears) / settings.mtbf_minutes)
    return real + rng.gamma(failures, settings.mttr_minutes)


class SampledDays:
    """Draws for `count` days, as arrays by day and task. Each day takes one refit for all of them.

    `refits` has each day's, or None. They are dealt out in turn, so that few days still differ.
    """

    def __init__(self, randomness: Randomness, count: int, rng: np.random.Generator) -> None:
        self.randomness, self.count, self.rng = randomness, count, rng
        self._dealt: list[int | None] = [None]
        if randomness.refit_count and count:
            self._dealt = rng.permutation(randomness.refit_count)[:count].tolist()
        self._turn = np.arange(count) % len(self._dealt)
        self.refits = [self._dealt[turn] for turn in self._turn]

    def any_of(self, names: Sequence[str], tasks: int) -> Resources:
        """A resource at random, for a simulator that does not know which one will do a task."""
        if not (names and self.randomness.has_tables):
            return Resources()
        return Resources(names, self.rng.integers(len(names), size=(self.count, tasks)))

    def by_resource(
        self, names: Sequence[str], value: Callable[[str, int | None], float]
    ) -> Floats:
        """`value(resource, refit)` by day and resource."""
        table = [[value(name, refit) for name in names] for refit in self._dealt]
        return np.array(table, float)[self._turn]

    def means(self, activity: str, names: Sequence[str]) -> Floats:
        """The activity's mean by day and resource."""
        return self.by_resource(names, lambda *own: self.randomness.of(activity, *own).mean)

    def draw(
        self, activity: str, tasks: int, resources: Resources, uniforms: Floats | None = None
    ) -> Floats:
        """From the activity's distribution. Tasks with equal `uniforms` take the same quantile."""
        drawn = np.empty(self.count * tasks)
        for name, refit, cells in self._groups(tasks, resources):
            own = self.randomness.of(activity, name, refit)
            if uniforms is None:
                drawn[cells] = own.sample(self.rng, len(cells))
            else:
                drawn[cells] = own.quantile(uniforms.flat[cells])
        return drawn.reshape(self.count, tasks)

    def spread(self, activity: str, tasks: int, resources: Resources) -> Floats:
        """Draws over their mean, for a simulator that applies each resource's mean itself."""
        index = np.broadcast_to(np.asarray(resources.numbers), (self.count, tasks))
        means = np.take_along_axis(self.means(activity, resources.names), index, axis=1)
        drawn = self.draw(activity, tasks, resources)
        return np.divide(drawn, means, out=np.ones_like(drawn), where=means > 0)

    def repairs(
        self, running: Floats, resources: Resources, uniforms: Floats | None = None
    ) -> Floats:
        """The minutes of repair that tasks meet in `running` minutes.

        Each task finds its resource in the stationary state, so it does not depend on the
        schedule. `uniforms` holds two arrays, for when the first breakdown comes and its repair.
        """
        if uniforms is None:
            uniforms = self.rng.random((2, *running.shape))
        total = np.zeros(running.size)
        for name, refit, cells in self._groups(running.shape[1], resources):
            if breakdowns := self.randomness.breakdowns(name, refit):
                when, length = (own.flat[cells] for own in uniforms)
                total[cells] = _repairs(breakdowns, running.flat[cells], when, length, self.rng)
        return total.reshape(running.shape)

    def lengths(
        self, minutes: Floats, activity: str, resources: Resources, wears: bool = True
    ) -> Floats:
        """`minutes` on each day, with repairs if the tasks wear. The first day is nominal."""
        randomness, shape = self.randomness, (self.count, len(minutes))
        if randomness.has_tables:
            real = minutes * self.draw(activity, len(minutes), resources)
            real += self.repairs(real, resources) if wears else 0.0
        else:
            real = minutes * factors(self.rng, randomness.settings.variability, shape)
            real = with_breakdowns(real, randomness, self.rng, wears)
        real[0] = minutes
        return real

    def _groups(
        self, tasks: int, resources: Resources
    ) -> Iterator[tuple[str, int | None, NDArray[np.intp]]]:
        """The flat indices of the cells that share a refit and a resource's rows."""
        stated = {name for _, name in self.randomness.tables.keys}
        own = [name if name in stated else "" for name in resources.names]
        names, numbers = np.unique(own, return_inverse=True)
        keys = self._turn[:, None] * len(names) + numbers[np.asarray(resources.numbers)]
        keys = np.broadcast_to(keys, (self.count, tasks)).ravel()
        order = np.argsort(keys, kind="stable")
        for cells in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else ():
            turn, number = divmod(int(keys[cells[0]]), len(names))
            yield str(names[number]), self._dealt[turn], cells


def _repairs(
    breakdowns: Breakdowns, running: Floats, when: Floats, length: Floats, rng: np.random.Generator
) -> Floats:
    uptime, repair = breakdowns
    coarser = np.maximum(1.0, running / (MAX_BREAKDOWNS * uptime.mean))
    left = running / coarser - when * uptime.sample_by_length(rng, len(running))
    failed = np.flatnonzero(left > 0)
    further = _renewals(uptime, left[failed], rng)
    owners = np.repeat(np.arange(len(failed)), further)
    later = np.bincount(owners, repair.sample(rng, len(owners)), len(failed))
    total = np.zeros(len(running))
    total[failed] = repair.quantile(length[failed]) + later
    return total * coarser


def _renewals(uptime: Distribution, spans: Floats, rng: np.random.Generator) -> NDArray[np.int64]:
    """How many whole uptimes fit into each span."""
    counts, active = np.zeros(len(spans), np.int64), np.arange(len(spans))
    while len(active):
        ends = uptime.sample(rng, (len(active), UPTIMES_AT_A_TIME)).cumsum(axis=1)
        counts[active] += (ends < spans[:, None]).sum(axis=1)
        spans = spans - ends[:, -1]
        active, spans = active[spans > 0], spans[spans > 0]
    return counts
