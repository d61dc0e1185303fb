"""Sampled days for the coarse model: varied task times and waits, and repairs."""

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.jobshop.arrays import Luck
from optimizer.jobshop.model import Model
from optimizer.jobshop.waits import sample_waits
from optimizer.sampling import Resources, SampledDays, factors
from scenarios.randomness import Randomness
from scenarios.settings import Settings


def sample_futures(model: Model, settings: Settings, count: int, rng: np.random.Generator) -> Luck:
    """`count` futures after the calm one. An operation has much the same luck on any machine."""
    return futures_of(model, SampledDays(Randomness(settings, model.random_tables), count, rng))


def futures_of(model: Model, days: SampledDays) -> Luck:
    """The same, for a caller that draws more for these days and so needs their refits."""
    minutes, setups = (_by_tables if days.randomness.has_tables else _by_settings)(model, days)
    luck = map(
        np.hstack, zip(model.calm, (minutes, setups, sample_waits(model, days)), strict=True)
    )
    return Luck(*map(np.ascontiguousarray, luck))


def _by_settings(model: Model, days: SampledDays) -> tuple[Floats, Floats]:
    settings, count, rng = days.randomness.settings, days.count, days.rng
    luck = factors(rng, settings.variability, (2, model.size, count))
    owner = model.options.operation
    minutes = model.options.duration[:, None] * luck[0][owner]
    if settings.breaks_down:
        # Breakdowns have no memory, so those of one operation do not depend on the schedule.
        running = model.shortest[:, None] * luck[0]
        failures = rng.poisson(running / settings.mtbf_minutes)[owner]
        failures += rng.poisson((minutes - running[owner]) / settings.mtbf_minutes)
        one_repair = rng.exponential(size=(model.size, count))[owner]
        repairs = np.where(failures > 0, one_repair + rng.gamma(np.maximum(failures - 1, 0)), 0.0)
        minutes += settings.mttr_minutes * repairs
    return minutes, luck[1]


def _by_tables(model: Model, days: SampledDays) -> tuple[Floats, Floats]:
    options, rng = model.options, days.rng
    machines = Resources(model.machine_names, options.machine)
    uniforms = rng.random((3, days.count, model.size))[:, :, options.operation]
    minutes = options.duration * days.draw("processing", len(options), machines, uniforms[0])
    minutes += days.repairs(minutes, machines, uniforms[1:])
    # An operation has one setup factor a day, which is that of one of its machines at random.
    choices = rng.integers(np.bincount(options.operation), size=(days.count, model.size))
    chosen = machines._replace(numbers=options.machine[model.operations.first_option + choices])
    return minutes.T, days.draw("setup", model.size, chosen).T
