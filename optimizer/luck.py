"""Sampled lengths of tasks, for the coarse simulators. The twin draws its own."""

import math

import numpy as np
from numpy.typing import ArrayLike

from optimizer.arrays import Floats
from scenarios.settings import Settings


def factors(rng: np.random.Generator, variability: float, shape: int | tuple[int, ...]) -> Floats:
    """Lognormal, with mean 1 and this coefficient of variation."""
    sigma = math.sqrt(math.log1p(variability**2))
    return rng.lognormal(-(sigma**2) / 2, sigma, shape)


def lengths(
    minutes: Floats,
    settings: Settings,
    days: int,
    rng: np.random.Generator,
    wears: ArrayLike = True,
) -> Floats:
    """`minutes` on each day, with repairs where a task `wears`. The first day is nominal."""
    real = minutes * factors(rng, settings.variability, (days, *minutes.shape))
    if settings.breaks_down:
        failures = rng.poisson(real * np.asarray(wears) / settings.mtbf_minutes)
        real += rng.gamma(failures, settings.mttr_minutes)
    real[0] = minutes
    return real
