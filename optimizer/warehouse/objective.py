"""The objective: a weighted sum of z-scores, whose means and deviations are frozen."""

from typing import NamedTuple

import numpy as np

from optimizer.warehouse.plant import CHANGES, METRICS, ON_TIME, STAY, Floats
from scenarios.warehouse.problem import Problem

SAMPLE_PLANS = 128
# A metric that hardly differs between plans would otherwise magnify the twin's noise.
LEAST_DEVIATION = 0.002  # of the mean


class Objective(NamedTuple):
    """The objective of a vector of metrics is `offset + factors @ metrics`."""

    factors: Floats
    offset: float
    weights: Floats  # below 0 where more is better; 0 for `changes`, which has a price instead


def frozen_objective(problem: Problem, sample: Floats) -> Objective:
    """`sample` holds the nominal metrics of random plans."""
    chosen = problem.settings.weights
    weights = np.array([chosen.get(name, 0.0) * (name in problem.metrics) for name in METRICS])
    weights[ON_TIME] *= -1
    means = sample.mean(axis=0)
    deviations = np.maximum(sample.std(axis=0), LEAST_DEVIATION * means)
    deviations[deviations < 1e-6] = 1.0
    factors = weights / deviations
    offset = float(-factors @ means)
    if problem.history.is_replan:
        minutes = problem.settings.change_cost / len(problem.orders)
        factors[CHANGES] = minutes * (weights[STAY] or 1.0) / deviations[STAY]
    return Objective(factors, offset, weights)
