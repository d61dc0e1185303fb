"""The random draws of sampled days, as arrays of `records.SAMPLE`."""

import math

import numpy as np

from optimizer.catching.records import BY_RESOURCE, SAMPLE, Records
from optimizer.compiled.arrays import Floats
from optimizer.sampling import SampledDays, factors
from scenarios.randomness import REPAIR
from scenarios.scenario import Scenario

FACTORS = ("squad_travel", "approach", "catch", "haul", "unload", "line")
FAILING = ("approach", "haul", "line")
# For each factor: its activity, who does it, and the field with that resource's mean.
ACTIVITIES = {
    "squad_travel": ("travel", "squad", "squad_travel_mean"),
    "approach": ("travel", "lorry", "drive_mean"),
    "catch": ("catching", "squad", "catch_mean"),
    "haul": ("travel", "lorry", "drive_mean"),
    "unload": ("unloading", "lorry", "unload_mean"),
    "line": ("processing", "factory", "line_mean"),
}
TABLES = {"squad": "squads", "lorry": "lorries", "factory": "factories"}
# Columns of draws. Loads whose numbers agree modulo this prime share theirs, so more columns
# mean fewer correlated loads and more time spent on sampling.
LOADS = 251
# A leg has at most one breakdown, made longer to stand for all those of a leg of so many minutes.
USUAL_LEG = 30.0


def sample_days(scenario: Scenario, days: SampledDays) -> Records:
    """The draws for each of the days (rows) and loads (columns)."""
    samples, settings, rng = _unscaled(days.count, LOADS), scenario.settings, days.rng
    if days.randomness.has_tables:
        _draw_from_tables(samples, scenario, days)
        return samples
    for name in FACTORS:
        samples[name] = factors(rng, settings.variability, samples.shape)
    if settings.breaks_down:
        repair = _repair_of_leg(settings.mtbf_minutes, settings.mttr_minutes)
        for name in FAILING:
            samples[f"{name}_fails"] = rng.exponential(settings.mtbf_minutes, samples.shape)
            samples[f"{name}_repair"] = rng.exponential(repair, samples.shape)
    return samples


def nominal_day() -> Records:
    """One day on which every task takes its nominal time."""
    return _unscaled(1, 1)


def _unscaled(count: int, loads: int) -> Records:
    samples = np.zeros((count, loads), SAMPLE)
    for name in (*FACTORS, *BY_RESOURCE.split()):
        samples[name] = 1.0
    return samples


def _repair_of_leg(uptime: float, repair: float) -> float:
    """The mean repair time of a usual leg, given that it has at least one breakdown."""
    failures = USUAL_LEG / uptime
    return repair * failures / -math.expm1(-failures)


def _draw_from_tables(samples: Records, scenario: Scenario, days: SampledDays) -> None:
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
        samples[field] = days.spread(activity, LOADS, days.any_of(names[owner], LOADS))
        samples[mean] = padded(days.means(activity, [*names[owner], ""]))
    for field in FAILING:
        owner = ACTIVITIES[field][1]
        # Exponential whatever the family: a leg's mean number of breakdowns is the same for all.
        samples[f"{field}_fails"] = days.rng.exponential(size=samples.shape)
        samples[f"{field}_repair"] = days.spread(REPAIR, LOADS, days.any_of(names[owner], LOADS))
        samples[f"{owner}_uptime"] = padded(days.by_resource([*names[owner], ""], uptime))
        samples[f"{owner}_repair"] = padded(days.by_resource([*names[owner], ""], repair))
