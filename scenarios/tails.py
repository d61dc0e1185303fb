"""Draws from a distribution that are known to exceed a value, however far out that lies.

The chance of exceeding it is kept as a logarithm, since it may be too small for a float.
"""

import math

import numpy as np

from scenarios.distributions import EMPIRICAL, GAMMA, LOGNORMAL, Distribution, Floats

# The gamma's survival function can be inverted down to here. Further out its tail is exponential.
MIN_LOG_SURVIVAL = -600.0
# A draw counts as at most this many standard deviations out, when other draws are tied to it.
# A value that its distribution all but rules out says little about how long those will be.
MAX_SCORE = 3.0


def log_survival(distribution: Distribution, value: float) -> float:
    """The logarithm of the chance that a draw exceeds the value."""
    from scipy import special

    if distribution.is_constant or distribution.family == EMPIRICAL:
        share = 1 - distribution.cdf(value)
    elif value <= 0:
        share = 1.0
    elif distribution.family == LOGNORMAL:
        return float(special.log_ndtr(math.log(distribution.scale / value) / distribution.shape))
    elif distribution.family == GAMMA:
        share = float(special.gammaincc(distribution.shape, value / distribution.scale))
    else:
        return -math.exp(min(700.0, distribution.shape * math.log(value / distribution.scale)))
    return math.log(share) if share > 0 else -math.inf


def quantile_beyond(distribution: Distribution, least: float, u: Floats) -> Floats:
    """The quantiles `u` of the draws that exceed `least`; `least` itself if none can."""
    from scipy import special

    known = log_survival(distribution, least)
    remaining = known + np.log1p(-u)
    if distribution.is_constant or distribution.family == EMPIRICAL:
        found = distribution.quantile(-np.expm1(remaining))
    elif distribution.family == LOGNORMAL:
        found = distribution.scale * np.exp(-distribution.shape * special.ndtri_exp(remaining))
    elif distribution.family != GAMMA:
        found = distribution.scale * (-remaining) ** (1 / distribution.shape)
    elif known > MIN_LOG_SURVIVAL:
        found = distribution.scale * special.gammainccinv(distribution.shape, np.exp(remaining))
    else:
        found = least - distribution.scale * np.log1p(-u)
    return np.maximum(found, least)


def score_beyond(distribution: Distribution, least: float, u: Floats) -> Floats:
    """The standard normal values that have the same rank as `quantile_beyond`'s draws."""
    from scipy import special

    known = 0.0 if distribution.is_constant else log_survival(distribution, least)
    return np.asarray(np.minimum(-special.ndtri_exp(known + np.log1p(-u)), MAX_SCORE))
