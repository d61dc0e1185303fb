"""Intervals, correlations, and tests of whether a difference is more than noise."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import fdtrc, stdtrit

Z_95 = 1.959964
# For `rank_ceiling`: points of support between two means, rounds of fitting, and draws.
SUPPORT_STEPS, EM_ROUNDS, DRAWS = 4, 20, 100
# Fisher's transform is infinite at 1, and a few plans cannot tell 0.95 from it.
MAX_RANK = 0.95
# With fewer plans than this, a correlation says nothing.
MIN_PLANS_TO_RANK = 5
SIGNIFICANT = 0.05
# The same difference on every day has a chance of 2 ** (1 - days) if its sign is a coin's toss.
# From this many days on, that is below SIGNIFICANT.
MIN_UNANIMOUS_DAYS = 6


def standard_error(values: ArrayLike) -> float:
    """The standard error of the mean; 0 for a single value."""
    sample = np.asarray(values, float)
    return float(sample.std(ddof=1) / math.sqrt(len(sample))) if len(sample) > 1 else 0.0


def margin(values: ArrayLike, level: float = 0.975) -> float:
    """Student's t at `level`, times the standard error of the mean."""
    count = np.size(values)
    return float(stdtrit(count - 1, level)) * standard_error(values) if count > 1 else 0.0


def interval(values: ArrayLike) -> dict[str, float]:
    """The mean and its 95% interval."""
    mean, half = float(np.mean(np.asarray(values, float))), margin(values)
    return {"mean": mean, "low": mean - half, "high": mean + half}


def level_interval(values: ArrayLike, is_share: bool) -> dict[str, float]:
    """A metric's interval. It stops at 0 when no value is negative, and at 1 for a share."""
    least = 0.0 if np.asarray(values, float).min() >= 0 else -math.inf
    return _within(interval(values), least, 1.0 if is_share else math.inf)


def possible_difference(difference: dict[str, float], is_share: bool) -> dict[str, float]:
    """Two shares differ by at most 1, however wide a few days make the interval."""
    return _within(difference, -1.0, 1.0) if is_share else difference


def _within(found: dict[str, float], least: float, most: float) -> dict[str, float]:
    mean = found["mean"]
    low, high = min(mean, max(found["low"], least)), max(mean, min(found["high"], most))
    return {"mean": mean, "low": low, "high": high}


def share_interval(share: float, count: int) -> dict[str, float]:
    """Wilson's 95% interval for the chance of an event that a share of `count` days had."""
    pull = Z_95**2 / count
    centre = (share + pull / 2) / (1 + pull)
    half = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return {"low": min(share, max(0.0, centre - half)), "high": max(share, min(1.0, centre + half))}


def varies(values: ArrayLike) -> bool:
    """Whether the values differ by more than rounding."""
    sample = np.asarray(values, float)
    return bool(len(sample) > 1 and np.ptp(sample) > 1e-9 * max(1.0, np.abs(sample).max()))


def correlations(x: ArrayLike, y: ArrayLike) -> dict[str, Any]:
    """Pearson, Spearman and Kendall with 95% intervals. None where one is not defined.

    The intervals are Fisher's, with the variances of Bonett and Wright (2000) for the ranks.
    """
    from scipy import stats

    count = int(np.size(x))
    found: dict[str, Any] = {"pearson": None, "spearman": None, "kendall": None, "n": count}
    if count < 3 or not (varies(x) and varies(y)):
        return found
    with warnings.catch_warnings(action="ignore", category=stats.NearConstantInputWarning):
        found["pearson"] = float(stats.pearsonr(x, y).statistic)
    found["spearman"] = float(stats.spearmanr(x, y).statistic)
    found["kendall"] = float(stats.kendalltau(x, y).statistic)
    if count > 4:
        variances = {
            "pearson": 1 / (count - 3),
            "spearman": (1 + found["spearman"] ** 2 / 2) / (count - 3),
            "kendall": 0.437 / (count - 4),
        }
        # Fisher's interval has no width at 1. A perfect ranking therefore counts as one that lies
        # halfway to the next best, in which two neighbours are swapped.
        limits = {
            "pearson": 1 - 1e-12,
            "spearman": 1 - 6 / (count**3 - count),
            "kendall": 1 - 2 / (count**2 - count),
        }
        for name, variance in variances.items():
            centre = math.atanh(max(-limits[name], min(limits[name], found[name])))
            half = Z_95 * math.sqrt(variance)
            found[f"{name}_low"] = min(found[name], math.tanh(centre - half))
            found[f"{name}_high"] = max(found[name], math.tanh(centre + half))
    return found


def paired_noise(scores: NDArray[np.float64]) -> float:
    """The variance of one run, less the part that all plans share on a day. Rows are plans."""
    plans, runs = scores.shape
    if plans < 2 or runs < 2:
        return 0.0
    residual = scores - scores.mean(0) - scores.mean(1, keepdims=True) + scores.mean()
    return float((residual**2).sum() / ((plans - 1) * (runs - 1)))


def noise_ceiling(scores: NDArray[np.float64]) -> float | None:
    """The Pearson correlation that a perfect model would show with these noisy means.

    Rows are plans, and columns are days.
    """
    means = scores.mean(1)
    if scores.shape[1] < 2 or not varies(means):
        return None
    return math.sqrt(max(0.0, 1 - paired_noise(scores) / scores.shape[1] / means.var(ddof=1)))


def rank_ceiling(scores: NDArray[np.float64]) -> float | None:
    """The Spearman correlation that a perfect model would show with these noisy means.

    Rows are plans. The distribution of their true means is fitted by maximum likelihood, with no
    assumed shape, so one far-off plan cannot hide that the others are too close to tell apart.
    True means are then drawn given the observed ones, and ranked against them.
    """
    from scipy.stats import rankdata

    plans, days = scores.shape
    means = scores.mean(1)
    if plans < 3 or days < 2 or not varies(means):
        return None
    centred = scores - means[:, None]
    own = (centred - centred.mean(0)).var(1, ddof=1) * plans / (plans - 1)
    # A few days say little of one plan's variance, so it is averaged with that of all plans.
    errors = np.sqrt((own + own.mean()) / 2 / days)
    if errors.max() <= 1e-9 * np.ptp(means):
        return 1.0
    support = np.quantile(means, np.linspace(0, 1, SUPPORT_STEPS * (plans - 1) + 1))
    likelihood = np.exp(-0.5 * ((means[:, None] - support) / errors[:, None]) ** 2)
    posterior = np.ones_like(likelihood)
    for _ in range(EM_ROUNDS):
        posterior = likelihood * posterior.mean(0)
        posterior /= posterior.sum(1, keepdims=True)
    rng = np.random.default_rng(0)
    drawn = np.array([rng.choice(len(support), DRAWS, p=chances) for chances in posterior])
    # Plans on one point of the support are in random order.
    ranks = rankdata(drawn + rng.random(drawn.shape), axis=0)
    return max(0.0, float(np.corrcoef(rankdata(means), ranks.T)[0, 1:].mean()))


def falls_short(rank: float, ceiling: float, count: int) -> bool:
    """Whether a Spearman correlation over `count` plans is below its ceiling by more than noise."""
    low, high = (math.atanh(max(-MAX_RANK, min(MAX_RANK, value))) for value in (rank, ceiling))
    return count > 3 and high - low > Z_95 * math.sqrt(1.06 / (count - 3))


def holm(p_values: Sequence[float]) -> list[float]:
    """p-values corrected for their number, by Holm's step-down method."""
    order = np.argsort(p_values)
    stepped = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    corrected = np.empty(len(order))
    corrected[order] = np.minimum(stepped, 1.0)
    return [float(p) for p in corrected]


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
