"""Sampled futures for rehearsals."""

import math

import numpy as np

from optimizer.catching.records import BY_RESOURCE, LUCK, Records
from optimizer.compiled.arrays import Floats
from optimizer.sampling import SampledDays, factors
from scenarios.randomness import REPAIR
from scenarios.scenario import Scenario

FACTORS = ("walk", "approach", "catch", "haul", "unload", "line")
FAILING = ("approach", "haul", "line")
# For each factor: its activity, who does it, and the field with that resource's mean.
ACTIVITIES = {
    "walk": ("travel", "squad", "walk_mean"),
    "approach": ("travel", "lorry", "drive_mean"),
    "catch": ("catching", "squad", "catch_mean"),
    "haul": ("travel", "lorry", "drive_mean"),
    "unload": ("unloading", "lorry", "unload_mean"),
    "line": ("processing", "factory", "line_mean"),
}
TABLES = {"squad": "squads", "lorry": "lorries", "factory": "factories"}
# Loads share their luck when their numbers agree modulo this prime.
LOADS = 251
# A leg has one breakdown at the most, made longer to stand for all that a usual leg would have.
USUAL_LEG = 30.0


def sample_futures(scenario: Scenario, days: SampledDays) -> Records:
    """A row for each of the days."""
    luck, settings, rng = _unscaled(days.count, LOADS), scenario.settings, days.rng
    if days.randomness.has_tables:
        _draw_from_tables(luck, scenario, days)
        return luck
    for name in FACTORS:
        luck[name] = factors(rng, settings.variability, luck.shape)
    if settings.breaks_down:
        repair = _repair_of_leg(settings.mtbf_minutes, settings.mttr_minutes)
        for name in FAILING:
            luck[f"{name}_fails"] = rng.exponential(settings.mtbf_minutes, luck.shape)
            luck[f"{name}_repair"] = rng.exponential(repair, luck.shape)
    return luck


def calm_future() -> Records:
    return _unscaled(1, 1)


def _unscaled(count: int, loads: int) -> Records:
    luck = np.zeros((count, loads), LUCK)
    for name in (*FACTORS, *BY_RESOURCE.split()):
        luck[name] = 1.0
    return luck


def _repair_of_leg(uptime: float, repair: float) -> float:
    failures = USUAL_LEG / uptime
    return repair * failures / -math.expm1(-failures)


def _draw_from_tables(luck: Records, scenario: Scenario, days: SampledDays) -> None:
    """A load's draws have mean 1. The simulator scales them by the means of whoever does it."""
    names = {
        owner: [row[owner] for row in scenario.rows(table)][: LOADS - 1]
        for owner, table in TABLES.items()
    }

    def padded(means: Floats) -> Floats:
        """The last mean is that of a resource with no row of its own, such as a hired lorry."""
        return np.pad(means, ((0, 0), (0, LOADS - means.shape[1])), "edge")

    def uptime(name: str, refit: int | None) -> float:
        own = days.randomness.breakdowns(name, refit)
        return own.uptime.mean if own else math.inf

    def repair(name: str, refit: int | None) -> float:
        own = days.randomness.breakdowns(name, refit)
        return _repair_of_leg(own.uptime.mean, own.repair.mean) if own else 0.0

    for field, (activity, owner, mean) in ACTIVITIES.items():
        luck[field] = days.spread(activity, LOADS, days.any_of(names[owner], LOADS))
        luck[mean] = padded(days.means(activity, [*names[owner], ""]))
    for field in FAILING:
        owner = ACTIVITIES[field][1]
        # Exponential whatever the family: a leg's mean number of breakdowns is the same for all.
        luck[f"{field}_fails"] = days.rng.exponential(size=luck.shape)
        luck[f"{field}_repair"] = days.spread(REPAIR, LOADS, days.any_of(names[owner], LOADS))
        luck[f"{owner}_uptime"] = padded(days.by_resource([*names[owner], ""], uptime))
        luck[f"{owner}_repair"] = padded(days.by_resource([*names[owner], ""], repair))
