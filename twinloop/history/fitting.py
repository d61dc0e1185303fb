"""Fits a distribution to one sample, and says how uncertain the fit is."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from scenarios.distributions import (
    EXPONENTIAL,
    GAMMA,
    LOGNORMAL,
    MAX_CV,
    WEIBULL,
    Distribution,
    Floats,
)
from twinloop.history.samples import Drift, Sample, blocks_of, drift_of

REFITS = 50
MIN_RECORDS, MIN_EMPIRICAL_RECORDS = 5, 40
# SciPy's optimiser sees at most this many values, spread evenly over the sorted sample.
MAX_OPTIMISED = 2000
# A family does not fit beyond the Kolmogorov-Smirnov test's 5% point, or with many records beyond
# this distance, under which the difference is of no consequence.
KS_POINT, MIN_MISFIT = 1.36, 0.025
# Below this cv all families are alike, and the optimiser has nothing to hold on to.
MIN_FITTED_CV = 0.02
# The shares at which an empirical distribution's values are grouped, ever closer in the tail.
EMPIRICAL_EDGES = np.concatenate([np.arange(1, 50) / 50, 1 - 0.02 * 0.5 ** np.arange(1, 11)])
MAX_BLOCKS = 20
MAX_REFIT_FACTOR = 20.0
DIGITS = 5

PEERS = {
    EXPONENTIAL: stats.expon,
    LOGNORMAL: stats.lognorm,
    GAMMA: stats.gamma,
    WEIBULL: stats.weibull_min,
}


@dataclass(frozen=True)
class SampleFit:
    """A distribution, with the sample that it was fitted to."""

    distribution: Distribution
    sample: Sample
    distance: float  # Kolmogorov-Smirnov, from the sample's Kaplan-Meier estimate
    aic: dict[str, float]  # by family that was tried, less the lowest
    refits: tuple[tuple[float, float], ...]  # factors on the mean and on the cv
    drift: Drift | None

    @property
    def records(self) -> int:
        """How many complete records it rests on."""
        return len(self.sample.complete)

    @property
    def mean_range(self) -> tuple[float, float]:
        """Between these lie the means of nine refits in ten."""
        low, high = np.quantile([mean for mean, _ in self.refits], [0.05, 0.95])
        return float(low * self.distribution.mean), float(high * self.distribution.mean)


def fit_sample(sample: Sample, rng: np.random.Generator, *, keep_rate: bool = False) -> SampleFit:
    """The family with the lowest AIC, or the empirical distribution if that does not fit.

    With `keep_rate` the mean is all the time observed over the number of complete records, which
    for uptimes gives the observed rate of breakdowns whatever the family.
    """
    complete = sample.complete
    if len(complete) < MIN_RECORDS or not complete.any():
        raise ValueError(f"A fit needs at least {MIN_RECORDS} complete records, not all of them 0.")
    mean, cv = float(complete.mean()), float(complete.std() / complete.mean())
    candidates = _candidates(sample) if cv >= MIN_FITTED_CV else {}
    best = min(
        candidates.values(),
        key=lambda own: own[1],
        default=(Distribution(LOGNORMAL, mean, cv), 0.0),
    )
    found = best[0]
    tolerance = max(KS_POINT / math.sqrt(len(complete)), MIN_MISFIT)
    if (
        candidates
        and len(complete) >= MIN_EMPIRICAL_RECORDS
        and distance(found, sample) > tolerance
    ):
        found = _empirical(sample)
    if keep_rate:
        found = found.scaled(float(sample.values.sum()) / len(complete) / found.mean)
    found = _rounded(found)
    aic = {family: own - best[1] for family, (_, own) in candidates.items()}
    return SampleFit(
        found, sample, distance(found, sample), aic, bootstrap(sample, rng), drift_of(sample)
    )


def distance(distribution: Distribution, sample: Sample) -> float:
    """The largest gap between a distribution's cdf and the sample's Kaplan-Meier estimate."""
    values, shares = sample.kaplan_meier()
    if not len(values):
        return 0.0
    at = distribution.cdf(values) - shares
    before = distribution.cdf(np.nextafter(values, -np.inf)) - np.append(0.0, shares[:-1])
    return float(max(np.abs(at).max(), np.abs(before).max()))


def bootstrap(
    sample: Sample, rng: np.random.Generator, count: int = REFITS
) -> tuple[tuple[float, float], ...]:
    """The mean and the cv of resamples, as factors on the sample's own.

    Whole blocks are resampled, so that good and bad spells of the history widen the spread. The
    mean is all the time observed over the complete records, so censored ones count.
    """
    block = blocks_of(sample, MAX_BLOCKS, rng)
    ended = np.where(sample.censored, 0.0, sample.values)
    terms = (~sample.censored, sample.values, ended, ended**2)
    sums = np.column_stack([np.bincount(block, term) for term in terms])
    weights = rng.multinomial(len(sums), np.full(len(sums), 1 / len(sums)), count)
    records, observed, first, second = (np.vstack([np.ones(len(sums)), weights]) @ sums).T
    with np.errstate(divide="ignore", invalid="ignore"):
        means = observed / np.maximum(records, 0.5)
        cvs = np.sqrt(np.maximum(second * records / first**2 - 1, 0.0))
        factors = np.column_stack([means[1:] / means[0], cvs[1:] / cvs[0]])
    factors = np.where(np.isfinite(factors), factors, 1.0)
    factors = factors.clip(1 / MAX_REFIT_FACTOR, MAX_REFIT_FACTOR).round(4)
    return tuple(map(tuple, factors.tolist()))


def _candidates(sample: Sample) -> dict[str, tuple[Distribution, float]]:
    """Each family's maximum likelihood fit, with its AIC corrected for a small sample."""
    order = np.argsort(sample.values, kind="stable")
    if len(order) > MAX_OPTIMISED:
        order = order[((np.arange(MAX_OPTIMISED) + 0.5) * len(order) / MAX_OPTIMISED).astype(int)]
    unit = float(sample.complete.mean())
    # A length of 0 was rounded down. No family but the exponential can take it.
    least = sample.values[sample.values > 0].min() / 2
    values, censored = np.maximum(sample.values[order], least) / unit, sample.censored[order]
    data = stats.CensoredData.right_censored(values, censored) if censored.any() else values
    found = {}
    for family, peer in PEERS.items():
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            try:
                *shape, _, scale = peer.fit(data, *_guess(family, values), floc=0, scale=1.0)
                distribution = _distribution(family, shape, scale * unit)
            except (stats.FitError, ValueError, OverflowError):
                continue
            likelihood = peer.logpdf(values[~censored], *shape, 0, scale).sum()
            likelihood += peer.logsf(values[censored], *shape, 0, scale).sum()
        size, count = len(shape) + 1, max(int((~censored).sum()), MIN_RECORDS)
        aic = 2 * size * count / (count - size - 1) - 2 * float(likelihood)
        if math.isfinite(aic) and distribution.cv <= MAX_CV:
            found[family] = distribution, aic
    return found


def _guess(family: str, values: Floats) -> list[float]:
    """Where the search for the shape starts."""
    if family == EXPONENTIAL:
        return []
    return [Distribution(family, 1.0, max(float(values.std() / values.mean()), 0.01)).shape]


def _distribution(family: str, shape: list[Any], scale: float) -> Distribution:
    if family == EXPONENTIAL:
        return Distribution(EXPONENTIAL, float(scale))
    if family == LOGNORMAL:
        return Distribution.lognormal(math.log(scale), float(shape[0]))
    make = Distribution.gamma if family == GAMMA else Distribution.weibull
    return make(float(shape[0]), float(scale))


def _empirical(sample: Sample) -> Distribution:
    """The Kaplan-Meier estimate in a few dozen values, each the mean of a group of records."""
    values, shares = sample.kaplan_meier()
    if shares[-1] < 1:
        # What outlasts every complete record is taken to go on for a mean length more.
        values = np.append(values, sample.values.max() + sample.complete.mean())
        shares = np.append(shares, 1.0)
    weights = np.diff(shares, prepend=0.0)
    if len(values) > len(EMPIRICAL_EDGES):
        group = np.unique(
            np.searchsorted(EMPIRICAL_EDGES, shares - weights / 2), return_inverse=True
        )[1]
        totals = np.bincount(group, weights)
        return Distribution.empirical(np.bincount(group, values * weights) / totals, totals)
    return Distribution.empirical(values, weights)


def _rounded(distribution: Distribution) -> Distribution:
    """To the digits that a table needs."""

    def short(value: float) -> float:
        return float(f"{value:.{DIGITS}g}")

    if distribution.values:
        values, weights = map(short, distribution.values), map(short, distribution.weights)
        return Distribution.empirical(values, weights)
    return Distribution(
        distribution.family, short(distribution.mean), round(distribution.cv, DIGITS)
    )
