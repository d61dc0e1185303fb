"""The objective: a weighted sum of z-scores, whose means and deviations are frozen."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.warehouse.plant import CHANGES, METRICS, ON_TIME, STAY, TARDINESS
from scenarios.warehouse.problem import Problem

SAMPLE_PLANS = 128
# A metric that hardly differs between plans would otherwise magnify the twin's noise.
LEAST_DEVIATION = 0.002  # of the mean


class Objective(NamedTuple):
    """The objective of a vector of metrics is `offset + factors @ metrics`."""

    factors: Floats
    offset: float
    weights: Floats  # below 0 where more is better; 0 for `changes`, which has a price instead
    dock_minute: float  # the cost of one order's minute at dock; as with weight 1 if that is 0


def frozen_objective(problem: Problem, sample: Floats) -> Objective:
    """`sample` holds the nominal metrics of random plans."""
    chosen = problem.settings.weights
    weights = np.array([chosen.get(name, 0.0) * (name in problem.metrics) for name in METRICS])
    weights[ON_TIME] *= -1
    means = sample.mean(axis=0)
    deviations = np.maximum(sample.std(axis=0), LEAST_DEVIATION * means)
    deviations[deviations < 1e-6] = 1.0
    # Random plans are wildly late. Even so, a late minute is to count as a minute at dock at least.
    deviations[TARDINESS] = min(deviations[TARDINESS], len(problem.orders) * deviations[STAY])
    factors = weights / deviations
    offset = float(-factors @ means)
    dock_minute = float((weights[STAY] or 1.0) / deviations[STAY] / len(problem.orders))
    factors[CHANGES] = problem.history.is_replan * problem.settings.change_cost * dock_minute
    return Objective(factors, offset, weights, dock_minute)
