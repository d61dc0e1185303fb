"""Sampled lengths of tasks."""

import math

import numpy as np

from optimizer.jobshop.arrays import Floats
from scenarios.settings import Settings


def lengths(
    minutes: Floats, settings: Settings, days: int, rng: np.random.Generator, wears: bool = True
) -> Floats:
    """A row a day, with repairs if the task `wears`. On the first day nothing goes wrong."""
    sigma = math.sqrt(math.log1p(settings.variability**2))
    real = minutes * rng.lognormal(-(sigma**2) / 2, sigma, (days, len(minutes)))
    if wears and settings.breaks_down:
        real += rng.gamma(rng.poisson(real / settings.mtbf_minutes), settings.mttr_minutes)
    real[0] = minutes
    return real
