"""Sampled days for the coarse model: varied task times, and repairs."""

import numpy as np

from optimizer.jobshop.arrays import Luck
from optimizer.jobshop.model import Model
from optimizer.luck import factors
from scenarios.settings import Settings


def sample_futures(model: Model, settings: Settings, count: int, rng: np.random.Generator) -> Luck:
    """`count` futures after the calm one. An operation has much the same luck on any machine."""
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
    calm = model.calm
    return Luck(np.hstack([calm.minutes, minutes]), np.hstack([calm.setup_factors, luck[1]]))
