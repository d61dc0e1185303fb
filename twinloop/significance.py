"""Whether a difference is more than noise, when both the search and the simulated days vary."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import fdtrc, stdtrit

from twinloop.statistics import varies

SIGNIFICANT = 0.05
# The same difference on every day has a chance of 2 ** (1 - days) if its sign is a coin's toss.
# From this many days on, that is below SIGNIFICANT.
MIN_UNANIMOUS_DAYS = 6


def crossed_test(
    groups: Sequence[NDArray[np.float64]], days_vary: bool
) -> tuple[float | None, float | None]:
    """F and the p-value for "all methods have the same mean, over new trials and new days".

    Each group is one method's scores, with a row for each trial and a column for each day. All
    trials met the same days, so more trials do not average the days' noise away. The covariance
    of the methods' means is therefore the sum of a part between trials and a part between days.
    What is peculiar to one trial on one day counts in both, which errs on the safe side.

    F is the spread of the means over the spread that this covariance explains, with Box's and
    Satterthwaite's degrees of freedom. For two methods and one day it is Welch's t-test. For two
    methods whose trials are all alike it is the paired t-test over the days.

    F is None when nothing varies. Both are None when a source of noise was seen only once.
    """
    count, days = len(groups), min(group.shape[1] for group in groups)
    trials = np.array([len(group) for group in groups])
    if count < 2 or trials.min() < 2 or (days_vary and days < 2):
        return None, None
    means = np.array([group.mean() for group in groups])
    if not varies(means):
        return None, 1.0
    centring = np.eye(count) - 1 / count
    by_trial = np.array([group.mean(1).var(ddof=1) for group in groups]) / trials
    by_day = np.zeros((count, count))
    if days > 1:
        by_day = np.cov(centring @ np.array([group.mean(0) for group in groups])) / days
    covariance = centring @ np.diag(by_trial) @ centring + by_day
    noise, spread = float(np.trace(covariance)), float(means.var() * count)
    if noise <= 1e-18 * max(1.0, float(np.abs(means).max())) ** 2:
        return None, 0.0
    parts = [*zip((1 - 1 / count) * by_trial, trials - 1, strict=True)]
    freedom = _freedom([*parts, (float(np.trace(by_day)), max(1, days - 1))])
    contrasts = noise**2 / float(np.trace(covariance @ covariance))
    return spread / noise, float(fdtrc(contrasts, freedom, spread / noise))


def searched_interval(differences: ArrayLike, repeats: ArrayLike) -> dict[str, float]:
    """The mean of day-by-day differences between two searches' plans, and its 95% interval.

    `repeats` are the mean scores of independent searches of one problem, on the same days. Their
    variance stands for that of each of the two searches. With fewer than two it is left out.
    """
    values, scores = np.asarray(differences, float), np.asarray(repeats, float)
    parts = [(values.var(ddof=1) / len(values), len(values) - 1)] if len(values) > 1 else []
    if varies(scores):
        parts.append((2 * scores.var(ddof=1), len(scores) - 1))
    mean, variance = float(values.mean()), sum(part for part, _ in parts)
    half = float(stdtrit(_freedom(parts), 0.975)) * math.sqrt(variance) if variance else 0.0
    return {"mean": mean, "low": mean - half, "high": mean + half}


def widening(tests: int, freedom: float) -> float:
    """How much wider a 95% interval must be for that many to hold together (Bonferroni)."""
    level = SIGNIFICANT / 2
    return float(stdtrit(freedom, 1 - level / max(1, tests)) / stdtrit(freedom, 1 - level))


def _freedom(parts: Sequence[tuple[float, float]]) -> float:
    """Satterthwaite's degrees of freedom for a sum of variances, each given with its own."""
    total = sum(variance for variance, _ in parts)
    return float(1 / sum((variance / total) ** 2 / freedom for variance, freedom in parts))
