"""Sampled futures for rehearsals."""

import math

import numpy as np

from optimizer.catching.records import LUCK, Records
from optimizer.luck import factors
from scenarios.settings import Settings

FACTORS = ("walk", "approach", "catch", "haul", "unload", "line")
FAILING = ("approach", "haul", "line")
# Loads share their luck when their numbers agree modulo this prime.
LOADS = 251
# A leg has one breakdown at the most, made longer to stand for all that a usual leg would have.
USUAL_LEG = 30.0


def sample_futures(settings: Settings, count: int, rng: np.random.Generator) -> Records:
    luck = np.zeros((count, LOADS), LUCK)
    for name in FACTORS:
        luck[name] = factors(rng, settings.variability, luck.shape)
    if settings.breaks_down:
        failures = USUAL_LEG / settings.mtbf_minutes
        repair = settings.mttr_minutes * failures / -math.expm1(-failures)
        for name in FAILING:
            luck[f"{name}_fails"] = rng.exponential(settings.mtbf_minutes, luck.shape)
            luck[f"{name}_repair"] = rng.exponential(repair, luck.shape)
    return luck


def calm_future() -> Records:
    luck = np.zeros((1, 1), LUCK)
    for name in FACTORS:
        luck[name] = 1.0
    return luck
